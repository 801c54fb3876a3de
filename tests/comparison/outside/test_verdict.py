import json
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import foragesim
from foragesim.report.outside.reasons import findings
from tests.comparison.outside.support import MODEL, TIMES, study, table

RISING = TIMES / 2  # as a share of the wolves, this is a distance of about 0.87


def said(found):
    return " ".join(findings(found))


def test_true_runs_converge_and_one_wrong_species_is_named():
    assert study(table()).verdict == "converges"
    wrong = study(table(change=lambda *_: -0.115 * RISING * (TIMES > 1)))
    away = wrong.departure
    assert (wrong.verdict, away.species, away.direction) == ("differs", "wolf", "below")
    assert 1 < away.start < away.time <= away.end == 4


@pytest.mark.parametrize("sizes", [(2000, 8000), (2000, 8000, 32000)])
@pytest.mark.parametrize("order", [1, 1 / 2, 1 / 3])
def test_a_large_bias_that_shrinks_with_size_is_no_difference(sizes, order):
    found = study(table(sizes, change=lambda size, _: 0.3 * (sizes[-1] / size) ** order * RISING))
    assert found.distances["wolf"][1] > 0.2
    assert found.verdict == "inconclusive"


def test_three_sizes_show_a_slower_approach():
    found = study(table(change=lambda size, _: (2000 / size) ** 0.15 * RISING))
    assert found.verdict == "inconclusive"


def test_runs_that_only_pass_the_model_do_not_converge():
    found = study(table(change=lambda size, _: 0.115 * (1 - (32000 / size) ** 0.5) * RISING))
    assert found.distances["wolf"][0] < 0.01
    assert found.verdict == "inconclusive"


def test_noise_that_no_size_removes_does_not_converge_however_many_the_runs():
    found = study(table(runs=150, change=lambda _, random: random.normal(0, 0.115) * RISING))
    assert found.verdict == "inconclusive"
    assert "does not shrink" in said(found)


def test_extinction_at_every_size_is_no_difference():
    frame = table((20, 80, 320))
    frame.loc[frame["time"] > 2, "wolf"] = 0
    found = study(frame)
    assert (found.verdict, found.obstacle) == ("inconclusive", "extinction")
    assert "'wolf' died out in 8 of 8 runs of size 320" in said(found)


def test_noise_far_above_the_tolerance_seldom_differs():
    def wild(size, random):
        return np.exp(random.normal(0, 10 / size**0.5) * RISING) - 1

    verdicts = Counter(study(table((400, 1600), 6, wild, seed)).verdict for seed in range(20))
    assert verdicts == {"inconclusive": 20}


def wrong(*_):
    return 0.5 * RISING


@pytest.mark.parametrize(
    ("frame", "obstacle", "words"),
    [
        (table(sizes=[32000], change=wrong), "one size", "four times the size"),
        (table(runs=1), "replicates", "at least 3"),
        (table().assign(sheep=lambda t: t["sheep"] * 2), "start", "'sheep' at 2, not 1"),
        (table(times=TIMES[:11]), "short", "--set duration=2"),
        (table(times=TIMES[::10]), "sparse", "at least every 0.4"),
        (
            pd.concat([table(runs=1).assign(run=k) for k in range(8)]).assign(
                wolf=lambda t: t["wolf"] + (t["size"] < 9000) * (t["time"] > 0) * 200
            ),
            "identical",
            "its own seed",
        ),
        (pd.concat([table(change=wrong), table([10**6], 1)]), "larger", "point the other way"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_forbids_a_verdict_is_said(frame, obstacle, words):
    found = study(frame)
    assert (found.verdict, found.obstacle) == ("inconclusive", obstacle)
    assert words in said(found)


def test_a_short_stretch_can_prove_a_difference_but_only_in_proportion():
    found = study(table(change=lambda *_: 0.5 * RISING[:11], times=TIMES[:11]))
    assert found.verdict == "differs"
    assert found.limits["wolf"].at_least < found.distances["wolf"][0] * (11 / 21) ** 0.5


def test_oddities_that_do_no_harm_are_reported():
    frame = table(times=np.linspace(0, 6, 31)).drop(index=[3, 4])
    found = study(pd.concat([frame, frame[frame["run"] == 1].assign(run=99)]))
    assert (found.verdict, len(found.top.runs)) == ("converges", 8)
    for words in ("count once: 99", "go on after the duration", "missing or uneven steps"):
        assert words in said(found)


def test_steps_that_count_from_one_are_no_lag():
    with pytest.raises(foragesim.InputError, match="Number the steps from 0"):
        study(table().assign(time=lambda t: t["time"] + 0.2))


def test_a_log_of_events_at_each_runs_own_times_is_judged():
    random = np.random.default_rng(0)
    logs = [
        table([size], 1, seed=size + k, times=np.r_[0, np.sort(random.uniform(0, 4, 900))])
        for size in (8000, 32000)
        for k in range(8)
    ]
    assert study(pd.concat(log.assign(run=k) for k, log in enumerate(logs))).verdict == "converges"


def test_densities_are_not_taken_for_counts():
    frame = table([8000]).assign(sheep=lambda t: t["sheep"] / 8000, wolf=lambda t: t["wolf"] / 8000)
    with pytest.raises(foragesim.InputError, match="holds densities"):
        study(frame)
    assert study(frame.drop(columns="size"), size=1).distances["wolf"][0] < 0.02


def test_the_command_gives_the_verdict_its_status_and_a_report(command):
    Path("model.toml").write_text(foragesim.load(MODEL).as_toml(), encoding="utf-8")
    frame = table(change=wrong).rename(columns={"size": "area", "wolf": "<b>$x", "time": "step"})
    frame.assign(step=(frame["step"] * 5).round()).to_csv("runs.csv")
    options = ["--size-column", "area", "--time-step", 0.2, "--species", "wolf=<b>$x", "--out", "o"]
    done = command("validate", "model.toml", "--runs", "runs.csv", *options)
    assert (done.status, "above the model" in done.out) == (3, True)
    assert done.out.startswith("differs: The equations do not describe this simulator.")
    parts = json.loads(Path("o/summary.json").read_text(encoding="utf-8"))["parts"]
    assert [part["verdict"] for part in parts.values()] == ["differs", "not judged", "not judged"]
    assert pd.read_csv("o/ladder.csv")["size"].tolist() == [2000, 8000, 32000]
    assert "<b>$x" not in Path("o/report.html").read_text(encoding="utf-8")
    assert command("validate", "model.toml", "--time-step", 1).status == 2


def test_the_model_may_be_a_function():
    def verdict(decay):
        def field(time, x):
            return [1 - x[0] / 2, -decay * x[1]]

        return foragesim.validate(MODEL, runs=table(), against=field).verdict

    assert [verdict(0.25), verdict(0.35)] == ["converges", "differs"]
