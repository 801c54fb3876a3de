import foragesim

trials = foragesim.response("diet-choice", [1, 2, 5])
trials.response, trials.verdict, trials.plot()
