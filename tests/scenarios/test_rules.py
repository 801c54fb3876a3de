import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foragesim import load
from foragesim.scenarios import rules
from foragesim.scenarios.parameters import Parameters
from foragesim.scenarios.start import balanced_start
from foragesim.scenarios.table import Table

amount = st.floats(0.05, 20)
prey_types = st.lists(
    st.fixed_dictionaries(
        {
            "initial": amount,
            "growth": st.just("constant"),
            "search_rate": amount,
            "handling_time": amount | st.just(0.0),
            "conversion": amount,
        }
    ),
    min_size=1,
    max_size=5,
)


def community(prey):
    tables = {f"p{index}": each for index, each in enumerate(prey)}
    predator = {"initial": 1.3, "mortality": 1}
    return load(
        {"format": 1, "kind": "community", "duration": 1, "prey": tables, "predator": predator}
    )


@given(prey_types)
def test_no_diet_gains_more_than_the_optimal_one(prey):
    parameters = Parameters.of(community(prey))
    densities = parameters.initial[:, None]

    def gain(preference):
        return (parameters.conversion * rules.intake(parameters, densities, preference)).sum()

    diets = itertools.product([0.0, 1.0], repeat=len(prey))
    best = max(gain(np.array(diet)[:, None]) for diet in diets)
    assert gain(rules.preferences(parameters, densities)) == pytest.approx(best, rel=1e-9)


def test_the_gradual_rule_is_that_of_krivan_and_eisner():
    scenario = load("diet-choice", {"predator.diet": "gradual", "predator.precision": 3})
    preference = rules.DietRule.of(Parameters.of(scenario)).preferences(np.array([6.0, 1.0]))
    assert preference == pytest.approx([1, 4.838709677**3 / (6**3 + 4.838709677**3)])


@given(prey_types, st.integers(1, 10_000))
def test_rounding_the_start_keeps_the_number_of_predators(prey, size):
    table = Table.of(community(prey), size, 0.1)
    counts = table.census.initial(balanced_start(table.parameters))
    predators = table.census.observe(counts[None], np.zeros(1))["predator"][0] * size
    assert (counts >= 0).all()
    assert (counts == counts.round()).all()
    assert abs(predators - 1.3 * size) <= 0.5 + 1e-6


@pytest.mark.parametrize("epsilon", [0.01, 1])
def test_a_meal_gives_epsilon_times_conversion_offspring_on_average(epsilon):
    table = Table.of(load("diet-choice"), 100, epsilon)
    handler, searcher = table.census.handling[0, 0], table.census.searching[0]
    endings = [t for t in table.transitions if t.actor == handler and searcher in t.change]
    rates, young = [t.coefficient for t in endings], [t.change[searcher] - 1 for t in endings]
    assert sum(rates) == pytest.approx(1 / (epsilon * 0.2))
    assert np.average(young, weights=rates) == pytest.approx(epsilon * 2.6)
