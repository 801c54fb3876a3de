import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import foragesim
from foragesim.meanfield.closed_forms.total_prey import PLANAR_MODELS, HandledPrey, handled_response
from foragesim.meanfield.closed_forms.total_prey_diet import (
    balance,
    individual_balance,
    shared_optimum,
)
from foragesim.scenarios.parameters import Parameters

MITES = HandledPrey(1.0, math.inf, 1.27, 0.13, 0.3, 0.5)
spread = st.floats(-2, 2).map(lambda power: 10**power)


def mites(*conversions):
    common = {"initial": 20, "growth": "constant", "search_rate": 1.27, "handling_time": 0.13}
    prey = {f"p{i}": common | {"conversion": value} for i, value in enumerate(conversions)}
    predator = {"initial": 10, "mortality": 1}
    return foragesim.load(
        {"format": 1, "kind": "community", "duration": 1, "prey": prey, "predator": predator}
    )


TWO, THREE = Parameters.of(mites(1, 0.5)), Parameters.of(mites(0.6, 1, 0.3))


def test_reference_values_of_f():
    expected = [4.6764605, 4.1967914, 3.5979706, 2.0134588]
    assert handled_response(10, [1, 5, 10, 30], 1.27, 0.13) == pytest.approx(expected, abs=1e-7)


@given(spread, spread)
def test_f_is_the_balance_of_one_prey(prey, predators):
    steady = individual_balance(Parameters.of(mites(1)), np.array([prey]), predators)
    assert steady.intake == pytest.approx(handled_response(prey, predators, 1.27, 0.13), 1e-9)


@pytest.mark.parametrize(("prey", "expected"), [(10, 1), (12, 0.6244), (14, 0.2203), (20, 0)])
def test_best_shared_preference(prey, expected):
    best = shared_optimum(TWO, np.array([prey, 20.0]), 10)
    assert best.preference == pytest.approx([1, expected], abs=1e-4)


@given(st.tuples(spread, spread, spread), spread, st.tuples(*[st.floats(0, 1)] * 3))
def test_no_strategy_beats_the_shared_optimum(total, predators, strategy):
    total, gain = np.array(total), THREE.conversion[:, 0]
    best = gain @ shared_optimum(THREE, total, predators).intake * (1 + 1e-6)
    assert gain @ balance(THREE, total, predators, lambda _: np.array(strategy)).intake <= best
    assert gain @ individual_balance(THREE, total, predators).intake <= best


def test_individuals_hold_free_prey_on_the_threshold_with_a_partial_preference():
    total = np.array([10.0, 20.0])
    steady = individual_balance(TWO, total, 10)
    assert steady.free[0] == pytest.approx(0.5 / (1.27 * 0.13 * 0.5))
    assert 0.1 < steady.preference[1] < 0.3
    fixed = balance(TWO, total, 10, lambda _: steady.preference)
    assert fixed.intake == pytest.approx(steady.intake)


def test_the_papers_equilibria():
    free, busy = 0.5 / (1.27 * 0.235), 1 + 0.13 * 0.5
    expected = {
        "3": (free, 0.3 / (1.27 * 0.235)),
        "4": (free * (busy + 0.13) / busy, 0.3 / (1.27 * 0.235 * busy)),
        "B.1": (free * busy, 1 / 1.27 + 0.13 * free),
    }
    for model, state in expected.items():
        found = MITES.equilibrium(model)
        assert (found.prey, found.predator) == pytest.approx(state)
        assert found.stability == "unstable"


@pytest.mark.parametrize(("conversion", "stability"), [(1.12, "unstable"), (1.14, "stable")])
def test_model_4_turns_stable_at_1_plus_2hm(conversion, stability):
    assert replace(MITES, conversion=conversion).equilibrium("4").stability == stability


@pytest.mark.parametrize("model", PLANAR_MODELS)
def test_logistic_paths_end_at_the_stable_equilibrium(model):
    system = replace(MITES, capacity=4.0)
    rest, last = system.equilibrium(model), system.path(model, 1.5, 0.6, np.array([0, 200.0]))
    assert rest.stability == "stable"
    assert last.iloc[-1, 1:].tolist() == pytest.approx([rest.prey, rest.predator], 1e-6)


@pytest.mark.parametrize("change", [{"conversion": 0.05}, {"capacity": 1.0}, {"mortality": 0.0}])
def test_no_equilibrium_where_predators_cannot_settle(change):
    system = replace(MITES, **change)
    assert [system.equilibrium(model) for model in (*PLANAR_MODELS, "B.1")] == [None] * 4
