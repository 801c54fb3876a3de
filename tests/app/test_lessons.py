"""What each lesson says to look for is there, at the sizes with which the page opens it."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import foragesim
from foragesim.app.lessons import LESSONS
from foragesim.app.panels.leaving import best_stay
from foragesim.app.plan import Plan
from foragesim.app.recording import Recording


def runs(name, **values):
    """The page's own run, before and after each change."""
    return [
        foragesim.simulate(scenario.with_values(values), engine="mesa", replicates=1).agents
        for _, scenario in LESSONS[name].variants()
    ]


@pytest.mark.parametrize("lesson", LESSONS.values(), ids=LESSONS)
def test_the_page_can_make_each_change_that_a_lesson_asks_for(lesson):
    stops = {key: values for key, _, values in lesson.controls}
    assert 1 <= lesson.right <= len(lesson.choices)
    for changes in lesson.tries:
        for key, value in changes.items():
            assert value in stops[key]
            assert f"{value:g}" in lesson.change


def test_intake_levels_off_only_with_handling():
    def elasticity(run):
        late = run[run["time"] > 20]
        return np.polyfit(np.log(late["mite"]), np.log(late["intake_mite"]), 1)[0]

    usual, slow, instant = runs("handling")
    assert 1.5 < usual["intake_mite"].tail(10).mean() < 2
    assert 0.75 < slow["intake_mite"].tail(10).mean() < 1
    assert max(elasticity(usual), elasticity(slow)) < 0.5 < elasticity(instant)


def test_meals_on_the_timeline_last_the_handling_time_that_the_lesson_states(monkeypatch):
    monkeypatch.setattr("foragesim.app.recording._MOMENTS", 20)
    plan = Plan.of(LESSONS["handling"].scenario.with_values({"agents.size": 100}))
    meals = pd.Series(
        after.time - note.time
        for lane in Recording(plan, plan).lives.lanes
        for note, after in pairwise(each for each in lane if each.deed == "state")
        if note.what == "handling mite"
    )
    assert abs(meals.mean() - 0.5) < 3 * meals.sem() < 0.2


def test_the_threshold_follows_value_and_not_abundance():
    for run, threshold in zip(runs("all-or-nothing"), (2, 2, 6), strict=True):
        below, above = run["good"] < 0.95 * threshold, run["good"].shift() > 1.05 * threshold
        assert set(run.loc[below, "preference_poor"].dropna()) == {1}
        assert set(run.loc[above, "preference_poor"]) == {0}


def test_sliding_holds_the_prey_with_a_partial_preference():
    usual, doubled = (run[run["time"] > 2] for run in runs("sliding", duration=3, samples=31))
    for run in (usual, doubled):
        assert run["preferred"].to_numpy() == pytest.approx(2, rel=0.02)
        assert run["preference_alternative"].between(0, 1, inclusive="neither").all()
    assert doubled["preference_alternative"].mean() < usual["preference_alternative"].mean()

    generalists = LESSONS["sliding"].scenario.with_values({"predator.diet": "fixed", "duration": 2})
    control = foragesim.simulate(generalists, engine="mesa", replicates=1).agents
    assert control["preferred"].iloc[-1] > 2.2


def test_predators_divide_as_the_growth_rates_do():
    shares = {0.75: 0.5, 0.5: 0.75}  # what each run should show, and what it must not
    for run, (right, wrong) in zip(
        runs("ideal-free", duration=3, samples=31), shares.items(), strict=True
    ):
        settled = run.loc[run["time"] > 1, "predator_share_1"]  # 5ε apart, so near independent
        assert abs(settled.mean() - right) < 3 * settled.sem() < abs(settled.mean() - wrong)


def test_longer_travel_means_longer_stays_and_less_food():
    near, far = (Plan.of(s).setup.given.rule_at(5) for _, s in LESSONS["leaving"].variants())
    assert np.all(np.diff(near.times) > 0)
    assert np.all(far.times > near.times[: len(far.times)])
    usual, slow = (run["intake_prey"].mean() for run in runs("leaving", duration=3, samples=4))
    assert slow < 0.75 * usual


@pytest.mark.parametrize("travel", [0.01, 0.1, 0.5, 8])
def test_the_tangent_touches_where_the_overall_rate_is_highest(travel):
    stays = np.linspace(0, 5, 50_001)
    best = stays[np.argmax(-np.expm1(-stays) / (stays + travel))]
    assert best_stay(travel) == pytest.approx(best, abs=1e-4)


@pytest.mark.study
def test_rare_prey_are_safe_only_from_forgetful_predators():
    for (_, scenario), safe in zip(LESSONS["search-image"].variants(), (True, False), strict=True):
        plan = Plan.of(scenario)
        recording = Recording(plan, plan)
        prey = recording.agents["prey"].rolling(2).mean()
        risk = recording.run.intake(recording.agents) / prey
        rare, middling, common = (risk[prey.between(*x)] for x in ((0, 1), (3, 6), (11, 15)))
        assert (rare.mean() < middling.mean()) == safe
        assert common.mean() < middling.mean()
        errors = (risk - recording.run.expected_intake(plan) / plan.path["prey"])[prey > 8]
        assert abs(errors.mean()) < 0.1 * common.mean()


@pytest.mark.study
def test_enrichment_brings_the_prey_close_to_dying_out():
    poor, rich, richest = (run.loc[run["time"] > 25, "prey"].min() for run in runs("enrichment"))
    assert richest < rich < 0.5 < poor


@pytest.mark.study
def test_only_small_populations_die_out():
    large, _, small = (
        foragesim.simulate(scenario, engine="mesa", replicates=12).agents.groupby("replicate")
        for _, scenario in LESSONS["chance"].variants()
    )
    assert (large["predator"].min() == 0).sum() == 0
    assert (small["predator"].min() == 0).sum() >= 4
