import numpy as np
import pandas as pd
import pytest

import foragesim
from foragesim.fitting.reading import Reading, read_trials
from foragesim.fitting.responses import RESPONSES
from foragesim.fitting.webs import web_response
from foragesim.meanfield.derived import algebra
from tests.fitting.support import frame_of, quietly_fit

ANY = read_trials(pd.DataFrame({"N0": [20], "NE": 5, "Time": 1}), Reading(False))
PREY, PREDATORS = np.geomspace(2, 200, 9), np.array([1.0, 2, 5] * 3)


def response(web, free, **values):
    changes = {f"parameters.{name}": value for name, value in values.items()}
    return web_response(foragesim.load(web, changes), free, ANY)


def test_a_quarrelling_predator_has_one_rival_fewer_than_there_are_predators():
    intake = response("quarrels", ["a", "h", "b"]).intake(PREY, PREDATORS, 0.1, 0.5, 3.0)
    searching = intake / (0.1 * PREY)
    quarrelling = 2 * 3.0 * 0.4 * (PREDATORS - 1) * searching**2
    assert searching + 0.5 * intake + quarrelling == pytest.approx(1)


def test_hiding_prey_give_beddington_and_deangelis_with_depletion():
    derived = response("hiding", ["a", "b"], h="a * 5").depletion(PREY, PREDATORS, 6.0, 0.1, 2.0)
    hindered = 0.1 / (1 + 2.0 * 0.4 * PREDATORS)
    by_hand = RESPONSES["holling2"].depletion(PREY, PREDATORS, 6.0, hindered, 0.5)
    assert derived == pytest.approx(by_hand, rel=1e-6)


@pytest.mark.parametrize("replaced", [True, False])
def test_a_balance_without_a_formula_is_solved_numerically(monkeypatch, replaced):
    values = np.array([[0.1, 3.0], [0.5, 0.01], [3.0, 40.0]])[..., None]
    exact = response("quarrels", ["a", "h", "b"]).eaten((PREY, PREDATORS, 2.0), values, replaced)
    monkeypatch.setattr(algebra, "MAX_STATES", 0)
    numerical = response("quarrels", ["a", "h", "b"])
    assert numerical.intake._balance
    assert numerical.eaten((PREY, PREDATORS, 2.0), values, replaced) == pytest.approx(exact, 1e-3)


@pytest.mark.parametrize("replaced", [pytest.param(True, marks=pytest.mark.study), False])
def test_a_behaviour_is_recovered_from_its_individuals_and_replayed(tmp_path, replaced):
    truth = {"a": 0.02, "h": 0.5, "b": 0.6}
    arena = response("quarrels", list(truth)).web.individuals(truth)
    layout = {"predators": (1, 8), "prey": (20, 100, 500), "time": 30.0}
    frame = frame_of(lambda design, k: arena.eaten(design, replaced, 8, 0, k), **layout)
    (path := tmp_path / "My web.toml").write_text(foragesim.load("quarrels").as_toml(), "utf-8")
    result = quietly_fit(frame, replaced, models=path, free="a,h,b")
    (row,) = result.fits.to_dict("records")
    for name, value in truth.items():
        assert abs(row[name] - value) < 3 * (row[f"{name}_high"] - row[f"{name}_low"]) / 3.92
    assert row["b_low"] > 0
    assert "better than searching and handling alone" in result.findings[0]
    assert result.summary["replay"]["reproduces_means"]
    assert result.scenario.parameters["b"] == pytest.approx(row["b"], rel=1e-5)


@pytest.mark.parametrize(
    ("web", "second"),
    [("stages", 0.5), ("diet-and-quarrels", 0.5), ("food-chain", 0.05)],  # the last has b = ah
)
def test_those_who_are_not_in_the_arena_play_no_part(web, second):
    derived = response(web, [])
    a, h = derived.parameters[:2]
    intake = derived.intake(PREY, 1.0, 0.1, second, *[1.0] * len(derived.parameters[2:]))
    assert intake == pytest.approx(0.1 * PREY / (1 + 0.05 * PREY))
    eaten = derived.web.individuals({a: 0.1, h: second}).eaten((20, 1, 50), True, 20, 0)
    assert eaten.mean() == pytest.approx(50, abs=4 * eaten.std() / 20**0.5)


def test_a_replay_that_would_never_end_is_foreseen():
    arena = response("quarrels", ["a"]).web.individuals({"b": 1e9, "w": 1e-9})
    assert arena.work((20, 1, 5), False, 1e4) < 100
    assert arena.work((20, 4, 5), False, 1e4) == np.inf
