"""The worst species, sliding, forks, and what the sentences claim."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import foragesim
from foragesim import PiecewiseSystem
from foragesim.api.validate import ValidateResult
from foragesim.comparison.distance import Cloud, distance
from foragesim.comparison.validation import study
from foragesim.comparison.validation.forks import find_branches
from foragesim.comparison.validation.parts import combine
from foragesim.comparison.validation.study import Question, conduct
from studies.calibration import moved, remembering_runner

pytestmark = pytest.mark.xdist_group("validation")
RUNNER = remembering_runner()


@pytest.fixture(autouse=True)
def without_engine_checks(monkeypatch):
    monkeypatch.setattr(study, "check_engines", lambda *_: [])


def judge(scenario, against=None, parts=("paths",), engine="leap"):
    return ValidateResult(conduct(Question(scenario, against, parts=parts, engine=engine), RUNNER))


def test_one_part_is_enough_to_differ_and_none_is_too_few_to_converge():
    assert combine(["converges", "inconclusive", "differs"]) == "differs"
    assert combine(["converges", "inconclusive"]) == combine(["not judged"]) == "inconclusive"
    assert combine(["converges", "not judged"]) == "converges"


def test_one_wrong_prey_in_eight_is_not_diluted():
    prey = {"growth": "logistic", "growth_rate": 1, "capacity": 4, "initial": 3}
    prey |= {"search_rate": 0.1, "handling_time": 0.2, "conversion": 0.3}
    eight = foragesim.load(
        {"format": 1, "kind": "community", "duration": 3, "validation": {"budget": 1}}
        | {"prey": {f"prey{k}": prey for k in range(8)}}
        | {"predator": {"initial": 1, "mortality": 0.5, "diet": "fixed"}}
    )
    result = judge(eight, moved("prey.prey5.capacity", 1)(eight, 0.024))
    paths = result.summary["parts"]["paths"]
    assert result.summary["top"]["distance"] < 0.01
    assert (result.verdict, paths["species"], paths["direction"]) == ("differs", "prey5", "lower")
    assert judge(eight).verdict == "converges"


def foragers(threshold):
    """Those of diet-choice, with no word of their preference."""

    def field(time, x, above):
        attacks = 2 * x[:2] * [1, not above[0]]
        eaten = attacks / (1 + attacks @ [0.2, 0.35]) * x[2]
        return [*(x[:2] * (1 - x[:2] / [8, 10]) - eaten), eaten @ [2.6, 3] - 8 * x[2]]

    return PiecewiseSystem(field, [lambda time, x: x[0] - threshold])


def test_sliding_is_judged_by_its_times_and_its_choices():
    diet = foragesim.load("diet-choice", {"validation.budget": 5})

    def sliding(against):
        return judge(diet, against, ("sliding",)).summary["parts"]["sliding"]

    own = sliding(None)
    times = {row["quantity"]: row["observed"] for row in own["quantities"]}
    assert own["verdict"] == sliding(foragers(4.838709677))["verdict"] == "converges"
    assert (times["start"], times["end"]) == pytest.approx((0.877, 1.730), abs=0.04)
    assert sliding(foragers(4.6))["verdict"] == "differs"
    # With twice the search rate, half the preference keeps the prey on the same threshold.
    keener = sliding(diet.with_values({"prey.alternative.search_rate": 4}))
    assert keener["verdict"] == "differs"


@pytest.mark.study
@pytest.mark.parametrize("name", ["alternative-food", "diet-damping", "three-patches"])
def test_grazes_brief_slides_and_flickering_shares_do_not_count_against_a_model(name):
    assert judge(foragesim.load(name), parts=("sliding",)).verdict == "converges"


def test_replicates_that_fork_are_not_averaged(tmp_path):
    def rival(other):
        events = {"birth": {"rate": 1, "offspring": 1}}
        events["death"] = {"rate": f"0.5 * ({other[0]} + 3 * {other[1]})", "dies": True}
        return {"initial": 0.5, "immigration": 0.01, "events": events}

    rivals = foragesim.load(
        {"format": 1, "kind": "food-web", "duration": 80, "validation": {"budget": 0.5}}
        | {"species": {"ant": rival(("ant", "bee")), "bee": rival(("bee", "ant"))}}
    )
    result = judge(rivals)
    branches = result.summary["parts"]["paths"]["branches"]
    assert result.verdict == "inconclusive"
    assert "fork" in result.reason
    ends = sorted(branch["final_densities"]["ant"] for branch in branches)
    assert ends == pytest.approx([0, 2], abs=0.02)


@given(st.floats(-4, 1), st.integers(0, 2**32))
def test_two_tight_groups_are_a_fork_and_a_wide_scatter_is_not(log_noise, seed):
    noise = np.random.default_rng(seed).normal(size=(16, 8, 2))
    assert not find_branches(Cloud(10**log_noise * noise, np.ones(2)))
    apart = 1e-3 * noise + (np.arange(16) < 5)[:, None, None]
    assert [len(each) for each in find_branches(Cloud(apart, np.ones(2)))] == [11, 5]


def test_the_advice_goes_beyond_the_epsilons_of_the_ladder_and_tells_of_the_literal_one():
    handled = foragesim.load("handled-prey", {"validation.budget": 3})
    result, species = judge(handled), list(handled.species)

    def lag(epsilon):
        structured = foragesim.solve(handled, model="structured", epsilon=epsilon).meanfield
        return distance(
            structured[species].values, foragesim.solve(handled).meanfield[species].values
        )

    assert result.summary["literal"]["distance"] == pytest.approx(lag(1), rel=0.02)
    assert "literal parameters (ε = 1)" in result.findings[-1]
    advised = result.summary["good_to_5_percent"]["epsilon"]
    assert result.findings[0].startswith("converges: The equations describe these individuals")
    assert f"take at most {100 * advised:g}% of their stated time" in result.findings[0]
    assert advised > 0.3
    assert 0.025 < lag(advised) < 0.05
