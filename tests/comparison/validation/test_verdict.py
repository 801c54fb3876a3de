"""The decision rule, on made-up ladders whose limit is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foragesim.comparison.distance import Cloud, distance, scales
from foragesim.comparison.validation.engine_checks import compare_engines
from foragesim.comparison.validation.orders import fit_power_law
from foragesim.comparison.validation.verdict import weigh

LIMIT = np.ones((20, 1))
TOLERANCE = 0.01


def cloud(rng, bias, noise, replicates=8):
    """All the noise lies along one direction, which is the hardest case for the bounds."""
    return Cloud(LIMIT + bias + noise * rng.normal(size=(replicates, 1, 1)), np.ones(1))


def verdict(rng, bias, noise, model_error, contraction=1 / 3):
    rungs = [cloud(rng, bias / contraction**k, noise * 2**k) for k in (2, 1, 0)]
    return weigh(rungs, 1 / 3, LIMIT + model_error).verdict(TOLERANCE)


def test_a_near_top_rung_converges_and_a_far_one_differs():
    rng = np.random.default_rng(1)
    assert verdict(rng, 0.003, 1e-4, 0) == "converges"
    assert verdict(rng, 0.003, 1e-4, 0.05) == "differs"


def test_failing_to_reject_is_not_convergence():
    assert verdict(np.random.default_rng(2), 0, 0.05, 0) == "inconclusive"


def test_passing_through_a_wrong_model_is_not_convergence():
    assert verdict(np.random.default_rng(3), 0.02, 1e-5, 0.02) == "inconclusive"


def test_two_rungs_are_too_few():
    rng = np.random.default_rng(4)
    rungs = [cloud(rng, 0, 1e-5), cloud(rng, 0, 1e-5)]
    assert weigh(rungs, 1 / 3, LIMIT).verdict(TOLERANCE) == "inconclusive"


@given(st.floats(-0.2, 0.2), st.floats(-6, -1), st.floats(0.2, 0.8), st.integers(0, 2**32))
def test_verdicts_are_never_false(bias, log_noise, contraction, seed):
    rng = np.random.default_rng(seed)
    assert verdict(rng, bias, 10**log_noise, 0, contraction) != "differs"
    for error in (-2 * TOLERANCE, 2 * TOLERANCE):
        assert verdict(rng, bias, 10**log_noise, error, contraction) != "converges"


@given(st.floats(-30, 30))
def test_distance_does_not_depend_on_units(power):
    reference = np.array([[1.0, 10.0, 0.0], [3.0, 10.0, 0.0]])
    paths = reference + np.array([0.5, -1, 0])
    unit = np.array([10**power, 1, 1])
    expected = np.sqrt((0.25 / 5 + 1 / 100) / 3)
    assert distance(paths * unit, reference * unit) == pytest.approx(expected)
    assert scales(reference * unit).min() > 0


def test_the_order_interval_covers_the_truth_as_often_as_it_claims():
    rng, sizes = np.random.default_rng(5), 100.0 * 4 ** np.arange(6)
    laws = [fit_power_law(sizes, sizes**-0.5 * rng.lognormal(0, 0.1, 6)) for _ in range(1000)]
    covered = np.mean([abs(law.order - 0.5) < law.margin for law in laws])
    assert covered == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / 1000))


@pytest.mark.parametrize(
    ("bias", "noise", "broken"), [(0, 0.05, False), (0.15, 0.05, True), (0, 0.25, True)]
)
def test_engines_that_differ_in_mean_or_spread_break_their_link(bias, noise, broken):
    rng = np.random.default_rng(6)
    first, second = cloud(rng, 0, 0.05, 32), cloud(rng, bias, noise, 32)
    assert compare_engines(("a", "b"), 1, 1, first, second, TOLERANCE).broken is broken
