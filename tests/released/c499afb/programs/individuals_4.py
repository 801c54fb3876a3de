import foragesim

world = foragesim.World("diet-choice", size=100, epsilon=0.05, rng=1)
world.follow(*world.agents[:3], newborn=2)  # three alive now, and the next two to be born
world.advance(0.2)
print(world.life_histories())
