"""`equations`: what it prints, and that the text pastes back."""

import json
import re
import sys
import tomllib
import warnings
from xml.etree import ElementTree

import numpy as np
import pytest

from foragesim import InputError, RunError, equations, load, solve
from foragesim.report.equations.section import equations_sections
from foragesim.report.page import Page
from foragesim.scenarios.errors import InputWarning
from foragesim.scenarios.loading import bundled_names
from tests.meanfield.classical.communities import community, game, patchy, prey
from tests.meanfield.derived.webs import CONFORMISTS, WATCHERS, web
from tests.report.equations import models


def test_two_states_give_hollings_type_two():
    result = equations(models.HOLLING)
    assert 'intake = "a * prey / (1 + a * h * prey)"' in result.text
    assert r"\frac{a\,\text{prey}}{1 + a\,h\,\text{prey}}" in result.latex
    assert 'intake = "a * mite / (1 + a * h * mite)"' in equations("handled-prey").text


def pasted(scenario, folder):
    """As the text's own advice has it."""
    text = equations(scenario).text
    if "at the end of the scenario's file" in text:
        text = scenario.with_values({"equations": None}).as_toml() + text
    (folder / "pasted.toml").write_text(text, encoding="utf-8")
    with warnings.catch_warnings(action="error"):
        return load(folder / "pasted.toml")


def require_same_path(scenario, folder):
    ours, theirs = solve(scenario), solve(pasted(scenario, folder), model="written")
    for name in scenario.species:
        size = ours.meanfield[name].abs().max()
        np.testing.assert_allclose(theirs.meanfield[name], ours.meanfield[name], atol=1e-6 * size)
    return [each.segments.query("sliding").eval("end - start").sum() for each in (ours, theirs)]


SMOOTH = ("HOLLING", "QUARRELS", "SEASONS_AND_STAGES", "AWKWARD", "AWKWARD_COMMUNITY")


@pytest.mark.parametrize("name", SMOOTH)
def test_text_pastes_back(name, tmp_path):
    require_same_path(getattr(models, name), tmp_path)


@pytest.mark.parametrize("name", ["diet-choice", "alternative-food", "patch-choice"])
def test_pasted_text_slides_as_the_community_does(name, tmp_path):
    ours, theirs = require_same_path(load(name), tmp_path)
    assert theirs == pytest.approx(ours, rel=1e-5)
    assert ours > 0


def diet(patch, initial):
    return [
        prey(initial, 1, 2, 0.2, 2.6, capacity=8, patch=patch),
        prey(7, 1, 2, 0.35, 3, capacity=10, patch=patch),
    ]


FURTHER = {
    "fleeing": game(2, 1, movement="fixed", patch_shares=[0.7, 0.3]),
    "game apart": game(0.5, 0.4, mortality=(0.4, 1)),
    "handling in patches": patchy([prey(2, 1.2, 1, 0.1), prey(1, 0.6, 1, 0.2)], 1, [1, 0.7]),
    "diets in patches": community([*diet(1, 5.5), *diet(2, 5)], 1, [8, 7.8], 4, patches=2),
    "diets in fixed patches": community(
        [*diet(1, 9), *diet(2, 8)], 1, [8, 7.8], 4, 2, movement="fixed", patch_shares=[0.6, 0.4]
    ),
}


@pytest.mark.study
@pytest.mark.parametrize("name", [*bundled_names(), *FURTHER])
def test_every_scenario_with_formulas_pastes_back(name, tmp_path):
    scenario = FURTHER.get(name) or load(name)
    if "cannot be pasted back" in equations(scenario).text:
        pytest.skip("its model is no [equations] table")
    require_same_path(scenario.retimed(min(scenario.duration, 20)), tmp_path)


@pytest.mark.study
def test_a_communitys_text_goes_on_trial_and_a_changed_one_differs(command, tmp_path):
    text = command("equations", "handled-prey").out
    trial = ("validate", "handled-prey", "--against", "mine.toml", "--budget", 10, "--workers", 1)
    (tmp_path / "mine.toml").write_text(text, "utf-8")
    assert command(*trial).status == 0
    (tmp_path / "mine.toml").write_text(text.replace(" / (1 + a * h * mite)", ""), "utf-8")
    assert command(*trial, "--out", "trial").status == 3
    page = (tmp_path / "trial" / "report.html").read_text("utf-8")
    assert "written model of mine.toml" in page
    assert "<math" in page


def test_a_report_typesets_the_model_that_is_on_trial():
    scenario = models.HOLLING.with_values(
        {"equations": {"prey'": "sqrt(prey)", "predator'": "-m * predator"}}
    )

    def page(*model):
        return Page("", [], equations_sections(scenario, *model)).html()

    assert "<msqrt><mi>prey</mi></msqrt>" in page("written")
    assert "<msqrt>" not in page("classical")
    assert "epsilon = 0.03" in page("structured", 0.03)
    assert equations_sections(lambda time, densities: densities) == []


def test_without_a_formula_the_fast_balance_is_printed():
    result = equations(models.CUBIC)
    assert "cannot be pasted back" in result.text
    assert "0 = fraction_searching + fraction_handling - 1" in result.text
    assert "[equations]" not in result.text
    with pytest.raises(InputError, match="--model structured"):
        equations(models.CUBIC, format="r")
    assert "/ epsilon" in equations(models.CUBIC, model="structured", epsilon=0.1).r


@pytest.mark.parametrize("species", [WATCHERS, CONFORMISTS])
def test_without_a_classical_model_the_structured_one_is_printed(species):
    text = equations(web(species)).text
    assert "the structured model" in text
    assert "there is no classical model, as" in text
    with pytest.raises(InputError, match="no classical model"):
        equations(web(species), model="derived")


def test_a_name_that_no_food_web_can_hold_is_admitted():
    scenario = load("handled-prey", {"prey": {"pi": prey(2)}})
    assert "cannot be pasted back" in equations(scenario).text
    assert "pi_" not in equations(scenario).text


@pytest.mark.parametrize("form", ["r", "sbml"])
def test_thresholds_warn_those_who_use_an_ordinary_solver(form):
    pytest.importorskip("libsbml" if form == "sbml" else "re")
    with pytest.warns(InputWarning, match="does not slide"):
        assert "does not slide" in str(equations(models.HARVEST, format=form))
    assert "slide" not in str(equations(models.AWKWARD, format=form))  # it compares parameters


@pytest.mark.filterwarnings("ignore:.*does not slide")
@pytest.mark.parametrize("name", [*SMOOTH, "HARVEST"])
def test_the_sbml_is_consistent(name):
    libsbml = pytest.importorskip("libsbml")
    scenario = getattr(models, name)
    document = libsbml.readSBMLFromString(equations(scenario).sbml)
    document.checkConsistency()
    assert document.getErrorLog().toString() == ""
    assert scenario.species[0] in [each.getName() for each in document.getModel().species]


def test_sbml_without_its_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(RunError, match="pip install"):
        equations("handled-prey", format="sbml")


def test_names_stay_text_and_stay_apart():
    result = equations(models.AWKWARD)
    tree = ElementTree.fromstring(f"<p>{result._repr_html_()}</p>")
    assert {*models.NAMES[-3:], "lambda", "λ", "a1", "a_1", "t", "time"} <= set(tree.itertext())
    code = re.sub(r"(?m)^%.*", "", result.latex)
    assert r"\text{\$\textbackslash{}input\{x\}\%\&\textasciicircum{}\textasciitilde{}\#}" in code
    assert code.count(r"\end{align*}") == 1
    assert result.r.isascii()
    assert not re.search(r"(?m)^[^#]*stop\(", result.r)
    assert tomllib.loads(result.text).keys() == {"equations"}


@pytest.mark.parametrize(
    ("typed", "latex"),
    [
        ("x - (x - 1)", r"x - \left(x - 1\right)"),
        ("-(x + 1) * 2", r"-\left(x + 1\right) \cdot 2"),
        ("(-x)^2 - x^2^3", r"{\left(-x\right)}^{2} - {x}^{{2}^{3}}"),
        ("(x / 2)^x * -x", r"{\left(\frac{x}{2}\right)}^{x}\,\left(-x\right)"),
        ("x * 2.5e-7", r"x \cdot 2.5 \times {10}^{-7}"),
        ("x * (x > 1 and x <= 2)", r"x\,\left[x > 1 \text{ and } x \le 2\right]"),
    ],
)
def test_typesetting_keeps_the_brackets_that_matter(typed, latex):
    assert f"&= {latex}" in equations(web({"x": {"initial": 1}}, equations={"x'": typed})).latex


def test_the_command_prints_unless_it_is_given_a_folder(command, tmp_path):
    done = command("equations", "diet-choice", "--set", "predator.mortality=7")
    assert (done.status, tomllib.loads(done.out)["parameters"]["m"]) == (0, 7)
    assert not [*tmp_path.iterdir()]
    assert command("equations", "handled-prey", "--as", "R", "--out", "there").status == 0
    summary = json.loads((tmp_path / "there" / "summary.json").read_text("utf-8"))
    assert summary["files"] == ["model.R", "report.html"]


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("handled-prey --as tex", "Did you mean"),
        ("handled-prey --model written", "Leave --model out"),
        ("patch-leaving --as r", "has no formula"),
        ("host-parasitoid --as sbml", "Use --as r"),
    ],
)
def test_what_cannot_be_printed_is_refused(command, arguments, advice):
    done = command("equations", *arguments.split())
    assert (done.status, done.out) == (2, "")
    assert advice in done.err
