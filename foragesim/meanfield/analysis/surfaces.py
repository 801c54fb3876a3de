"""Where foragers switch, and the part of each surface that traps a path: its sliding domain."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from foragesim.meanfield.analysis.landscape import Landscape
from foragesim.meanfield.classical.resident import ResidentPrey
from foragesim.meanfield.filippov.regime import Regime
from foragesim.meanfield.filippov.switching import Active
from foragesim.scenarios.base import Floats

_SCAN = np.linspace(-20, 20, 401)  # around a typical log density


@dataclass(frozen=True)
class Threshold:
    """`prey` is attacked while Σ density / threshold over the `better` prey is below 1."""

    prey: int
    better: dict[int, float]


@dataclass(frozen=True, eq=False)
class SlidingDomain:
    """A line across a switching surface, along which one species varies and the rest are fixed."""

    regime: str
    point: Floats  # on the surface, near the scenario's start
    along: int
    interval: tuple[float, float] | None  # `None` if paths cross everywhere on this line


def thresholds(land: Landscape) -> list[Threshold]:
    """Křivan 1996, eq. 12, for any number of prey."""
    if not isinstance(land.model, ResidentPrey):
        return []
    return [
        Threshold(prey, {int(k): float(1 / row[k]) for k in np.flatnonzero(row)})
        for prey, row in enumerate(land.model.menu.weights)
        if row.any()
    ]


def sliding_domains(land: Landscape) -> list[SlidingDomain]:
    with np.errstate(all="ignore"):
        found = (_domain(land, land.regime(active, land.whole)) for active in _surfaces(land))
        return [domain for domain in found if domain]


def _surfaces(land: Landscape) -> Iterator[Active]:
    model = land.model
    if not isinstance(model, ResidentPrey):
        for k, options in enumerate(model.choices):
            others = [choice[-1:] for choice in model.choices]
            yield from ((*others[:k], pair, *others[k + 1 :]) for pair in combinations(options, 2))
        return
    patches = [tuple(np.flatnonzero(model.patch == j).tolist()) for j in np.unique(model.patch)]
    narrowest = [options[:1] for options in patches]
    for k, options in enumerate(patches):
        for pair in pairwise(options):
            yield (pair,) if model.mobile else (*narrowest[:k], pair, *narrowest[k + 1 :])
    if model.mobile:
        prey = land.densities(land.whole, land.start_on(land.whole))[:-1]
        widest = [sum(model.thresholds[o] @ prey < 1 for o in options[1:]) for options in patches]
        yield (tuple(options[k] for options, k in zip(patches, widest, strict=True)),)


def _domain(land: Landscape, regime: Regime) -> SlidingDomain | None:
    state = land.state(land.whole, land.start_on(land.whole))
    for _ in range(200):
        move = regime.project(0.0, state) - state
        state = state + move / max(1.0, np.abs(move).max())
        if not np.abs(move).max() > 1e-13:
            break
    if not np.abs(regime.margins(0.0, state)[regime.followers]).max() < 1e-9:
        return None
    along = 0 if regime.slopes(0.0, state)[:, -2].any() else len(state) - 1

    def slides(log_density: float) -> bool:
        moved = np.where(np.arange(len(state)) == along, log_density, state)
        # Where the options differ in nothing that matters there is no weight, and NaN fails.
        return bool((regime.weights(0.0, moved)[0] >= 0).all() and _is_best(land, regime, moved))

    grid = np.log(land.typical[along]) + _SCAN
    point = land.densities(land.whole, state[land.whole])
    return SlidingDomain(
        regime.name, point, along, _interval(slides, _with_seeds(regime, state, along, grid))
    )


def _is_best(land: Landscape, regime: Regime, state: Floats) -> bool:
    """A diet's threshold is described even where another patch would be the better one."""
    return isinstance(land.model, ResidentPrey) or bool((regime.margins(0.0, state) > -1e-8).all())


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
