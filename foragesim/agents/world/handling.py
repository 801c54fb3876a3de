"""How handling times scatter about their mean."""

import math
from random import Random

from foragesim.scenarios import community

NO_SCATTER = 1e15  # Python's gamma sampler loses its precision at shapes beyond this


def gamma_with_mean_1(random: Random, shape: float) -> float:
    if shape == 1:
        return random.expovariate(1.0)
    return 1.0 if shape > NO_SCATTER else random.gammavariate(shape, 1 / shape)


class Handling:
    """Lengths of meals as multiples of the mean. Exponential and fixed are special gammas."""

    def __init__(self, traits: community.Predator, random: Random) -> None:
        shapes = {"exponential": 1.0, "fixed": math.inf, "gamma": traits.handling_shape or 1.0}
        self.shape = shapes[traits.handling_distribution]
        self._random = random

    def whole(self) -> float:
        if self.shape == 1.0:  # the usual case, without the detour
            return -math.log1p(-self._random.random())
        return gamma_with_mean_1(self._random, self.shape)

    def remainder(self) -> float:
        """What is left of a meal found under way. Long meals are the likelier to be found."""
        length = (1 + 1 / self.shape) * gamma_with_mean_1(self._random, self.shape + 1)
        return length * self._random.random()
