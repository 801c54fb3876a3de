import foragesim


def cautious(predator, prey):
    return prey.name == "preferred" or predator.model.density("preferred") < 4


result = foragesim.simulate("diet-choice", rule=cautious, size=100, epsilon=0.05, replicates=2)
print(result.agents[["time", "preferred", "preference_alternative"]].tail())
