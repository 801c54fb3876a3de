from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foragesim.agents.ensemble import run_ensemble
from foragesim.comparison.sizing import Planner
from foragesim.scenarios.loading import load
from tests.agents.compiled.communities import random_community
from tests.agents.ensembles import SIGNIFICANT, disagreement, make_setup, run


def distance(densities, reference):
    return np.sqrt(np.mean((densities - reference) ** 2 / (reference**2).mean(axis=0)))


def distance_to_classical(name, epsilon, size=1e9, **more):
    planner = Planner(load(name))
    ensemble = run_ensemble(planner.setup("leap", size, epsilon, **more), 4, workers=1)
    return distance(ensemble.densities, planner.path[list(planner.scenario.species)].to_numpy())


@pytest.mark.parametrize("name", ["diet-choice", "alternative-food", "patch-choice"])
def test_a_billion_fast_predators_follow_the_classical_model(name):
    assert distance_to_classical(name, 1e-4) < 0.001 < distance_to_classical(name, 0.1)


def test_the_patch_game_is_resolved_and_a_shorter_step_refines_it():
    errors = [distance_to_classical("patch-game", 0.03, 1e12, step=step) for step in (2, 1, 0.5)]
    assert errors[1] < 0.003
    assert errors[0] > 1.3 * errors[1] > 1.3**2 * errors[2]


def test_the_step_error_is_of_second_order_where_rates_are_smooth():
    values = {"duration": 100, "samples": 11}
    paths = [
        run("leap", "handled-prey", 1, 1e15, values=values, step=step).densities[0]
        for step in (8, 4, 2, 0.25)
    ]
    errors = [distance(path, paths[-1]) for path in paths[:-1]]
    assert -np.diff(np.log2(errors)) == pytest.approx([2, 2], abs=0.3)


def test_the_emergent_preference_is_partial():
    ensemble = run("leap", "diet-choice", 1, 1e9, 1e-3)
    assert ensemble.columns["preference_alternative"][0, 50] == pytest.approx(0.444, abs=0.03)


@pytest.mark.parametrize("name", ["diet-choice", "patch-choice", "patch-game"])
def test_the_steps_are_as_forecast_whatever_the_size(name):
    planner = Planner(load(name))
    steps = planner.forecast(planner.setup("leap", 1e9, 0.03), 1).events
    for size in (1e7, 1e11):
        setup = planner.setup("leap", size, 0.03)
        assert run_ensemble(replace(setup, max_events=1.5 * steps), 1).stopped == [None]
        assert run_ensemble(replace(setup, max_events=steps / 2.5), 1).stopped != [None]


@given(st.integers(0, 10**6), st.sampled_from([3, 30, 1e3, 1e9]), st.sampled_from([1, 30, 1e4]))
def test_counts_stay_whole_and_never_negative_even_with_a_reckless_step(seed, size, step):
    scenario = random_community(np.random.default_rng(seed), 2, 1 + seed % 2)
    ensemble = run("leap", scenario, 8, size, 0.25, step=step, max_events=1e6)
    counts = ensemble.densities * size * [4, 4, 1]
    assert ensemble.stopped == [None] * 8
    assert all(np.nanmin(values, initial=0) >= 0 for values in ensemble.columns.values())
    np.testing.assert_allclose(counts, np.round(counts), rtol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(("prey", "patches", "size"), [(16, 1, 300), (3, 3, 100)])
def test_larger_communities_agree_with_exact(prey, patches, size):
    scenario = random_community(np.random.default_rng(1), prey, patches, duration=0.5)
    leap, exact = (run(e, scenario, 128, size, 0.5, seed=len(e)) for e in ("leap", "exact"))
    assert max(disagreement(leap, exact)) < SIGNIFICANT
    longer = run("exact", scenario, 128, size, 0.5, {"duration": 0.6})
    assert disagreement(leap, longer)[0] > SIGNIFICANT


def test_unbounded_growth_stops_where_counting_does():
    values = {"predator.initial": 0, "duration": 40, "samples": 41}
    ensemble = run("leap", "alternative-food", 2, 1e6, 1e-3, values)
    prey = ensemble.columns["preferred"]
    assert all("counted" in reason for reason in ensemble.stopped)
    assert prey[:, 14] == pytest.approx(3 * np.exp(14), rel=0.01)
    assert np.isnan(prey[:, 15:]).all()


def test_events_beyond_int64_are_clipped():
    values = {"duration": 5000, "samples": 2}
    assert run("leap", "handled-prey", 1, 1e15, values=values).events[0] > 2**62


def test_a_start_past_the_largest_count_stops_at_once():
    ensemble = run_ensemble(make_setup("leap", "handled-prey", 1e17), 1)
    assert "counted" in ensemble.stopped[0]
    assert len(ensemble.frame()) == 1
