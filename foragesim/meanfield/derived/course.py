"""The path of a food web's model, in legs that no season, pulse or date can hide in."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from foragesim.meanfield.derived.dynamics import Dynamics, Point
from foragesim.meanfield.derived.sliding import WebSurfaces
from foragesim.meanfield.filippov.follow import follow
from foragesim.meanfield.filippov.outcome import Outcome
from foragesim.meanfield.filippov.path import Path, regimes_at
from foragesim.meanfield.filippov.regime import Regime
from foragesim.meanfield.filippov.switching import HUGE, MAX_STEPS, RTOL
from foragesim.meanfield.solution import one_segment
from foragesim.scenarios.base import Floats
from foragesim.scenarios.expressions.bounds import windows
from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.expressions.tree import TIME, Expression, names, substitute

_WINDOWS_IN_A_STEP = 8
_STEPS_IN_A_LEG = 16  # the fewest that the solver takes
_INSTANT = 1e-12  # of the duration
_LOOKS = 2000  # at the surfaces, between steps, in the whole duration


@dataclass(frozen=True)
class Course:
    """Call it with times from 0 to `end`, for the variables' densities [time, variable]."""

    model: Dynamics
    legs: list[tuple[WebSurfaces, Path]]
    end: float
    outcome: Outcome

    def __call__(self, times: ArrayLike) -> Floats:
        times = np.asarray(times, dtype=float)
        states = np.tile(self.model.initial, (len(times), 1))
        for _, path, rows in self._legs_at(times):
            states[rows] = path(times[rows])
        return states

    def _legs_at(self, times: Floats) -> Iterator[tuple[WebSurfaces, Path, np.ndarray]]:
        places = np.searchsorted([path.start for _, path in self.legs], times, side="right") - 1
        for place in np.unique(places[places >= 0]):
            system, path = self.legs[place]
            yield system, path, np.flatnonzero(places == place)

    def moments(self, times: Floats) -> Iterator[tuple[WebSurfaces, Regime, float, Floats]]:
        """For each of these ascending times: the surfaces, the regime, the time and the state."""
        for system, path, rows in self._legs_at(times):
            states = path(own := times[rows])
            for regime, places in regimes_at(path, own):
                yield from ((system, regime, float(own[k]), states[k]) for k in places)

    @property
    def undefined(self) -> Point | None:
        """Where the field was undefined, if that is what ended the path."""
        point = self.model.last_undefined
        near = point and abs(point[0] - self.end) <= 1e-2 * self.model.scenario.duration
        bounded = near and np.abs(self([self.end])).max() < HUGE**0.5
        return point if bounded and self.outcome is not Outcome.FINISHED else None

    @cached_property
    def segments(self) -> pd.DataFrame:
        if not self.legs:
            return one_segment(0.0, "smooth")
        rows = pd.concat([path.segments for _, path in self.legs], ignore_index=True)
        runs = rows.groupby((rows.regime != rows.regime.shift()).cumsum())
        merged = runs.agg({"start": "first", "end": "last", "sliding": "first", "regime": "first"})
        return merged.reset_index(drop=True)


def course(
    model: Dynamics, duration: float, initial: Floats | None = None, max_steps: int = MAX_STEPS
) -> Course:
    """From time 0. It ends early, with its `outcome`, where the path cannot go on."""
    state = model.initial if initial is None else initial
    # A comparison on time and on what cannot move needs no surface: its switches are dates.
    still = _unmoving(model, state)
    tests = (substitute(boundary.test, still) for boundary in model.boundaries)
    dated = {k: test for k, test in enumerate(tests) if names(test) <= {TIME}}
    floor = _floor(model, state, duration)
    legs: list[tuple[WebSurfaces, Path]] = []
    for start, end in pairwise(_breaks(model, dated, duration)):
        middle = {TIME: (start + end) / 2}
        fixed = {k: float(evaluate(test, middle)) for k, test in dated.items()}
        system = WebSurfaces(model, fixed)
        shares = [fixed.get(k, share) for k, share in enumerate(model.shares(start, state))]
        levels = [model.level(k, start, state) for k in system.free]
        if not np.isfinite([*model.field(start, state, shares), *levels]).all():
            model.last_undefined = start, state, shares
            return Course(model, legs, start, Outcome.BLOW_UP)
        system.prepare(state, start, end, RTOL, floor)
        system.looks = 1 + int(_LOOKS * (end - start) / duration)
        path = follow(system, state, start, end, max_steps)
        legs.append((system, path))
        if path.outcome is not Outcome.FINISHED:
            return Course(model, legs, path.end, path.outcome)
        state = path(end)
    return Course(model, legs, duration, Outcome.FINISHED)


def _stay_absent(model: Dynamics, variables: Iterable[str]) -> bool:
    absent = dict.fromkeys(variables, 0.0)
    return all(substitute(model.rates[model.names.index(name)], absent) == 0 for name in absent)


def _unmoving(model: Dynamics, state: Floats) -> dict[str, Expression]:
    start = dict(zip(model.names, state.tolist(), strict=True))
    still = set(start)
    while True:
        values: dict[str, Expression] = {name: start[name] for name in still}
        rates = zip(model.names, model.rates, strict=True)
        kept = {name for name, rate in rates if name in still and substitute(rate, values) == 0}
        if kept == still:
            return values
        still = kept


def _floor(model: Dynamics, state: Floats, duration: float) -> Floats:
    """The density below which errors are no longer relative.

    What changes in proportion to its own density keeps its precision through the deepest trough.
    """
    growth = np.nan_to_num(np.abs(model.field(0.0, state)), posinf=0.0) * duration * 1e-3
    typical = np.where(state > 0, state, np.minimum(growth, state.max() or np.inf))
    floor = 1e-3 * np.where(typical > 0, typical, typical.max() or 1.0)
    for k, variable in enumerate(model.variables):
        own = [other.name for other in model.variables if other.species is variable.species]
        if state[k] > 0 and _stay_absent(model, own):
            scarce = np.isin(model.names, own)
            rare, rarer = (
                abs(model.field(0.0, state * np.where(scarce, scale, 1))[k]) / scale
                for scale in (1e-20, 1e-40)
            )
            if rarer <= 10 * rare + state[k] / duration:
                floor[k] *= 1e-9 if own[1:] else 1e-120
    return np.maximum(floor, 1e-280)


def _seasons(model: Dynamics, duration: float) -> Floats:
    """Times between which nothing smooth changes much with time."""
    moving = [b.level for b in model.boundaries if names(b.level) != {TIME}]
    moves = model.fast.rates if model.fast else []
    return windows([*model.rates, *moves, *moving], duration)


def _breaks(model: Dynamics, dated: dict[int, Expression], duration: float) -> list[float]:
    dates = [date for test in dated.values() for date in _switches(test, duration)]
    stops = _seasons(model, duration)[::_WINDOWS_IN_A_STEP].tolist()
    start, shortest = 0.0, np.inf
    for before, stop in pairwise([*stops, duration]):
        if stop - start > _STEPS_IN_A_LEG * (shortest := min(shortest, stop - before or np.inf)):
            dates.append(before)
            start, shortest = before, stop - before or np.inf
    breaks = [0.0]
    for date in sorted(dates):
        if min(date - breaks[-1], duration - date) > _INSTANT * duration:
            breaks.append(date)
    return [*breaks, duration]


def _switches(test: Expression, duration: float) -> list[float]:
    def holds(times: Floats) -> Floats:
        return np.nan_to_num(evaluate(test, {TIME: times}) + 0 * times, nan=-1)

    edges = windows([test], duration)
    changes = np.flatnonzero(np.diff(holds(edges)))
    low, high = edges[changes], edges[changes + 1]
    for _ in range(50):
        middle = (low + high) / 2
        before = holds(middle) == holds(low)
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    return high.tolist()
