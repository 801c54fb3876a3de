import mesa
import foragesim

world = foragesim.World("diet-choice", size=100, epsilon=0.05, rng=1)
collector = mesa.DataCollector(
    model_reporters={"time": "now", "preferred": lambda world: world.density("preferred")},
    agent_reporters={"activity": "activity"},
)
while world.running:
    world.step()
    collector.collect(world)
print(world.frame().tail())
