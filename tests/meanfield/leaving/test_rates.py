import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import nbinom

from foragesim import InputError
from foragesim.meanfield.leaving import GivingUpRule, LinearRule, Patches, StoppingRule, rate

means = st.floats(-2, 2.69).map(lambda power: 10**power)
aggregations = st.floats(-1.5, 2).map(lambda power: 10**power)


def appendix_rate(times, k, m, travel):
    """Equations A1-A14 as printed, but for the coefficient of A7."""
    beta, leaving = k / m, []
    for x, t in enumerate(times):
        earlier = sum(
            p * nbinom.pmf(x - i, k + i, (beta + times[i]) / (beta + t))
            for i, p in enumerate(leaving)
        )
        leaving.append(nbinom.pmf(x, k, beta / (beta + t)) - earlier)
    saved = np.array(leaving) * (1 - np.array(times))
    missed = saved @ ((k + np.arange(len(times))) / (beta + np.array(times)))
    return (m - missed) / (1 - saved.sum() + travel)


@given(st.lists(st.floats(0.01, 0.99), min_size=1, max_size=8).map(sorted), aggregations, means)
def test_any_rule_has_the_rate_of_the_appendix(times, k, m):
    expected = appendix_rate(times, k, m, 0.1)
    assert rate(StoppingRule(times), Patches(m, k), 0.1) == pytest.approx(expected, rel=1e-9)


def test_the_shortcut_for_linear_rules_agrees_with_the_recursion_over_a_thousand_stops():
    rule, patches = LinearRule(0.002, 0.0009), Patches(500, 0.5)
    assert len(rule.times) > 1000
    listed = rate(StoppingRule(rule.times), patches, 0.1)
    assert rate(rule, patches, 0.1) == pytest.approx(listed, rel=1e-9)


def test_rules_that_ignore_experience():
    patches = Patches(5, 0.5)
    assert rate(StoppingRule(), patches, 0.1) == pytest.approx(4.54545, abs=1e-5)
    assert rate(StoppingRule(longest=0.3), patches, 0.1) == pytest.approx(1.5 / 0.4)
    assert rate(LinearRule(0.3, 0), patches, 0.1) == pytest.approx(1.5 / 0.4)
    assert rate(LinearRule(0, 0.2), patches, 0.1) == 0


@pytest.mark.parametrize("rule", [LinearRule(0.1, 0.2), GivingUpRule(0.3), GivingUpRule(4)])
def test_poisson_patches_are_the_limit(rule):
    poisson = rate(rule, Patches(5), 0.1)
    assert rate(rule, Patches(5, 1e12), 0.1) == pytest.approx(poisson, rel=1e-9)
    assert rate(rule, Patches(5, 10), 0.1) != pytest.approx(poisson, rel=1e-3)


@given(means, aggregations, st.floats(1e-6, 2))
def test_handling_adds_to_the_time_per_prey(m, k, handling):
    rule, patches = LinearRule(0.1, 0.2), Patches(m, k)
    assert 1 / rate(rule, patches, 0.1, handling) == pytest.approx(
        1 / rate(rule, patches, 0.1) + handling
    )


@pytest.mark.parametrize(("m", "k", "patience"), [(0.01, 1, 0.3), (5, 0.5, 0.3), (60, 3, 0.02)])
def test_giving_up_agrees_with_a_plain_sum_over_patches(m, k, patience):
    found = searched = 0.0
    for prey in range(1200):
        left = np.arange(prey, 0, -1)
        successes = np.cumprod(1 - np.exp(-left * patience))
        emptied = successes[-1] if prey else 1
        chance = nbinom.pmf(prey, k, k / (k + m))
        found += chance * successes.sum()
        searched += chance * ((successes / left).sum() + emptied * patience)
    expected = found / (searched + 0.1)
    assert rate(GivingUpRule(patience), Patches(m, k), 0.1) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("times", lambda: StoppingRule([0.5, 0.2])),
        ("longest", lambda: StoppingRule(longest=2)),
        ("slope", lambda: LinearRule(0.1, -1)),
        ("time", lambda: GivingUpRule(0)),
        ("mean", lambda: Patches(-1)),
        ("aggregation", lambda: Patches(1, 0)),
        ("travel_time", lambda: rate(StoppingRule(), Patches(1), 0)),
    ],
)
def test_bad_arguments_are_named(name, call):
    with pytest.raises(InputError, match=f"^{name}: "):
        call()
