"""Where foragers switch, and the part of each surface that traps a path: its sliding domain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from foragesim.meanfield.analysis.landscape import Landscape
from foragesim.meanfield.filippov.regime import Regime
from foragesim.scenarios.base import Floats

_SCAN = np.linspace(-20, 20, 401)  # around a typical log density


@dataclass(frozen=True, eq=False)
class SlidingDomain:
    """A line across a switching surface, along which one species varies and the rest are fixed."""

    regime: str
    point: Floats  # on the surface, near the scenario's start
    along: int
    interval: tuple[float, float] | None  # `None` if paths cross everywhere on this line


def sliding_domains(land: Landscape) -> list[SlidingDomain]:
    with np.errstate(all="ignore"):
        found = (_domain(land, land.regime(active, land.whole)) for active in land.surfaces())
        return [domain for domain in found if domain]


def _domain(land: Landscape, regime: Regime) -> SlidingDomain | None:
    state = land.state(land.whole, land.start_on(land.whole))
    for _ in range(200):
        move = regime.project(0.0, state) - state
        state = state + move / max(1.0, np.abs(move).max())
        if not np.abs(move).max() > 1e-13:
            break
    if not np.abs(regime.margins(0.0, state)[regime.followers]).max() < 1e-9:
        return None
    if (along := land.along(regime, state)) is None:
        return None

    def slides(log_density: float) -> bool:
        moved = np.where(np.arange(len(state)) == along, log_density, state)
        # Where the options differ in nothing that matters there is no weight, and NaN fails.
        balanced = bool((regime.weights(0.0, moved)[0] >= 0).all())
        return balanced and land.prevails(regime, moved) and not land.repels(regime, moved)

    grid = np.log(land.typical[along]) + _SCAN
    point = land.densities(land.whole, state[land.whole])
    return SlidingDomain(
        regime.name, point, along, _interval(slides, _with_seeds(regime, state, along, grid))
    )


def _with_seeds(regime: Regime, state: Floats, along: int, grid: Floats) -> Floats:
    """The grid, with a point inside each domain that is too narrow for the grid to see."""

    def leaning(log_density: float) -> bool:
        moved = np.where(np.arange(len(state)) == along, log_density, state)
        return bool(regime.weights(0.0, moved)[0][0] > 0.5)

    sides = [leaning(at) for at in grid]
    turns = np.flatnonzero(np.diff(sides))[:8]
    return np.sort([*grid, *(_edge(leaning, grid[k], grid[k + 1]) for k in turns)])


def _interval(slides: Callable[[float], bool], grid: Floats) -> tuple[float, float] | None:
    inside = np.flatnonzero([slides(at) for at in grid])
    if not inside.size:
        return None
    first, last = inside[0], inside[-1]
    low = _edge(slides, grid[first - 1], grid[first]) if first else -np.inf
    high = _edge(slides, grid[last], grid[last + 1]) if last + 1 < len(grid) else np.inf
    return float(np.exp(low)), float(np.exp(high))


def _edge(test: Callable[[float], bool], low: float, high: float) -> float:
    at_low = test(low)
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (middle, high) if test(middle) == at_low else (low, middle)
    return (low + high) / 2
