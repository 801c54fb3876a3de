"""A trial: the individuals and the model on trial both run briefly from the same densities.

Births and deaths go on, so growth is measured as well as intake. The model is only ever solved,
so any model will do.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from foragesim.agents.engine import Setup
from foragesim.agents.ensemble import Ensemble
from foragesim.comparison.kinds import restarts_of
from foragesim.comparison.restarts import Pair, Restarts
from foragesim.comparison.sizing import Planner
from foragesim.comparison.validation.ladder import Ladder
from foragesim.comparison.validation.readings import Bounds, Reading, bound
from foragesim.comparison.validation.target import Target
from foragesim.meanfield.solution import Solution
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError, RunError

_INTERVALS = 5  # the first lets behaviour settle, and is discarded
_FEW = 100  # with fewer events in all, the scatter of replicates is no guide to the error
_IDLE = 0.01  # gains plus losses count as at least this share of the density in a whole run
_CONTRACTION = 0.5  # from one level of a trial to the next
_AROUND = (-1.25, -1, 1, 1.25)  # where a jump is looked for
_STEEP = 4  # times the relative change of a density


class Unusable(Exception):
    """The individuals or the model cannot run from these densities."""


@dataclass(frozen=True)
class Bench:
    """What the trials of one study share."""

    ladder: Ladder
    target: Target
    pinned: float | None

    @cached_property
    def restarts(self) -> Restarts:
        return restarts_of(self.ladder.planner.scenario)

    @cached_property
    def pairs(self) -> list[Pair]:
        """Those whose intake both the individuals and the model have."""
        stated = self.target.intakes(self.target.solution)
        return [pair for pair in self.restarts.intakes if pair in stated]

    @property
    def quantities(self) -> list[tuple[str, str | None]]:
        """A variable for its growth, or a consumer and a prey for its intake."""
        return [*((name, None) for name in self.restarts.variables), *self.pairs]


class Trial:
    """Rates are indexed as `Bench.quantities`. Raises `Unusable`."""

    def __init__(self, bench: Bench, number: int, time: float, start: Floats, span: float) -> None:
        self.bench, self.number, self.time, self.start, self.span = bench, number, time, start, span
        restarts, whole = bench.restarts, bench.ladder.planner
        try:
            self.planner = Planner(restarts.at(time, self.densities, self._timing), whole.custom)
            self.planner.given = (whole if restarts.keeps_given else self.planner).given
            own, samples = self.planner.classical, len(self.planner.path)
        except (InputError, RunError) as problem:
            raise Unusable from problem
        if samples < len(self.planner.scenario.times):
            raise Unusable
        self._first = min(1, samples - 2)  # the sample from which rates are read
        same = bench.target.is_own_classical
        solution = own if same and isinstance(own, Solution) else self._solve(time, start)
        self.predicted = self._rates_of(solution, time, start)
        self.switches = any(
            len(each.segments) > 1 or each.segments["sliding"].any()
            for each in (own, solution)
            if isinstance(each, Solution)
        )
        self.least_intakes = np.zeros(len(bench.pairs))  # that count as the scale of an error
        self.readings: list[Reading] = []
        self.setup: Setup | None = None  # of the last reading
        self.observed = self.scale = np.full(len(self.predicted), np.nan)
        self._runs = 0

    @property
    def densities(self) -> dict[str, float]:
        return dict(zip(self.bench.restarts.variables, self.start.tolist(), strict=True))

    @property
    def bounds(self) -> Bounds:
        return bound(self.readings, _CONTRACTION)

    @property
    def _timing(self) -> dict[str, Any]:
        return {"duration": self.span, "samples": _INTERVALS + 1}

    def headcounts(self, size: float, epsilon: float) -> Floats:
        """Of each variable."""
        scenario = self.planner.scenario
        each = scenario.headcounts(np.ones(len(scenario.species)), size, epsilon)
        species = self.bench.restarts.variables.values()
        return self.start * each[[scenario.species.index(name) for name in species]]

    # The model

    def _solve(self, time: float, start: Floats) -> Solution:
        densities = dict(zip(self.bench.restarts.variables, start.tolist(), strict=True))
        try:
            return self.bench.target.restarted(time, densities, self._timing)
        except Exception as problem:  # a user's function may be written for the path alone
            raise Unusable from problem

    def _rates_of(self, solution: Solution, time: float, start: Floats) -> Floats:
        bench, times = self.bench, self.planner.scenario.times
        if solution.stopped or len(solution.frame) < len(times):
            raise Unusable
        growth = self._growth(bench.restarts.densities(solution.frame))
        later = solution.frame.assign(time=solution.frame["time"] + time)
        stated, intakes = bench.target.intakes(replace(solution, frame=later)), []
        for values in (stated[pair] for pair in bench.pairs):
            if bench.restarts.holds:
                intakes.append(values[0])
            elif np.isnan(values[0]):  # these are means over intervals, like the agents'
                intakes.append(values[2:].mean())
            else:
                intakes.append((values[1:-1] + values[2:]).mean() / 2)
        return np.append(growth, intakes)

    def _growth(self, densities: Floats) -> Floats:
        times = self.planner.scenario.times
        change = densities[..., -1, :] - densities[..., self._first, :]
        return change / (times[-1] - times[self._first])

    def is_on_an_edge(self, quantity: int, shift: float) -> bool:
        """Whether the model jumps nearby, so that a slightly misplaced threshold would err so."""
        error, here = abs(self.readings[-1].error[quantity]), self.predicted[quantity]
        for sides in self._neighbours(shift):
            try:
                rates = [self._rates_of(self._solve(*side), *side)[quantity] for side in sides]
            except Unusable:
                return True
            steps = (np.array(rates) - here) / self.scale[quantity]
            low, middle, high = np.diff(steps) / np.diff(_AROUND)
            jump = 2 * middle - low - high  # 0 for any parabola
            if abs(jump) > error / 2 or np.abs(steps[1:3]).max() > max(error, _STEEP * shift):
                return True
        return False

    def _neighbours(self, shift: float) -> Iterator[list[tuple[float, Floats]]]:
        for unit in np.eye(len(self.start))[self.start > 0]:
            yield [(self.time, self.start * (1 + way * shift * unit)) for way in _AROUND]
        if self.time >= 2 * self.span and self.planner.scenario.continuous:
            yield [(self.time + way * self.span, self.start) for way in _AROUND]

    # The individuals

    def _setups(self, setup: Setup) -> list[Setup]:
        held = self.bench.restarts.holds and self.bench.pairs
        return [setup, replace(setup, hold="free")] if held else [setup]

    def cost(self, setup: Setup, replicates: int) -> float:
        ladder = self.bench.ladder
        return sum(ladder.cost(each, replicates, self.planner) for each in self._setups(setup))

    def run(self, setup: Setup, replicates: int, *, deeper: bool) -> None:
        """Adds a level, or if it is no `deeper` than the last, replaces that."""
        ladder = self.bench.ladder
        ensembles = [
            ladder.pay("rates", (self.number, self._runs, k), each, replicates, self.planner)
            for k, each in enumerate(self._setups(setup))
        ]
        self._runs += 1
        if any(any(ensemble.stopped) for ensemble in ensembles):
            raise Unusable
        self.readings = [*self.readings[: None if deeper else -1], self._read(*ensembles)]
        self.setup = setup

    def _read(self, free: Ensemble, held: Ensemble | None = None) -> Reading:
        restarts = self.bench.restarts
        columns = (held or free).columns
        intakes = [columns[restarts.intakes[pair]][:, 2:].mean(1) for pair in self.bench.pairs]
        rates = np.column_stack([self._growth(restarts.densities(free.columns)), *intakes])
        # An intake is undefined where there is no consumer, or where the model leaves it so.
        known = np.isfinite(rates - self.predicted)
        rates = np.where(known, rates, self.predicted)
        self.observed = rates.mean(axis=0)
        idle = _IDLE * self.start / self.bench.ladder.planner.scenario.times[-1]
        least = np.append(np.maximum(self._gross(free), idle), self.least_intakes)
        self.scale = np.fmax.reduce([least, np.abs(self.observed), np.abs(self.predicted)])
        self.scale[~(self.scale > 0)] = np.inf
        with np.errstate(invalid="ignore"):
            events = self._events(free.setup) * free.replicates
        poisson = np.where(known.any(axis=0) & (events < _FEW), 1 / np.sqrt(events + 1e-9), 0.0)
        moving = np.append(restarts.directions.any(axis=0), np.ones(len(intakes), dtype=bool))
        errors = np.where(known, rates - self.predicted, 0.0) / self.scale
        return Reading.of(errors, poisson * moving)

    def _gross(self, ensemble: Ensemble) -> Floats:
        """Measured where the individuals went, and with the choices that they made."""
        times, first = self.planner.scenario.times, self._first
        means = {name: _mean(values[:, first:]) for name, values in ensemble.columns.items()}
        frame = pd.DataFrame(means | {"time": self.time + times[first:]})
        return self.bench.restarts.gross(frame).mean(axis=0)

    def _events(self, setup: Setup) -> Floats:
        """Roughly how many of them lie behind each rate, in one replicate."""
        scenario, variables = self.planner.scenario, self.bench.restarts.variables
        per_density = scenario.headcounts(np.ones(len(scenario.species)), setup.size, setup.epsilon)
        if setup.traits.sampled:  # every meal counts toward the predators' growth
            per_density = np.full_like(per_density, per_density.max())
        each = dict(zip(scenario.species, per_density, strict=True))
        whole = dict(zip(scenario.species, scenario.initial_densities, strict=True))
        weights = [each[name] for name in variables.values()]
        weights += [whole[consumer] * each[prey] for consumer, prey in self.bench.pairs]
        return self.scale * weights * (scenario.times[-1] - scenario.times[self._first])


def _mean(values: Floats) -> Floats:
    """Over the replicates that have a value."""
    known = np.isfinite(values)
    return np.where(known, values, 0).sum(axis=0) / np.where(known.any(0), known.sum(0), math.nan)
