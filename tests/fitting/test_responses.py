import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from foragesim.fitting.responses import ADJUSTED_HANDLED, RESPONSES, with_mortality

ALL = [*RESPONSES.values(), ADJUSTED_HANDLED]


def powers(low, high):
    return st.floats(low, high).map(lambda power: np.float64(10**power))


@pytest.mark.parametrize("response", ALL, ids=lambda response: response.name)
@pytest.mark.parametrize(("prey", "predators", "a", "h"), [(40, 3, 0.3, 0.1), (4, 9, 2, 0.4)])
def test_depletion_is_the_integral_of_intake(response, prey, predators, a, h):
    values = (a, h, 0.7)[: len(response.parameters)]

    def loss(_, depletion):
        left = prey * np.exp(-depletion)
        return predators * response.intake(left, predators, *values) / left

    integral = solve_ivp(loss, (0, 1.5), [0.0], rtol=1e-10, atol=1e-12).y[0, -1]
    assert response.depletion(prey, predators, 1.5, *values) == pytest.approx(integral, rel=1e-6)


@given(st.sampled_from(ALL), powers(0, 3), powers(-3, 1), powers(-3, 1), powers(-3, 0))
def test_background_deaths_add_to_the_risk(response, prey, a, h, mortality):
    values = (a, h, 0.7)[: len(response.parameters)]

    def loss(_, depletion):
        left = prey * np.exp(-np.minimum(depletion, 100))
        return 2 * response.intake(left, 2.0, *values) / left + mortality

    integral = solve_ivp(loss, (0, 1.5), [0.0], rtol=1e-9, atol=1e-12).y[0, -1]
    depletion = with_mortality(response).depletion
    assert depletion(prey, 2.0, 1.5, *values, mortality) == pytest.approx(integral, rel=1e-4)
    assert depletion(prey, 0.0, 1.5, *values, mortality) == pytest.approx(1.5 * mortality)


def test_intakes_are_the_documented_formulas():
    def intake(name, *values):
        return RESPONSES[name].intake(4.0, 3.0, *values)

    assert intake("holling1", 2) == 8
    assert intake("holling2", 2, 0.5) == pytest.approx(8 / 5)
    assert intake("holling3", 2, 0.5) == pytest.approx(32 / 17)
    assert intake("beddington-deangelis", 2, 0.5, 1.5) == pytest.approx(1)
    assert intake("crowley-martin", 2, 0.5, 1.5) == pytest.approx(8 / 5 / 4)
    assert intake("hassell-varley", 2, 0.5, 2) == pytest.approx(8 / 13)
    assert intake("flexible", 2, 0.5, 0.5) == pytest.approx(16 / 9)
    assert intake("handled-prey", 2, 0.5) == pytest.approx(4 / 3)


@given(powers(0, 9), powers(0, 3), powers(-9, 9), powers(-9, 6))
def test_no_more_is_eaten_than_offered_or_than_with_replacement(prey, predators, a, h):
    for response in ALL:
        design, values = (prey, predators, 1.0), (a, h, 0.7)[: len(response.parameters)]
        most = min(prey, response.eaten(design, values, True))
        error = 1e-6 if response.name == "flexible" else 1e-9  # it alone has no formula
        assert 0 < response.eaten(design, values, False) <= most * (1 + error)
