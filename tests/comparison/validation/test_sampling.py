"""Verdicts from a sample of Mesa individuals."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import gammaincc
from scipy.stats import binom

import foragesim
from foragesim.api.validate import ValidateResult
from foragesim.comparison.distance import Cloud, distance
from foragesim.comparison.sizing import Planner
from foragesim.comparison.validation import sampling
from foragesim.comparison.validation.ladder import Ladder
from foragesim.comparison.validation.study import Question, conduct
from foragesim.comparison.validation.target import find_target
from foragesim.comparison.validation.verdict import weigh
from studies.calibration import remembering_runner

pytestmark = pytest.mark.xdist_group("sampling")
RUNNER = remembering_runner()
MITE = {"initial": 3, "growth": "logistic", "growth_rate": 1, "capacity": 4}
MITE |= {"search_rate": 1, "handling_time": 0.2, "conversion": 0.1}
OWN = {"format": 1, "kind": "community", "duration": 2, "prey": {"mite": MITE}}
OWN |= {"predator": {"initial": 1.5, "mortality": 0.1}}


def judge(scenario, budget, **question):
    scenario = foragesim.load(scenario, {"validation.budget": budget})
    return conduct(Question(scenario, **question), RUNNER)


def overlook_rare(predator, prey):
    return prey.density / (4 + prey.density)


def type_three(factor=1.0):
    def rates(time, densities):
        x, y = densities
        attacks = x**2 / (4 + x)
        intake = factor * attacks / (1 + 0.2 * attacks)
        return [x * (1 - x / 4) - intake * y, (0.1 * intake - 0.1) * y]

    return rates


def limit_of_memory(mortality=8.0):
    """Of five encounters j were with the first prey, and they took a gamma-distributed time."""
    threshold, j = 3 / (2 * (2.6 * 0.35 - 3 * 0.2)), np.arange(6)

    def rates(time, densities):
        x1, x2, y = densities
        first, second = 2 * x1, 2 * x2
        seems_scarce = gammaincc(5, (first + second) * j / (2 * threshold))
        second *= binom.pmf(j, 5, first / (first + second)) @ seems_scarce
        eaten = np.array([first, second]) * y / (1 + 0.2 * first + 0.35 * second)
        growth = [x1 * (1 - x1 / 8), x2 * (1 - x2 / 10)]
        return [*(growth - eaten), eaten @ [2.6, 3] - mortality * y]

    return rates


def four_percent_off(scenario, family, right, far):
    """The member of a family of equations whose worst species lies 4% from the right one's."""

    def path(value):
        return find_target(foragesim.load(scenario), family(value), "classical", None).path.T

    def excess(value):
        return max(map(distance, truth[..., None], path(value)[..., None])) - 0.04

    truth = path(right)
    return family(brentq(excess, right, far, xtol=1e-4))


@pytest.mark.parametrize("budget", [1.5, pytest.param(120, marks=pytest.mark.study)])
def test_an_own_rule_is_judged_at_one_percent(budget, tmp_path):
    question = {"custom": {"rule": overlook_rare}, "parts": ("paths",)}
    right = judge(OWN, budget, against=type_three(), **question)
    assert (right.verdict, right.tolerance) == ("converges", 0.01)
    assert {rung.setup.engine for rung in right.ladder.climbed} == {"sample"}
    wrong = four_percent_off(OWN, type_three, 1, 1.5)
    assert judge(OWN, budget, against=wrong, **question).verdict == "differs"
    page = ValidateResult(right).save(tmp_path) / "report.html"
    assert "single paths close in" in page.read_text(encoding="utf-8")


@pytest.mark.study
def test_short_memory_converges_to_its_own_limit_alone():
    wrong = four_percent_off("short-memory", limit_of_memory, 8, 9)
    for against, verdict in (
        (limit_of_memory(), "converges"),
        (None, "differs"),
        (wrong, "differs"),
    ):
        study = judge("short-memory", 120, against=against)
        print(*ValidateResult(study).findings, f"work: {study.ladder.spent:.0f}", sep="\n")
        assert study.verdict == verdict


def test_a_community_on_counts_gets_a_rung_of_real_individuals():
    result = ValidateResult(judge(OWN, 1))
    (rung,) = result.ladder[result.ladder["engine"] == "sample"].itertuples()
    assert rung.distance < 0.05
    assert any("there also ran a sample of" in line for line in result.findings)


def counts_rivals_late(predator, prey):
    return not (1 < predator.model.now < 1.5 and len(predator.model.agents) > 1e9)


@pytest.mark.parametrize("watched", [True, False])
def test_whole_populations_take_over_and_say_why(watched, monkeypatch):
    if not watched:  # as if the short runs had missed it
        monkeypatch.setattr("foragesim.agents.sample.watching._watch", lambda *_: False)
    study = judge(OWN, 0.7, custom={"rule": counts_rivals_late})
    assert {rung.setup.engine for rung in study.ladder.rungs} == {"mesa"}
    assert any("model.agents" in note for note in study.notes)


def test_a_pinned_epsilon_needs_whole_populations():
    with pytest.raises(foragesim.InputError, match="ε is pinned"):
        judge(OWN, 1, engine="sample", epsilon=0.1)


def route(values):
    planner = Planner(foragesim.load("short-memory", values))
    return sampling.route(Ladder(planner, ["sample"], 240, np.ones(3), RUNNER), np.inf, 16)


def test_the_sample_grows_only_where_individuals_differ():
    assert {setup.members for setup in route({})} == {100}
    *_, lower, top = route({"predator.search_variation": 0.5})
    assert top.members > 1.5 * lower.members


def test_rungs_too_coarse_for_a_long_memory_are_left_out():
    assert route({"predator.memory": 100})[0].epsilon < route({})[0].epsilon


@pytest.mark.parametrize(
    ("spreads", "verdict"), [((9, 3, 1), "converges"), ((1, 1, 1), "inconclusive")]
)
def test_a_mean_path_speaks_for_the_paths_only_if_they_close_in(spreads, verdict):
    branches = 1.0 + np.resize([0.015, -0.015], 1000)[:, None, None] * np.ones((5, 1))
    clouds = [Cloud.of(1 + spread * (branches - 1), np.ones(1)) for spread in spreads]
    evidence = sampling.judge_mean_path(weigh(clouds, 1 / 3, np.ones((5, 1))), clouds)
    assert evidence.verdict(0.01) == verdict
