"""How often `validate` errs, over many seeds: `make calibration`.

Each case is judged against its own model, and against two models that one parameter moves to
exactly twice the tolerance from it, one on either side.
"""

import argparse
import sys
from collections import Counter
from dataclasses import dataclass
from functools import reduce

from joblib import Parallel, delayed
from scipy.optimize import brentq

import foragesim
from foragesim.agents.engine import Setup
from foragesim.agents.ensemble import Ensemble, run_ensemble
from foragesim.comparison.distance import distance
from foragesim.comparison.validation.ladder import Runner
from foragesim.comparison.validation.study import Question, conduct
from foragesim.scenarios.base import Scenario

VERDICTS = ("converges", "differs", "inconclusive")


@dataclass(frozen=True)
class Case:
    name: str
    key: str
    budget: float
    tolerance: float
    engine: str | None = None

    def scenario(self) -> Scenario:
        settings = {"validation.budget": self.budget, "validation.tolerance": self.tolerance}
        return foragesim.load(self.name, settings)


# The first is limited by ε, and the others by noise, which tries the confidence bounds harder.
CASES = (
    Case("diet-choice", "predator.mortality", 6, 0.01),
    Case("handled-prey", "predator.mortality", 4, 0.05, engine="exact"),
    Case("host-parasitoid", "parasitoid.attack_rate", 2, 0.03),
)


def remembering_runner() -> Runner:
    """The agents do not depend on the model on trial, so one seed's ensembles serve every model."""
    known: dict[tuple, Ensemble] = {}

    def runner(setup: Setup, replicates: int) -> Ensemble:
        key = (setup.scenario.as_toml(), setup.engine, setup.size, setup.epsilon, setup.step)
        key += (setup.stream, replicates)
        if key not in known:
            known[key] = run_ensemble(setup, replicates, workers=1)
        return known[key]

    return runner


def displaced(scenario: Scenario, key: str, direction: int, wanted: float) -> Scenario:
    """The scenario with `key` moved until its classical model is `wanted` away."""
    species = list(scenario.species)
    truth = foragesim.solve(scenario).meanfield[species].to_numpy()
    value = reduce(dict.__getitem__, key.split("."), scenario.as_dict())

    def moved(change: float) -> Scenario:
        return scenario.with_values({key: value * (1 + direction * change)})

    def excess(change: float) -> float:
        path = foragesim.solve(moved(change)).meanfield[species].to_numpy()
        return distance(truth, path) - wanted

    return moved(brentq(excess, 0, 0.2, xtol=1e-8))


def judge(case: Case, rivals: list[Scenario | None], seed: int) -> list[str]:
    scenario, runner = case.scenario().with_values({"agents.seed": seed}), remembering_runner()
    return [
        conduct(Question(scenario, rival, engine=case.engine), runner).verdict for rival in rivals
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--workers", type=int, default=-1)
    parser.add_argument("--only", choices=[case.name for case in CASES])
    options = parser.parse_args()
    print("| scenario | tolerance | budget | model |", " | ".join(VERDICTS), "|")
    print("| --- " * 7 + "|")
    calibrated = True
    for case in CASES:
        if options.only not in (None, case.name):
            continue
        wrong = [displaced(case.scenario(), case.key, way, 2 * case.tolerance) for way in (1, -1)]
        verdicts = Parallel(options.workers)(
            delayed(judge)(case, [None, *wrong], seed) for seed in range(options.seeds)
        )
        true, higher, lower = map(Counter, zip(*verdicts, strict=True))
        word = case.key.split(".")[-1]
        for label, counts in (("true", true), (f"higher {word}", higher), (f"lower {word}", lower)):
            cells = [case.name, case.tolerance, case.budget, label, *(counts[v] for v in VERDICTS)]
            print("|", " | ".join(map(str, cells)), "|", flush=True)
        calibrated &= true["differs"] <= options.seeds / 100
        calibrated &= higher["converges"] + lower["converges"] == 0
    return 0 if calibrated else 1


if __name__ == "__main__":
    sys.exit(main())
