"""Whole validations. Those of one scenario share their agents, which never see the model."""

import numpy as np
import pytest

import foragesim
from foragesim import InputError, PiecewiseSystem
from foragesim.api.validate import ValidateResult
from foragesim.comparison.distance import distance
from foragesim.comparison.validation.parts import PARTS
from foragesim.comparison.validation.study import Question, conduct
from foragesim.scenarios.loading import bundled_names, source_text
from studies.calibration import remembering_runner

pytestmark = pytest.mark.xdist_group("validation")
DIET = foragesim.load("diet-choice", {"validation.budget": 10})
RUNNER = remembering_runner()


def judge(scenario=DIET, parts=("paths",), **question):
    return conduct(Question(scenario, parts=parts, **question), RUNNER)


@pytest.fixture(scope="module")
def true_model():
    return judge(parts=PARTS)


def test_diet_choice_converges_at_the_known_orders(true_model):
    assert true_model.verdicts == dict.fromkeys(PARTS, "converges")
    assert true_model.epsilon_law.order == pytest.approx(1, abs=0.02)
    size_law = true_model.size_law
    assert abs(size_law.order - 0.45) < 2 * size_law.margin < 0.3
    assert true_model.ladder.spent <= true_model.ladder.budget


def test_the_preference_of_equation_17_emerges(true_model):
    (sliding,) = ValidateResult(true_model).summary["top"]["sliding"]
    assert sliding["predicted"] == pytest.approx(0.64, abs=0.01)
    # What is left is of order ε: at 0.03 the agents' preference is lower by 0.1.
    lag = 0.1 * true_model.summit.top.setup.epsilon / 0.03
    assert sliding["observed"] == pytest.approx(sliding["predicted"], abs=2 * lag)
    assert sliding["agents_start"] == pytest.approx(0.877, abs=0.02)
    assert sliding["agents_end"] == pytest.approx(1.730, abs=0.02)
    assert sliding["off_surface"] < 1e-4


def test_the_advice_for_five_percent_holds(true_model):
    advice = true_model.advice
    settings = {"size": advice.size, "epsilon": advice.epsilon}
    agents = foragesim.simulate(DIET, engine="leap", replicates=64, **settings).agents
    species = list(DIET.species)
    paths = agents[species].to_numpy().reshape(64, -1, 3)
    # The advice is for planning, so it may be out by a factor of 1.5.
    assert 0.05 / 1.5 < distance(paths, foragesim.solve(DIET).meanfield[species].to_numpy()) < 0.075


def test_there_is_advice_where_epsilon_has_no_effect():
    instant = {"prey.mite.handling_time": 0, "duration": 5, "validation.budget": 2}
    study = judge(foragesim.load("handled-prey", instant))
    assert study.epsilon_law is None
    assert 0.05 / 3 < study.advice.measured <= 0.05


def test_the_report_is_written(true_model, tmp_path):
    folder = ValidateResult(true_model).save(tmp_path)
    assert {"ladder.csv", "ladder.svg", "causes.png"} <= {path.name for path in folder.iterdir()}
    assert 'class="lead converges"' in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "change",
    [
        {"prey.preferred.handling_time": 0.21},
        {"prey.alternative.handling_time": 0.3325},
        {"predator.mortality": 8.4},
        {"predator.diet": "fixed"},
        {"predator.diet": "gradual", "predator.precision": 2},
    ],
    ids=str,
)
def test_wrong_models_differ(change):
    assert judge(against=DIET.with_values(change)).verdict == "differs"


def test_size_alone_is_not_enough():
    study = judge(epsilon=0.03)
    assert study.verdict == "differs"
    assert study.summit.evidence.distance == pytest.approx(0.101, abs=0.002)
    assert judge(epsilon=0.03, model="structured").verdict == "converges"


def krivan(generalist, densities):
    attacks = 2 * densities[:2] * [1, generalist]
    eaten = attacks / (1 + attacks @ [0.2, 0.35]) * densities[2]
    growth = densities[:2] * (1 - densities[:2] / [8, 10])
    return [*(growth - eaten), eaten @ [2.6, 3] - 8 * densities[2]]


def test_users_can_bring_their_own_equations():
    switching = PiecewiseSystem(
        lambda t, x, above: krivan(not above[0], x), [lambda t, x: x[0] - 4.838709677]
    )
    assert judge(against=switching).verdict == "converges"
    assert judge(against=lambda t, x: krivan(False, x)).verdict == "differs"


def test_the_equations_that_a_rule_replaces_are_not_blamed_for_the_distance():
    def starving(time, densities):
        return [densities[0] * (1 - densities[0] / 4), -0.5 * densities[1]]

    short = foragesim.load("handled-prey", {"duration": 0.5})
    options = {"against": starving, "budget": 1, "tolerance": 0.2, "workers": 1}
    result = foragesim.validate(short, rule=lambda predator, prey: False, **options)
    assert result.verdict == "converges"
    assert result.ladder["mismatch"].max() == 0
    assert (
        foragesim.validate(short, engine="mesa", only="paths", **options).ladder["mismatch"].max()
        > 0.1
    )


def test_a_tiny_budget_is_inconclusive(command):
    asked = "validate diet-choice --against diet-choice --only paths,rates --tolerance 0.02"
    outcome = command(*asked.split(), "--budget", 0.01, "--out", "out")
    assert outcome.status == 4
    assert outcome.out.startswith("inconclusive: This test could not tell")
    assert f"foragesim {asked} --budget " in outcome.out.splitlines()[-1]


def test_populations_that_die_out_are_inconclusive():
    starving = DIET.with_values({"predator.mortality": 60, "duration": 1, "validation.budget": 2})
    study = judge(starving)
    assert (study.verdict, study.obstacle) == ("inconclusive", "extinction")
    assert "died out" in ValidateResult(study).reason


def test_a_model_of_other_species_is_refused():
    with pytest.raises(InputError, match="same prey names"):
        judge(against=foragesim.load("handled-prey"))


def test_period_and_amplitude_are_read_from_samples():
    from foragesim.comparison.cycles import period_and_amplitude

    times = np.linspace(0, 20, 401)
    assert period_and_amplitude(times, 3 + np.sin(times * 2)) == pytest.approx((np.pi, 2), rel=2e-3)
    assert np.isnan(period_and_amplitude(times, 3 - np.exp(-times / 9))).all()


@pytest.mark.study
@pytest.mark.parametrize("name", [name for name in bundled_names() if name != "harvest"])
def test_each_bundled_scenario_gets_its_expected_verdict(name):
    result = foragesim.validate(name)
    print(f"{name}: {result.findings[0]}")
    if result.scenario.kind == "food-web":
        assert f"# Verdict: {result.verdict}." in source_text(name)
    else:
        assert result.verdict == (
            "differs" if result.scenario.individual_options() else "converges"
        )


@pytest.mark.study
@pytest.mark.parametrize("name", ["quarrels", "digestion"])
def test_where_a_textbook_formula_differs_the_derived_model_converges(name):
    assert foragesim.validate(name, model="classical").verdict == "converges"


@pytest.mark.study
def test_quarrelling_predators_reject_the_convex_rule():
    convex = foragesim.load("diet-and-quarrels", {"equations.sliding": "convex"})
    assert foragesim.validate(convex).verdict == "differs"


@pytest.mark.study
def test_choosing_predators_differ_from_fixed_shares():
    assert foragesim.validate("patch-choice", against="patch-fixed-shares").verdict == "differs"


@pytest.mark.slow
def test_a_ladder_with_nothing_to_show_is_still_reported(tmp_path):
    nobody = {f"{name}.initial": 0 for name in ("prey.preferred", "prey.alternative", "predator")}
    result = foragesim.validate(DIET.with_values(nobody | {"duration": 0.1}), budget=2)
    assert result.ladder["distance"].max() == 0
    assert (result.save(tmp_path) / "ladder.png").exists()
