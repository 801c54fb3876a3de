"""What prey and predators know of the world that they live in."""

from collections.abc import Callable
from typing import Any

from foragesim.agents.world.arguments import DEFAULT_EPSILON, DEFAULT_PREDATORS
from foragesim.agents.world.base import ContinuousModel
from foragesim.agents.world.handling import Handling, gamma_with_mean_1
from foragesim.scenarios.census import Hold
from foragesim.scenarios.community import Community
from foragesim.scenarios.parameters import Parameters
from foragesim.scenarios.rules import fitness_margin


class Environment(ContinuousModel):
    """A community's conditions of life. `World` adds the inhabitants, and these five names."""

    patches: list[Any]
    rule: Callable[..., float]
    add_predator: Callable[..., Any]
    require_room: Callable[..., None]
    _mortality: Any

    def __init__(
        self, community: Community, hold: Hold | None, rng: Any, max_events: float | None
    ) -> None:
        super().__init__(community.times, rng, max_events)
        self.community = community
        self.parameters = parameters = Parameters.of(community)
        self.size = community.agents.size or DEFAULT_PREDATORS / (parameters.predators or 1)
        self.epsilon = community.agents.epsilon or DEFAULT_EPSILON
        self.hold = hold
        self.handling = Handling(community.predator, self.random)
        self._draw_attack = self.random.random
        self.fitness_margin = fitness_margin(parameters)
        shares = parameters.patch_shares
        self.patch_shares = None if shares is None else shares.tolist()
        self._log: list[tuple[int, float, str, str | None, int]] = []

    def _draw_skill(self) -> float:
        variance = (self.community.predator.search_variation or 0) ** 2
        return gamma_with_mean_1(self.random, 1 / variance) if variance else 1.0

    def _brood(self, mean: float) -> int:
        """The whole part of the mean for certain, and one more with the probability of the rest."""
        young = int(mean + self.random.random())
        if young:
            self.require_room(young)
        return young
