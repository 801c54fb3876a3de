"""Agents and mean field at each point of a grid of parameters."""

import itertools
import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from foragesim.agents.checkpoint import Checkpoint
from foragesim.agents.ensemble import Ensemble, Progress, run_ensemble
from foragesim.agents.pool import Pool
from foragesim.comparison.distance import Cloud, densities, distance, scales
from foragesim.comparison.fluctuations.tallies import Losses
from foragesim.comparison.kinds import solve_model
from foragesim.comparison.sizing import Planner
from foragesim.meanfield.solution import Solution
from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.engines import compiled_if_any, needed
from foragesim.scenarios.errors import InputError, RunError
from foragesim.scenarios.varying import MAX_POINTS

_REPLICATES = 8
_POINT_WORK = 4.0  # core-seconds for a point, where the size is ours to choose
_OUTLIER = 100  # a point that would take this many times the base scenario's work is left out

Row = dict[str, Any]


@dataclass(frozen=True)
class Sweep:
    scenario: Scenario  # with the size, ε and replicates that all points share
    axes: dict[str, list[Any]]
    engine: str
    max_events: float | None
    most_work: float

    @property
    def points(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def values(self) -> Iterator[dict[str, Any]]:
        """The changed keys of each point, with the last key running fastest."""
        for combination in itertools.product(*self.axes.values()):
            yield dict(zip(self.axes, combination, strict=True))

    def measure(self, point: tuple[int, dict[str, Any]]) -> Row:
        """One row. A point that cannot be computed says why in its `note`."""
        index, values = point
        planner = Planner(self.scenario.with_values(values))
        row: Row = {}
        try:
            solution = planner.trial
            if not isinstance(solution, Solution):
                solution = solve_model(planner.scenario, "structured", planner.epsilon)
            setup, replicates = planner.draft(self.engine, self.max_events)
            path = densities(solution.frame, planner.scenario.species, len(planner.scenario.times))
            row |= _model_measures(planner.scenario, solution, path, setup.size, setup.epsilon)
            planner.require_feasible(setup, replicates)
            if (work := planner.work(setup, replicates)) > self.most_work:
                raise RunError(
                    f"its agents would take about {work:.2g} core-seconds, far more than the "
                    "others; give --max-events to run it anyway"
                )
            ensemble = run_ensemble(
                planner.guarded(replace(setup, stream=(3, index))), replicates, workers=1
            )
        except (InputError, RunError) as problem:
            return row | {"note": str(problem).removeprefix(f"{planner.scenario.source}: ")}
        note = solution.stopped or next(filter(None, ensemble.stopped), None)
        return row | _agent_measures(ensemble, path) | _risks(ensemble) | {"note": note}


def plan_sweep(
    scenario: Scenario, axes: Mapping[str, Any], engine: str | None, max_events: float | None
) -> Sweep:
    """Check every point, and choose one engine and size for all of them."""
    listed = {key: _listed(key, values) for key, values in axes.items()}
    if "agents.engine" in listed:
        raise InputError("--vary agents.engine: a sweep has one engine. Use --engine.")
    if not listed or math.prod(map(len, listed.values())) > MAX_POINTS:
        raise InputError(
            f"--vary: give at least one key, and at most {MAX_POINTS:,} points in all."
        )
    engines = Planner(scenario).able
    for values in Sweep(scenario, listed, "", None, 0).values():
        point = scenario.with_values(values)
        if point.species != scenario.species:
            raise InputError(f"--vary {values}: changes the species. Vary a number instead.")
        engines = [name for name in engines if name in Planner(point).able]

    planner = Planner(scenario)
    replicates = scenario.agents.replicates or _REPLICATES
    engine = engine or scenario.agents.engine
    size = scenario.agents.size
    setups = [
        planner.setup(name, size or 1.0, planner.epsilon)
        for name in ([engine] if engine else compiled_if_any(needed(engines)))
    ]
    setups = [replace(s, size=size or planner.size_for(s.traits.sweep_consumers)) for s in setups]
    affordable = [setup for setup in setups if planner.work(setup, replicates) <= _POINT_WORK]
    setup = (affordable or sorted(setups, key=lambda setup: planner.work(setup, replicates)))[0]
    planner.require_suited(setup)
    if size is None:
        work = math.inf if setup.traits.leaps else _POINT_WORK
        size = max(planner.affordable_size(setup, replicates, work), planner.size_for(20))
        setup = replace(setup, size=size)
    settings = {"agents.size": setup.size, "agents.replicates": replicates}
    settings |= {"agents.epsilon": setup.epsilon} if scenario.uses_epsilon else {}
    most_work = max(_OUTLIER * planner.work(setup, replicates), 60.0)
    if max_events or any(key.startswith("agents.") for key in listed):
        most_work = math.inf
    return Sweep(scenario.with_values(settings), listed, setup.engine, max_events, most_work)


def run_sweep(
    sweep: Sweep, pool: Pool, progress: Progress, checkpoint: str | os.PathLike[str] | None
) -> pd.DataFrame:
    rows: dict[int, Row] = {}
    pieces = None
    if checkpoint is not None:
        job = [sweep.scenario.as_dict(), list(sweep.axes.items()), sweep.engine, sweep.max_events]
        pieces = Checkpoint(checkpoint, job)
        rows = {int(name): json.loads(pieces.load(name)["row"].item()) for name in pieces.names()}
    missing = (point for point in enumerate(sweep.values()) if point[0] not in rows)
    if pool.client is None:
        # Always in processes: a whole point cannot be interrupted from within.
        pool = Pool(min(pool.workers, sweep.points))
    results = pool.completed(sweep.measure, missing, in_threads=False)
    with closing(results):
        for (index, _), row in results:
            rows[index] = row
            if pieces:
                pieces.save(str(index), {"row": np.array(json.dumps(row))})
            progress(len(rows) / sweep.points)
    table = [_cells(values) | rows[index] for index, values in enumerate(sweep.values())]
    return pd.DataFrame(table, columns=[*sweep.axes, *_columns(sweep.scenario)])


def _listed(key: str, values: Any) -> list[Any]:
    listed = [] if isinstance(values, str) or not np.iterable(values) else list(values)
    listed = [value.tolist() if hasattr(value, "tolist") else value for value in listed]
    if not listed or len(set(map(repr, listed))) < len(listed):
        raise InputError(f"--vary {key}: give a list of one or more different values.")
    return listed


def _cells(values: dict[str, Any]) -> Row:
    return {key: str(v) if isinstance(v, list | tuple) else v for key, v in values.items()}


def _columns(scenario: Scenario) -> list[str]:
    measures = ("persistence", "mean", "model_mean", "amplitude", "model_amplitude")
    return [
        *("distance", "noise", "bias", "persistence", "model_persistence", "model_sliding"),
        *(f"{measure}_{name}" for measure in measures for name in scenario.species),
        *("risk", "risk_low", "risk_high", *(f"risk_of_{name}" for name in scenario.species)),
        *("model", "events", "stopped", "note"),
    ]


def _late_measures(scenario: Scenario, paths: Floats, prefix: str) -> Row:
    """Mean and amplitude over the second half of the run; NaN unless every path got to its end."""
    late = paths[:, paths.shape[1] // 2 :]
    measures = {"mean": late.mean(axis=(0, 1)), "amplitude": np.ptp(late, axis=1).mean(axis=0)}
    return {
        f"{prefix}{measure}_{name}": float(value)
        for measure, values in measures.items()
        for name, value in zip(scenario.species, values, strict=True)
    }


def _model_measures(
    scenario: Scenario, solution: Solution, path: Floats, size: float, epsilon: float
) -> Row:
    # Equations never reach zero, so a species counts as lost below one individual.
    individuals = scenario.headcounts(np.nanmin(path, axis=0), size, epsilon)
    sliding = solution.segments[solution.segments["sliding"]]
    return _late_measures(scenario, path[None], "model_") | {
        "model": solution.model,
        "model_persistence": float(((individuals >= 1) | (path[0] == 0)).all()),
        "model_sliding": float((sliding["end"] - sliding["start"]).sum() / scenario.times[-1]),
    }


def _agent_measures(ensemble: Ensemble, path: Floats) -> Row:
    scenario, paths = ensemble.setup.scenario, ensemble.densities
    cloud = Cloud.of(paths, scales(path))
    return _late_measures(scenario, paths, "") | {
        "distance": distance(paths, path),
        "noise": cloud.noise,
        "bias": cloud.bias(path),
        "persistence": float(1 - ensemble.lost.any(axis=1).mean()),
        **{
            f"persistence_{name}": 1 - lost / ensemble.replicates
            for name, lost in ensemble.extinctions().items()
        },
        "events": sum(map(int, ensemble.events)),
        "stopped": sum(map(bool, ensemble.stopped)),
    }


def _risks(ensemble: Ensemble) -> Row:
    """Of losing any species, and each. Leaps and samples do not have a real population's chance."""
    scenario, traits = ensemble.setup.scenario, ensemble.setup.traits
    if traits.leaps or traits.sampled:
        return {}
    losses = Losses(scenario)
    for batch in ensemble.batches():
        losses.add(batch)
    (*each, risk), (*_, low), (*_, high) = (values[-1].tolist() for values in losses.risks())
    named = {f"risk_of_{name}": value for name, value in zip(scenario.species, each, strict=True)}
    return {"risk": risk, "risk_low": low, "risk_high": high} | named
