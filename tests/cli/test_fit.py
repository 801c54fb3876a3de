import json
import runpy
from pathlib import Path

import pandas as pd
import pytest

import foragesim
from foragesim.scenarios.errors import InputWarning

EXAMPLES = Path(__file__).parents[2] / "examples"
EXAMPLE = EXAMPLES / "feeding-trials-simulated.csv"


def test_the_example_goes_from_trials_to_a_scenario_that_runs(command):
    outcome = command("fit", EXAMPLE, "--prey-replaced", "no", "--out", "out")
    assert outcome.status == 0
    assert outcome.out.startswith("Feeding levels off as prey increase (type II). Amid endless")
    assert "fit reproduce the means" in outcome.out
    assert "They reproduce the spread" in outcome.out
    assert "interference is not identifiable" in outcome.err

    fits = pd.read_csv("out/fits.csv", index_col="model")
    assert list(fits)[:4] == ["search_rate", "handling_time", "log_likelihood", "aic"]
    assert len(fits) == 7
    disc = fits.loc["holling2"]
    assert disc["search_rate_low"] < 0.02 < disc["search_rate_high"]
    assert disc["handling_time_low"] < 0.5 < disc["handling_time_high"]

    scenario = foragesim.load("out/scenario.toml")
    assert scenario.prey["prey"].search_rate == pytest.approx(disc["search_rate"], rel=1e-5)
    lines = Path("out/scenario.toml").read_text(encoding="utf-8").splitlines()
    guessed = {line.split()[0] for line in lines if line.endswith("NOT FROM THE TRIALS")}
    assert guessed >= {"initial", "growth_rate", "capacity", "conversion", "mortality"}
    assert not guessed & {"search_rate", "handling_time"}
    agents = foragesim.simulate(scenario, replicates=2, workers=1).agents
    assert agents[["prey", "predator"]].min().min() > 0

    again = foragesim.fit("out/trials-as-read.csv", prey_replaced=False, models="holling2")
    assert again.summary["replay"] == json.loads(Path("out/summary.json").read_bytes())["replay"]


def test_a_model_beyond_the_agents_is_said_to_be(command):
    Path("a<b>.csv").write_text("density;killed\n5;1\n10;4\n20;12\n40;17\n40;50\n", "utf-8")
    arguments = ("fit", "a<b>.csv", "--prey-replaced", "no", "--duration", 2, "--out", "out")
    refused = command(*arguments)
    assert refused.status == 2
    assert "line 6: 50 eaten of 40 offered" in refused.err
    assert not Path("out").exists()

    outcome = command(*arguments, "--leave-out", 6, "--model", "holling3", "beddington-deangelis")
    assert "Left out line 6" in outcome.err
    assert list(pd.read_csv("out/fits.csv")["model"]) == ["holling3", "beddington-deangelis"]
    report = Path("out/report.html").read_text(encoding="utf-8")
    assert "Agents cannot embody holling3:" in report
    assert "take the holling2 fit instead" in report
    assert "a<b>" not in report


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--model", "holing2"), "Did you mean 'holling2'"),
        (("--duration", "-1"), "--duration"),
        (("--duration", "40/0"), "a fraction such as 40/24"),
        (("--duration", "2", "--time-column", "Time (h)"), "Give one of them"),
        (("--predators", "0"), "--predators"),
        (("--by", "orign"), "Did you mean 'origin'"),
        (("--where", "origin"), "COLUMN=VALUE"),
        (("--where", "origin=real"), "It holds 'simulated'"),
        (("--controls", "blank"), "no label 'blank'"),
        (("--free", "a"), "Add --model FILE.toml"),
        (("--model", "optimal-diet"), "one kind of prey"),
        (("--model", "diet-choice"), "is no food web"),
        (("--model", "quarrels", "--free", "a,K"), "The intake depends on a, h, b, w."),
        (("--model", "quarrels", "--free", "a,z"), "no parameter 'z'"),
        (("--seed", "-1"), "--seed"),
        (("second.csv",), "Give one file"),
    ],
)
def test_bad_options(command, options, cause):
    outcome = command("fit", EXAMPLE, "--prey-replaced", "no", *options)
    assert outcome.status == 2
    assert cause in outcome.err


def test_python_takes_a_frame_and_warns():
    frame = pd.read_csv(EXAMPLE).query("Npredator == 1")
    with pytest.warns(InputWarning, match="same number of predators"):
        result = foragesim.fit(frame, prey_replaced=False, models=["beddington-deangelis"])
    assert result.fits["not_identifiable"].tolist() == ["interference"]
    assert len(result.replay) == 7
    with pytest.raises(foragesim.InputError, match="neither True nor False"):
        foragesim.fit(frame, prey_replaced="no")


def test_the_script_still_makes_trials_like_the_example(capsys):
    runpy.run_path(str(EXAMPLES / "simulate_feeding_trials.py"))
    made, shipped = capsys.readouterr().out.splitlines(), EXAMPLE.read_text("utf-8").splitlines()
    assert [line.split(",")[:3] for line in made] == [line.split(",")[:3] for line in shipped]
