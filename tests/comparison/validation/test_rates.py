"""Rates tell apart models that share a path, and never blame a true model."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import foragesim
from foragesim import InputError, PiecewiseSystem
from foragesim.api.validate import ValidateResult
from foragesim.comparison.validation import rates, study
from foragesim.comparison.validation.placing import _reachable
from foragesim.comparison.validation.readings import Reading, bound
from foragesim.comparison.validation.study import Question, conduct
from studies.calibration import AT_REST, remembering_runner

pytestmark = pytest.mark.xdist_group("validation")
RUNNER = remembering_runner()
TYPE_II = foragesim.load(AT_REST, {"prey.prey.initial": 2.02, "validation.budget": 2})


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    """The engines are compared elsewhere, and the fewest trials must do."""
    monkeypatch.setattr(study, "check_engines", lambda *_: [])
    monkeypatch.setattr(study.orders, "run_literally", lambda *_: None)
    monkeypatch.setattr(rates, "_MORE_PLACES", 0)


def judge(scenario, against=None, parts=("rates",), **question):
    return ValidateResult(conduct(Question(scenario, against, parts=parts, **question), RUNNER))


def part(result):
    return result.summary["parts"]["rates"]


def web(species, equations, **more):
    data = {"format": 1, "kind": "food-web", "duration": 4, "validation": {"budget": 2}}
    return foragesim.load(data | {"species": species, "equations": equations} | more)


def test_lotka_volterra_shares_the_path_of_type_ii_predators_and_still_differs(tmp_path):
    linear = TYPE_II.with_values({"prey.prey.search_rate": 0.5, "prey.prey.handling_time": 0})
    result = judge(TYPE_II, linear, ("paths", "rates", "sliding"), engine="leap")
    verdicts = [each["verdict"] for each in result.summary["parts"].values()]
    assert (result.verdict, verdicts) == ("differs", ["converges", "differs", "not judged"])
    worst = part(result)
    prey = worst["densities"]["prey"]
    assert (worst["rate"], worst["direction"]) == ("intake", "lower" if prey > 2 else "higher")
    assert worst["observed"] == pytest.approx(prey / (1 + 0.5 * prey), rel=0.01)
    assert result.summary["good_to_5_percent"] is None
    assert {"rates.csv", "rates.png"} <= {path.name for path in result.save(tmp_path).iterdir()}


@pytest.mark.parametrize(
    ("change", "species"),
    [
        ({}, None),
        ({"predator.mortality": 0.503}, None),
        ({"predator.mortality": 0.6, "prey.prey.conversion": 0.6}, "predator"),
        ({"prey.prey.growth_rate": 0.9, "prey.prey.capacity": 4.5}, "prey"),
    ],
    ids=str,
)
def test_growth_is_measured_too(change, species):
    found = part(judge(TYPE_II, TYPE_II.with_values(change)))
    assert found["verdict"] == ("differs" if species else "converges")
    assert not species or (found["rate"], found["species"]) == ("growth", species)


def type_ii(time, densities, conversion=0.5):
    prey, predator = densities
    intake = prey / (1 + 0.5 * prey)
    return [prey * (1 - prey / 4) - intake * predator, (conversion * intake - 0.5) * predator]


def test_a_function_is_judged_on_its_own_clock_and_where_it_is_defined():
    def fussy(time, densities):
        if densities[0] > 3:
            raise ValueError("beyond my table")
        return type_ii(time, densities)

    assert judge(TYPE_II, fussy).verdict == "converges"
    assert judge(TYPE_II, lambda t, x: type_ii(t, x, 0.5 if t < 0.5 else 0.6)).verdict == "differs"


def test_a_threshold_that_is_slightly_misplaced_is_no_error_in_the_rates():
    def harvested(threshold):
        return lambda t, x: [x[0] * (1 - x[0] / 4 - 0.1 * (x[0] > threshold))]

    events = {"birth": {"rate": 1, "offspring": 1}}
    events["death"] = {"rate": "fish / 4 + 0.1 * (fish > 1)", "dies": True}
    # The first trial starts between the two thresholds.
    pond = web({"fish": {"initial": 1.001, "events": events}}, {})
    assert judge(pond, harvested(1.008)).verdict == "converges"
    assert judge(pond, harvested(1.5)).verdict == "differs"
    surface = PiecewiseSystem(
        lambda t, x, above: [x[0] * (1 - x[0] / 4 - 0.1 * above[0])], [lambda t, x: x[0] - 1.008]
    )
    assert judge(pond, surface).verdict == "converges"


def test_a_model_may_build_in_a_total_that_never_changes():
    events = {
        "catch": {"from": "well", "meets": "host.ill", "rate": 2, "to": "ill", "slow": True},
        "recover": {"from": "ill", "rate": 1, "to": "well", "slow": True},
    }
    hosts = {"host": {"initial": {"well": 0.8, "ill": 0.2}, "states": ["well", "ill"]}}
    hosts["host"]["events"] = events

    def written(recovery):
        flow = f"2 * host.ill * (1 - host.ill) - {recovery} * host.ill"
        return web(hosts, {"flow": flow, "host.ill'": "flow", "host.well'": "-flow"})

    assert judge(written(1)).verdict == "converges"
    assert part(judge(written(1.1)))["verdict"] == "differs"


@pytest.mark.study
def test_seasons_are_tried_at_their_own_dates_and_hidden_stages_are_named():
    stages = foragesim.load("stages", {"duration": 2, "validation.budget": 2})
    assert judge(stages).verdict == "converges"
    late = {"species.prey.events.birth.rate": "1 + 0.5 * sin(2 * pi * time) * (time < 0.5)"}
    assert judge(stages, stages.with_values(late)).verdict == "differs"
    result = judge(stages, type_ii)
    assert (result.verdict, part(result)["verdict"]) == ("inconclusive", "not judged")
    assert "stages" in result.reason


@pytest.mark.study
def test_a_written_intake_is_on_trial_even_if_no_equation_uses_it():
    model = foragesim.load("rosenzweig-macarthur", {"duration": 2, "validation.budget": 2})
    equations = {k: v.replace("intake", "eaten") for k, v in model.equations.items()}
    equations |= {"eaten": equations["intake"], "intake": "1.03 * eaten"}
    found = part(judge(model.with_values({"equations": equations})))
    assert (found["verdict"], found["rate"], found["direction"]) == ("differs", "intake", "lower")


@pytest.mark.study
def test_the_structured_model_is_judged_at_its_own_epsilon():
    assert judge(TYPE_II, model="structured", epsilon=1.0).verdict == "converges"
    slower = TYPE_II.with_values({"prey.prey.handling_time": 0.55})
    assert judge(TYPE_II, slower, model="structured", epsilon=1.0).verdict == "differs"


def test_parasitoid_maps_that_share_an_equilibrium_differ():
    rest = {"host.initial": 60, "parasitoid.initial": 30, "validation.budget": 2}
    may = foragesim.load("host-parasitoid", rest)
    other = may.with_values({"parasitoid.aggregation": 1, "parasitoid.attack_rate": 1 / 30})
    assert np.allclose(foragesim.solve(other).meanfield[["host", "parasitoid"]], [60, 30])
    assert (judge(may).verdict, judge(may, other).verdict) == ("converges", "differs")


def test_parts_are_asked_for_by_name():
    with pytest.raises(InputError, match="Did you mean 'paths'"):
        foragesim.validate(TYPE_II, only="path")
    result = foragesim.validate(TYPE_II, only="rates,sliding", workers=1)
    assert (result.verdict, result.summary["top"]) == ("converges", None)
    assert "--only" in result.summary["parts"]["paths"]["reason"]


@pytest.mark.study
@pytest.mark.parametrize("name", ["short-memory", "slow-mixing"])
def test_imperfect_foragers_differ_in_their_rates(name):
    assert judge(foragesim.load(name)).verdict == "differs"


@pytest.mark.study
def test_a_leaving_rule_is_judged_by_its_intake():
    foragers = foragesim.load("patch-leaving")
    assert judge(foragers).verdict == "converges"
    other = foragers.with_values({"predator.leaving_rule": "exhaustive"})
    assert judge(foragers, other).verdict == "differs"


@given(st.floats(-0.5, 0.5), st.floats(0.1, 0.8), st.floats(-6, -1.5), st.integers(0, 2**32))
def test_a_bias_that_dies_away_is_never_an_error_of_the_limit(bias, ratio, log_noise, seed):
    rng = np.random.default_rng(seed)

    def verdict(limit):
        errors = (
            limit + bias * ratio**k + 10**log_noise * rng.normal(size=(16, 1)) for k in range(3)
        )
        return bound([Reading.of(each) for each in errors], max(ratio, 0.5)).verdict(0.01)

    assert verdict(0) != "differs"
    assert verdict(10 * np.sign(bias or 1)) == "differs"


@given(st.lists(st.floats(1e-6, 1e6), min_size=3, max_size=3), st.integers(0, 2**32))
def test_trials_keep_closed_totals_and_stay_within_half_to_twice(densities, seed):
    densities, factors = np.array(densities), 2 ** np.random.default_rng(seed).uniform(-1, 1, 3)
    start = _reachable(densities, factors, np.array([[1.0, -1, 0], [0, 0, 1]]))
    assert start[:2].sum() == pytest.approx(densities[:2].sum())
    assert (np.abs(np.log2(start / densities)) <= 1 + 1e-9).all()
