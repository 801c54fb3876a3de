"""The linear-noise approximation against closed forms, and where it must stay silent."""

import numpy as np
import pytest
from hypothesis import given as for_all
from hypothesis import settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import solve_continuous_lyapunov

import foragesim
from foragesim.comparison.kinds import given, solve_model
from foragesim.meanfield.noise.model import Theory
from tests.agents.web.webs import hunters, web

CLOSE = 2e-3


def theory(scenario, epsilon=1.0):
    return Theory(scenario, epsilon, given(scenario))


def predict(scenario, size, epsilon=1.0):
    """The mean and variance [sample, species], and the reasons."""
    found = theory(scenario, epsilon).predict(size)
    return found.path + found.shift, found.sd**2, found.reasons


def alone(duration, initial, samples=6, more=None, **events):
    return web(duration, samples, x={"initial": initial, "events": events} | (more or {}))


def birth(rate, young=1):
    return {"rate": rate, "offspring": young}


def death(rate, **more):
    return {"rate": rate, "dies": True} | more


@pytest.mark.parametrize(
    ("crowding", "unmet"), [(death("0.5 * x"), 0), (death(0.5, meets="x"), 1)], ids=["x", "meets"]
)
def test_logistic_growth_rests_below_its_equilibrium(crowding, unmet):
    scenario = alone(400, 2, samples=2, birth=birth(2), death=death(1), crowding=crowding)
    mean, variance, _ = predict(scenario, 500)
    assert_allclose(variance[-1], 2 / (0.5 * 500), CLOSE)
    assert_allclose(mean[-1] - 2, (unmet - 2) / 500, CLOSE)


@settings(max_examples=8)
@for_all(st.integers(1, 9), st.floats(0.5, 20), st.floats(0.05, 50))
def test_batches_arrive_and_die(batch, arrivals, mu):
    more = {"immigration": batch * arrivals, "batch": batch}
    scenario = alone(5, 0, more=more, death=death(mu))
    mean, variance, _ = (values[:, 0] for values in predict(scenario, 1))
    t = scenario.times
    expected = batch * arrivals / mu * (1 - np.exp(-mu * t))
    extra = batch * (batch - 1) * arrivals * (1 - np.exp(-2 * mu * t)) / (2 * mu)
    assert_allclose(mean, expected, CLOSE)
    assert_allclose(variance, expected + extra, CLOSE)


def test_the_shift_starts_at_the_rounding_of_the_first_counts():
    scenario = alone(1, 1.004, birth=birth(1), death=death(0.5))
    mean, *_ = predict(scenario, 100)
    assert_allclose(mean[:, 0], np.exp(0.5 * scenario.times), 1e-5)


def test_a_crossed_surface_stretches_the_spread():
    scenario = alone(2, 0, samples=5, more={"immigration": "1 + 2 * (x > 1)"})
    mean, variance, reasons = (values[:, 0] for values in predict(scenario, 1000))
    assert_allclose(variance[[1, 3, 4]] * 1000, [0.5, 10.5, 12], CLOSE)
    assert np.isnan(mean[3:]).all()
    assert reasons[1] == "" and reasons[-1] == "past a switch"


def test_a_moving_surface_stretches_it_by_the_relative_speed():
    scenario = alone(2, 0, samples=2, more={"immigration": "1 + 2 * (x > 2 - time)"})
    assert_allclose(predict(scenario, 1000)[1][-1] * 1000, 2**2 + 3, CLOSE)


def test_seasons_and_pulses_count_even_where_the_path_stands_still():
    rate = "1 + sin(7 * time) + 500 * (time > 1.1) * (time < 1.102)"
    scenario = alone(3, 1, samples=2, birth=birth(rate), death=death(rate))
    total = 3 + (1 - np.cos(21)) / 7 + 1
    assert_allclose(predict(scenario, 1000)[1][-1] * 1000, 2 * total, CLOSE)


def test_a_litter_and_its_parents_death_are_one_jump():
    scenario = alone(1, 1, samples=2, spawn=death(1, offspring="3.5 + 0 * x + 1e-9 * time"))
    growth, squares = 2.5, (2**2 + 3**2) / 2
    expected = squares / growth * np.exp(growth) * (np.exp(growth) - 1)
    assert_allclose(predict(scenario, 1e4)[1][-1] * 1e4, expected, CLOSE)


@pytest.mark.parametrize("epsilon", [1e-4, 1e-7])
def test_fast_handling_leaves_the_noise_of_hollings_model(epsilon):
    scenario = hunters(300, samples=2)
    x = 0.6 / (1.2 * (0.5 - 0.6 * 0.3)) * 1.0
    scenario = scenario.with_values({"species.prey.events.crowding.rate": "prey / 3"})
    intake, slope = 1.2 * x / (1 + 0.36 * x), 1.2 / (1 + 0.36 * x) ** 2
    y = x * (1 - x / 3) / intake
    jacobian = np.array([[1 - 2 * x / 3 - slope * y, -intake], [0.5 * slope * y, 0]])
    expected = solve_continuous_lyapunov(jacobian, -np.diag([0, 2 * 0.6 * y]))
    assert_allclose(predict(scenario, 1e4, epsilon)[1][-1] * 1e4, np.diag(expected), CLOSE)


def test_the_spectrum_of_volterras_model():
    model = theory(foragesim.load("noisy-cycles"))
    rest, frequency = model.equilibrium(), np.linspace(0, 0.1, 2001)
    x, y, w = 0.2, 0.2, 2 * np.pi * frequency
    j11, j12, j21 = -0.2 * x, -0.8 * x, 0.5 * y
    b11, b12, b22 = 0.4 * x, -0.1 * y, 0.2 * y
    top = b22 * (w**2 + j11**2) + b11 * j21**2 - 2 * b12 * j11 * j21
    power = top / ((w**2 + j12 * j21) ** 2 + (j11 * w) ** 2)
    assert_allclose(rest.spectrum(frequency)[:, 1], power, 1e-6)
    assert_allclose(rest.peak_periods()[1], 1 / frequency[power.argmax()], CLOSE)
    assert model.spectrum_reasons(rest, 3000) == ["", ""]


@pytest.mark.parametrize("name", ["diet-choice", "patch-choice", "three-patches", "two-cycles"])
def test_it_follows_the_structured_model_and_stops_where_that_slides(name):
    scenario = foragesim.load(name)
    structured, found = solve_model(scenario, "structured", 0.01), theory(scenario, 0.01)
    found = found.predict(1e6)
    known = np.isfinite(found.sd)
    path = structured.frame[list(scenario.species)].to_numpy()
    assert_allclose(found.path[known], path[known], 1e-3)
    slides = structured.segments.query("sliding")["start"].min()
    assert not known[scenario.times > slides].any()
    assert known[scenario.times < 0.9 * slides].mean() > 0.9 or slides < scenario.times[1]
    assert "sliding" in found.reasons[-1]


def rosenzweig(capacity, duration, **more):
    values = {"parameters.K": capacity, "duration": duration} | more
    return foragesim.load("rosenzweig-macarthur", values)


AT_REST = {"species.prey.initial": 1, "species.predator.initial": 1.12}
FAILING = {
    "near extinction": (alone(10, 1, birth=birth(1), death=death(1.2)), 20),
    "sliding": (alone(5, 0.5, birth=birth(1), death=death("2 * (x > 1)")), 1000),
    "near a switch": (alone(9, 0.5, more={"immigration": "1 + (x > 1.02)"}, death=death(1)), 1000),
    "phase drift": (rosenzweig(5, 150), 3000),
    "near a bifurcation": (rosenzweig(3.97, 600, **AT_REST), 5000),
}


@pytest.mark.parametrize("reason", FAILING)
def test_it_says_where_it_fails(reason):
    scenario, size = FAILING[reason]
    model = theory(scenario, 0.01)
    found = model.predict(size)
    assert set(found.reasons[-1]) == {reason}
    assert np.isnan(found.sd[-1]).all() and np.isnan(found.shift[-1]).all()
    assert all(model.spectrum_reasons(model.equilibrium(), size))
    assert np.isfinite(model.predict(1e9).sd[-1]).all() == (reason != "sliding")


def test_a_pitchfork_is_noticed_though_it_shifts_no_mean():
    more = {"immigration": "2 + 0.01 * (5 - x) + (5 - x)^3"}
    scenario = alone(300, 5, more=more, death=death("2 / x"))
    assert predict(scenario, 1e4)[2][-1, 0] == "near a bifurcation"
    assert_allclose(predict(scenario, 1e7)[1][-1] * 1e7, 4 / 0.02, 5e-3)


def test_one_species_failing_leaves_an_unrelated_one_predicted():
    dying, steady = {"events": {"death": death(1)}, "initial": 1}, {"immigration": 1}
    scenario = web(20, x=dying, y=dying | steady)
    assert list(predict(scenario, 100)[2][-1]) == ["near extinction", ""]
