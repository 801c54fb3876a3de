"""Where the trials start: around the path, from half to twice its densities."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from foragesim.comparison.distance import scales
from foragesim.comparison.validation.trials import Bench, Trial, Unusable
from foragesim.scenarios.base import Floats

_RAREST = 0.01  # of a variable's typical density or its first: a trial has no less
_TRIES = 4  # for each place


def place_trials(bench: Bench, change: float) -> Iterator[Trial]:
    """The start, each variable at twice its peak and half its trough, and then ever more places.

    A trial lasts until the fastest variable has gained and lost `change` of its density. The
    places are the same for every seed. Each `next` gives up after a few unusable ones.
    """
    restarts, planner = bench.restarts, bench.ladder.planner
    own = planner.path
    path = restarts.densities(own if bench.ladder.plain else bench.target.solution.frame).clip(0)
    typical = scales(path) * path.any(axis=0)
    path = np.maximum(path, _RAREST * np.minimum(typical, np.where(path[0], path[0], np.inf)))
    rows = np.minimum(np.arange(len(path)), len(own) - 1)
    crowd = np.maximum(restarts.densities(own)[rows], path)
    pace = np.nan_to_num(restarts.gross(own)[rows] / np.where(crowd > 0, crowd, np.inf)).max(axis=1)
    times = planner.scenario.times
    spans = change / np.maximum(pace, change / times[-1])
    for number, tries in enumerate(_places(bench, path)):
        for row, powers in tries:
            start = _reachable(path[row], 2.0**powers, restarts.directions)
            # The clock that a user's own code may read cannot be put forward.
            time = 0.0 if planner.custom else float(times[row])
            try:
                trial = Trial(bench, number, time, start, float(spans[row]))
            except Unusable:
                continue
            if not trial.switches:
                yield trial
                break


def _places(bench: Bench, path: Floats) -> Iterator[list[tuple[int, Floats]]]:
    """For each place, a few tries: a row of the path, and the power of 2 for each variable."""
    count, random = path.shape[1], np.random.default_rng(0)
    if bench.restarts.only_refutes:
        consumer = bench.ladder.planner.scenario.consumer
        varied = np.array([name == consumer for name in bench.restarts.variables.values()])
        yield from ([(0, power * varied)] for power in (0.0, -1.0, 1.0))
        return

    def around(row: Any, variable: Any = None, power: float = 0.0) -> tuple[int, Floats]:
        powers = random.uniform(-1, 1, size=(count,))
        if variable is not None:
            powers[variable] = power
        return int(row), powers

    yield [(0, np.zeros(count)), *(around(0) for _ in range(_TRIES - 1))]
    for variable in np.flatnonzero(bench.restarts.directions.any(axis=0) & path.any(axis=0)):
        for row, power in ((path[:, variable].argmax(), 1), (path[:, variable].argmin(), -1)):
            yield [around(row, variable, power) for _ in range(_TRIES)]
    for step in range(1, 25):  # the golden ratio spreads any number of them evenly over time
        yield [around(int(step * 0.618034 % 1 * len(path))) for _ in range(_TRIES)]


def _reachable(densities: Floats, factors: Floats, directions: Floats) -> Floats:
    """What never changes, such as a constant species or a closed total, stays as it is.

    A model may rightly have such numbers built in.
    """
    _, strengths, basis = np.linalg.svd(np.vstack([directions, 0 * densities]))
    conserved = basis[(strengths > 1e-9).sum() :] * densities
    change = factors - 1
    if len(conserved):
        change = change - np.linalg.pinv(conserved, 1e-12) @ (conserved @ change)
        change = np.round(change / max(1, change.max(), -2 * change.min()), 14)
    return densities * (1 + change)
