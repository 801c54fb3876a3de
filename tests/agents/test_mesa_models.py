"""Every world behaves as Mesa's own tools expect."""

import gc
import weakref

import mesa
import pandas as pd
import pytest

import foragesim
from foragesim.agents.leaving.habitat import Habitat
from foragesim.agents.leaving.world import PatchWorld
from foragesim.agents.parasitoids.world import HostWorld
from tests.agents.leaving.test_engines import setup_of


def community(name="handled-prey", kind=foragesim.World, **options):
    scenario = foragesim.load(name, {"duration": 1, "samples": 11})
    return kind(scenario, size=20, epsilon=0.1, rng=1, **options)


def leaving():
    return PatchWorld(Habitat.of(setup_of({"duration": 1, "samples": 11}, "mesa", 20, 0.3)), rng=1)


def parasitoids():
    return HostWorld(foragesim.load("nicholson-bailey"), size=2, rng=1)


class Observer(mesa.Agent):
    pass


class Napper(foragesim.Predator):
    def finish_meal(self):
        super().finish_meal()
        self.patch.remove_searcher(self)
        self.activity = "resting"
        self.model.queue.schedule(self.model.now + 0.3, self.search)


@pytest.mark.parametrize("build", [community, leaving])
def test_a_collector_keeps_every_row_however_the_world_is_moved_on(build):
    world, collector = build(), mesa.DataCollector(agent_reporters={"activity": "activity"})
    assert world.steps == 0
    rows = []
    for until in (0.01, 0.02, None, 0.55, None):
        world.advance(until) if until else world.step()
        collector.collect(world)
        rows.append(len(world.agents))
    assert collector.get_agent_vars_dataframe().groupby(level=0).size().tolist() == rows
    assert (world.steps, world.now) == (5, pytest.approx(0.6))


def test_a_step_of_the_users_own_counts_once_and_is_not_run_by_advance():
    class Strider(foragesim.World):
        def step(self):
            self.advance(self.now + 0.125)
            self.advance(self.now + 0.125)

    world = community(kind=Strider)
    world.step()
    world.advance(0.5)
    assert (world.steps, world.now) == (2, 0.5)


@pytest.mark.parametrize("build", [community, leaving, parasitoids])
def test_a_plain_agent_gets_its_own_number_and_the_world_is_freed(build):
    world = build()
    Observer(world)
    assert world.agents.get("unique_id") == list(range(1, len(world.agents) + 1))
    world.step()
    assert len(set(world.agents.get("unique_id"))) == len(world.agents)
    alive = weakref.ref(world)
    del world
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize("build", [community, leaving])
def test_a_plain_agent_is_not_counted_and_removed_predators_stop_eating(build):
    watched, alone = build(), build()
    Observer(watched)
    for world in (watched, alone):
        world.advance(0.5)
        world.agents.select(lambda agent: not isinstance(agent, Observer)).do("remove")
        world.advance(1)
    pd.testing.assert_frame_equal(watched.frame(), alone.frame())
    assert watched.frame()["predator"].iloc[-1] == 0
    assert all(action is None or action.__name__ == "remove" for *_, action in alone.queue.heap)


def test_removed_parasitoids_attack_no_host():
    world = parasitoids()
    for parasitoid in world.parasitoids:
        parasitoid.remove()
    world.step()
    assert world.attacked_share == 0


@pytest.mark.parametrize("name", ["handled-prey", "patch-game", "slow-mixing"])
def test_a_predator_in_an_added_state_is_counted_while_it_lives(name):
    world, rested = community(name, predator=Napper), 0
    while world.running:
        world.step()
        row, doing = world.frame().iloc[-1], world.agents.get("activity")
        assert row["predator"] == pytest.approx(world.density("predator"))
        assert row["predator"] == pytest.approx(len(doing) / world.size)
        assert sum(len(patch.searchers) for patch in world.patches) == doing.count("searching")
        if "searching" in row:
            assert row["searching"] == pytest.approx(doing.count("searching") / world.size)
        if "resting" in doing:
            rested += 1
            world.agents[doing.index("resting")].remove()
    assert rested
