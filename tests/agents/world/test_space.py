import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import foragesim
from foragesim import Predator, World
from foragesim.agents.world.tracks import Grid
from tests.agents.world.worlds import agrees, community, finished, food, trial


def response(density, **space):
    """Intake as a share of Holling's type II, and its standard error."""
    holling = density / (1 + 0.25 * density)
    scenario = community({"food": food(density)}, duration=5 / holling, space=space)
    mean, error = trial(scenario, "intake_food", replicates=10, size=40)
    return mean / holling, error / holling


@pytest.mark.parametrize("density", [1, 8])
def test_fast_mixing_gives_holling_within_3_percent(density):
    share, error = response(density)
    assert abs(share - 1) + 2 * error < 0.03


@pytest.mark.parametrize("space", [{"mixing": 1}, {"mixing": 300, "clump_size": 10}])
def test_slow_mixing_and_clumps_fall_clearly_short(space):
    share, error = response(1, **space)
    assert share + 4 * error < 0.9


def test_each_prey_is_met_at_its_own_search_rate():
    prey = {"seen": food(1, 2), "hidden": food(3, 0.25), "unseen": food(1, 0)}
    prey = {name: each | {"attack_probability": 0} for name, each in prey.items()}
    scenario = community(prey, {"diet": "fixed"}, space={"mixing": 30})
    for name, expected in (("seen", 1000), ("hidden", 375)):
        assert agrees(trial(scenario, f"encounters_{name}"), expected)
    assert finished(scenario, size=20, epsilon=0.1).frame()["encounters_unseen"].sum() == 0


def test_prey_that_appear_during_a_run_are_met():
    """Prey live for a tenth of a run, so a look ahead that went stale would miss most of them."""

    class Restless(World):
        def reshuffle(self):
            prey = self.patches[0].prey["food"]
            prey.add(-100)
            prey.add(100)
            self.queue.schedule(self.now + 0.1, self.reshuffle)

    scenario = community({"food": food(1, attack_probability=0)}, {"diet": "fixed"}, 10, space={})
    world = Restless(scenario, size=100, epsilon=1, rng=1)
    world.reshuffle()
    world.step()
    assert abs(world.frame()["encounters_food"].sum() - 1000) < 4 * math.sqrt(1000)


@pytest.mark.parametrize("size", [3, 60])
def test_a_prey_is_met_exactly_at_the_radius_of_detection(size):
    misses = []

    class Measuring(Predator):
        def meet(self, prey):
            offsets = (prey.positions - self.position + 0.5) % 1 - 0.5
            misses.append(abs(np.hypot(*offsets.T) * self.patch.side - prey.radius).min())
            super().meet(prey)

    scenario = foragesim.load("slow-mixing", {"duration": 2, "space.mixing": 5})
    finished(scenario, size=size, epsilon=0.1, hold="free", predator=Measuring)
    assert len(misses) > 10
    assert max(misses) < 1e-9


@given(st.floats(1, 30), st.floats(0, 1), st.floats(0, 1), st.floats(0, math.tau))
def test_a_ray_passes_through_the_cells_of_its_points(side, x, y, heading):
    grid, dx, dy, entered = Grid(side), math.cos(heading), math.sin(heading), 0.0
    for cell, _, _, leaves in itertools.islice(grid.along(x * side, y * side, dx, dy), 12):
        middle = (entered + leaves) / 2
        near = grid.around(x * side + middle * dx, y * side + middle * dy, 1e-9)
        assert cell in [each for each, _, _ in near]
        entered = leaves


def test_searchers_move_and_handlers_stay():
    world = World("slow-mixing", rng=1)
    world.follow(*world.agents)
    before = {each: (each.activity, each.position) for each in world.agents}
    world.advance(0.005)
    log = world.life_histories()
    undisturbed = [each for each in before if (log["individual"] == each.unique_id).sum() == 1]
    moved = {(before[each][0], each.position != before[each][1]) for each in undisturbed}
    assert moved == {("searching", True), ("handling", False)}
    assert len(world.patches[0].prey["grazer"].positions) == round(world.density("grazer") * 1000)


@pytest.mark.parametrize("prey", [food(0), food(search_rate=0), food(handling_time=0)])
@pytest.mark.parametrize("hold", ["total", "nothing"])
def test_trials_in_odd_worlds_lose_no_prey(prey, hold):
    world = finished(community({"food": prey}, space={"clump_size": 3}), size=2, hold=hold)
    last, at_start = world.frame().iloc[-1], prey["initial"]
    eaten = last["attacks_food"] / 200 if hold == "nothing" else 0
    assert last["food"] + eaten == pytest.approx(at_start)


@pytest.mark.study
@pytest.mark.parametrize(("mixing", "follows"), [(1000, True), (1, False)])
def test_populations_follow_the_structured_model_only_under_fast_mixing(mixing, follows):
    scenario = foragesim.load("slow-mixing", {"space.mixing": mixing, "duration": 6})
    expected = foragesim.solve(scenario, model="structured").meanfield.iloc[-1]
    measured = trial(scenario, "grazer", replicates=10, size=250, epsilon=0.2, hold=None)
    assert agrees(measured, expected["grazer"]) == follows
