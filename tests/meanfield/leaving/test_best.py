import numpy as np
import pytest
from scipy.optimize import minimize

from foragesim import InputError, RunError
from foragesim.meanfield.leaving import (
    GivingUpRule,
    Patches,
    StoppingRule,
    best,
    best_giving_up_rule,
    best_linear_rule,
    best_rule,
    rate,
)
from foragesim.papers.green_1990_rules import TABLE_1


@pytest.mark.parametrize(
    ("k", "m", "travel", "intercept", "slope", "linear", "best"), TABLE_1.tolist()
)
def test_table_1(k, m, travel, intercept, slope, linear, best):
    patches = Patches(m, k)
    line = best_linear_rule(patches, travel)
    assert (line.intercept, line.slope) == pytest.approx((intercept, slope), abs=5e-4)
    assert rate(line, patches, travel) == pytest.approx(linear, abs=1e-4)
    assert rate(best_rule(patches, travel), patches, travel) == pytest.approx(best, abs=1e-4)


def test_the_stopping_times_of_figure_1():
    expected = [0.0748, 0.2186, 0.3434, 0.4611, 0.5742, 0.6834, 0.7882, 0.8871, 0.9739]
    assert best_rule(Patches(5, 0.5), 0.1).times == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("m", "k", "travel"), [(0.01, 0.01, 0.01), (0.3, 0.1, 1), (40, 8, 0.02), (500, 2, 0.1)]
)
def test_no_nearby_rule_beats_the_best(m, k, travel):
    patches, rng = Patches(m, k), np.random.default_rng(0)
    times = best_rule(patches, travel).times
    highest = rate(StoppingRule(times), patches, travel)
    shake = 0.05 * np.diff(times, prepend=0) * rng.uniform(-1, 1, len(times))
    for other in (times * 0.999, times * 1.001, times + shake, times - shake, times[:-1]):
        assert rate(StoppingRule(other), patches, travel) <= highest * (1 + 1e-11)
    line = rate(best_linear_rule(patches, travel), patches, travel)
    assert 0.99 * highest < line <= highest * (1 + 1e-11)


@pytest.mark.parametrize("patches", [Patches(5), Patches(0.01, 0.5), Patches(0, 1)])
def test_where_experience_teaches_too_little_the_best_rule_is_exhaustive(patches):
    assert best_rule(patches, 0.1).leaves_at(0) == best_linear_rule(patches, 0.1).leaves_at(0) == 1


@pytest.mark.parametrize("patches", [Patches(0.01, 0.5), Patches(5, 0.5), Patches(500)])
def test_the_best_giving_up_time_beats_the_others_but_not_systematic_search(patches):
    rule = best_giving_up_rule(patches, 0.1)
    highest = rate(rule, patches, 0.1)
    for factor in (0.2, 0.99, 1.01, 5):
        assert rate(GivingUpRule(rule.time * factor), patches, 0.1) < highest
    assert highest < rate(best_rule(patches, 0.1), patches, 0.1)


def test_a_rule_too_long_to_work_out_is_refused():
    with pytest.raises(InputError, match="stopping times"):
        best_rule(Patches(1e9, 0.5), 0.1)


def test_a_search_that_stops_early_is_not_called_the_best_rule(monkeypatch):
    def hasty(*arguments, options, **more):
        return minimize(*arguments, options=options | {"maxiter": 3}, **more)

    monkeypatch.setattr(best, "minimize", hasty)
    with pytest.raises(RunError, match="before it had converged"):
        best_linear_rule(Patches(7.0, 1.5), 0.123)
