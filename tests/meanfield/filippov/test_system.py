import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from foragesim import InputError, Outcome, PiecewiseSystem, solve_piecewise


def sign(above):
    return 1.0 if above else -1.0


def first(t, x):
    return x[0]


def second(t, x):
    return x[1]


def finished(system, initial, span, **options):
    path = solve_piecewise(system, initial, span, **options)
    assert path.outcome is Outcome.FINISHED
    return path


RELAY = PiecewiseSystem(lambda t, x, above: -1 if above[0] else 3, [first])


def stick_slip(length=1.0, time=1.0, gradients=()):
    """Dieci & Lopez's oscillator, in any units."""

    def field(t, x, above):
        position, speed = x / length
        friction = -1 / (0.8 + speed) if above[0] else 1 / (1.2 - speed)
        return np.array([speed, friction - position]) * length / time

    return PiecewiseSystem(field, [lambda t, x: x[1] - 0.2 * length], gradients)


def test_a_relay_sticks():
    path = finished(RELAY, -1, 2)
    assert list(path.segments.regime) == ["below surface 0", "on surface 0"]
    assert path.segments.start[1] == pytest.approx(1 / 3, abs=1e-12)
    assert_allclose(path([0, 0.2, 2]), [[-1], [-0.4], [0]], atol=1e-12)


def test_a_start_on_the_surface_and_an_exit_along_the_tangent():
    path = finished(PiecewiseSystem(lambda t, x, above: t - sign(above[0]), [first]), 0, 3)
    times = np.linspace(0, 3, 31)
    assert list(path.segments.sliding) == [True, False]
    assert path.segments.end[0] == pytest.approx(1, abs=1e-10)
    assert_allclose(path(times)[:, 0], np.maximum(times - 1, 0) ** 2 / 2, atol=1e-10)


@pytest.mark.parametrize(
    ("length", "time", "gradients"),
    [(1, 1, ()), (1, 1, [lambda t, x: [0, 1]]), (1e-30, 1e6, ()), (1e30, 1e-6, ())],
)
def test_stick_slip_in_any_units(length, time, gradients):
    system = stick_slip(length, time, gradients)
    path = finished(system, [0.04 * length, -0.01 * length], 16 * time)
    stuck = path.segments[path.segments.sliding]
    assert len(stuck) == 2
    assert stuck.start.iloc[0] / time == pytest.approx(0.244688802, abs=1e-8)
    assert_allclose(path(stuck.end) / length, [[1, 0.2]] * 2, atol=1e-8)
    assert np.diff(stuck.end)[0] / time == pytest.approx(9.230770458, abs=1e-8)


def test_a_gene_network_rests_on_two_surfaces():
    def field(t, x, above):
        x1_over_4, x1_over_8, x2_over_4, x2_over_8 = above
        return [
            -4.5 * x[0] + 40 * (not x1_over_8) * x2_over_4,
            -1.5 * x[1] + 40 * x1_over_4 * (not x2_over_8),
        ]

    surfaces = [lambda t, x, i=i, level=level: x[i] - level for i in (0, 1) for level in (4, 8)]
    path = finished(PiecewiseSystem(field, surfaces), [6, 6], 1)
    assert list(path.segments.sliding) == [False, True, True]
    assert_allclose(path.segments.start, [0, math.log(31 / 28) / 1.5, math.log(13 / 4) / 4.5])
    assert_allclose(path(1), [8, 8], rtol=1e-12)


@pytest.mark.parametrize("width", [1e-1, 1e-3])
def test_two_crossings_inside_one_step(width):
    # The field is constant, so steps are far longer than the band that the path passes through.
    system = PiecewiseSystem(
        lambda t, x, above: [1, not above[0]], [lambda t, x: (x[0] - 3.3) ** 2 - width**2]
    )
    path = finished(system, [0, 0], 100)
    assert len(path.segments) == 3
    assert path(100)[1] == pytest.approx(2 * width, rel=1e-8)


def test_a_surface_that_moves_faster_than_the_state():
    system = PiecewiseSystem(lambda t, x, above: 1.0 * above[0], [lambda t, x: math.sin(t) - 0.9])
    path = finished(system, 1, 40 * math.pi)
    assert len(path.segments) == 41
    assert path(path.end)[0] == pytest.approx(1 + 40 * math.acos(0.9), rel=1e-10)


def test_sliding_on_a_moving_surface_until_it_outruns_the_field():
    system = PiecewiseSystem(lambda t, x, above: -sign(above[0]), [lambda t, x: x[0] - t**2 / 4])
    path = finished(system, 0, 3)
    assert_allclose(path.segments.end, [2, 3], rtol=1e-9)
    assert_allclose(path([1, 3])[:, 0], [0.25, 2], rtol=1e-9)


def test_long_sliding_stays_on_a_curved_surface():
    system = PiecewiseSystem(
        lambda t, x, above: np.array([-x[1], x[0]]) - sign(above[0]) * x,
        [lambda t, x: math.log(x @ x)],
    )
    path = finished(system, [2, 0], 15)
    assert list(path.segments.sliding) == [False, True]
    assert_allclose(path(15), [math.cos(15), math.sin(15)], atol=1e-8)


def test_an_orbit_that_touches_the_surface_once_a_cycle_is_one_segment():
    system = PiecewiseSystem(
        lambda t, x, above: [x[1] - 2 * above[0], -x[0]], [lambda t, x: x[0] - 1]
    )
    path = finished(system, [1, 0], 40 * math.pi)
    assert list(path.segments.regime) == ["below surface 0"]
    assert_allclose(path(path.end), [1, 0], atol=1e-7)


def test_a_restart_does_not_fire_the_same_event_again():
    system = PiecewiseSystem(lambda t, x, above: 1e-6 if above[0] else 1.0, [first])
    path = finished(system, -1, 2, max_steps=100)
    assert list(path.segments.regime) == ["below surface 0", "above surface 0"]


def test_infinitely_many_crossings_end_in_sliding_on_both_surfaces():
    def field(t, x, above):
        one, two = map(sign, above)
        return [-one + 2 * two, -2 * one - two]

    path = finished(PiecewiseSystem(field, [first, second]), [1, 1], 2)
    # |x₁| + |x₂| falls at rate 2.
    assert path.segments.start.iloc[-1] == pytest.approx(1, abs=1e-9)
    assert path.segments.regime.iloc[-1] == "on surface 0, on surface 1"
    assert_allclose(path(2), 0, atol=1e-12)


def test_sliding_on_many_surfaces_and_leaving_them_in_turn():
    pulls = np.array([1.0, 0.5, 0.25, 0.2])
    system = PiecewiseSystem(
        lambda t, x, above: pulls * t - np.where(above, 1, -1),
        [lambda t, x, i=i: x[i] for i in range(4)],
        [lambda t, x, i=i: np.eye(4)[i] for i in range(4)],
    )
    path = finished(system, np.zeros(4), 4.5)
    assert_allclose(path.segments.end, [1, 2, 4, 4.5], rtol=1e-9)
    assert_allclose(path(4.5), pulls * np.maximum(4.5 - 1 / pulls, 0) ** 2 / 2, atol=1e-9)


def test_a_surface_listed_twice_does_no_harm():
    system = PiecewiseSystem(lambda t, x, above: -1 if above[0] else 3, [first, first])
    assert_allclose(finished(system, -1, 2)(2), 0, atol=1e-12)


@pytest.mark.parametrize(
    ("field", "end"),
    [
        (lambda t, x, above: sign(above[0]), 0),
        (lambda t, x, above: t * sign(above[0]), 0),
        (lambda t, x, above: (t - 1) * sign(above[0]), 1),
    ],
)
def test_a_surface_that_repels_is_reported(field, end):
    path = solve_piecewise(PiecewiseSystem(field, [first]), 0, 3)
    assert path.outcome is Outcome.NOT_UNIQUE
    assert path.end == pytest.approx(end, abs=1e-9)
    assert "one side" in path.outcome.message


def test_a_surface_that_only_begins_to_attract_holds_the_path():
    path = finished(PiecewiseSystem(lambda t, x, above: -t * sign(above[0]), [first]), 0, 3)
    assert list(path.segments.sliding) == [True]


def test_blow_up_keeps_the_path_so_far():
    path = solve_piecewise(PiecewiseSystem(lambda t, x: x**2), 1, 2)
    assert path.outcome is Outcome.BLOW_UP
    assert path.end == pytest.approx(1, abs=1e-9)
    assert path(0.9)[0] == pytest.approx(10)
    with pytest.raises(InputError, match="grew without bound"):
        path(1.5)


def test_a_field_that_stops_being_finite_is_a_blow_up():
    path = solve_piecewise(PiecewiseSystem(lambda t, x: np.sqrt(1 - t)), 1, 2)
    assert path.outcome is Outcome.BLOW_UP
    assert path.end == pytest.approx(1, abs=1e-6)


def test_second_order_sliding_spends_the_budget_and_says_so():
    system = PiecewiseSystem(lambda t, x, above: [x[1], -sign(above[0]) - x[1]], [first])
    path = solve_piecewise(system, [1, 0], 100, max_steps=200)
    assert path.outcome is Outcome.STEP_BUDGET
    assert 0 < path.end < 100
    assert "max_steps" in path.outcome.message


def test_a_stiff_system_needs_few_steps():
    system = PiecewiseSystem(
        lambda t, x, above: [-1e8 * (x[0] - math.cos(t)), 1.0 * above[0]], [first]
    )
    path = finished(system, [2, 0], 5, max_steps=5000)
    assert_allclose(path.segments.end, [math.pi / 2, 3 * math.pi / 2, 5], atol=1e-7)
    assert path(5)[1] == pytest.approx(5 - math.pi, abs=1e-7)


def test_the_error_follows_the_tolerance():
    errors = []
    for rtol in (1e-5, 1e-8, 1e-11):
        segments = finished(stick_slip(), [1, 0.2], 10, rtol=rtol).segments
        errors.append(abs(segments.end[1] - 9.230770458))
        assert errors[-1] < 100 * rtol
    assert errors[0] > 100 * errors[2]


def test_a_span_may_start_anywhere():
    path = finished(PiecewiseSystem(lambda t, x: 2 * t), 0, (-1, 3))
    assert_allclose(path([[0], [3]]), [[[-1]], [[8]]])
    assert list(path.segments.regime) == ["smooth"]


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: PiecewiseSystem(3), "field should be a function"),
        (lambda: PiecewiseSystem(lambda t, x: x, [first]), r"\(t, x, above\)"),
        (lambda: PiecewiseSystem(RELAY.field, [lambda x: x]), r"surfaces\[0\]"),
        (lambda: PiecewiseSystem(RELAY.field, [first], [first, first]), "one for each"),
        (lambda: solve_piecewise(RELAY.field, 1, 1), "PiecewiseSystem"),
        (lambda: solve_piecewise(RELAY, [1, 2], 1), "2 finite numbers"),
        (lambda: solve_piecewise(RELAY, math.nan, 1), "initial"),
        (lambda: solve_piecewise(RELAY, 1, (2, 1)), "span"),
        (lambda: solve_piecewise(RELAY, 1, 1, rtol=0), "rtol"),
        (lambda: solve_piecewise(RELAY, 1, 1, atol=-1), "atol"),
        (lambda: solve_piecewise(RELAY, 1, 1, max_steps=0), "max_steps"),
        (
            lambda: solve_piecewise(PiecewiseSystem(RELAY.field, lambda t, x: x[0] > 0), 1, 1),
            "not a comparison",
        ),
    ],
)
def test_bad_input_names_the_fix(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()
