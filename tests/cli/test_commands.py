import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import foragesim
from foragesim.scenarios.loading import source_text

SMALL = ("--size", 40, "--epsilon", 0.1, "--replicates", 8, "--workers", 1)


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))


def test_help_imports_nothing_heavy():
    probe = "import sys, foragesim.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", probe], text=True).split()
    assert not {"numpy", "pandas", "numba", "matplotlib", "mesa", "pydantic"} & set(loaded)


def test_a_shown_scenario_can_be_copied_and_solved(command):
    assert "diet-choice" in command("list").out
    shown = command("show", "diet-choice", "--set", "prey.preferred.capacity=10").out
    Path("mine.toml").write_text(shown, encoding="utf-8")
    assert command("solve", "mine.toml").status == 0
    folder = Path("results/mine-solve")
    assert summary(folder)["scenario"]["prey"]["preferred"]["capacity"] == 10
    assert (folder / "segments.csv").read_text().startswith("start,end,sliding,regime\n")
    assert (folder / "meanfield.csv").read_text().startswith("time,preferred,alternative,predator,")


def test_a_summary_repeats_its_run(command):
    command("simulate", "diet-choice", *SMALL, "--engine", "leap", "--seed", 7, "--out", "a")
    assert summary("a")["events"] > 0
    assert 0 < summary("a")["step_error"] < 0.01
    command("simulate", "a", "--out", "b")
    command("simulate", "a", "--seed", 8, "--out", "c")
    first, again, other = (Path(name, "agents.csv").read_bytes() for name in "abc")
    assert first == again != other


def test_earlier_results_are_replaced_only_by_force(command):
    command("simulate", "diet-choice", *SMALL, "--out", "out")
    Path("out/notes.txt").write_text("mine")
    refused = command("solve", "diet-choice", "--out", "out")
    assert (refused.status, summary("out")["command"]) == (2, "simulate")
    assert "--force" in refused.err
    assert command("solve", "diet-choice", "--out", "out", "--force", "--quiet").out == ""
    left = {path.name for path in Path("out").iterdir()}
    assert left == {"meanfield.csv", "segments.csv", "summary.json", "notes.txt"}


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("simulate diet-choice --size -1", "agents.size"),
        ("simulate diet-choice --epsilon nan", "finite"),
        ("simulate diet-choice --workers 0", "--workers"),
        ("simulate diet-choice --engine exat", "'exact'"),
        ("simulate diet-choice --size 1e9", "--engine leap"),
        ("simulate diet-choice --engine mesa --size 1e7", "individuals"),
        ("simulate diet-choice --replicates 900000", "output"),
        ("run endless-sliding --set duration=200", "shorten"),
        ("solve diet-choice --model exact", "classical"),
        ("solve diet-choice --set predator.mortality", "KEY=VALUE"),
        ("validate diet-choice --tolerance 0", "tolerance"),
        ("validate diet-choice --replicates 2", "at least 4"),
        ("sweep diet-choice --vary predator.mortality=1:2", "FROM:TO:STEPS"),
        ("sweep diet-choice --vary predator.mortality=2,-1", "negative"),
        (
            "sweep diet-choice --vary predator.mortalty=1,2",
            "predator.mortalty: unknown key. Did you mean 'mortality'",
        ),
    ],
)
def test_bad_requests_are_refused_and_leave_nothing(command, arguments, expected):
    outcome = command(*arguments.split(), "--out", "out")
    assert outcome.status == 2
    assert expected in outcome.err
    assert not Path("out").exists()


def test_a_run_stops_at_its_limit_with_what_it_has(command):
    outcome = command("simulate", "diet-choice", *SMALL, "--max-events", 20_000, "--out", "out")
    assert outcome.status == 0
    assert "8 of 8 replicates stopped early" in outcome.out
    assert 0 < pd.read_csv("out/agents.csv")["time"].max() < 4


def test_run_writes_one_self_contained_page_in_which_text_stays_text(command):
    text = source_text("diet-choice").replace("[prey.alternative]", r"[prey.'_$\x$ <b>']")
    Path("s.toml").write_text(text, encoding="utf-8")
    title = r"title=<script>alert(1)</script> costs $5 or $\frac$"
    assert command("run", "s.toml", *SMALL, "--set", title, "--out", "out").status == 0
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;alert(1)&lt;/script&gt; costs $5" in page
    assert not any(part in page for part in ("<script", "<b>", "http://", "https://"))
    for name in ("time-series", "phase-plane", "preference", "sliding-intake", "timelines"):
        assert {f"{name}.png", f"{name}.svg"} <= set(summary("out")["files"])
    assert r"_$\x$ <b>" in pd.read_csv("out/agents.csv")


def test_run_without_predators(command):
    arguments = ("--set", "predator.initial=0", "--set", "duration=0.5", "--replicates", 1)
    assert command("run", "diet-choice", *SMALL, *arguments, "--out", "out").status == 0
    assert summary("out")["extinctions"]["predator"] == 0


def test_results_show_themselves_in_a_notebook():
    solved = foragesim.solve("diet-choice")
    assert "<img" in solved._repr_html_()
    assert "slides" in repr(solved)
    assert solved.plot()._repr_png_().startswith(b"\x89PNG")


def test_without_a_classical_model_run_says_so_and_uses_the_structured_one(command):
    changes = ("--set", "prey.grazer.handling_time=0.1", "--set", "duration=0.3")
    outcome = command("run", "patch-game", *SMALL, *changes, "--out", "out")
    assert "No classical model" in outcome.out
    assert summary("out")["model"] == "structured"
    assert "Who goes where" in Path("out/report.html").read_text(encoding="utf-8")
    assert command("solve", "patch-game", *changes).status == 2
