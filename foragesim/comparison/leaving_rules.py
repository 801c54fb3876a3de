"""Leaving rules set against one another: each one's rate by theory, and among real foragers."""

import math

import numpy as np
import pandas as pd

from foragesim.agents.ensemble import run_ensemble
from foragesim.agents.leaving.habitat import Habitat
from foragesim.comparison.sizing import Planner
from foragesim.meanfield.leaving.patches import patches_at
from foragesim.meanfield.leaving.rates import rate
from foragesim.meanfield.leaving.response import BEST_OF_FORM, response_of
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.leaving import PatchLeaving, Rule, StoppingRule, Strategy

OWN_RULE = "this scenario's rule"
_NAMES = {
    "optimal": "the best rule",
    "linear": "the best linear rule",
    "giving-up": "random search, best giving-up time",
}
_FORAGERS = 10
_REPLICATES = 16
_DENSEST_COMPARED = 1000  # beyond this the best rules take long to work out


def compare_rules(scenario: PatchLeaving) -> pd.DataFrame:
    """`rule`, `predicted`, `observed` and `standard_error` at the starting density of prey."""
    predator, density = scenario.predator, scenario.prey.initial
    patches = patches_at(scenario.prey, density)
    rules = {OWN_RULE: response_of(scenario).rule_at(density)}
    for form, name in _NAMES.items() if density <= _DENSEST_COMPARED else ():
        try:
            rules[name] = BEST_OF_FORM[form](patches, predator.travel_time)
        except InputError:  # it has too many stopping times
            continue
    rules["a fixed time of half a patch"] = StoppingRule(longest=0.5)
    rules["exhaustive search"] = StoppingRule()
    rows = [
        (
            name,
            rate(rule, patches, predator.travel_time, predator.handling_time),
            *measure_rate(scenario, rule, stream=number),
        )
        for number, (name, rule) in enumerate(rules.items())
    ]
    return pd.DataFrame(rows, columns=["rule", "predicted", "observed", "standard_error"])


def measure_rate(
    scenario: PatchLeaving, rule: Rule, engine: str = "exact", events: float = 4e6, stream: int = 0
) -> tuple[float, float]:
    """The intake of foragers that keep to `rule` at the starting density, and its standard error.

    The trial takes about this many `events`. Both are NaN if that is too few to settle in.
    """
    strategy = Strategy((rule,), (math.inf,), scenario.prey)
    density, predator = scenario.prey.initial, scenario.predator
    roughly = density / (1 + predator.handling_time * density)
    busyness = Habitat(scenario, strategy, _FORAGERS, 1.0).busyness(density, roughly)
    duration = events / (_REPLICATES * _FORAGERS * busyness)
    trial = scenario.with_values({"predator.initial": 1, "duration": duration, "samples": 2})
    planner, limit = Planner(trial), max(events, 1e5)
    planner.given = strategy
    setup = planner.setup(engine, _FORAGERS, 1.0, hold="free", max_events=limit, stream=(9, stream))
    intakes = run_ensemble(setup, _REPLICATES, workers=1).columns["intake_prey"][:, -1]
    return float(intakes.mean()), float(intakes.std(ddof=1) / np.sqrt(_REPLICATES))
