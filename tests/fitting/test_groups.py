from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import foragesim
from foragesim.fitting.estimation import fit_response
from foragesim.fitting.groups import compare, hidden_splits, split
from foragesim.fitting.reading import Reading, read_trials
from foragesim.fitting.responses import RESPONSES
from tests.fitting.support import errors_off, from_formula, overdispersed, quietly_fit

DISC = RESPONSES["holling2"]
TWO_SPECIES = Path(__file__).parent / "trials" / "two-species.csv"


def groups(**truths):
    return pd.concat(
        from_formula(DISC, truth, True, 4, seed, predators=[1]).assign(stage=name)
        for seed, (name, truth) in enumerate(truths.items())
    )


def splits(frame, by=()):
    parts = split(read_trials(frame, Reading(True, by=by))).values()
    return [each.column for each in hidden_splits([fit_response(DISC, p, "") for p in parts])]


def test_the_parameter_that_differs_is_found_with_its_ratio():
    frame = groups(young=(0.05, 1.2), old=(0.05, 0.4))
    trials = read_trials(frame, Reading(True, by=["stage"]))
    fits = {group: fit_response(DISC, each) for group, each in split(trials).items()}
    comparison = compare(fits, trials)
    assert comparison.differs("handling_time")
    assert not comparison.differs("search_rate")
    ratio = comparison.ratio("handling_time", ("young",), ("old",))
    assert errors_off(ratio, 3) < 3 < errors_off(ratio, 1)

    def shared_search_rate(x):
        a, h = np.exp(x[0]), np.exp(np.where(frame["stage"] == "old", x[1], x[2]))
        mean = 24 * a * frame["prey"] / (1 + a * h * frame["prey"])
        return -stats.poisson.logpmf(frame["eaten"], mean).sum()

    least = optimize.minimize(shared_search_rate, [-3, 0, 0]).fun
    plain = stats.chi2.sf(2 * (least + sum(fit.log_likelihood for fit in fits.values())), 1)
    assert plain <= comparison.p_of["search_rate"] < plain + 0.1


def test_columns_that_restate_the_design_or_the_outcome_are_not_groups():
    frame = groups(young=(0.01, 2), old=(0.01, 2))
    frame = frame.assign(
        y=frame["eaten"] / 24, fed=frame["eaten"] > 0, level=frame["prey"].map("level {}".format)
    )
    assert splits(frame.astype({"fed": int})) == []
    assert splits(
        frame.assign(eaten=frame["eaten"] * np.where(frame["stage"] == "old", 3, 1))[
            ["prey", "time", "eaten", "stage"]
        ]
    ) == ["stage"]


def test_one_noisy_group_does_not_hide_how_the_others_differ():
    truths = {"eggs": (0.5, 0.02, 1.0), "larvae": (0.02, 0.5, 1e-9), "pupae": (0.005, 0.5, 1e-9)}
    frame = pd.concat(
        overdispersed(DISC, (a, h), True, rho, 4, seed, predators=[1]).assign(stage=name)
        for seed, (name, (a, h, rho)) in enumerate(truths.items())
    )
    trials = read_trials(frame, Reading(True, by=["stage"]))
    fits = {group: fit_response(DISC, each, "") for group, each in split(trials).items()}
    assert compare(fits, trials).differs("search_rate")
    assert splits(frame.rename(columns={"stage": "percent cover"})) == ["percent cover"]


def test_a_second_column_is_found_within_the_groups_of_the_first():
    frame = groups(a=(0.05, 1.2), b=(0.05, 0.4), c=(0.1, 0.3), d=(0.1, 0.1))
    frame = frame.assign(heat=frame["stage"].isin(["b", "d"]), stage=frame["stage"] > "b")
    assert splits(frame, by=["stage"]) == ["heat"]


def test_pooled_groups_lead_the_findings_with_a_command_that_works(command):
    Path("my trials.csv").write_text(
        TWO_SPECIES.read_text("utf-8").replace("big", "=<b>$"), "utf-8"
    )
    pooled = quietly_fit("my trials.csv", models="holling2")
    advice = 'foragesim fit "my trials.csv" --prey-replaced no --model holling2 --by Species'
    assert pooled.findings[0].endswith(advice)

    arguments = ("--prey-replaced", "no", "--by", "Species", "--out", "out")
    assert "differ in handling time" in command("fit", "my trials.csv", *arguments).out
    fits = pd.read_csv("out/fits.csv").set_index(["Species", "model"])
    assert fits["handling_time"]["small", "holling2"] == pytest.approx(2.86978, abs=1e-5)
    assert fits["interference"].isna().all()
    assert not fits.index[0][0].startswith("=")
    assert "<b>$" not in Path("out/report.html").read_text("utf-8")
    assert pd.read_csv("out/differences.csv")["ratio"][1] == pytest.approx(10.01, abs=0.01)
    assert foragesim.load("out/scenario-2-small.toml").prey["prey"].handling_time > 2
