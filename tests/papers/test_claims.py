"""Claims come out as documented, and fail when the model under them is changed."""

from dataclasses import replace

import pytest

from foragesim.meanfield.classical.resident import ResidentPrey
from foragesim.papers import boukal_krivan_1999 as attractors
from foragesim.papers import green_1990_stability as stability
from foragesim.papers import krivan_1996_formulas as diet_formulas
from foragesim.papers import krivan_eisner_2003_competition as competition
from foragesim.papers import krivan_vrkoc_2004 as handled
from foragesim.papers.computations import bundled
from foragesim.papers.exhibits import Claim, Effort, always, equal

QUICK = Effort(quick=True, seed=0)


def claims(study):
    return [item for item in study(QUICK) if isinstance(item, Claim)]


@pytest.mark.parametrize(
    "study", [diet_formulas.closed_forms, competition.sliding, handled.dynamics, stability.hosts]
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
