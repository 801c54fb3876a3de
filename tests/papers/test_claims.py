"""Claims come out as documented, and fail when the model under them is changed."""

from dataclasses import replace

import pytest

from foragesim import analyse
from foragesim.meanfield.classical.resident import ResidentPrey
from foragesim.meanfield.leaving import response_slope
from foragesim.papers import boukal_krivan_1999 as attractors
from foragesim.papers import boukal_krivan_1999_sliding as patch_formulas
from foragesim.papers import computations
from foragesim.papers import green_1990_responses as responses
from foragesim.papers import green_1990_stability as stability
from foragesim.papers import krivan_1996_formulas as diet_formulas
from foragesim.papers import krivan_1996_global as diet_paths
from foragesim.papers import krivan_eisner_2003_competition as competition
from foragesim.papers import krivan_eisner_2003_exclusions as exclusions
from foragesim.papers import krivan_vrkoc_2004_dynamics as handled
from foragesim.papers.computations import bundled
from foragesim.papers.exhibits import Claim, Effort, always, equal, with_control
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
        handled.enrichment,
        stability.hosts,
        patch_formulas.between_patches,
        diet_paths.any_start,
        diet_paths.crossings,
        exclusions.angle,
        responses.power_law,
    ],
)
def test_the_closed_forms(study):
    assert {claim.as_documented for claim in claims(study)} == {True}


@pytest.mark.parametrize(
    ("study", "rate", "caught"),
    [
        (competition.sliding, "mortality", {"section 2.2", "eq. B.1"}),
        (patch_formulas.along_the_threshold, "mortality", {"eq. 8"}),
        (patch_formulas.between_patches, "search_rate", {"eq. 11", "eq. 12", "section 4"}),
        (diet_paths.crossings, "search_rate", {"Appendix C"}),
    ],
)
def test_a_model_that_is_wrong_by_a_thousandth_is_caught(monkeypatch, study, rate, caught):
    build = ResidentPrey.__init__

    def wrong(self, parameters):
        build(self, replace(parameters, **{rate: 1.001 * getattr(parameters, rate)}))

    monkeypatch.setattr(ResidentPrey, "__init__", wrong)
    assert caught <= {claim.source for claim in claims(study) if not claim.as_documented}


@pytest.mark.parametrize(
    ("name", "own", "other"), [("alternative-food", 1.0, 0.9), ("patch-game", [1, 1], [0.8, 0.8])]
)
def test_an_attractor_of_other_parameters_is_rejected(monkeypatch, name, own, other):
    wrong = attractors.find_attractor(bundled(name, {"predator.mortality": other}))
    monkeypatch.setattr(attractors, "find_attractor", lambda _: wrong)
    found = attractors._attracts("", "", bundled(name, {"predator.mortality": own}), QUICK)
    assert [claim.holds for claim in found] == [False, False]


@pytest.mark.parametrize(
    ("control", "holds"), [([False], True), ([False, True], False), ([], False)]
)
def test_a_control_must_be_seen_to_fail(control, holds):
    assert with_control(always("", "", [True], "cases"), "", control).holds == holds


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


@pytest.mark.study
def test_analyse_reaches_the_printed_equilibrium_of_model_4():
    r, a, h, e, m = 1, 1.27, 0.13, 0.3, 0.5
    scale = a * (e - h * m) * (1 + h * m)
    found = analyse("held-prey").equilibria.query("predator > 0")[["prey", "predator"]]
    assert found.to_numpy().ravel() == pytest.approx(
        [m * (1 + h * r + h * m) / scale, e * r / scale]
    )


def test_a_loose_tolerance_is_tightened_with_finer_agents(monkeypatch):
    monkeypatch.setattr(computations, "_EPSILONS", (0.3,))
    four = bundled("held-prey")
    pursuit = Pursuit(four, four, QUICK)
    assert pursuit.agents.setup.epsilon < 0.3
    assert pursuit.outcome[0] < pursuit.outcome[2] <= 0.05


def test_optimal_foraging_stops_stabilising_where_the_manual_says():
    law = {"prey.aggregation_law": "power", "prey.aggregation_at": 5}
    slopes = [
        response_slope(bundled("patch-leaving", law | {"prey.aggregation_exponent": exponent}), 5.0)
        for exponent in (0.3965, 0.3975)
    ]
    assert slopes[0] > 0 > slopes[1]


@pytest.mark.parametrize(
    ("observed", "control", "holds"),
    [(1.03, 2, True), (1.06, 2, False), (1.03, 1.02, False), (float("nan"), 2, False)],
)
def test_a_measurement_needs_agreement_and_a_control_that_fails(observed, control, holds):
    cases = Measurement(1, 0.01, 1, 2), Measurement(observed, 0.01, 1, control)
    assert agree("", "", "", *cases).holds == holds
