from dataclasses import replace

import numpy as np
import pytest

import foragesim
from foragesim.comparison.response.conditions import conditions_for
from foragesim.comparison.response.measurement import run_trials
from foragesim.comparison.response.plan import Request
from foragesim.scenarios.engines import ENGINES
from tests.meanfield.closed_forms.test_total_prey import mites


@pytest.fixture(autouse=True)
def brief_trials(monkeypatch):
    for name, engine in ENGINES.items():
        monkeypatch.setitem(ENGINES, name, replace(engine, trial_work=engine.trial_work / 8))


def trials(name, densities, values=None, hold="free", predators=None, epsilon=1.0, **request):
    conditions = conditions_for(foragesim.load(name, values or {}), hold, predators, epsilon)
    return run_trials(conditions, densities, Request(**request), workers=1)


@pytest.mark.parametrize("engine", ["mesa", "sample", "exact", "leap"])
def test_holling_with_the_jump_at_the_threshold(engine):
    found = trials("diet-choice", [4.8, 4.9], engine=engine)
    generalist = np.array([9.6, 14]) / (1 + 9.6 * 0.2 + 14 * 0.35)
    assert found.predicted == pytest.approx(np.array([generalist, [9.8 / 2.96, 0]]))
    assert found.verdict == "agrees"
    assert found.observed[1, 1] == 0
    assert not found.judge(found.predicted * 1.1).agrees


@pytest.mark.parametrize(
    ("values", "preference"),
    [
        ({"predator.diet": "gradual", "predator.precision": 2}, 1 / (1 + (6 / 4.838709677) ** 2)),
        ({"predator.diet": "fixed", "prey.alternative.attack_probability": 0.3}, 0.3),
    ],
)
def test_gradual_and_fixed_diets(values, preference):
    found = trials("diet-choice", [0, 6], values)
    assert found.predicted[1, 1] / found.predicted[1, 0] == pytest.approx(preference * 7 / 6)
    assert found.observed[0, 0] == 0
    assert found.verdict == "agrees"


@pytest.mark.parametrize(
    ("predators", "f"), [(1, 4.6764605), (5, 4.1967914), (10, 3.5979706), (30, 2.0134588)]
)
def test_total_prey_give_f_and_not_holling(predators, f):
    found = trials("handled-prey", [10], hold="total", predators=predators)
    assert found.predicted.item() == pytest.approx(f)
    assert abs(found.observed.item() - f) < 4 * found.standard_error.item() < 0.01 * f
    assert not found.judge(found.holling).agrees


def test_total_prey_at_another_epsilon():
    found = trials("handled-prey", [10], hold="total", predators=100, epsilon=0.1)
    assert found.predicted.item() == pytest.approx(3.5979706)
    assert found.verdict == "agrees"


def test_individuals_approach_their_own_balance_and_not_the_shared_optimum():
    found = trials(mites(1, 0.5), [10], hold="total", size=1000, replicates=16)
    assert found.verdict == "approaches"
    row = found.preferences().iloc[1]
    assert abs(row["observed"] - row["predicted"]) < 0.02
    assert row["shared_optimum"] == pytest.approx(1)


def test_a_wrong_rule_differs_at_every_size():
    custom = {"rule": lambda predator, prey: 0.5}
    found = trials("handled-prey", [10], hold="total", predators=10, custom=custom)
    assert found.rescaled is not None
    assert found.verdict == "differs"


def test_predators_feed_in_the_better_patch():
    found = trials("patch-choice", [0.5, 2])
    assert found.predicted == pytest.approx(np.array([[0, 0.8], [2, 0]]))
    assert found.verdict == "agrees"


def test_a_leaving_rule_stays_tuned():
    found = trials("patch-leaving", [0, 10], {"prey.aggregation_law": "proportional"})
    assert found.verdict == "agrees"
    assert not found.judge(found.predicted * 1.05).agrees
    assert found.ensembles[1].setup.given.prey.initial == 5


def test_awkward_units_and_densities():
    values = {"prey.mite.search_rate": 3e9, "prey.mite.handling_time": 2e-4}
    found = trials("handled-prey", [1.23456e-7, 5e-5], values | {"predator.initial": 4e5})
    assert found.as_counted == pytest.approx(found.predicted, rel=1e-8)
    assert found.verdict == "agrees"
    assert (found.standard_error < 0.01 * found.predicted).all()


def test_standard_errors_are_those_of_poisson_captures():
    found = trials("handled-prey", [3], {"prey.mite.handling_time": 0}, replicates=128)
    captures = found.ensembles[0].columns["attacks_mite"][:, 2:].sum()
    relative = (found.standard_error / found.observed).item()
    assert relative * np.sqrt(captures) == pytest.approx(1, abs=4 / np.sqrt(2 * 127))
