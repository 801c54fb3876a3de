"""The engine, size and number of replicates for a population of a real size."""

import math
from dataclasses import replace

from foragesim.agents.engine import Setup
from foragesim.comparison.sizing import Planner, round_down
from foragesim.scenarios.engines import ENGINES
from foragesim.scenarios.errors import InputError

_INDIVIDUALS = 200
_FEWEST_INDIVIDUALS = 20
_WORK = 4.0  # core-seconds, where the choice is ours
_MOST_REPLICATES = 1000
_RUNAWAY = 20  # times the forecast


def plan(planner: Planner, engine: str | None, max_events: float | None) -> tuple[Setup, int]:
    settings = planner.scenario.agents
    true_to_chance = [name for name in planner.engines if not ENGINES[name].leaps]
    if engine in ENGINES and (ENGINES[engine].leaps or ENGINES[engine].sampled):
        raise InputError(
            f"--engine: {engine} does not have the chance of a real population, so it would give "
            f"the wrong spread. Leave the option out, or use {' or '.join(true_to_chance)}."
        )
    engine = engine or (
        settings.engine if settings.engine in true_to_chance else true_to_chance[-1]
    )
    size = settings.size or planner.size_for(_INDIVIDUALS)
    setup = planner.setup(engine, size, planner.epsilon, max_events=max_events)
    fewest = max(setup.traits.replicates, 8)
    if settings.size is None:
        affordable = planner.affordable_size(setup, fewest, _WORK)
        setup = replace(
            setup, size=round_down(max(affordable, planner.size_for(_FEWEST_INDIVIDUALS)))
        )
    replicates = settings.replicates or max(
        fewest,
        int(round_down(max(affordable_replicates(planner, setup, _WORK, _MOST_REPLICATES), 1))),
    )
    planner.require_feasible(setup, replicates, kept=False)
    return guarded(planner, setup), replicates


def affordable_replicates(planner: Planner, setup: Setup, work: float, most: int) -> int:
    return math.floor(most * min(1.0, work / max(planner.work(setup, most), 1e-9)))


def guarded(planner: Planner, setup: Setup) -> Setup:
    """With a tight limit, since in small populations many prey outlive their last predator."""
    most = setup.module.MAX_EVENTS
    limit = min(most, max(_RUNAWAY * planner.forecast(setup, 1).events, most / 3000))
    return replace(setup, max_events=setup.max_events or float(f"{limit:.1e}"))
