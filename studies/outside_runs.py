"""How often `validate --runs` errs, over many seeds: `python studies/outside_runs.py`.

The runs come from an exact simulator of two prey and a predator that shares no code with foragesim.
Each wrong model has one parameter moved until its worst species is twice the tolerance away.
"""

import argparse
import sys
from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from numba import njit
from scipy.optimize import brentq

import foragesim
from foragesim.comparison.outside.columns import Reading
from foragesim.comparison.outside.reading import read_runs
from foragesim.comparison.outside.study import MODEL_SAMPLES, OutsideStudy
from foragesim.comparison.validation.target import Target, find_target
from foragesim.scenarios.base import Scenario

VERDICTS = ("converges", "differs", "inconclusive")
START = {"hare": 1.0, "vole": 1.0, "fox": 1.0}
DURATION, RECORDS = 8, 41
MODEL = {
    "format": 1,
    "kind": "food-web",
    "duration": DURATION,
    "parameters": {"mortality": 0.5, "handling": 0.5, "vole_growth": 1},
    "species": {name: {"initial": density} for name, density in START.items()},
    "equations": {
        # A change in handling bends the response, and leaves it the same at the start.
        "search": "(0.5 + handling) / (1 + handling * (hare + vole))",
        "hare'": "hare * (1 - hare / 3 - search * fox)",
        "vole'": "vole * (vole_growth - vole / 2 - 0.5 * search * fox)",
        "fox'": "fox * (0.8 * search * (hare + 0.5 * vole) - mortality)",
    },
}
WRONG = {
    "higher mortality": ("mortality", 1),
    "lower mortality": ("mortality", -1),
    "another shape of response": ("handling", -1),
    "one prey's growth": ("vole_growth", 1),
}


@dataclass(frozen=True)
class Case:
    sizes: tuple[int, ...]
    replicates: int
    tolerance: float


# From runs that decide nearly always, to runs so small that species are lost and noise is all.
CASES = (
    Case((1000, 4000, 16000), 12, 0.05),
    Case((1000, 8000), 18, 0.07),
    Case((100, 400), 18, 0.01),
    Case((5, 10, 20), 12, 0.01),
)


@njit
def simulate(size: int, random: np.random.Generator) -> np.ndarray:
    """Gillespie's algorithm: births, then deaths, of hares, voles and foxes."""
    counts, records, time = np.full(3, size), np.zeros((RECORDS, 3), np.int64), 0.0
    for record, due in enumerate(np.linspace(0, DURATION, RECORDS)):
        while True:
            hare, vole, fox = counts[0] / size, counts[1] / size, counts[2] / size
            search = fox / (1 + 0.5 * (hare + vole))
            births = (hare, vole, 0.8 * search * (hare + 0.5 * vole))
            deaths = (hare * (hare / 3 + search), vole * (vole / 2 + 0.5 * search), 0.5 * fox)
            rates = births + deaths
            time += random.exponential() / max(size * sum(rates), 1e-300)
            if time > due:
                records[record], time = counts, due  # waits have no memory
                break
            event, left = 0, random.random() * sum(rates)
            while event < 5 and (left := left - rates[event]) >= 0:
                event += 1
            counts[event % 3] += 1 if event < 3 else -1
    return records


def outside_runs(seed: int, sizes: tuple[int, ...], replicates: int) -> pd.DataFrame:
    """A tidy table with the columns size, run, time, hare, vole and fox."""
    times, tables = np.linspace(0, DURATION, RECORDS), []
    for size in sizes:
        for run in range(replicates):
            counts = simulate(size, np.random.default_rng([seed, size, run]))
            tables.append(np.column_stack([np.full((RECORDS, 2), [size, run]), times, counts]))
    return pd.DataFrame(np.concatenate(tables), columns=["size", "run", "time", *START])


@cache
def models(tolerance: float) -> dict[str, Scenario]:
    """The true model, then the wrong ones."""
    true = foragesim.load(MODEL, {"validation.tolerance": tolerance})
    truth = foragesim.solve(true).meanfield[list(START)]

    def displaced(name: str, direction: int) -> Scenario:
        def moved(change: float) -> Scenario:
            value = MODEL["parameters"][name] * (1 + direction * change)
            return true.with_values({f"parameters.{name}": value})

        def excess(change: float) -> float:
            path = foragesim.solve(moved(change)).meanfield[list(START)]
            return np.sqrt(((path - truth) ** 2).mean() / (path**2).mean()).max() - 2 * tolerance

        return moved(brentq(excess, 0, 1, xtol=1e-5))

    return {"true": true} | {label: displaced(*change) for label, change in WRONG.items()}


@cache
def solved(tolerance: float, label: str) -> tuple[Scenario, Target]:
    scenario = models(tolerance)[label].retimed(samples=MODEL_SAMPLES)
    return scenario, find_target(scenario, None, "written", None)


def judge(case: Case, seed: int) -> dict[str, str]:
    """Each model's verdict on one seed's runs, as `validate` gives it, with no solving again."""
    runs = read_runs(outside_runs(seed, case.sizes, case.replicates), list(START), Reading())
    return {
        label: OutsideStudy(*solved(case.tolerance, label), runs).verdict
        for label in models(case.tolerance)
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--workers", type=int, default=-1)
    options = parser.parse_args()
    print("| sizes | runs of each | tolerance | model |", " | ".join(VERDICTS), "|")
    print("| --- " * 7 + "|")
    calibrated = True
    for case in CASES:
        found = Parallel(options.workers)(delayed(judge)(case, k) for k in range(options.seeds))
        for label in found[0]:
            counts = Counter(verdicts[label] for verdicts in found)
            cells = [", ".join(map(str, case.sizes)), case.replicates, case.tolerance, label]
            print("|", " | ".join(map(str, cells + [counts[v] for v in VERDICTS])), "|", flush=True)
            allowed = options.seeds / 100 if label == "true" else 0
            calibrated &= counts["differs" if label == "true" else "converges"] <= allowed
    return 0 if calibrated else 1


if __name__ == "__main__":
    sys.exit(main())
