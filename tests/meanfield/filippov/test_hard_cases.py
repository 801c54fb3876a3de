"""Brief switches, many surfaces at once, stiffness over long spans, and singular points."""

import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from foragesim import InputError, Outcome, PiecewiseSystem, solve_piecewise
from tests.meanfield.filippov.test_system import finished

# Each is positive for |u| < 1.
PULSES = {
    "bell": lambda u: 2.0 ** -(u * u) - 0.5,
    "long tails": lambda u: 1 / (1 + u * u) - 0.5,
    "tent": lambda u: max(2 - abs(u), 0) - 1,
    "plateau": lambda u: math.tanh(20 * (u + 1)) - math.tanh(20 * (u - 1)) - 1,
    "square": lambda u: 1.0 if abs(u) < 1 else -1.0,
}


def time_above(surface, span, **options):
    """x[0] is a clock, and x[1] adds up the time on the positive side."""
    system = PiecewiseSystem(lambda t, x, above: [1, above[0]], [surface])
    return finished(system, [0, 0], span, **options)(span)[1]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.sampled_from(list(PULSES)), st.floats(3, 97), st.floats(0.026, 1), st.booleans())
@example("square", 78.5, 1.0, False)
def test_a_pulse_longer_than_the_stated_limit_is_found(shape, centre, half, by_state):
    def pulse(t, x):
        return PULSES[shape](((x[0] if by_state else t) - centre) / half)

    assert time_above(pulse, 100) == pytest.approx(2 * half, rel=1e-5)


@pytest.mark.parametrize("shape, half", [("bell", 0.005), ("long tails", 1e-4)])
@pytest.mark.parametrize("centre", [12.345, 50, 73.01])
def test_a_briefer_pulse_is_found_by_its_foot(shape, half, centre):
    found = time_above(lambda t, x: PULSES[shape]((t - centre) / half), 100)
    assert found == pytest.approx(2 * half, rel=1e-5)


def test_max_step_finds_what_the_stated_limit_misses():
    def pulse(t, x):
        return PULSES["tent"]((t - 0.73012) / 5e-5)

    assert time_above(pulse, 1) == 0
    assert time_above(pulse, 1, max_step=4e-4) == pytest.approx(1e-4)


def test_max_step_resolves_a_pulse_in_the_field_itself():
    system = PiecewiseSystem(lambda t, x: np.exp(-(((t - 73) / 0.02) ** 2)))
    path = finished(system, [1], 100, max_step=0.1)
    assert path(100)[0] == pytest.approx(1 + 0.02 * math.sqrt(math.pi))


@pytest.mark.parametrize("step", [0, -1, math.nan, "1"])
def test_a_bad_max_step_is_refused(step):
    with pytest.raises(InputError, match="max_step: "):
        solve_piecewise(PiecewiseSystem(lambda t, x: x), [1], 1, max_step=step)


@pytest.mark.parametrize("years", [16, pytest.param(400, marks=pytest.mark.study)])
@pytest.mark.parametrize("steepness", [None, 200])
def test_every_short_season_is_found(years, steepness):
    def season(t, x):
        height = math.cos(math.tau * (t - 0.4)) - math.cos(math.tau * 0.02)
        return math.expm1(steepness * height) if steepness else height

    assert time_above(season, years) == pytest.approx(0.04 * years, rel=1e-6)


def test_a_brief_switch_once_found_is_found_again():
    def pulses(t, x):
        return max(PULSES["bell"]((t - 12.345) / 0.005), PULSES["tent"]((t - 73.012) / 0.005))

    assert time_above(lambda t, x: PULSES["tent"]((t - 73.012) / 0.005), 100) == 0
    assert time_above(pulses, 100) == pytest.approx(0.02, rel=1e-5)


def at_one(count):
    return [lambda t, x, k=k: x[k] - 1 for k in range(count)]


@pytest.mark.parametrize("count", [4, 12])
@pytest.mark.parametrize("after", [2, 1, 0.5])
def test_many_surfaces_are_crossed_at_once(count, after):
    system = PiecewiseSystem(lambda t, x, above: np.where(above, after, 1), at_one(count))
    path = finished(system, np.zeros(count), 2)
    assert_allclose(path(2), 1 + after)
    assert len(path.segments) == 2


def test_many_seasons_begin_at_once():
    system = PiecewiseSystem(lambda t, x, above: sum(above), [lambda t, x: t - 1] * 9)
    assert finished(system, [0], 2)(2)[0] == pytest.approx(9)


@pytest.mark.parametrize("count", [4, 6])
def test_many_surfaces_are_crossed_at_once_along_the_tangent(count):
    def field(t, x, above):
        return 3 * (t - 1) ** 2 * np.where(above, 2, 1)

    assert_allclose(finished(PiecewiseSystem(field, at_one(count)), np.ones(count), (1, 2))(2), 3)


@pytest.mark.parametrize(
    "after", [[-2] * 4, [-1, 2] * 6, pytest.param([-2] * 12, marks=pytest.mark.study)]
)
def test_some_surfaces_hold_the_path_while_it_crosses_the_others(after):
    system = PiecewiseSystem(lambda t, x, above: np.where(above, after, 1), at_one(len(after)))
    assert_allclose(finished(system, np.zeros(len(after)), 2)(2), 1 + np.maximum(after, 0))


def test_many_surfaces_that_repel_are_reported():
    system = PiecewiseSystem(lambda t, x, above: np.where(above, 1, -1), at_one(6))
    assert solve_piecewise(system, np.ones(6), 1).outcome is Outcome.NOT_UNIQUE


def robertson(t, x):
    a, b, c = 0.04 * x[0], 1e4 * x[1] * x[2], 3e7 * x[1] ** 2
    return [b - a, a - b - c, c]


def enzyme(t, x):
    substrate, bound, _ = x
    binding = 1e6 * substrate * (1e-3 - bound) - 1e3 * bound
    return [-binding, binding - 1e-4 * bound, 1e-4 * bound]


def van_der_pol(t, x):
    return [x[1], 1e5 * (1 - x[0] ** 2) * x[1] - x[0]]


@pytest.mark.parametrize(
    "field, initial, span",
    [
        (robertson, [1, 0, 0], 1e11),
        (enzyme, [1, 0, 0], 5e6),
        (van_der_pol, [2, 0], 1e5),
        (lambda t, x: [1 - 1e6 * x[0] ** 2, x[0] - 1e-9 * x[1]], [0, 0], 1e10),
    ],
)
def test_stiff_equations_over_a_long_span(field, initial, span):
    path = finished(PiecewiseSystem(field), initial, span, max_steps=20_000)
    peer = solve_ivp(field, (0, span), initial, "LSODA", rtol=1e-11, atol=1e-18)
    assert_allclose(path(span), peer.y[:, -1], rtol=1e-5)


@pytest.mark.parametrize(
    "field, span, end",
    [
        (lambda t, x: -1 / x, 2, 0.5),
        (lambda t, x: 1 / (2 - x), 2, 0.5),
        (lambda t, x: -1 / x**3, 2, 0.25),
        (lambda t, x: -np.sign(x) / np.sqrt(np.abs(x)), 2, 2 / 3),
        (lambda t, x: 1 / (1 - t), 2, 1),
        (lambda t, x: 1 / (1 - t) ** 2, 2, 1),
        (lambda t, x: x / (1 - t) ** 3, 2, None),
        (lambda t, x: 1 / (1001 - t), (1000, 1002), 1001),
        (lambda t, x: -1 / t, (-1, 1), 0),
        (lambda t, x: np.tan(t), 2, math.pi / 2),
        (lambda t, x: np.exp(x), 2, 1 / math.e),
        (lambda t, x: -np.sign(x), 2, 1),
    ],
)
def test_a_singular_point_ends_the_path_early_and_cheaply(field, span, end):
    path = solve_piecewise(PiecewiseSystem(field), [1], span, max_steps=5000)
    assert path.outcome is Outcome.BLOW_UP
    assert "max_steps" not in path.outcome.message
    assert end is None or path.end == pytest.approx(end, abs=1e-5)


def test_the_jumps_of_a_very_stiff_oscillator_are_no_singular_points():
    system = PiecewiseSystem(lambda t, x: [x[1], 1e8 * (1 - x[0] ** 2) * x[1] - x[0]])
    period = (3 - 2 * math.log(2)) * 1e8
    assert finished(system, [2, 0], 2e8)(1.0001 * period)[0] == pytest.approx(2, abs=1e-3)


def test_a_near_miss_of_a_singular_point_is_passed():
    path = finished(PiecewiseSystem(lambda t, x: 1 / math.hypot(1 - t, 1e-7)), [1], 2)
    assert path(2)[0] == pytest.approx(1 + 2 * math.asinh(1e7))


@pytest.mark.parametrize("later", [[1, 2, 3], 1, None, "ab", [1, None], [1, [2, 3]]])
def test_a_field_that_goes_wrong_later_on_is_named(later):
    with pytest.raises(InputError, match=r"field gave .* at time .* 2 finite numbers"):
        solve_piecewise(PiecewiseSystem(lambda t, x: later if t > 1 else -x), [1, 1], 2)
