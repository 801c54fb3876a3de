"""A scenario's leaving rule, and the functional response R(N) that follows from it."""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.special import gammaincc

from foragesim.meanfield.leaving.best import best_giving_up_rule, best_linear_rule, best_rule
from foragesim.meanfield.leaving.patches import patches_at
from foragesim.meanfield.leaving.rates import rate
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.leaving import (
    GivingUpRule,
    LinearRule,
    PatchLeaving,
    Rule,
    StoppingRule,
    Strategy,
)

SPARSEST = 1e-100  # below this, R(N)/N is at its limit
_NODE_SPACING = 0.25  # in log density, between the best rules that are worked out for agents
_RULES_PER_NODE = 12
BEST_OF_FORM: dict[str, Callable[..., Rule]] = {
    "optimal": best_rule,
    "linear": best_linear_rule,
    "giving-up": best_giving_up_rule,
}


class Response:
    """R(N) for foragers that keep to one rule."""

    densest = math.inf  # the highest density that a population may reach

    def __init__(self, scenario: PatchLeaving) -> None:
        self.scenario, self.prey, self.predator = scenario, scenario.prey, scenario.predator
        self._stated: Rule | None = None

    def rule_at(self, density: float) -> Rule:
        self._stated = self._stated or self._stated_rule()
        return self._stated

    def intake(self, density: float, rule: Rule | None = None) -> float:
        times = self.predator.travel_time, self.predator.handling_time
        return rate(rule or self.rule_at(density), patches_at(self.prey, density), *times)

    def quick_intake(self, density: float) -> float:
        """`intake`, for callers that ask thousands of times."""
        return self.intake(density)

    def elasticity(self, density: float) -> float:
        """dlog R/dlog N. At the best rule, retuning has no first-order effect."""
        rule, step = self.rule_at(density), 1e-4
        above, below = (self.intake(density * math.exp(s), rule) for s in (step, -step))
        return math.log(above / below) / (2 * step) if below else 1.0

    def strategy(self) -> Strategy:
        return Strategy((self.rule_at(self.prey.initial),), (math.inf,), self.prey)

    def _stated_rule(self) -> Rule:
        predator = self.predator
        if predator.tunes_rule:
            return self._tuned_rule(predator.leaving_rule, self.scenario.tuned_for)
        match predator.leaving_rule:
            case "linear":
                return LinearRule(predator.intercept or 0.0, predator.slope or 0.0)
            case "giving-up":
                return GivingUpRule(predator.giving_up_time or 0.0)
            case "fixed-time":
                return StoppingRule(longest=predator.residence_time or 0.0)
            case "listed":
                return StoppingRule(predator.stopping_times or ())
        return StoppingRule()

    def _tuned_rule(self, form: str, density: float) -> Rule:
        best = BEST_OF_FORM[form]
        try:
            return best(patches_at(self.prey, density), self.predator.travel_time)
        except InputError as problem:
            raise InputError(f"{self.scenario.source}: predator.leaving_rule: {problem}") from None


class BestResponse(Response):
    """R(N) for foragers that use the best rule for the prevailing density."""

    def __init__(self, scenario: PatchLeaving) -> None:
        super().__init__(scenario)
        self._node = cache(self._log_intake_and_slope)
        self.densest = 1000.0
        while self.densest > 1 and self._could_reach(6000.0, self.densest):
            self.densest /= 2  # a rule has about as many stopping times as its rate
        self.densest = max(self.densest, 2 * self.prey.initial)

    def rule_at(self, density: float) -> StoppingRule:
        rule = self._tuned_rule("optimal", density)
        assert isinstance(rule, StoppingRule)
        return rule

    def quick_intake(self, density: float) -> float:
        """Cubic interpolation in logarithms, on cells that are halved until good to 10⁻⁶."""
        if density == 0:
            return 0.0
        at, width = math.log(density), 0.5
        while width > 1e-3:
            middle = (math.floor(at / width) + 0.5) * width
            error = abs(self._cubic(middle, width) - self._node(middle)[0])
            width /= 2
            if error < 1e-6:
                break
        return math.exp(self._cubic(at, width))

    def strategy(self) -> Strategy:
        """Best rules 2% apart in density. Using the nearest costs under 10⁻⁴ of the rate."""
        top = math.ceil(math.log(self.densest) / _NODE_SPACING)
        bottom = min(math.floor(math.log(self._sparsest_change()) / _NODE_SPACING), top - 1)
        nodes = np.arange(bottom, top + 1) * _NODE_SPACING
        shares = (np.arange(_RULES_PER_NODE) + 0.5) / _RULES_PER_NODE
        rules: list[Rule] = []
        for sparse, dense in pairwise(np.exp(nodes).tolist()):
            length = max(len(self.rule_at(density).times) for density in (sparse, dense))
            low, high = (np.log(self._continued(density, length)) for density in (sparse, dense))
            rules += [StoppingRule(np.exp(low + share * (high - low))) for share in shares]
        ceilings = np.exp(np.linspace(nodes[0], nodes[-1], len(rules) + 1)[1:])
        kept = int(np.searchsorted(ceilings, self.densest))
        return Strategy(tuple(rules[: kept + 1]), (*ceilings[:kept], self.densest), self.prey)

    def _sparsest_change(self) -> float:
        """A density below which the best rule stays as it is."""
        if self.prey.exponent:
            return 1e-4 * min(1.0, self.predator.travel_time)
        return min(self.prey.aggregation_for(1.0) * self.predator.travel_time, self.densest)

    def _continued(self, density: float, length: int) -> np.ndarray:
        """The best times, continued past the patch's end so that two rules can be blended."""
        patches, times = patches_at(self.prey, density), self.rule_at(density).times
        price = rate(self.rule_at(density), patches, self.predator.travel_time)
        unprofitable = (patches.finding_rate(np.arange(len(times), length), 0) / price - 1) / (
            patches.clumping
        )
        return np.append(times, np.maximum(unprofitable, 1.0))

    def _could_reach(self, target: float, density: float) -> bool:
        """Whether a forager that knew each patch's quality on arrival would beat this rate."""
        patches = patches_at(self.prey, density)
        if patches.clumping <= self.predator.travel_time:
            return False
        k, scaled = patches.aggregation, target / patches.clumping
        surplus = density * gammaincc(k + 1, scaled) - target * gammaincc(k, scaled)
        return surplus > target * self.predator.travel_time

    def _log_intake_and_slope(self, log_density: float) -> tuple[float, float]:
        density = math.exp(log_density)
        return math.log(self.intake(density)), self.elasticity(density)

    def _cubic(self, at: float, width: float) -> float:
        cell, share = divmod(at / width, 1)
        low, low_slope = self._node(cell * width)
        high, high_slope = self._node((cell + 1) * width)
        rise = high - low
        bulge = (1 - share) * (low_slope * width - rise) - share * (high_slope * width - rise)
        return low + share * rise + share * (1 - share) * bulge


def response_of(scenario: PatchLeaving) -> Response:
    if not isinstance(scenario, PatchLeaving):
        raise InputError("scenario: give a patch-leaving scenario, as foragesim.load returns it.")
    retunes = scenario.predator.leaving_rule == "always-best"
    return BestResponse(scenario) if retunes else Response(scenario)
