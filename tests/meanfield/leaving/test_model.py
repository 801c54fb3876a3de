import numpy as np
import pytest
from scipy.integrate import solve_ivp

import foragesim
from foragesim.meanfield.leaving import (
    PredatorDependent,
    equilibrium,
    functional_response,
    rate,
    response_slope,
)
from foragesim.meanfield.leaving.model import given, solve
from foragesim.meanfield.leaving.patches import patches_at
from foragesim.meanfield.leaving.response import response_of

GREEN = foragesim.load("patch-leaving")
PROPORTIONAL = {"prey.aggregation_law": "proportional"}
ALWAYS_BEST = {"predator.leaving_rule": "always-best"}


@pytest.mark.parametrize(
    ("values", "slopes"),
    [
        ({}, [0.340, 0.049, -0.012]),
        ({"predator.handling_time": 0.05}, [0.221, -0.041, -0.044]),
        ({"predator.handling_time": 0.1}, [0.139, -0.065, -0.040]),
        (PROPORTIONAL, [-0.110, -0.075, -0.041]),
    ],
)
def test_the_slopes_of_figures_3_and_4(values, slopes):
    assert response_slope(GREEN.with_values(values), [2, 5, 10]) == pytest.approx(slopes, abs=1e-3)


@pytest.mark.parametrize("law", [{}, PROPORTIONAL])
def test_retuning_gains_nothing_at_the_tuned_density_and_something_elsewhere(law):
    fixed, best = (
        functional_response(GREEN.with_values(law | rule), [2, 5, 10]) for rule in ({}, ALWAYS_BEST)
    )
    assert best[1] == pytest.approx(fixed[1])
    assert (best[[0, 2]] > 1.005 * fixed[[0, 2]]).all()


def test_a_stated_tuning_does_not_follow_the_start():
    moved = GREEN.with_values({"prey.initial": 1, "predator.tuned_for": 5})
    assert functional_response(moved, [0, 5]) == pytest.approx([0, 8.0744], abs=1e-4)


@pytest.mark.parametrize("law", [{}, PROPORTIONAL])
def test_tabled_best_rules_lose_almost_nothing(law):
    scenario = GREEN.with_values(law | ALWAYS_BEST)
    strategy, response = given(scenario), response_of(scenario)
    for density in np.geomspace(1e-3, 30, 25):
        best = response.intake(density)
        handed = rate(strategy.rule_at(density), patches_at(scenario.prey, density), 0.1)
        assert best * (1 - 1e-4) < handed <= best * (1 + 1e-9)
        assert response.quick_intake(density) == pytest.approx(best, rel=1e-5)


def test_the_path_solves_equations_3_and_4():
    scenario = foragesim.load("leaving-settles", {"duration": 8, "samples": 9})
    intake = response_of(scenario).intake

    def field(_, state):
        prey, predators = state
        return prey - intake(prey) * predators, (0.4 * intake(prey) - 0.8) * predators

    expected = solve_ivp(field, (0, 8), [3.5, 0.8], t_eval=scenario.times, rtol=1e-9, atol=1e-11).y
    frame = solve(scenario).frame
    np.testing.assert_allclose(frame[["prey", "predator"]].T, expected, rtol=1e-7)
    np.testing.assert_allclose(frame["intake_prey"], functional_response(scenario, frame["prey"]))


@pytest.mark.parametrize(
    ("values", "stability"),
    [
        ({}, "stable"),
        (PROPORTIONAL, "unstable"),
        ({"predator.handling_time": 0.05}, "unstable"),
        ({"predator.leaving_rule": "exhaustive"}, "neutral"),
        (ALWAYS_BEST, "stable"),
    ],
)
def test_a_disturbance_grows_as_the_criterion_says(values, stability):
    scenario = GREEN.with_values({"prey.aggregation_at": 5, "predator.tuned_for": 5} | values)
    balance = equilibrium(scenario)
    assert balance.stability == stability
    start = {"prey.initial": balance.prey * 1.0001, "predator.initial": balance.predator}
    end = solve(scenario.with_values(start | {"duration": balance.period})).frame.iloc[-1]
    grown = (end["prey"] / balance.prey - 1) / 1e-4
    assert grown == pytest.approx(np.exp(balance.growth_rate * balance.period), rel=5e-3)


@pytest.mark.parametrize(
    "values",
    [{"predator.handling_time": 0.2}, {"prey.growth_rate": -1}, {"predator.conversion": 0}],
)
def test_there_may_be_no_equilibrium(values):
    assert equilibrium(GREEN.with_values(values)) is None


def test_absent_species_stay_absent_and_explosions_stop():
    alone = solve(GREEN.with_values({"prey.initial": 0})).frame
    assert (alone["prey"] == 0).all()
    np.testing.assert_allclose(alone["predator"], 0.5 * np.exp(-0.8 * alone["time"]))
    exploding = solve(GREEN.with_values({"predator.initial": 0, "prey.growth_rate": 50}))
    assert "1e+100" in exploding.stopped
    assert exploding.frame["time"].iloc[-1] == pytest.approx(4.4)
    best = solve(GREEN.with_values({"predator.initial": 0, "prey.aggregation": None} | ALWAYS_BEST))
    assert "best rules" in best.stopped


@pytest.mark.parametrize(
    ("power", "stability"), [(0.7, "stable"), (1, "neutral"), (1.2, "unstable")]
)
def test_the_predator_dependent_form_needs_interference(power, stability):
    model = PredatorDependent(
        lambda p: 0.5 * p**power, growth_rate=1, mortality=0.8, conversion=0.1
    )
    balance = model.equilibrium()
    assert balance.predator == pytest.approx(2 ** (1 / power))
    assert balance.stability == stability
    end = model.solve(balance.prey * 1.0001, balance.predator, balance.period).iloc[-1]
    grown = (end["prey"] / balance.prey - 1) / 1e-4
    assert grown == pytest.approx(np.exp(0.4 * (power - 1) * balance.period), rel=5e-3)


def test_a_falling_risk_is_unstable_and_a_low_one_has_no_equilibrium():
    assert PredatorDependent(lambda p: 2 / (1 + p), 1, 1, 1).equilibrium().stability == "unstable"
    assert PredatorDependent(lambda p: p / (1 + p), 2, 1, 1).equilibrium() is None


@pytest.mark.parametrize("rule", ["optimal", "always-best"])
@pytest.mark.parametrize(("exponent", "law"), [(0, "constant"), (1, "proportional")])
def test_the_power_law_ends_in_the_other_two(exponent, law, rule):
    plain = {"prey.aggregation_law": law, "predator.leaving_rule": rule}
    power = plain | {"prey.aggregation_law": "power", "prey.aggregation_exponent": exponent}
    ours, theirs = (foragesim.load("patch-leaving", values) for values in (power, plain))
    assert list(functional_response(ours, [1, 9])) == list(functional_response(theirs, [1, 9]))
