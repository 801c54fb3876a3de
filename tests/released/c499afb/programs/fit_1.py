import foragesim

result = foragesim.fit("examples/feeding-trials-simulated.csv", prey_replaced=False)
result.fits  # also .trials, .replay, .scenario, .plot() and .save(folder)
