"""Handling distributions, memory, delay and variation."""

import numpy as np
import pytest
from scipy import stats

import foragesim
from foragesim import InputError, Predator, World
from foragesim.agents.world.patch import History
from foragesim.scenarios.errors import InputWarning
from tests.agents.world.worlds import agrees, community, finished, food, trial, two_foods

FIXED = {"handling_distribution": "fixed"}
GAMMA = {"handling_distribution": "gamma", "handling_shape": 0.3}
HOLLING = 2 / (1 + 2 * 0.25)


@pytest.mark.parametrize(("traits", "shape"), [({}, 1), (GAMMA, 0.3), (FIXED, None)])
def test_meals_last_as_their_distribution_says(traits, shape):
    world = World(community(predator=traits), size=100, epsilon=0.1, hold="free", rng=1)
    world.follow(*world.agents)
    world.advance(3)
    log = world.life_histories()
    log["length"] = log.groupby("individual")["time"].shift(-1) - log["time"]
    lengths = log.query("event == 'attack' and time < 1")["length"] / 0.025
    if shape is None:
        assert np.allclose(lengths, 1)
    else:
        assert stats.kstest(lengths, stats.gamma(shape, scale=1 / shape).cdf).pvalue > 0.001
        assert stats.kstest(lengths, stats.gamma(2 * shape, scale=0.5 / shape).cdf).pvalue < 0.001


@pytest.mark.parametrize("traits", [{}, FIXED, GAMMA])
def test_the_response_does_not_depend_on_the_handling_distribution(traits):
    assert agrees(trial(community(predator=traits, duration=3), "intake_food"), HOLLING)


def test_the_response_does_depend_on_the_mean_handling_time():
    class Slower(Predator):
        def handling_time(self, prey):
            return 1.3 * prey.handling_time

    assert not agrees(trial(community(duration=3), "intake_food", predator=Slower), HOLLING)


@pytest.mark.parametrize("traits", [FIXED, GAMMA])
def test_founders_are_part_way_through_their_meals(traits):
    """Were they all to begin one at time 0, the searching share would swing before it settled."""
    scenario = community(predator=traits, duration=0.2)
    assert agrees(trial(scenario, "searching", size=600, epsilon=1), 2 / 3)


def remembered_preference(good, memory):
    """Of `memory` encounters a binomial number k were good, and they took a gamma time T."""
    k = np.arange(memory + 1)
    return stats.binom.pmf(k, memory, good / (good + 1)) @ stats.gamma.sf(
        k, memory, scale=1 / (good + 1)
    )


def test_a_short_memory_gives_a_gradual_switch_that_sharpens_as_it_grows():
    drops = []
    for memory in (2, 10, 100):
        preferences = []
        for good in (0.75, 1.3):
            measured = trial(two_foods(good, memory=memory), "preference_poor", 12, 30, 0.03)
            assert agrees(measured, remembered_preference(good, memory))
            preferences.append(measured)
        (scarce, _), (plentiful, _) = preferences
        drops.append(scarce - plentiful)
        assert memory > 10 or not any(map(agrees, preferences, (1, 0)))
    assert 0 < drops[0] < drops[1] < drops[2]
    assert drops[0] < 0.3 < 0.8 < drops[2]


@pytest.mark.parametrize("delay", [0, 0.4])
def test_a_delay_postpones_the_switch_by_its_length(delay):
    good = food(0.5, 1, 0.5, 1e-9, growth="exponential", growth_rate=2)
    prey = {"good": good, "poor": food(5, 1, 1.5, 1e-9)}
    scenario = community(prey, {"initial": 0.1, "decision_delay": delay}, samples=101)
    frame = finished(scenario, size=200, epsilon=0.02).frame()
    crossed = frame["time"][frame["good"] >= 1].min()
    switched = frame["time"][frame["attacks_poor"] > 0].max()
    assert switched - crossed == pytest.approx(delay, abs=0.0101)  # one sample


def test_history_stays_small_and_near_the_truth():
    history = History(1.0, 0.0)
    for now in np.arange(0, 3, 1e-4):
        history.note(now, now)
    assert len(history._changes) <= 1002
    assert history.density(3.0) == pytest.approx(2.0, abs=0.0011)


@pytest.mark.parametrize("more", [{}, {"space": {"mixing": 300}}])
def test_variation_in_search_lowers_the_mean_response(more):
    scenario = community({"food": food(handling_time=1)}, {"search_variation": 1}, 4, 3, **more)
    measured = trial(scenario, "intake_food", size=80, epsilon=0.2)
    assert agrees(measured, stats.expon.expect(lambda skill: 2 * skill / (1 + 2 * skill)))
    assert not agrees(measured, 2 / 3)


OPTIONS = {
    "space.mixing": 10,
    "predator.handling_distribution": "fixed",
    "predator.memory": 5,
    "predator.decision_delay": 0.1,
    "predator.search_variation": 0.3,
}


@pytest.mark.parametrize("key", OPTIONS)
def test_only_individuals_honour_an_option_and_compiled_ones_are_the_default(key):
    scenario = foragesim.load("diet-choice", {key: OPTIONS[key], "duration": 0.1})
    for engine in ("exact", "leap"):
        with pytest.raises(InputError, match=f"cannot honour {key.removesuffix('.mixing')}"):
            foragesim.simulate(scenario, engine=engine)
    result = foragesim.simulate(scenario, size=20, epsilon=0.1, replicates=1)
    assert any("tracked" in finding.lower() for finding in result.findings)


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("patch-choice", {"space.mixing": 10}, "space: is a single patch"),
        ("patch-choice", {"predator.memory": 5}, "nothing of other patches"),
        ("short-memory", {"predator.decision_delay": 1}, "Remove decision_delay or memory"),
        ("short-memory", {"predator.memory": 0}, "1 or more"),
        ("diet-choice", {"predator.handling_distribution": "gamma"}, "handling_shape: is missing"),
        ("diet-choice", {"predator.search_variation": 2}, "at most 1"),
        ("slow-mixing", {"space.mixng": 2}, "mean 'mixing'"),
        ("slow-mixing", {"space.mixing": 0}, "1 or more"),
    ],
)
def test_what_cannot_be_honoured_is_refused(name, values, message):
    with pytest.raises(InputError, match=message):
        foragesim.load(name, values)


@pytest.mark.parametrize("key", ["memory", "decision_delay", "handling_shape"])
def test_a_key_without_effect_is_pointed_out(key):
    with pytest.warns(InputWarning, match=key):
        foragesim.load("handled-prey", {f"predator.{key}": 3})
