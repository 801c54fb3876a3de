"""The structured mean field of a community, with its step error."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from foragesim.meanfield import models
from foragesim.meanfield.solution import Solution
from foragesim.meanfield.structured import stepping
from foragesim.meanfield.structured.implicit import backward_step, scratch_for
from foragesim.meanfield.structured.segments import Flags, segments
from foragesim.meanfield.structured.system import System, flatten
from foragesim.scenarios.base import Floats
from foragesim.scenarios.census import ONE
from foragesim.scenarios.community import Community
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.table import Table

MAX_WORK = 90.0  # core-seconds, by formula
SMALLEST_EPSILON = 1e-8  # below it, rounding in the fast rates swamps the slow ones

_FIRST_TOLERANCE = 1e-6
_HALVING = 16.0  # dividing the tolerance by this halves a fourth-order step
_MOST_HALVINGS = 4
_REFINING_WORK = 1.0  # no further halving is begun after this many core-seconds


@dataclass(frozen=True)
class _Path:
    counts: Floats  # [sample, slot], as far as it came
    switch_times: Floats
    used: Flags  # [switch, option]
    end: float
    solves: float
    stopped: str | None


def solve(scenario: Community, epsilon: float) -> Solution:
    """The limit of the agents at this ε as their number grows."""
    _require_feasible(scenario, epsilon)
    table = Table(scenario, 1.0, epsilon)
    system, decisions = flatten(table)
    counts = table.census.initial(models.given(scenario), whole=False)
    response_time = min([scenario.duration, *(each.response_time for each in decisions)])
    wanted = min(1e-5, max(0.01 * epsilon, 1e-6))  # well below the distance that ε itself makes

    tolerance, cost = _FIRST_TOLERANCE, _work_per_solve(system)
    path = _integrate(system, counts, scenario.times, tolerance, response_time)
    for _ in range(_MOST_HALVINGS):
        tolerance /= _HALVING
        coarse, path = path, _integrate(system, counts, scenario.times, tolerance, response_time)
        if len(path.counts) < len(coarse.counts) and path.solves * cost > MAX_WORK / 2:
            coarse, path = path, coarse  # the finer steps ran out of work
        step_error = _difference(system, coarse.counts, path.counts)
        if step_error <= wanted or max(path.solves, coarse.solves) * cost > _REFINING_WORK:
            break

    times = scenario.times[: len(path.counts)]
    columns = table.census.observe(path.counts, times)
    for name in scenario.prey:
        del columns[f"attacks_{name}"], columns[f"encounters_{name}"]
    return Solution(
        "structured",
        pd.DataFrame({"time": times} | columns),
        segments(decisions, path.switch_times, path.used, path.end, scenario.patches),
        path.stopped,
        step_error,
        {"epsilon": epsilon},
    )


def work(scenario: Community, epsilon: float) -> float:
    """Roughly the core-seconds that `solve` takes. They hardly depend on ε."""
    table = Table(scenario, 1.0, epsilon)
    system, decisions = flatten(table)
    pace = max(table.parameters.mortality.max(), np.abs(table.parameters.growth_rate).max())
    solves = 30 * scenario.samples + scenario.duration * pace * (4000 if decisions else 1000)
    return 0.02 + solves * _work_per_solve(system)


def _work_per_solve(system: System) -> float:
    size, options = system.unknowns, len(system.constants)
    entries = size * (size + options)
    return 2e-6 + 1e-8 * len(system.changes) + entries * (4e-9 + 3e-11 * (size + options))


def _require_feasible(scenario: Community, epsilon: float) -> None:
    if epsilon < SMALLEST_EPSILON:
        raise InputError(
            f"{scenario.source}: the structured model needs an epsilon of at least "
            f"{SMALLEST_EPSILON:g}. Raise --epsilon, or use its limit, --model classical."
        )
    if (seconds := work(scenario, epsilon)) > MAX_WORK:
        raise InputError(
            f"{scenario.source}: the structured model would take about {seconds / 60:.2g} minutes. "
            "Shorten duration, or use fewer samples, patches or prey."
        )


def _integrate(
    system: System, counts: Floats, times: Floats, tolerance: float, response_time: float
) -> _Path:
    scratch, cost = scratch_for(system), _work_per_solve(system)
    state = np.zeros(system.unknowns + len(system.constants))
    state[: system.slots] = counts
    weights = state[system.unknowns :]
    weights[system.first_option[:-1]] = 1.0
    backward_step(system, scratch, state, 0.0, np.False_)  # takes the first decisions
    tallies = np.flatnonzero(system.species < 0)[ONE + 1 :]
    clock = np.array([0.0, times[1], math.inf, math.inf, math.inf, 0.0])
    longest = 1.001 * times[1] * (tolerance / _FIRST_TOLERANCE) ** 0.25
    limits = (tolerance, longest, response_time)

    samples, switch_times, used, stopped = [counts], [0.0], [weights > 0], None
    while len(samples) < len(times) and not stopped:
        pause = clock[stepping.SOLVES] + 0.1 / cost  # returning often lets Ctrl-C through
        outcome = stepping.advance(
            system, scratch, state, clock, times[len(samples)], *limits, pause
        )
        now = clock[stepping.TIME]
        if outcome == stepping.ARRIVED:
            samples.append(state[: system.slots].copy())
            state[tallies] = 0.0
        elif outcome == stepping.SWITCHED:
            switch_times.append(now)
            used.append(weights > 0)
        elif outcome == stepping.UNBOUNDED:
            stopped = f"a density grew without bound near time {now:.4g}"
        if clock[stepping.SOLVES] * cost > MAX_WORK / 2 and len(samples) < len(times):
            stopped = f"it changes too fast to be followed beyond time {now:.4g}"
    return _Path(
        np.array(samples),
        np.array(switch_times),
        np.array(used),
        float(clock[stepping.TIME]),
        float(clock[stepping.SOLVES]),
        stopped,
    )


def _difference(system: System, coarse: Floats, fine: Floats) -> float:
    """The root-mean-square change, with each species relative to its root-mean-square density."""
    members = system.species[:, None] == np.arange(system.species.max() + 1)
    shared = min(len(coarse), len(fine))
    before, after = coarse[:shared] @ members, fine[:shared] @ members
    scale = np.sqrt((after**2).mean(axis=0))
    return float(np.sqrt((((after - before) / np.where(scale > 0, scale, 1.0)) ** 2).mean()))
