import tomllib

import pytest

import foragesim
from foragesim.scenarios.errors import InputError, InputWarning


@pytest.mark.parametrize(
    ("name", "values", "blamed"),
    [
        ("patch-leaving", {"predator.leaving_rule": "linear", "predator.slope": 1}, "intercept"),
        ("patch-leaving", {"predator.leaving_rule": "fixed-time"}, "residence_time"),
        ("patch-leaving", {"predator.leaving_rule": "listed"}, "stopping_times"),
        ("patch-leaving", {"predator.stopping_times": [0.4, 0.2]}, "stopping_times"),
        ("patch-leaving", {"predator.stopping_times": 0.4}, "stopping_times"),
        ("patch-leaving", {"predator.residence_time": 1.5}, "residence_time"),
        ("leaving-spirals", {"prey.aggregation": None}, "aggregation"),
        ("leaving-spirals", {"prey.aggregation_at": None, "prey.initial": 0}, "aggregation_at"),
        ("proportional-attacks", {"parasitoid.aggregation": None}, "aggregation"),
        ("proportional-attacks", {"parasitoid.aggregation": 1e-5}, "aggregation"),
        ("proportional-attacks", {"host.fecundity": 1}, "aggregation_law"),
    ],
)
def test_an_incomplete_scenario_names_the_key(name, values, blamed):
    with pytest.raises(InputError, match=rf"^{name}.*\.{blamed}: "):
        foragesim.load(name, values)


@pytest.mark.parametrize(
    ("name", "values", "idle"),
    [
        ("patch-leaving", {"predator.intercept": 0.1}, "predator.intercept"),
        ("patch-leaving", {"prey.aggregation_at": 3}, "prey.aggregation_at"),
        ("patch-leaving", {"prey.aggregation_law": "poisson"}, "prey.aggregation"),
        ("leaving-settles", {"predator.leaving_rule": "always-best"}, "predator.tuned_for"),
        ("host-parasitoid", {"parasitoid.aggregation_law": "poisson"}, "parasitoid.aggregation"),
    ],
)
def test_a_key_without_effect_is_pointed_out(name, values, idle):
    with pytest.warns(InputWarning, match=f"{idle} has no effect"):
        foragesim.load(name, values)


def test_listed_times_survive_a_round_trip():
    values = {"predator.leaving_rule": "listed", "predator.stopping_times": [0.1, 0.5]}
    scenario = foragesim.load("patch-leaving", values)
    assert foragesim.load(tomllib.loads(scenario.as_toml())) == scenario
