import copy
import math
import sys

import mesa
import numpy as np
import pandas as pd
import pytest

import foragesim
from foragesim import InputError, Predator, World
from foragesim.agents.world import model
from foragesim.scenarios.start import Start
from tests.agents.world.worlds import agrees, community, finished, food, trial, two_foods

SMALL = {"size": 40, "epsilon": 0.2}


def test_a_data_collector_sees_what_the_world_records():
    world = World(foragesim.load("diet-choice", {"samples": 11}), rng=1, **SMALL)
    collector = mesa.DataCollector(
        {"time": "now", "preferred": lambda world: world.density("preferred")},
        {"activity": "activity"},
    )
    collector.collect(world)
    while world.running:
        world.step()
        collector.collect(world)
    frame, agents = world.frame(), collector.get_agent_vars_dataframe()
    pd.testing.assert_frame_equal(
        collector.get_model_vars_dataframe(), frame[["time", "preferred"]]
    )
    searching = (agents["activity"] == "searching").groupby("Step").sum() / world.size
    assert searching.reindex(frame.index, fill_value=0).tolist() == frame["searching"].tolist()
    assert world.steps == 10


@pytest.mark.parametrize("name", ["diet-choice", "patch-game", "slow-mixing", "short-memory"])
def test_pausing_and_logging_leave_a_run_unchanged(name):
    scenario = foragesim.load(name, {"duration": 1, "samples": 5})
    paused = World(scenario, rng=1, **SMALL)
    paused.advance(0.123)
    paused.follow(*paused.agents, newborn=5)
    while not paused.advance(1, events=7):
        pass
    assert paused.frame().equals(finished(scenario, **SMALL).frame())
    assert not paused.frame().equals(finished(scenario, rng=2, **SMALL).frame())


def test_free_prey_give_holling_and_total_prey_give_less():
    scenario = community(duration=10, samples=3)
    assert agrees(trial(scenario, "intake_food", epsilon=1), 4 / 3)
    all_searching = Start(np.array([[2.0]]), np.ones(1), np.zeros((1, 1)))
    total = trial(scenario, "intake_food", size=200, epsilon=1, hold="total", start=all_searching)
    assert agrees(total, 14 - math.sqrt(164))  # F = x/(1 + x/4) with x = 2 − F/4 free
    assert not agrees(total, 4 / 3)


def test_trials_conserve_what_they_hold():
    scenario = community(predator={"mortality": 5}, duration=3, samples=31)
    frames = {
        hold: finished(scenario, hold=hold, size=30, epsilon=1).frame()
        for hold in ("free", "total", "nothing")
    }
    assert all((frame["predator"] == 1).all() for frame in frames.values())
    assert (frames["free"]["food"] == 2).all()
    assert frames["total"].eval("food + predator - searching").round(9).nunique() == 1
    nothing = frames["nothing"]
    assert (nothing["food"] + nothing["attacks_food"].cumsum() / 30).round(9).nunique() == 1


def test_broods_average_epsilon_times_conversion():
    scenario = community({"food": food(1, handling_time=0, conversion=2.3)}, duration=0.3)
    world = finished(scenario, size=1000, epsilon=1)
    meals = world.frame()["attacks_food"].sum()
    assert abs(len(world.agents) - 1000 - 2.3 * meals) < 4 * math.sqrt(0.21 * meals)


def test_the_dead_do_nothing_and_their_prey_is_lost():
    world = World(community(predator={"mortality": 20}, duration=5), size=50, epsilon=1, rng=1)
    world.follow(*world.agents, newborn=1000)
    world.step()
    lives = world.life_histories().groupby("individual")["event"].agg(list)
    assert all(life.index("death") == len(life) - 1 for life in lives)
    assert any(life[-2] in ("attack", "handle") for life in lives)
    assert world.frame()["predator"].iloc[-1] == 0


def test_predators_die_at_the_rate_of_the_patch_that_they_are_in():
    predator = {"mortality": [0.5, 3], "movement": "fixed", "patch_shares": [1, 0]}
    scenario = community({"food": food(0, patch=1)}, predator, patches=2)
    assert agrees(trial(scenario, "predator", epsilon=1, hold=None), math.exp(-0.5))


@pytest.mark.parametrize(
    ("densities", "shares"), [((1, 2, 2), [0, 1, 0]), ((2, 2, 2), [1 / 3] * 3)]
)
def test_predators_move_only_if_better_and_to_the_first_best_patch(densities, shares):
    prey = {f"p{j}": food(x, patch=j + 1) for j, x in enumerate(densities)}
    scenario = community(prey, {"movement": "best-patch", "initial": 0}, patches=3)
    world = World(scenario, size=10, epsilon=0.02, hold="free", rng=1)
    for patch in world.patches if densities[0] == 2 else [world.patches[0]] * 3:
        world.add_predator(patch)
    world.step()
    assert world.frame().filter(like="predator_share").iloc[-1].tolist() == shares


def test_mobile_prey_even_out_their_growth():
    grazer = food(3, growth="logistic", growth_rate=1, capacity=[1, 3], movement="best-patch")
    scenario = community({"grazer": grazer}, {"initial": 0, "movement": "fixed"}, patches=2)
    frame = finished(scenario, size=20, epsilon=0.1, hold="free").frame()
    assert frame["grazer_share_1"].tolist() == [0.5, 0.25]


def test_a_rule_replaces_the_diet():
    def contrary(predator, prey):
        return prey.name == "poor" and predator.model.density("good") > 1

    last = finished(two_foods(5), rule=contrary, **SMALL).frame().iloc[-1]
    assert (last["preference_good"], last["preference_poor"]) == (0, 1)


@pytest.mark.parametrize("more", [{}, {"space": {}}])
def test_a_subclass_is_used_for_founders_and_their_young(more):
    class Heir(Predator):
        def __init__(self, model):
            super().__init__(model)
            self.generation = 0

        def inherit(self, parent):
            self.generation = parent.generation + 1

    world = finished(community(**more), predator=Heir, **SMALL)
    assert {0, 1, 2} <= set(world.agents.get("generation"))


def test_mesa_can_remove_predators():
    world = World("slow-mixing", rng=1, **SMALL)
    world.remove_all_agents()
    world.step()
    assert world.frame()[["predator", "attacks_grazer"]].iloc[-1].tolist() == [0, 0]


def test_predators_made_in_mesa_s_way_join_the_search():
    world = World(community(predator={"initial": 0}), hold="free", rng=1, **SMALL)
    Predator.create_agents(world, 20)
    world.step()
    assert world.frame()["predator"].tolist() == [0, 0.5]
    assert world.frame()["attacks_food"].sum() > 0


def subclass(**members):
    return {"predator": type("Odd", (Predator,), members)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rule": "optimal"}, r"rule\(predator, prey\)"),
        ({"rule": lambda prey: 1}, r"rule\(predator, prey\)"),
        ({"rule": lambda predator, prey: None}, "gave None for prey"),
        ({"rule": lambda predator, prey: 1.5}, "from 0 to 1"),
        ({"rule": lambda predator, prey: math.nan}, "from 0 to 1"),
        ({"rule": lambda predator, prey: predator.model.density("frist")}, "mean 'first'"),
        ({"predator": mesa.Agent}, "not a subclass"),
        (subclass(__init__=lambda self, model: None), "must call super"),
        (subclass(__init__=lambda self, model, boldness: None), "defaults"),
        (subclass(handling_time=lambda self, prey: -1), "0 or more"),
        (subclass(handling_time=0.2), "handling_time is a method"),
        (subclass(choose_patch=lambda self: 2), "one of model.patches"),
        ({"size": -1}, "size"),
        ({"size": 1e9}, "Lower the size"),
        ({"hold": "fre"}, "mean 'free'"),
        ({"max_events": -1}, "max_events"),
        ({"rng": "seven"}, "rng"),
    ],
)
def test_bad_arguments_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        finished("patch-choice", **SMALL | options)


def test_other_kinds_of_scenario_are_refused():
    with pytest.raises(InputError, match="community"):
        World("host-parasitoid")


@pytest.mark.parametrize(
    "scenario",
    [
        community({"food": food(conversion=1e12)}),
        community({"food": food(growth="exponential", growth_rate=20, conversion=0)}, space={}),
    ],
)
def test_an_explosion_stops_cleanly(scenario, monkeypatch):
    monkeypatch.setattr(model, "MAX_INDIVIDUALS", 1000)
    world = finished(scenario, **SMALL)
    assert world.stopped == "it reached the limit of 1000 individuals"
    assert not world.running


@pytest.mark.skipif(sys.version_info >= (3, 14), reason="its counters cannot be copied")
@pytest.mark.filterwarnings("ignore:.*itertools.*:DeprecationWarning")
def test_a_copy_of_a_world_has_random_numbers_of_its_own():
    world = World("diet-choice", rng=1, **SMALL)
    world.step()
    twin = copy.deepcopy(world)
    for each in (twin, world):
        each.advance(0.5)
    pd.testing.assert_frame_equal(twin.frame(), world.frame())
