"""Finding where a regime stops holding, even between the ends of a step.

A regime holds while its *guards* are not negative: the margins of the options not in use and, while
it slides, its weights and its grip. Guards are interpolated across every step, and the step is
halved until the interpolant can be trusted, so two crossings within one step are both seen. A guard
counts as broken only once it is below the band of numerical error, so touching a surface is no
event. The event is then placed where that guard last passed through zero.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev
from scipy.optimize import brentq

from foragesim.meanfield.filippov.regime import Regime
from foragesim.meanfield.filippov.scout import cuts
from foragesim.meanfield.filippov.stepping import Step
from foragesim.meanfield.filippov.switching import Budget
from foragesim.scenarios.base import Floats

_DEGREE = 6
_NODES = -np.cos(np.linspace(0, np.pi, _DEGREE + 1))
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_TO_GRID = chebyshev.chebvander(np.linspace(-1, 1, 41), _DEGREE)
# The most that each Chebyshev term can sag between grid points, plus ten times the last two terms
# for what the interpolant misses.
_SAG = np.array([k**2 * (k**2 - 1) / 3 for k in range(_DEGREE + 1)]) * 0.05**2 / 8
_DOUBT = np.array([0.0] * (_DEGREE - 1) + [10.0, 10.0])
_MOST_HALVINGS = 30
_WARY = 30  # times more doubt, where a margin may swing many times between two nodes


@dataclass(frozen=True)
class Event:
    step: Step
    clock: float
    held: bool  # False if the guard broke without ever having been clear of zero


class Watch:
    """Follows one regime's guards from one starting point, reading them `looks` times a span."""

    def __init__(
        self, regime: Regime, time: float, state: Floats, span: float, looks: float, budget: Budget
    ) -> None:
        self.regime, self.span, self.looks, self.budget = regime, span, looks, budget
        margins = regime.margins(time, state)
        used = {option for options in regime.active for option in options}
        self._idle = np.array([o for o in range(len(margins)) if o not in used], dtype=int)
        self._options = len(margins)
        # A start that rounding left just past a surface counts as being on it.
        self._offsets = np.minimum(margins[self._idle], 0)
        self._grip = regime.weights(time, state)[1] if regime.sliding else 0.0
        self._latest = self._guards(time, state)
        self._first_bands = self._bands(time, state)
        self._armed = self._latest > self._first_bands
        self._wariness = np.ones(len(self._latest))
        self._wariness[: len(self._idle)] = _WARY if looks else 1
        self._descents: dict[int, tuple[Step, float, float]] = {}

    def event_in(self, step: Step) -> Event | None:
        """The first event that this step reveals. It may lie in an earlier step."""
        if not self._latest.size:
            return None
        for start, end in pairwise([step.start, *self._cuts(step), step.end]):
            if event := self._scan(step, start, end, 0):
                return event
        return None

    def _cuts(self, step: Step) -> list[float]:
        # The nodes of a scan are at most a quarter of its length apart.
        if not self._idle.size or (step.end - step.start) * self.looks <= 4 * self.span:
            return []

        def clearances(clocks: Floats) -> Floats:
            moments = zip(step.origin + clocks, step.state(clocks).T, strict=True)
            return np.array([self.regime.margins(*moment) for moment in moments])[:, idle] + slack

        idle, bands = self._idle, self._bands(step.origin + step.end, step.state(step.end))
        slack = bands[: len(idle)] - self._offsets
        found = cuts(clearances, step.start, step.end, self.span / self.looks)
        return sorted({clock for clock in found if step.start < clock < step.end})

    def _guards(self, time: float, state: Floats) -> Floats:
        margins = self.regime.margins(time, state)[self._idle] - self._offsets
        if not self.regime.sliding:
            return margins
        weights, grip = self.regime.weights(time, state)
        return np.concatenate([margins, weights, [grip / self._grip if self._grip else 1.0]])

    def _bands(self, time: float, state: Floats) -> Floats:
        system, sizes = self.regime.system, np.ones(len(self._latest))
        every = np.broadcast_to(system.sizes(time, state), self._options)
        sizes[: len(self._idle)] = every[self._idle]
        if self.regime.sliding:
            sizes[len(self._idle) : -1] = self.regime.weight_sizes(time, state, self.span)
        return system.band * sizes

    def _sample(self, step: Step, clocks: Floats) -> Floats:
        states = step.state(clocks).T
        values = np.array(
            [self._guards(step.origin + c, x) for c, x in zip(clocks, states, strict=True)]
        )
        return np.where(np.isfinite(values), values, -1.0)

    def _scan(self, step: Step, start: float, end: float, halvings: int) -> Event | None:
        clocks = start + (end - start) * (_NODES + 1) / 2
        values = np.vstack([self._latest, self._sample(step, clocks[1:])])
        series = _TO_SERIES @ values
        doubt = _DOUBT @ np.abs(series)
        wary = doubt * self._wariness
        lowest = (_TO_GRID @ series).min(axis=0) - _SAG @ np.abs(series) - wary
        if (lowest <= 0).any():
            bands = self._bands(step.origin + end, step.state(end))
            suspects = lowest < -bands
            if (doubt > bands)[suspects].any() and halvings < _MOST_HALVINGS:
                self.budget.spend()
                middle = (start + end) / 2
                return self._scan(step, start, middle, halvings + 1) or self._scan(
                    step, middle, end, halvings + 1
                )
            turns = start + (end - start) * (_turning_points(series[:, suspects]) + 1) / 2
            if turns.size:
                order = np.argsort(np.append(clocks, turns), kind="stable")
                clocks = np.append(clocks, turns)[order]
                values = np.vstack([values, self._sample(step, turns)])[order]
            if event := self._walk(step, clocks, values, bands):
                return event
        self._armed |= values.max(axis=0) > self._first_bands
        self._latest = values[-1]
        if self._offsets.any():
            self._drop_large_offsets()
        return None

    def _drop_large_offsets(self) -> None:
        """A surface function that jumps leaves an offset that would hide its jump back."""
        guards = self._latest[: len(self._idle)]
        large = (guards > -self._offsets) & (-self._offsets > 1e-3 * guards)
        guards[large] += self._offsets[large]
        self._offsets[large] = 0

    def _walk(self, step: Step, clocks: Floats, values: Floats, bands: Floats) -> Event | None:
        """Go through samples between which the suspect guards are monotonic."""
        for k in range(1, len(clocks)):
            self._armed |= values[k - 1] > bands
            for guard in np.flatnonzero((values[k - 1] > 0) & (values[k] <= 0)):
                self._descents[int(guard)] = step, clocks[k - 1], clocks[k]
            events = [
                self._locate(int(guard), (step, clocks[k - 1], clocks[k]), bands[guard])
                for guard in np.flatnonzero(values[k] < -bands)
            ]
            if events:
                return min(events, key=lambda event: (event.step.origin, event.clock))
        return None

    def _locate(self, guard: int, breach: tuple[Step, float, float], band: float) -> Event:
        held = bool(self._armed[guard]) and guard in self._descents
        (step, start, end), level = (self._descents[guard], 0.0) if held else (breach, -band)

        def excess(clock: float) -> float:
            return self._sample(step, np.array([clock]))[0, guard] - level

        if excess(start) <= 0:
            return Event(step, start, held)
        if excess(end) >= 0:
            return Event(step, end, held)
        precision = max(1e-15 * (end - start), 1e-300)
        return Event(step, brentq(excess, start, end, xtol=precision, disp=False), held)


def _turning_points(series: Floats) -> Floats:
    """Where in (−1, 1) any of these Chebyshev series [term, guard] turns."""
    slopes = [chebyshev.chebtrim(s, 1e-14 * np.abs(s).max()) for s in chebyshev.chebder(series).T]
    roots = np.concatenate([np.zeros(0), *map(chebyshev.chebroots, slopes)])
    return roots.real[(np.abs(roots.imag) < 1e-6) & (np.abs(roots.real) < 1)]
