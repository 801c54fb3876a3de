import foragesim

scenario = foragesim.load("diet-choice", {"prey.preferred.capacity": 10})
result = foragesim.run(scenario, size=500, replicates=8)
print(result)  # the findings
result.agents.groupby("time")["predator"].mean()
result.plot().savefig("densities.png")
result.save("my-run")
