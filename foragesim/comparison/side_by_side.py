"""The main job's material: one scenario's agents beside its mean fields."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic

import numpy as np
import pandas as pd

from foragesim.agents.engine import Setup
from foragesim.agents.ensemble import Ensemble, Progress, Workers, run_ensemble
from foragesim.agents.meanwhile import meanwhile
from foragesim.comparison.distance import Cloud, densities, distance, scales
from foragesim.comparison.fluctuations.band import predicted_bands
from foragesim.comparison.kinds import solve_model
from foragesim.comparison.sizing import Planner, round_down
from foragesim.comparison.step_error import estimate_step_error
from foragesim.meanfield.solution import Solution
from foragesim.scenarios.base import AnyKind, Floats, Scenario
from foragesim.scenarios.engines import ENGINES
from foragesim.scenarios.errors import InputError, RunError

_MESA_REPLICATES = 4
_MESA_WORK = 16.0  # core-seconds
_FEWEST_MESA_CONSUMERS = 25
_MOST_MESA_CONSUMERS = 500
_LARGE = 2000  # consumers; if exact events cannot afford as many, the large population leaps
_LEAPING_CONSUMERS = 1e5
_PATIENCE = 120.0  # core-seconds of exact events
_SMOOTH_SAMPLES = 2001
_WATCHED_MEALS = 15
_ENOUGH_TO_WATCH = 10  # predators; fewer may well have died out


@dataclass(frozen=True)
class SideBySide(Generic[AnyKind]):
    scenario: AnyKind
    solutions: list[Solution]  # at the scenario's times; the model on trial first, if there is one
    smooth: Solution  # the first of them at many more times, for drawing
    ensembles: list[Ensemble]  # the largest population first; the Mesa individuals last
    notes: tuple[str, ...] = ()  # what could not be computed, and why
    step_error: float | None = None  # of the first ensemble, if it leapt
    classical: Solution | None = None  # the individuals' own, which may not be the one on trial

    def distances(self) -> pd.DataFrame:
        """Each ensemble's distance from each model, and the parts of it that are noise and bias."""
        species, samples, rows = self.scenario.species, len(self.scenario.times), []
        for ensemble in self.ensembles:
            setup, paths = ensemble.setup, ensemble.densities
            # A second model is the structured one, which speaks only for its own ε.
            for solution in self.solutions[: None if setup.epsilon == self.epsilon else 1]:
                reference = densities(solution.frame, species, samples)
                cloud = Cloud.of(paths, scales(reference))
                rows.append(
                    {
                        "engine": setup.engine,
                        "size": setup.size,
                        "epsilon": setup.epsilon,
                        "model": solution.model,
                        "distance": distance(paths, reference),
                        "noise": cloud.noise,
                        "bias": cloud.bias(reference),
                    }
                )
        return pd.DataFrame(rows)

    @cached_property
    def bands(self) -> list[Floats | None]:
        """Where chance is predicted to put each ensemble's replicates."""
        return predicted_bands([ensemble.setup for ensemble in self.ensembles])

    @property
    def left_out(self) -> str:
        return self.scenario.left_out(self.ensembles[0].setup.custom)

    @property
    def epsilon(self) -> float:
        """That of the largest population and of the structured model."""
        return self.ensembles[0].setup.epsilon

    @property
    def finite_epsilon(self) -> float | None:
        """The distance of the structured model from the classical one, if there are both."""
        if len(self.solutions) < 2 or self.classical is None:
            return None
        classical, structured = (
            densities(solution.frame, self.scenario.species, len(self.scenario.times))
            for solution in (self.classical, self.solutions[1])
        )
        return distance(structured, classical)


def set_side_by_side(
    planner: Planner,
    engine: str | None,
    max_events: float | None,
    workers: Workers,
    bar: Callable[[str], Progress],
    checkpoint: str | os.PathLike[str] | None,
) -> SideBySide:
    large, replicates = _plan_large(planner, engine, max_events)
    bar("equations")(0)
    small = None if large.traits.python else _plan_small(planner, large, max_events)
    large, small = _watched(planner, large), small and _watched(planner, small)

    def run_small(progress: Progress) -> list[Ensemble]:
        if small is None:
            return []
        return [run_ensemble(small, _MESA_REPLICATES, workers, progress, checkpoint)]

    # Mesa's workers take longest, and start up while this process solves and compiles.
    with meanwhile(run_small, bar("Mesa individuals") if small else None, workers) as individuals:
        solutions, notes = _solve(planner, large.epsilon)
        if large.traits.sampled:  # the structured model describes whole populations
            solutions = solutions[:1]
        smooth = _smooth(planner.scenario, solutions[0])
        moving = bar(f"{large.engine} engine")
        ensembles = [run_ensemble(large, replicates, workers, moving, checkpoint)]
        step_error = estimate_step_error(planner, large, workers, lambda _: None)
        ensembles += individuals()
    if not (small or large.traits.python):
        notes.append("Even a few Mesa individuals would take too long here, so none were run.")
    own = planner.classical if isinstance(planner.classical, Solution) else None
    return SideBySide(planner.scenario, solutions, smooth, ensembles, tuple(notes), step_error, own)


def _watched(planner: Planner, setup: Setup) -> Setup:
    """With a stretch of some meals for the timeline, in the middle of the longest slide."""
    if not setup.traits.python or "timelines" not in planner.kind.topics:
        return setup
    start, path = 0.0, planner.path
    if isinstance(planner.classical, Solution):
        slides = planner.classical.segments.query("sliding")
        if len(slides):
            longest = slides.loc[(slides["end"] - slides["start"]).idxmax()]
            start = float(longest["start"] + longest["end"]) / 2
    if (
        np.interp(start, path["time"], path[planner.scenario.consumer]) * setup.size
        < _ENOUGH_TO_WATCH
    ):
        start = 0.0
    intake = path.filter(regex="^intake_").sum(axis=1)
    rate = float(np.interp(start, path["time"], intake)) or intake.mean()
    length = _WATCHED_MEALS * setup.epsilon / rate if rate > 0 else np.inf
    return replace(setup, watch=(start, float(min(start + length, planner.scenario.times[-1]))))


def _plan_large(planner: Planner, engine: str | None, limit: float | None) -> tuple[Setup, int]:
    engine = engine or planner.scenario.agents.engine
    leaping = [name for name in planner.engines if ENGINES[name].leaps]
    if engine is None and limit is None and leaping:
        exact, replicates = planner.draft(planner.default_engine)
        leap, _ = planner.draft(leaping[0])
        if planner.scenario.agents.size is None:
            too_slow = exact.size < planner.size_for(_LARGE)
            leap = replace(leap, size=planner.countable_size(leap, _LEAPING_CONSUMERS))
        else:
            too_slow = planner.work(exact, replicates) > _PATIENCE
        if too_slow:
            planner.require_feasible(leap, replicates)
            return planner.guarded(leap), replicates
    return planner.plan(engine, limit)


def _plan_small(planner: Planner, large: Setup, limit: float | None) -> Setup | None:
    """As many Mesa individuals as time allows, with slower behaviour if they would be too few."""
    most = min(large.size, planner.size_for(_MOST_MESA_CONSUMERS))
    fewest = min(round_down(large.size), planner.size_for(_FEWEST_MESA_CONSUMERS))
    slower = (0.03, 0.1, 0.3, 1.0) if planner.scenario.uses_epsilon else ()
    for epsilon in (large.epsilon, *(value for value in slower if value > large.epsilon)):
        setup = planner.setup("mesa", most, epsilon, stream=(2,), max_events=limit)
        setup = replace(setup, size=planner.affordable_size(setup, _MESA_REPLICATES, _MESA_WORK))
        forecast = planner.forecast(setup, _MESA_REPLICATES)
        if (
            setup.size >= fewest
            and forecast.work * _MESA_REPLICATES <= _MESA_WORK
            and forecast.individuals <= setup.module.MAX_INDIVIDUALS
        ):
            # Noise can carry a small population far beyond the forecast.
            return replace(setup, max_events=limit or max(8 * forecast.events, 1e6))
    return None


def _solve(planner: Planner, epsilon: float) -> tuple[list[Solution], list[str]]:
    trial = planner.trial
    if not isinstance(trial, Solution):
        note = f"{trial.excuse}, so the structured one is the reference."
        return [solve_model(planner.scenario, "structured", epsilon)], [note]
    if "structured" not in planner.kind.models:
        return [trial], []
    try:
        return [trial, solve_model(planner.scenario, "structured", epsilon)], []
    except (InputError, RunError) as reason:
        return [trial], [f"The structured model was left out. {reason}"]


def _smooth(scenario: Scenario, solution: Solution) -> Solution:
    if solution.model == "structured" or len(scenario.times) >= _SMOOTH_SAMPLES:
        return solution
    return solve_model(scenario.retimed(samples=_SMOOTH_SAMPLES), solution.model)
