"""How many individuals, and how fast a behaviour, make the model good to 5%."""

import math
from dataclasses import dataclass

from foragesim.comparison.validation.ladder import Ladder
from foragesim.comparison.validation.orders import EPSILONS, PowerLaw
from foragesim.scenarios.base import Floats

PRACTICAL = 0.05
_REPLICATES = 32
_TRIES = 4


@dataclass(frozen=True)
class Advice:
    size: float
    consumers: float  # at the start
    epsilon: float
    measured: float | None  # the distance there, if the budget paid for a run


def advise(
    ladder: Ladder,
    target: Floats,
    offset: float,
    by_size: PowerLaw | None,
    by_epsilon: PowerLaw | None,
    pinned: float | None,
) -> Advice | None:
    """Read the power laws, then try their answer and enlarge it until it holds.

    `offset` is the distance that even the top rung keeps. Size and a free ε each get half of the
    squared distance that is left.
    """
    if offset > 0.8 * PRACTICAL or by_size is None or by_size.slope >= 0:
        return None
    allowed, epsilon = math.sqrt(PRACTICAL**2 - offset**2), pinned
    if epsilon is None:
        allowed /= math.sqrt(2)
        epsilon = _epsilon_within(allowed, by_epsilon, ladder, target)
    planner, size = (
        ladder.planner,
        _rounded(max(by_size.reaching(allowed), ladder.planner.size_for(10))),
    )
    for _ in range(_TRIES):
        setup, measured = planner.setup(ladder.engines[-1], size, epsilon), None
        if ladder.cost(setup, _REPLICATES) > min(ladder.left, 0.1 * ladder.budget):
            break
        rung = ladder.run("advice", setup, _REPLICATES)
        measured = rung.cloud.bounds(target)[0]
        if measured <= PRACTICAL and not rung.stopped:
            break
        size, measured = _rounded(size * 2), None
    return Advice(size, size * planner.scenario.consumer_density, epsilon, measured)


def _epsilon_within(allowed: float, law: PowerLaw | None, ladder: Ladder, target: Floats) -> float:
    """By the law, or where ε had too little effect to fit one, by the first rung near enough."""
    if law is not None and law.slope > 0:
        return _rounded(min(law.reaching(allowed), max(EPSILONS)))
    near = (rung for rung in ladder.climbed if rung.cloud.offset(target) <= allowed)
    return next(near, ladder.climbed[-1]).setup.epsilon


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
