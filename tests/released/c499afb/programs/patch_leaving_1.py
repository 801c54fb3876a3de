import foragesim
from foragesim.meanfield import leaving

patches = leaving.Patches(mean=5, aggregation=0.5)
rule = leaving.best_rule(patches, travel_time=0.1)
print(rule.times, leaving.rate(rule, patches, travel_time=0.1))  # 8.0744

scenario = foragesim.load("patch-leaving")
print(leaving.response_slope(scenario, [2, 5, 10]), leaving.equilibrium(scenario).stability)

interference = leaving.PredatorDependent(
    lambda predators: predators**0.7, growth_rate=1, mortality=0.8, conversion=0.1
)
print(interference.equilibrium().stability)
