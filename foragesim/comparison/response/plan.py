"""How many individuals a feeding trial takes, and how long it lasts, in any units."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from foragesim.agents.engine import Setup
from foragesim.comparison.response.conditions import Arena, CommunityArena
from foragesim.comparison.sizing import Planner, round_down
from foragesim.scenarios.errors import InputError

INTERVALS = 10  # the first is the start-up, and is discarded
_SETTLINGS = 8  # in the start-up
_CAPTURES = 1e5  # in a replicate: no trial is lengthened beyond this many
_MOST_TRIALS = 12  # beyond this many densities, each gets less work


@dataclass(frozen=True)
class _Habits:
    replicates: int
    work: float  # core-seconds for one density
    individuals: float  # of the scarcest kind whose number matters, where that is affordable


_ENGINES = {
    "mesa": _Habits(16, 1.5, 100),
    "exact": _Habits(32, 0.6, 1e4),
    "leap": _Habits(32, 0.6, 1e5),
}


@dataclass(frozen=True)
class Request:
    """What the user has fixed. The rest is chosen."""

    engine: str | None = None
    size: float | None = None
    epsilon: float | None = None
    replicates: int | None = None
    max_events: float | None = None
    custom: Mapping[str, Any] | None = None


def plan_trials(
    arena: Arena, densities: Sequence[float], request: Request
) -> tuple[Arena, list[Setup], int]:
    """The arena with its final ε, a setup for each density, and the number of replicates."""
    planner = Planner(arena.scenario, request.custom)
    engine = request.engine or planner.default_engine
    _Trial(arena, densities[0], engine, request).at(1.0)  # refuses an engine that cannot run it
    habits = _ENGINES[engine]
    habits = replace(habits, work=habits.work * min(1, _MOST_TRIALS / len(densities)))
    size = request.size or _size(arena, densities, engine, request, habits)
    if round(arena.predators * size) < 1:
        raise InputError(
            f"--size {size:g} makes no whole predator at a density of {arena.predators:g}. "
            f"Give at least {1 / arena.predators:.3g}."
        )
    if request.epsilon is None and arena.hold == "free":
        arena = _fine_grained(arena, densities, size)
    replicates, setups = request.replicates or habits.replicates, []
    for number, density in enumerate(densities):
        trial = _Trial(arena, density, engine, request)
        planner, setup = trial.lengthened(size, habits)
        planner.require_feasible(setup, replicates)
        setups.append(replace(setup, stream=(number,)))
    return arena, setups, replicates


class _Trial:
    def __init__(self, arena: Arena, density: float, engine: str, request: Request) -> None:
        self.arena, self.density, self.engine, self.request = arena, density, engine, request
        self.feeding = feeding = arena.predict(arena.stock(density))
        settled = INTERVALS * _SETTLINGS * feeding.settling
        self.shortest = arena.epsilon * (settled or 1 / (feeding.intake.sum() or 1))

    def at(self, size: float, duration: float | None = None) -> tuple[Planner, Setup]:
        arena, duration = self.arena, duration or self.shortest
        values = {"predator.initial": arena.predators, "duration": duration}
        scenario = arena.scenario.with_values(
            arena.values(self.density) | values | {"samples": INTERVALS + 1}
        )
        stock = arena.stock(self.density)
        steady = {
            "predator": arena.predators,
            "searching": arena.predators * self.feeding.searching,
        }
        for name, density, intake in zip(arena.prey, stock, self.feeding.intake, strict=True):
            steady |= {name: density, f"intake_{name}": intake}
        planner = Planner(scenario, self.request.custom)
        planner.path = pd.DataFrame({"time": scenario.times} | steady)
        planner.given = self.feeding.given
        limit = self.request.max_events
        return planner, planner.setup(
            self.engine, size, arena.epsilon, hold=arena.hold, max_events=limit
        )

    def lengthened(self, size: float, habits: _Habits) -> tuple[Planner, Setup]:
        """As long as the work allows, until the first prey that is eaten has been counted well."""
        intake = next((rate for rate in self.feeding.intake if rate > 0), np.inf)
        longest = _CAPTURES * self.arena.epsilon / (intake * self.arena.predators * size)
        chosen, duration = self.at(size), 2 * self.shortest
        while duration <= min(longest, 1e12 * self.shortest):
            planner, setup = self.at(size, duration)
            if planner.work(setup, habits.replicates) > habits.work:
                break
            chosen, duration = (planner, setup), 2 * duration
        return chosen


def _size(
    arena: Arena, densities: Sequence[float], engine: str, request: Request, habits: _Habits
) -> float:
    """Predators that share total prey must be many, like their prey. Others feed alone."""
    scarcest, fewest = arena.predators, 3.0
    if arena.hold == "total":
        stocks = np.concatenate([arena.stock(density) for density in densities]) / arena.epsilon
        scarcest, fewest = stocks[stocks > 0].min(initial=scarcest), 100.0
    size = habits.individuals / scarcest
    work = math.inf if engine == "leap" else habits.work  # leaps cost no less with fewer
    for density in densities:
        planner, setup = _Trial(arena, density, engine, request).at(size)
        size = planner.affordable_size(setup, habits.replicates, work)
    return round_down(max(size, fewest / arena.predators, 3 / scarcest))


def _fine_grained(arena: Arena, densities: Sequence[float], size: float) -> Arena:
    """With free prey held, ε changes only how finely they are counted, so lower it as needed."""
    if not isinstance(arena, CommunityArena) or arena.scenario.space is not None:
        return arena
    counts = np.concatenate([arena.stock(density) for density in densities]) * size / arena.epsilon
    finer = 1.0
    while (
        not np.allclose(np.round(counts * finer), counts * finer, rtol=1e-9, atol=0)
        and counts.max() * finer < 1e13
    ):
        finer *= 10
    return replace(arena, epsilon=arena.epsilon / finer)
