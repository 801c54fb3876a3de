"""How often `validate` errs, over many seeds: `make calibration`.

Each case is judged against its own model, and against others that one change puts exactly twice
the tolerance away. The agents never see the model, so one seed's runs serve every model.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, reduce
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import brentq

import foragesim
from foragesim.agents.engine import Setup
from foragesim.agents.ensemble import Ensemble, run_ensemble
from foragesim.comparison import sizing
from foragesim.comparison.validation import ladder, target
from foragesim.comparison.validation.study import Question, conduct
from foragesim.scenarios.base import Scenario
from studies import outside_runs

VERDICTS = ("converges", "differs", "inconclusive")
Change = Callable[[Scenario, float], Scenario]  # takes the error that is wanted

# Type II predators at their equilibrium, where a response of any shape can share their path.
AT_REST = {
    "format": 1,
    "kind": "community",
    "duration": 3,
    "prey": {
        "prey": {"initial": 2, "growth": "logistic", "growth_rate": 1, "capacity": 4}
        | {"search_rate": 1, "handling_time": 0.5, "conversion": 0.5}
    },
    "predator": {"initial": 1, "mortality": 0.5},
}


def moved(key: str, direction: int) -> Change:
    """`key` is moved until the model's worst species is as far from the truth as is wanted."""

    def change(scenario: Scenario, wanted: float) -> Scenario:
        value = reduce(dict.__getitem__, key.split("."), scenario.as_dict())

        def at(share: float) -> Scenario:
            return scenario.with_values({key: value * (1 + direction * share)})

        def path(share: float) -> Any:
            return foragesim.solve(at(share).retimed(samples=401)).meanfield[list(scenario.species)]

        def excess(share: float) -> float:
            other = path(share)
            return np.sqrt(((other - truth) ** 2).mean() / (other**2).mean()).max() - wanted

        truth = path(0)
        largest = next(share for share in (0.05, 0.2, 0.5, 0.9) if excess(share) > 0)
        return at(brentq(excess, 0, largest, xtol=1e-7))

    return change


def straighter(scenario: Scenario, wanted: float) -> Scenario:
    """For `AT_REST`: the same intake at the equilibrium, and so the same path."""
    prey = np.array([1.0, 4.0])
    truth = prey / (1 + 0.5 * prey)

    def excess(handling: float) -> float:
        intake = prey / (2 - 2 * handling + handling * prey)
        return (np.abs(intake - truth) / np.maximum(intake, truth)).max() - wanted

    handling = brentq(excess, 0, 0.5)
    values = {"handling_time": handling, "search_rate": 1 / (2 - 2 * handling)}
    return scenario.with_values({f"prey.prey.{key}": value for key, value in values.items()})


@dataclass(frozen=True)
class Case:
    name: str
    source: Any
    engine: str
    tolerance: float
    budget: float
    wrong: dict[str, Change]
    values: dict[str, Any] = field(default_factory=dict)
    replicates: int | None = None


_MORTALITY = {"higher mortality": moved("predator.mortality", 1)}
_SHAPE = {"another shape of response": straighter}
# On `leap` the limit is set by ε. Elsewhere it is set by noise, which tries the bounds harder.
CASES = (
    Case(
        "diet-choice",
        "diet-choice",
        "leap",
        0.02,
        0.8,
        _MORTALITY | {"one prey's capacity": moved("prey.alternative.capacity", -1)},
        {"duration": 2},
    ),
    Case(
        "a food web",
        "rosenzweig-macarthur",
        "leap",
        0.01,
        0.5,
        {"lower mortality": moved("parameters.m", -1)},
        {"duration": 5},
    ),
    Case("type II at rest", AT_REST, "exact", 0.1, 0.4, _MORTALITY | _SHAPE),
    Case("type II at rest", AT_REST, "sample", 0.1, 0.6, _MORTALITY | _SHAPE, replicates=6),
    Case(
        "host-parasitoid",
        "host-parasitoid",
        "exact",
        0.08,
        0.25,
        {
            "higher attack rate": moved("parasitoid.attack_rate", 1),
            "lower attack rate": moved("parasitoid.attack_rate", -1),
        },
    ),
)


def remembering_runner(seed: int | None = None) -> ladder.Runner:
    """Runs each ensemble once, with this seed or else with its scenario's."""
    known: dict[tuple, Ensemble] = {}

    def runner(setup: Setup, replicates: int) -> Ensemble:
        key = (setup.scenario.as_toml(), *_numbers(setup), setup.stream, replicates)
        if key not in known:
            seeded = setup if seed is None else replace(setup, seed=seed)
            known[key] = run_ensemble(seeded, replicates, workers=1)
        return known[key]

    return runner


def _numbers(setup: Setup) -> tuple:
    return setup.engine, setup.size, setup.epsilon, setup.step, setup.hold


@cache
def remember_what_no_seed_changes() -> None:
    """Scenarios, solutions and forecasts would otherwise take most of the time."""

    def remember(owner: Any, name: str, key: Callable[..., tuple]) -> None:
        function, known = getattr(owner, name), {}

        def remembered(*given: Any) -> Any:
            if (found := key(*given)) not in known:
                known[found] = function(*given), given  # kept, so that no id is used again
            return known[found][0]

        setattr(owner, name, remembered)

    remember(Scenario, "with_values", lambda scenario, values: (id(scenario), repr(values)))
    remember(Scenario, "as_toml", lambda scenario: (id(scenario),))
    remember(sizing, "given", lambda scenario: (id(scenario),))
    remember(sizing.Planner, "forecast", lambda _, s, count: (id(s.scenario), *_numbers(s), count))
    for module in (sizing, ladder, target):
        remember(module, "solve_model", lambda scenario, *rest: (id(scenario), *rest))


@cache
def models(number: int) -> dict[str, Scenario]:
    """The true one, then the wrong ones."""
    case = CASES[number]
    settings = {"validation.budget": case.budget, "validation.tolerance": case.tolerance}
    true = foragesim.load(case.source, settings | case.values)
    return {"true": true} | {
        k: change(true, 2 * case.tolerance) for k, change in case.wrong.items()
    }


def judge(number: int, seed: int) -> dict[str, str]:
    if number == len(CASES):
        return outside_runs.judge(outside_runs.CASES[0], seed)
    remember_what_no_seed_changes()
    runner, true, case = remembering_runner(seed), models(number)["true"], CASES[number]
    question = Question(true, engine=case.engine, replicates=case.replicates)
    return {
        label: conduct(replace(question, against=None if model is true else model), runner).verdict
        for label, model in models(number).items()
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--workers", type=int, default=-1)
    parser.add_argument("--only", type=int, nargs="+", help="the cases' numbers, from 0")
    options = parser.parse_args()
    print("| case | engine | tolerance | budget | model |", " | ".join(VERDICTS), "|")
    print("| --- " * 8 + "|")
    rows = [[case.name, case.engine, case.tolerance, case.budget] for case in CASES]
    rows.append(["outside runs", "", outside_runs.CASES[0].tolerance, ""])
    calibrated, seeds = True, options.seeds
    for number in options.only or range(len(rows)):
        found = Parallel(options.workers)(delayed(judge)(number, seed) for seed in range(seeds))
        for label in found[0]:
            counts = Counter(verdicts[label] for verdicts in found)
            cells = [*rows[number], label, *(counts[verdict] for verdict in VERDICTS)]
            print("|", " | ".join(map(str, cells)), "|", flush=True)
            if label == "true":
                calibrated &= counts["differs"] <= seeds / 100
            else:
                calibrated &= not counts["converges"] and counts["differs"] >= 0.9 * seeds
    return 0 if calibrated else 1


if __name__ == "__main__":
    sys.exit(main())
