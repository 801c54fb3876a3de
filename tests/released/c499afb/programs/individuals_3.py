import foragesim


class Evolving(foragesim.Predator):
    def __init__(self, model):
        super().__init__(model)
        self.taste = self.random.random()

    def inherit(self, parent):
        self.taste = parent.taste

    def preference(self, prey):
        return 1 if prey.name == "preferred" else self.taste


world = foragesim.World("diet-choice", size=200, epsilon=0.05, rng=1, predator=Evolving)
world.advance(2)
print(sorted(set(world.agents.get("taste"))))
