"""Claims come out as documented, and fail when the model under them is changed."""

from dataclasses import replace

import pytest

from foragesim.meanfield.classical.resident import ResidentPrey
from foragesim.papers import boukal_krivan_1999 as attractors
from foragesim.papers import boukal_krivan_1999_sliding as patch_formulas
from foragesim.papers import green_1990_responses as responses
from foragesim.papers import green_1990_stability as stability
from foragesim.papers import krivan_1996_formulas as diet_formulas
from foragesim.papers import krivan_1996_global as diet_paths
from foragesim.papers import krivan_eisner_2003_competition as competition
from foragesim.papers import krivan_eisner_2003_exclusions as exclusions
from foragesim.papers import krivan_vrkoc_2004_dynamics as handled
from foragesim.papers.computations import bundled
from foragesim.papers.exhibits import Claim, Effort, always, equal
from foragesim.papers.individuals import Measurement, Pursuit, agree, follow

QUICK = Effort(quick=True, seed=0)


def claims(study):
    return [item for item in study(QUICK) if isinstance(item, Claim)]


@pytest.mark.parametrize(
    "study",
    [
        diet_formulas.closed_forms,
        competition.sliding,
        handled.dynamics,
        stability.hosts,
        patch_formulas.between_patches,
        diet_paths.crossings,
        exclusions.angle,
        responses.power_law,
    ],
)
def test_the_closed_forms(study):
    assert {claim.as_documented for claim in claims(study)} == {True}


def test_a_model_that_is_wrong_by_a_thousandth_is_caught(monkeypatch):
    build = ResidentPrey.__init__

    def deadlier(self, parameters):
        build(self, replace(parameters, mortality=1.001 * parameters.mortality))

    monkeypatch.setattr(ResidentPrey, "__init__", deadlier)
    failed = [claim.statement for claim in claims(competition.sliding) if not claim.as_documented]
    assert "The equilibrium E¹." in failed


def test_an_attractor_of_other_parameters_is_rejected(monkeypatch):
    other = attractors.find_attractor(bundled("alternative-food", {"predator.mortality": 0.9}))
    monkeypatch.setattr(attractors, "find_attractor", lambda _: other)
    found = attractors._attracts("", "", bundled("alternative-food"), QUICK)
    assert [claim.holds for claim in found] == [False, False]


def test_nothing_found_is_never_a_pass():
    assert not always("", "", [], "cases").holds
    assert not equal("", "", [1.0], []).holds
    assert not equal("", "", 1.0, float("nan")).holds


def test_agents_follow_their_own_model_only_if_the_control_is_another():
    four, five = bundled("held-prey").retimed(4), bundled("held-prey-breed").retimed(4)
    assert follow("", "", "", Pursuit(four, five, QUICK)).holds
    assert not follow("", "", "", Pursuit(four, four, QUICK)).holds
    wrong = four.with_values({"equations.F": "a * prey / (1 + a * h * prey)"})
    assert not follow("", "", "", Pursuit(wrong, five, QUICK)).holds


@pytest.mark.parametrize(
    ("observed", "control", "holds"),
    [(1.03, 2, True), (1.06, 2, False), (1.03, 1.02, False), (float("nan"), 2, False)],
)
def test_a_measurement_needs_agreement_and_a_control_that_fails(observed, control, holds):
    cases = Measurement(1, 0.01, 1, 2), Measurement(observed, 0.01, 1, control)
    assert agree("", "", "", *cases).holds == holds
