import json
from pathlib import Path

import pandas as pd
import pytest

import foragesim
from foragesim.comparison.response import plan as trial_plan


@pytest.fixture(autouse=True)
def brief_trials(monkeypatch):
    monkeypatch.setattr(trial_plan, "_CAPTURES", 1e3)


def test_the_command_writes_its_files(command):
    outcome = command(
        *("response", "diet-choice", "--densities", "0,2,6", "--hold", "total"),
        *("--predators", 2, "--set", "agents.size=100", "--out", "out"),
    )
    assert outcome.status == 0
    assert "reject Holling's type II" in outcome.out
    table = pd.read_csv("out/response.csv")
    assert list(table) == ["prey", "density", "predicted", "observed", "standard_error"]
    assert table["prey"].tolist() == ["preferred"] * 3 + ["alternative"] * 3
    assert "shared_optimum" in pd.read_csv("out/preferences.csv")
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["size"], summary["epsilon"], summary["predators"]) == (100, 1, 2)
    assert {"report.html", "response.png"} < set(summary["files"])


def test_one_seed_gives_one_result():
    def observed(**options):
        return foragesim.response("handled-prey", [2], size=50, **options).response["observed"][0]

    assert observed(workers=1) == observed(workers=2) != observed(seed=5)


def test_whole_individuals_that_miss_the_density_are_owned_up_to():
    result = foragesim.response("handled-prey", [0.26], size=10, epsilon=1)
    assert result.verdict == "agrees"
    assert "whole individuals miss" in result.findings[-1]


@pytest.mark.parametrize(
    ("scenario", "options", "words"),
    [
        ("handled-prey", {"densities": "1;2"}, "not a list of numbers"),
        ("handled-prey", {"densities": [1, -2]}, "--densities"),
        ("handled-prey", {"densities": "nan"}, "--densities"),
        ("handled-prey", {"densities": []}, "lists 0"),
        ("handled-prey", {"hold": "totl"}, "Did you mean 'total'"),
        ("handled-prey", {"predators": 0}, "--predators"),
        ("handled-prey", {"replicates": 1}, "at least 2"),
        ("handled-prey", {"size": 0.1}, "no whole predator"),
        ("handled-prey", {"engine": "exakt"}, "Did you mean 'exact'"),
        ("patch-choice", {"hold": "total"}, "--hold free"),
        ("patch-game", {}, "moves between patches"),
        ("host-parasitoid", {}, "generations"),
    ],
)
def test_bad_input(scenario, options, words):
    with pytest.raises(foragesim.InputError, match=words):
        foragesim.response(scenario, **options)


def test_a_trial_that_stops_early_is_an_error():
    with pytest.raises(foragesim.RunError, match="stopped early"):
        foragesim.response("handled-prey", [2], max_events=100)
