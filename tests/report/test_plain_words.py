"""Findings open in plain words, and the command that they suggest works as typed."""

import html
import json
import re
import shlex
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import foragesim
from foragesim.report import steps
from foragesim.report.run import phase

JARGON = re.compile(r"\bN\b|ε|engine|\border\b|surface|switching line")
SMALL = ("--engine", "mesa", "--size", 20, "--epsilon", 1, "--replicates", 2, "--workers", 1)
FISH = {
    "format": 1,
    "kind": "food-web",
    "duration": 0.5,
    "species": {"fish": {"initial": 2, "events": {"death": {"rate": 0.1, "dies": True}}}},
}


def suggested(outcome):
    program, *arguments = shlex.split(outcome.out.splitlines()[-1].partition(": ")[2])
    assert program == "foragesim"
    return arguments


@pytest.mark.parametrize(
    "line",
    [
        ("solve", "diet-choice"),
        ("analyse", "patch-leaving"),
        ("simulate", "handled-prey", "--set", "duration=0.2", *SMALL),
        ("response", "handled-prey", "--densities", 2, *SMALL),
        ("sweep", "handled-prey", "--vary", "duration=0.1,0.2", *SMALL),
    ],
    ids=lambda line: line[0],
)
def test_the_first_finding_has_no_symbols_and_the_last_line_is_a_command(command, line):
    outcome = command(*line)
    assert not JARGON.search(outcome.out.splitlines()[0])
    assert ("ε =" in outcome.out) == ("The factor ε" in outcome.out)
    assert foragesim.load(suggested(outcome)[1]).title == foragesim.load(line[1]).title


@pytest.mark.study
@pytest.mark.parametrize(
    ("death", "budget", "opening", "then"),
    [
        (0.1, 1, "converges: The equations describe these individuals. With", "fluctuations"),
        (0.3, 1, "differs: The equations do not describe these individuals. The dens", "equations"),
        (0.1, 1e-5, "inconclusive: This test could not tell", "validate"),
    ],
)
def test_a_verdict_opens_plainly_and_defines_n_before_using_it(death, budget, opening, then):
    web = FISH | {"equations": {"fish'": f"-{death} * fish"}}
    result = foragesim.validate(web, budget=budget, workers=1)
    text = "\n".join(result.findings)
    assert text.startswith(opening)
    assert JARGON.search(text).start() == text.index("N is the number of individuals")
    assert "fishs" not in text
    assert result._step().command == then


def test_the_equations_that_were_printed_are_the_ones_to_judge():
    step = foragesim.equations(FISH | {"equations": {"fish'": "-fish"}})._step()
    assert step.typed("out") == "foragesim validate out --model classical"


def test_the_next_command_keeps_what_set_has_changed(command):
    assert suggested(command("solve", "harvest")) == ["analyse", "harvest"]
    first = command("analyse", "harvest", "--set", "parameters.effort=0.7", "--out", "my fish")
    assert first.out.endswith('foragesim solve "my fish"\n')
    assert command(*suggested(first), "--out", "second").status == 0
    summary = json.loads(Path("second/summary.json").read_bytes())
    assert summary["scenario"]["parameters"]["effort"] == 0.7
    page = html.unescape(Path("my fish/report.html").read_text("utf-8"))
    assert "in the folder of this report: <code>foragesim solve summary.json" in page


def test_no_command_is_suggested_that_would_drop_a_class_of_the_users():
    class Mine(foragesim.Predator):
        pass

    brief = foragesim.load("handled-prey", {"duration": 0.1})
    options = {"engine": "mesa", "size": 10, "replicates": 1, "workers": 1}
    assert foragesim.simulate(brief, **options)._step()
    assert foragesim.simulate(brief, predator=Mine, **options)._step() is None


@given(st.text(min_size=1))
def test_a_shell_reads_a_quoted_word_back(word):
    if "\\" not in word:  # which only Windows' paths hold
        assert shlex.split(steps.quoted(word)) == [word]


def test_cmd_gets_no_single_quotes(monkeypatch):
    monkeypatch.setattr(steps.sys, "platform", "win32")
    assert steps.quoted(r"C:\a b\$5!.toml") == r'"C:\a b\$5!.toml"'


def test_a_run_without_a_predator_names_its_species_and_gives_no_verdict():
    result = foragesim.run(FISH, engine="mesa", size=50, replicates=2, workers=1)
    assert "100 individuals of 'fish'" in result.findings[0]
    assert not JARGON.search(result.findings[0])
    assert not re.search("predator|fishs|converges|differs", " ".join(result.findings))


@pytest.mark.parametrize(("rate", "drawn"), [(0.01, False), (0.2, True)])
def test_a_phase_plane_is_neither_flat_nor_a_magnifying_glass(rate, drawn):
    newt = {"initial": 2, "events": {"death": {"rate": rate, "dies": True}}}
    web = FISH | {"species": FISH["species"] | {"newt": newt}}
    run = foragesim.run(web, engine="mesa", size=500, replicates=2, workers=1)._run
    ((part,),) = (section.parts for section in phase.sections(run))
    if drawn:
        low, high = part.figure.axes[0].get_xlim()
        assert high - low > 0.35  # the fish change by 0.1
    else:
        assert "move 'newt' by under 2%" in part
