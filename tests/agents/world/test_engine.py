import gc
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import foragesim
from foragesim.agents.ensemble import run_ensemble
from foragesim.agents.world import engine
from foragesim.comparison.sizing import Planner


def planned(name, **values):
    planner = Planner(foragesim.load(name, {"duration": 2, "samples": 11} | values))
    return planner, planner.setup("mesa", 50, 0.2)


def test_the_world_does_not_read_the_table():
    code = (
        "import sys, foragesim; foragesim.World('patch-game', size=1).step(); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "foragesim.agents.world.model" in loaded
    assert "foragesim.scenarios.table" not in loaded


@pytest.mark.slow
def test_a_replicate_depends_only_on_its_number_and_leaves_nothing_behind():
    _, setup = planned("diet-choice")
    gc.collect()
    before = sum(type(thing) is foragesim.World for thing in gc.get_objects())
    three = run_ensemble(setup, 3, workers=1).columns["preferred"]
    alone = engine.run_batch(setup, range(2, 3), lambda _: None).columns["preferred"]
    assert np.array_equal(three[2], alone[0])
    assert not np.array_equal(three[1], alone[0])
    gc.collect()
    assert sum(type(thing) is foragesim.World for thing in gc.get_objects()) == before


def test_a_stopped_replicate_keeps_its_first_samples():
    _, setup = planned("diet-choice")
    whole = run_ensemble(setup, 1, workers=1)
    cut = run_ensemble(replace(setup, max_events=whole.events[0] // 2), 1, workers=1)
    assert "events" in cut.stopped[0]
    assert 1 < len(cut.frame()) < 11
    assert cut.frame().equals(whole.frame()[: len(cut.frame())])


@pytest.mark.parametrize("name", ["diet-choice", "patch-choice", "slow-mixing"])
def test_the_forecast_of_events_is_near(name):
    planner, setup = planned(name)
    events = run_ensemble(setup, 3, workers=1).events.mean()
    assert 0.5 < events / planner.forecast(setup, 1).events < 1.5


def test_life_histories_follow_a_few_predators_through_a_window():
    _, setup = planned("diet-choice", **{"predator.mortality": 4})
    log = run_ensemble(replace(setup, watch=(0.1, 0.9)), 2, workers=1).lives
    assert list(log) == ["individual", "time", "event", "prey", "patch"]
    assert log["individual"].nunique() == 6
    assert log["time"].between(0.1, 0.9).all()
    assert log["time"].is_monotonic_increasing
    assert {"search", "attack", "finish", "offspring", "death"} <= set(log["event"])
    following = log.groupby("individual")["event"].shift(-1)
    assert set(following[log["event"] == "attack"].dropna()) <= {"finish", "death"}
