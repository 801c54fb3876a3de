"""Feeding trials and sliding in food webs."""

from dataclasses import replace

import numpy as np
import pytest

import foragesim
from foragesim.comparison.response.conditions import conditions_for
from foragesim.comparison.response.measurement import run_trials
from foragesim.comparison.response.plan import Request
from foragesim.comparison.sliding import compare_sliding
from foragesim.scenarios.engines import ENGINES

CANNIBALS = {
    "format": 1,
    "kind": "food-web",
    "duration": 1,
    "species": {
        "pike": {"initial": 1, "events": {"eat": {"meets": "pike", "rate": 2, "kills": True}}}
    },
}


@pytest.fixture(autouse=True)
def brief_trials(monkeypatch):
    for name, engine in ENGINES.items():
        monkeypatch.setitem(ENGINES, name, replace(engine, trial_work=engine.trial_work / 8))


def response(name, densities, values=None, **options):
    return foragesim.response(foragesim.load(name, values), densities, workers=1, **options)


def quarrelling(prey, predators):
    busy = 1 + 1.2 * 0.3 * prey
    return 1.2 * prey * 2 / (busy + np.sqrt(busy**2 + 8 * 2 * 0.4 * predators))


@pytest.mark.parametrize("engine", ["exact", "leap", pytest.param("mesa", marks=pytest.mark.study)])
def test_beddington_and_deangelis_hold_for_hiding_and_not_for_quarrels(engine):
    assert response("hiding", [0, 2], engine=engine).verdict == "agrees"
    assert response("quarrels", [2], engine=engine).verdict == "differs"


@pytest.mark.parametrize("epsilon", [None, 0.05])
def test_without_a_written_intake_the_derived_one_is_tried(epsilon):
    result = response("quarrels", [1, 4], {"equations": None}, predators=2, epsilon=epsilon)
    assert result.response["predicted"].tolist() == pytest.approx(quarrelling(np.array([1, 4]), 2))
    assert result.verdict == "agrees"
    assert not result._trials.judge(result._trials.predicted * 1.02).agrees


@pytest.mark.parametrize("size", [2.5, 25])
def test_a_few_quarrellers_approach_the_true_intake_and_not_a_false_one(size):
    assert response("quarrels", [2], {"equations": None}, size=size).verdict == "approaches"
    assert response("quarrels", [2], size=size).verdict == "differs"


def test_trials_take_whole_stocks():
    stocks = np.array([[1, 0.2], [3, 2.5]])
    conditions = conditions_for(foragesim.load("quarrels", {"equations": None}))
    trials = run_trials(conditions, stocks, Request(), workers=1)
    assert trials.predicted.ravel() == pytest.approx(quarrelling(*stocks.T))
    assert trials.verdict == "agrees"


@pytest.mark.parametrize("choice", [{"consumer": "hunter"}, {"prey": "grazer"}])
def test_another_link_of_the_chain(choice):
    result = response("food-chain", [0.5], **choice)
    assert result.response["prey"].item() == "grazer"
    assert result.response["predicted"].item() == pytest.approx(0.1 * 0.5 / (1 + 2 * 0.5))
    assert result.verdict == "agrees"


def test_the_young_count_as_heads():
    result = response("stages", [2])
    assert result.response["predicted"].item() == pytest.approx(2.4 / 1.72 * 0.5 / 0.8)
    assert result.verdict == "agrees"


@pytest.mark.parametrize("epsilon", [1, 0.01])
def test_cannibals_are_their_own_prey(epsilon):
    result = response(CANNIBALS, [0.5, 3], epsilon=epsilon)
    assert result.response["predicted"].tolist() == [1, 6]
    assert result.verdict == "agrees"


def test_a_communitys_second_prey_can_vary():
    result = response("diet-choice", [2], {"prey.preferred.initial": 1}, prey="alternative")
    assert result.response["predicted"].tolist() == pytest.approx(np.array([2, 4]) / 2.8)
    assert result.verdict == "agrees"
    assert "of 'alternative'" in result.findings[1]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("food-chain", {"consumer": "plant"}, "'plant' kills nothing"),
        ("food-chain", {"consumer": "hunter", "prey": "plant"}, "not killed by 'hunter'"),
        ("diet-choice", {"prey": "alternativ"}, "mean 'alternative'"),
        ("hiding", {"hold": "total"}, "Use --hold free"),
        ("harvest", {}, "no individuals"),
        (CANNIBALS, {}, "nobody to feed"),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(foragesim.InputError, match=message):
        response(name, [0, 1], **options)


@pytest.mark.study
def test_individuals_slide_with_the_derived_preference():
    scenario = foragesim.load("diet-and-quarrels")
    options = {"engine": "leap", "size": 1e6, "epsilon": 0.003, "replicates": 2, "workers": 1}
    ensemble = foragesim.simulate(scenario, **options)._ensemble
    true, convex = (
        compare_sliding(foragesim.solve(each)._solution, ensemble).iloc[0]
        for each in (scenario, scenario.with_values({"equations.sliding": "convex"}))
    )
    assert true["choice"] == "preference_take_alternative"
    assert true["off_surface"] < 0.002
    assert true["observed"] == pytest.approx(true["predicted"], abs=0.02)
    assert abs(true["agents_end"] - true["end"]) < 0.1 < abs(convex["agents_end"] - convex["end"])
