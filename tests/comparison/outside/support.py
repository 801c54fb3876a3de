"""Made-up runs around a model whose solution has a formula."""

from functools import cache

import numpy as np
import pandas as pd

import foragesim
from foragesim.comparison.outside.columns import Reading
from foragesim.comparison.outside.reading import read_runs
from foragesim.comparison.outside.study import OutsideStudy
from foragesim.comparison.validation.target import find_target

SPECIES = ("sheep", "wolf")
MODEL = {
    "format": 1,
    "kind": "food-web",
    "duration": 4,
    "species": {"sheep": {"initial": 1}, "wolf": {"initial": 1}},
    "equations": {"sheep'": "1 - sheep / 2", "wolf'": "-wolf / 4"},
    "validation": {"tolerance": 0.05},
}
TIMES = np.linspace(0, 4, 21)


def exact(times):
    return np.column_stack([2 - np.exp(-times / 2), np.exp(-times / 4)])


def table(sizes=(2000, 8000, 32000), runs=8, change=None, seed=0, times=TIMES):
    """`change(size, random)` is the share by which one run's wolves stray, as [time]."""
    random, parts = np.random.default_rng(seed), []
    for size in sizes:
        for run in range(runs):
            steps = (
                random.normal(size=(len(times), 2)) * np.sqrt(np.diff(times, prepend=0))[:, None]
            )
            densities = exact(times) * (1 + 0.5 * steps.cumsum(axis=0) / size**0.5)
            densities[:, 1] *= 1 + (change(size, random) if change else 0)
            sheep, wolf = np.maximum(densities * size, 0).round().astype(int).T
            columns = {"size": size, "run": run, "time": times, "sheep": sheep, "wolf": wolf}
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


@cache
def _solved():
    scenario = foragesim.load(MODEL)
    return scenario, find_target(scenario, None, "written", None)


def study(frame, **reading):
    return OutsideStudy(*_solved(), read_runs(frame, SPECIES, Reading(**reading)))
