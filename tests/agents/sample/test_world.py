"""A sample against closed forms and against whole populations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import gamma

import foragesim
from foragesim.agents.sample.decks import gamma_deck, uniform_deck
from foragesim.agents.sample.world import SampleWorld
from tests.agents.ensembles import SIGNIFICANT, run


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(1, 300), st.integers(0, 2**32))
def test_each_deck_has_one_card_from_each_slice(cards, seed):
    draw = uniform_deck(np.random.default_rng(seed), cards)
    for _ in range(2):
        assert sorted(int(draw() * cards) for _ in range(cards)) == list(range(cards))


@pytest.mark.parametrize("shape", [0.3, 1, 4])
def test_gamma_decks_have_their_moments(shape):
    draw = gamma_deck(np.random.default_rng(1), 20_000, shape)
    cards = np.array([draw() for _ in range(20_000)])
    assert (cards.mean(), cards.var()) == pytest.approx((1, 1 / shape), rel=0.01)


def test_without_predators_prey_grow_logistically():
    values = {"predator.initial": 0, "prey.mite.initial": 0.123, "duration": 3, "samples": 4}
    ensemble = run("sample", "handled-prey", 1, 10, 0.1, values)
    mite, times = ensemble.setup.scenario.prey["mite"], np.arange(4)
    expected = mite.capacity / (1 + (mite.capacity / 0.123 - 1) * np.exp(-mite.growth_rate * times))
    assert ensemble.columns["mite"][0] == pytest.approx(expected, rel=1e-9)


def test_starving_predators_decline_at_their_mortality():
    values = {"prey.mite.initial": 0, "predator.initial": 0.77, "duration": 4, "samples": 5}
    predators = run("sample", "handled-prey", 1, 10, 0.1, values).columns["predator"][0]
    assert predators == pytest.approx(0.77 * np.exp(-0.5 * np.arange(5)), rel=1e-9)


def test_varied_skill_gives_the_mean_of_hollings_curves():
    values = {"prey.mite.initial": 8, "predator.initial": 1, "predator.search_variation": 0.7}
    values |= {"duration": 6, "samples": 4}
    intake = run("sample", "handled-prey", 12, 100, 1, values, hold="free").columns["intake_mite"]
    intake = intake[:, 2:].mean(axis=1)

    def holling(skill):
        return 1.27 * 8 * skill / (1 + 1.27 * 8 * 0.13 * skill)

    mixed = quad(lambda skill: holling(skill) * gamma.pdf(skill, 1 / 0.49, scale=0.49), 0, 30)[0]
    misses = np.abs(intake.mean() - [mixed, holling(1)]) / (intake.std(ddof=1) / np.sqrt(12))
    assert misses[0] < SIGNIFICANT < misses[1]


def test_traits_drawn_at_birth_cover_their_range():
    class Choosy(foragesim.Predator):
        def __init__(self, model):
            super().__init__(model)
            self.taste = self.random.uniform(0, 100)

    world = SampleWorld(foragesim.load("diet-choice"), size=200, rng=1, predator=Choosy)
    assert sorted(int(predator.taste) for predator in world._mortality) == list(range(100))


def test_rules_see_the_population_and_a_pause_changes_nothing():
    scenario = foragesim.load("diet-choice", {"duration": 0.3, "samples": 2})
    paused, straight = (SampleWorld(scenario, size=40, epsilon=0.05, rng=1) for _ in range(2))
    paused.advance(0.1234)
    paused.advance(0.3, events=7)
    for world in (paused, straight):
        world.advance(0.3)
    assert paused.frame().equals(straight.frame())
    last = paused.frame().iloc[-1]
    assert last["predator"] != pytest.approx(0.5, rel=0.1)
    for name in scenario.species:
        assert paused.density(name) == pytest.approx(last[name])


def test_a_delay_gives_the_delay_equation():
    def alternative_prey(delay, step=1e-3):
        path = [np.array([5.5, 7, 0.5])]
        for k in range(1500):
            x, y, seen = path[k][:2], path[k][2], path[max(k - round(delay / step), 0)][0]
            attacks = 2 * x * [1, seen < 4.8387]
            eaten = y * attacks / (1 + attacks @ [0.2, 0.35])
            change = [*(x * (1 - x / [8, 10]) - eaten), eaten @ [2.6, 3] - 8 * y]
            path.append(path[k] + step * np.array(change))
        return path[-1][1]

    values = {"duration": 1.5, "samples": 2, "predator.decision_delay": 0.3}
    values["predator.handling_distribution"] = "fixed"
    ends = run("sample", "diet-choice", 12, 40, 0.01, values).columns["alternative"][:, -1]
    misses = np.abs(ends.mean() - [alternative_prey(0.3), alternative_prey(0)])
    assert misses[0] < SIGNIFICANT * ends.std(ddof=1) / np.sqrt(12) < misses[1]


def test_a_size_meant_for_whole_populations_is_not_the_samples():
    scenario = foragesim.load("handled-prey", {"duration": 0.5, "agents.replicates": 1})
    first = foragesim.simulate(scenario, engine="sample", workers=1)
    assert "a sample of 60 Mesa" in first.findings[0]
    larger = first.scenario.with_values({"agents.size": 500})
    assert "of 300 Mesa" in foragesim.simulate(larger, engine="sample", workers=1).findings[0]
