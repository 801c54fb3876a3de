import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import foragesim
from foragesim.meanfield.parasitoids import equilibrium, escape_probability, solve

MAY = foragesim.load("host-parasitoid")
PROPORTIONAL = {"parasitoid.aggregation_law": "proportional"}
POWER = {"parasitoid.aggregation_law": "power", "parasitoid.aggregation_exponent": 0.5}


def test_one_generation_of_each_map():
    for values, escape in [
        ({}, 3**-0.5),
        ({"parasitoid.aggregation": None}, math.exp(-1)),
        ({"parasitoid.aggregation_law": "poisson"}, math.exp(-1)),
        (PROPORTIONAL, 4 ** (-0.5 * 20 / 30)),
        (POWER, (1 + 6**0.5) ** -(6**-0.5)),
        (POWER | {"parasitoid.aggregation_exponent": 0}, 3**-0.5),
        (POWER | {"parasitoid.aggregation_exponent": 1}, 4 ** (-0.5 * 20 / 30)),
        ({"parasitoid.attack_exponent": 1}, 101**-0.5),
    ]:
        scenario = MAY.with_values(values)
        assert escape_probability(scenario, 20) == pytest.approx(escape)
        assert list(solve(scenario).frame.iloc[1]) == pytest.approx(
            [1, 100 * escape, 50 * (1 - escape)]
        )


@given(st.floats(0.1, 0.999) | st.floats(1.001, 50), st.floats(1.05, 20))
def test_may_is_stable_exactly_below_1_and_the_proportional_form_never(k, fecundity):
    may = MAY.with_values({"parasitoid.aggregation": k, "host.fecundity": fecundity})
    constant, proportional = equilibrium(may), equilibrium(may.with_values(PROPORTIONAL))
    assert constant.stability == ("stable" if k < 1 else "unstable")
    assert proportional.stability == "unstable"
    assert (proportional.host, proportional.parasitoid) == (constant.host, constant.parasitoid)


@given(st.floats(-0.9, 2), st.floats(1.05, 20))
def test_no_dependence_on_hosts_stabilises_nicholson_bailey(exponent, fecundity):
    values = {"parasitoid.attack_exponent": round(exponent, 3), "host.fecundity": fecundity}
    assert equilibrium(foragesim.load("host-dependent-attack", values)).stability == "unstable"


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"parasitoid.aggregation_law": "power"}, "aggregation_exponent: is missing"),
        (POWER | {"parasitoid.aggregation_exponent": 1.5}, "at most 1"),
        (POWER | {"parasitoid.attack_exponent": 1}, "attack_exponent: cannot go with"),
    ],
)
def test_an_incomplete_law_is_refused(values, message):
    with pytest.raises(foragesim.InputError, match=message):
        MAY.with_values(values)


def test_k_of_1_is_neutral():
    assert equilibrium(MAY.with_values({"parasitoid.aggregation": 1})).stability == "neutral"


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"parasitoid.aggregation": 3},
        {"parasitoid.aggregation": None},
        PROPORTIONAL,
        POWER,
        {"parasitoid.attack_exponent": 0.7},
    ],
)
def test_the_equilibrium_and_multiplier_are_those_of_the_map(values):
    scenario = MAY.with_values(values | {"generations": 1, "parasitoid.conversion": 1.5})
    balance = equilibrium(scenario)
    state = np.array([balance.host, balance.parasitoid])

    def step(state):
        start = dict(zip(("host.initial", "parasitoid.initial"), state, strict=True))
        return solve(scenario.with_values(start)).frame.iloc[1, 1:].to_numpy()

    assert step(state) == pytest.approx(state)
    jacobian = [(step(state + d) - step(state - d)) / 2e-4 for d in 1e-4 * np.eye(2)]
    assert np.abs(np.linalg.eigvals(jacobian)).max() == pytest.approx(balance.multiplier)


def test_an_explosion_stops_with_a_reason():
    solution = solve(MAY.with_values({"parasitoid.initial": 0, "generations": 1000}))
    assert "generation 327" in solution.stopped
    assert np.isfinite(solution.frame).all(axis=None)
