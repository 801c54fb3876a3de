"""Drives a stepper from sample to sample. It returns to Python often, so Ctrl-C gets through."""

import math
from dataclasses import dataclass, field

import numpy as np

from foragesim.meanfield.structured import literal, stepping
from foragesim.meanfield.structured.implicit import backward_step, scratch_for
from foragesim.meanfield.structured.segments import Flags
from foragesim.meanfield.structured.system import System
from foragesim.scenarios.base import Floats
from foragesim.scenarios.table import Table

MOST_WORK = 45.0  # core-seconds in one path, by formula and never by the clock

_PAUSE = 0.1  # core-seconds
_FIRST_TOLERANCE = 1e-6
_FIRST_LITERAL_STEPS = 1e6
_WINDOWS = 2000  # in which literal steps note the options in use


@dataclass
class Path:
    table: Table
    system: System
    state: Floats
    samples: list[Floats] = field(default_factory=list)
    switch_times: list[float] = field(default_factory=list)
    used: list[Flags] = field(default_factory=list)  # the options in use from each switch on
    now: float = 0.0
    work: float = 0.0
    stopped: str | None = None

    @classmethod
    def starting(cls, table: Table, system: System, counts: Floats) -> "Path":
        state = np.zeros(system.unknowns + len(system.constants))
        state[: len(counts)] = counts
        state[system.unknowns + system.first_option[:-1]] = 1.0
        backward_step(system, scratch_for(system), state, 0.0, np.False_)  # the first decisions
        path = cls(table, system, state)
        path.note_sample()
        path.note_switch(0.0)
        return path

    @property
    def counts(self) -> Floats:
        return np.array(self.samples)

    def note_sample(self) -> None:
        census = self.table.census
        self.samples.append(self.state[: census.slots].copy())
        self.state[census.first_tally : census.slots] = 0.0

    def note_switch(self, time: float, also: Flags | bool = False) -> None:
        self.switch_times.append(time)
        self.used.append((self.state[self.system.unknowns :] > 0) | also)

    def goes_on(self, times: Floats) -> bool:
        if len(self.samples) == len(times):
            return False
        if not self.state.max() < stepping.LARGEST:
            self.stopped = f"a density grew without bound near time {self.now:.4g}"
        elif self.work > MOST_WORK:
            self.stopped = f"it changes too fast to be followed beyond time {self.now:.4g}"
        return self.stopped is None


def implicit_path(
    table: Table, system: System, counts: Floats, times: Floats, response_time: float, halvings: int
) -> Path:
    path, scratch, cost = (
        Path.starting(table, system, counts),
        scratch_for(system),
        solve_work(system),
    )
    table.require_valid(counts, 0.0)
    clock = np.array([0.0, times[1], math.inf, math.inf, math.inf, 0.0])
    # A fourth-order step halves when its tolerance falls sixteenfold.
    limits = (_FIRST_TOLERANCE / 16**halvings, 1.001 * times[1] / 2**halvings, response_time)
    (stops, samples), stop = table.stops(times), 1
    while path.goes_on(times):
        until, pause = stops[stop], clock[stepping.SOLVES] + _PAUSE / cost
        outcome = stepping.advance(system, scratch, path.state, clock, until, *limits, pause)
        path.now, path.work = clock[stepping.TIME], clock[stepping.SOLVES] * cost
        if not halvings:
            table.require_valid(path.state, path.now)
        if outcome == stepping.ARRIVED:
            if samples[stop] >= 0:
                path.note_sample()
            stop += 1
        elif outcome == stepping.SWITCHED:
            path.note_switch(path.now)
    return path


def literal_path(
    table: Table, system: System, counts: Floats, times: Floats, halvings: int
) -> Path:
    """Its error goes with the square root of the step, so a halving quarters the step."""
    path, cost = Path.starting(table, system, counts), literal_work(system)
    longest = times[-1] / _FIRST_LITERAL_STEPS / 4**halvings
    windows = math.ceil(_WINDOWS / (len(times) - 1))
    window, done, left = times[1] / windows, 0, 0.0
    uptakes = np.zeros(len(system.constants), dtype=np.int64)
    while path.goes_on(times):
        left, steps = literal.follow(
            system, path.state, left or window, longest, math.ceil(_PAUSE / cost), uptakes
        )
        path.now, path.work = (done + 1) * window - left, path.work + steps * cost
        if left == 0:
            path.note_switch(done * window, also=uptakes > 1)
            uptakes[:], done = 0, done + 1
            if done % windows == 0:
                path.note_sample()
                path.now = times[done // windows]
    return path


def solve_work(system: System) -> float:
    """Core-seconds for one implicit step."""
    size, options = system.unknowns, len(system.constants)
    entries = size * (size + options)
    return (
        2e-6
        + 2e-8 * (len(system.changes) + len(system.formulas.steps) / 4)
        + entries * (4e-9 + 3e-11 * (size + options))
    )


def literal_work(system: System) -> float:
    return 3e-9 * (system.slots + len(system.changes) + len(system.terms))
