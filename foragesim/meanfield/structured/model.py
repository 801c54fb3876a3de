"""The structured mean field, with its step error."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from foragesim.meanfield.solution import Solution
from foragesim.meanfield.structured import paths
from foragesim.meanfield.structured.paths import Path
from foragesim.meanfield.structured.segments import segments, settled_options
from foragesim.meanfield.structured.system import REFUSE, Decision, flatten, watched_diets
from foragesim.scenarios.base import ContinuousScenario
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.table import Table

MAX_WORK = 90.0  # core-seconds, by formula
SMALLEST_EPSILON = 1e-8  # below it, rounding in the fast rates swamps the slow ones

_MOST_HALVINGS = 4
_REFINING_WORK = 1.5  # no further halving follows a path of this many core-seconds
_LITERAL_WORK = 8.0  # what literal steps take in all, roughly


def solve(scenario: ContinuousScenario, epsilon: float, given: Any) -> Solution:
    """The limit of the agents at this ε as their number grows."""
    _require_feasible(scenario, epsilon)
    table = Table.of(scenario, 1.0, epsilon, infinite=True)
    counts = table.census.initial(given, whole=False)
    system, decisions = flatten(table, counts, scenario.duration)
    start = (table, system, counts, scenario.times)
    response_time = min([scenario.duration, *(each.response_time for each in decisions)])
    wanted = min(1e-5, max(0.01 * epsilon, 1e-6))  # well below the distance that ε itself makes

    method, trace = "implicit", partial(paths.implicit_path, *start, response_time)
    first = trace(0)
    if _watched_diet_slides(first, decisions):
        method, trace = "explicit", partial(paths.literal_path, *start)
        first = trace(0)
    path, step_error = _refine(first, trace, wanted)

    times = scenario.times[: len(path.samples)]
    columns = table.census.observe(path.counts, times)
    for name in table.tally_columns:
        del columns[name]
    return Solution(
        "structured",
        pd.DataFrame({"time": times} | columns),
        segments(decisions, *_record(path)),
        path.stopped,
        step_error,
        {"epsilon": epsilon, "method": method},
    )


def work(scenario: ContinuousScenario, epsilon: float) -> float:
    """Roughly the core-seconds that `solve` takes. They hardly depend on ε."""
    table = Table.of(scenario, 1.0, epsilon, infinite=True)
    system, decisions = flatten(table, np.ones(table.census.slots), scenario.duration)
    each_lifetime = 500 * (1 + len(system.constants)) if decisions else 200
    solves = 30.0 * (scenario.samples + len(table.windows))
    solves += scenario.duration * table.turnover * each_lifetime
    solves += 10_000 * sum(
        len(each.slots) for each in table.choices
    )  # each patch starts with chatter
    literal = _LITERAL_WORK if len(watched_diets(system)) else 0.0
    return 0.02 + solves * paths.solve_work(system) + literal


def _require_feasible(scenario: ContinuousScenario, epsilon: float) -> None:
    if epsilon < SMALLEST_EPSILON:
        raise InputError(
            f"{scenario.source}: the structured model needs an epsilon of at least "
            f"{SMALLEST_EPSILON:g}. Raise --epsilon, or use its limit, --model classical."
        )
    if (seconds := work(scenario, epsilon)) > MAX_WORK:
        raise InputError(
            f"{scenario.source}: the structured model would take about {seconds / 60:.2g} minutes. "
            "Shorten duration, or use fewer samples, patches or species."
        )


def _record(path: Path) -> tuple[np.ndarray, np.ndarray, float]:
    return np.array(path.switch_times), np.array(path.used), float(path.now)


def _watched_diet_slides(path: Path, decisions: list[Decision]) -> bool:
    attack, used = watched_diets(path.system), settled_options(decisions, *_record(path))
    return bool((used[:, attack] & used[:, attack + REFUSE]).any())


def _refine(path: Path, trace: Callable[[int], Path], wanted: float) -> tuple[Path, float | None]:
    """Halves the steps until that changes little, or costs too much."""
    step_error = None
    for halvings in range(1, _MOST_HALVINGS + 1):
        if path.work > paths.MOST_WORK:
            break
        coarse, path = path, trace(halvings)
        step_error = _difference(coarse, path)
        if path.work > paths.MOST_WORK and len(path.samples) < len(coarse.samples):
            return coarse, step_error
        if step_error <= wanted or path.work > _REFINING_WORK:
            break
    return path, step_error


def _difference(coarse: Path, fine: Path) -> float:
    """The root-mean-square change, with each species relative to its root-mean-square density."""
    members = fine.table.census.groups[:, None] == np.arange(fine.system.species.max() + 1)
    shared = min(len(coarse.samples), len(fine.samples))
    before, after = coarse.counts[:shared] @ members, fine.counts[:shared] @ members
    scale = np.sqrt((after**2).mean(axis=0))
    return float(np.sqrt((((after - before) / np.where(scale > 0, scale, 1.0)) ** 2).mean()))
