import json
from pathlib import Path

import pandas as pd
import pytest

from foragesim import analyse, load


def test_it_writes_tables_a_page_and_its_limits(command):
    done = command("analyse", "handled-prey", "--set", "prey.mite.capacity=12", "--out", "out")
    assert done.status == 0
    assert "Stable cycle" in done.out
    assert pd.read_csv("out/cycles.csv")["multiplier"].between(0, 1).all()
    assert "Others may exist" in json.loads(Path("out/summary.json").read_text())["limits"][0]
    assert "Phase portrait" in Path("out/report.html").read_text()


def test_vary_writes_the_diagram(command):
    done = command(
        "analyse", "host-parasitoid", "--vary", "parasitoid.aggregation=2:0.5", "--out", "out"
    )
    assert done.status == 0
    assert set(pd.read_csv("out/branches.csv")["stability"]) >= {"stable", "unstable"}
    assert Path("out/diagram.png").exists()


@pytest.mark.parametrize(
    ("scenario", "vary", "message"),
    [
        ("diet-choice", "predator.mortality", "KEY=FROM:TO"),
        ("diet-choice", "predator.mortality=2:2", "two different numbers"),
        ("diet-choice", "predator.mortality=1:inf", "two different numbers"),
        (
            "diet-choice",
            "predator.mortalty=1:2",
            "predator.mortalty: unknown key. Did you mean 'mortality'",
        ),
        ("diet-choice", "predator.mortality=-1:2", "predator.mortality"),
        ("diet-choice", "predator.precision=1:2", "has no effect"),
        ("diet-choice", "prey.preferred.initial=1:2", "do not depend on it"),
        ("diet-choice", "duration=1:2", "do not depend on it"),
        ("patch-choice", "predator.mortality=1:2", "predator.mortality.1"),
        ("patch-choice", "predator.mortality.3=1:2", "no patch 3"),
        ("patch-game", "prey.grazer.handling_time=0:1", "no classical model"),
    ],
)
def test_a_bad_range_is_refused_before_any_work(command, scenario, vary, message):
    done = command("analyse", scenario, "--vary", vary, "--out", "out")
    assert done.status == 2
    assert message in done.err
    assert not Path("out").exists()


def test_a_prey_may_share_its_name_with_a_column():
    data = load("handled-prey").as_dict()
    data["prey"] = {"kind": data["prey"]["mite"] | {"capacity": 1}}
    table = analyse(data).equilibria
    assert table["kind_density"].max() == pytest.approx(1)
    assert set(table["kind"]) == {"real"}


def test_a_single_written_equation_gets_its_phase_line(command):
    Path("stock.toml").write_text(
        'format = 1\nkind = "food-web"\nduration = 9\nspecies.fish.initial = 1\n'
        '[equations]\n"fish\'" = "fish * (1 - fish / 4)"\n'
    )
    done = command("analyse", "stock.toml", "--model", "written", "--out", "out")
    assert "Stable equilibrium: fish 4." in done.out
    assert "there can be no cycle" in done.out
    assert "The rate of change at each density" in Path("out/report.html").read_text()
