"""Solutions are checked against the decision rules and the balance of births and deaths."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from foragesim.meanfield.classical.model import equations, solve
from foragesim.scenarios import rules
from foragesim.scenarios.parameters import Parameters
from tests.meanfield.classical.communities import community, patchy, prey, rates


def assert_obeys_the_inclusion(scenario):
    parameters, model = Parameters.of(scenario), equations(scenario)
    orbit = model.orbit(scenario.initial_densities, scenario.duration)
    assert orbit.end == scenario.duration
    for stretch in orbit.stretches:
        time, step = (stretch.start + stretch.end) / 2, 1e-5 * (stretch.end - stretch.start)
        now = {key: value[0] for key, value in vars(orbit.behaviour(np.array([time]))).items()}
        x, y = orbit(time)[:-1, None] * parameters.present, orbit(time)[-1]
        assert_choices_are_best(parameters, x, now)
        eaten = now["intake"][:, None] * parameters.present
        growth = parameters.growth_rate * x * (1 - x / parameters.capacity)
        losses = (eaten * y).sum(axis=1) * ~parameters.constant
        net = (parameters.conversion * eaten).sum() - now["predator_shares"] @ parameters.mortality
        slopes = (orbit(time + step) - orbit(time - step)) / (2 * step)
        expected = np.append(growth.sum(axis=1) - losses, net * y)
        assert_allclose((slopes - expected) / orbit(time), 0, atol=1e-4 + 1e-13 / step)
    return orbit


def assert_choices_are_best(parameters, x, now):
    preference, shares = now["preference"][:, None] * parameters.present, now["predator_shares"]
    least, most = (rules.preferences(parameters, x * (1 + d)) for d in (1e-7, -1e-7))
    assert ((least - 1e-9 <= preference) & (preference <= most + 1e-9))[parameters.present].all()
    holling = rules.intake(parameters, x, preference) * shares
    assert_allclose(now["intake"], holling.sum(axis=1), rtol=1e-9)
    assert shares.min() >= 0
    assert shares.sum() == pytest.approx(1)
    if parameters.patch_shares is None:
        fitness = rules.predator_fitness(parameters, x)
        assert_allclose(fitness[shares > 0], fitness.max(), atol=1e-7)
    else:
        searching = shares - (holling * parameters.handling_time).sum(axis=0)
        assert_allclose(searching / searching.sum(), parameters.patch_shares, atol=1e-9)


@st.composite
def communities(draw):
    patches, foods = draw(st.integers(1, 4)), []
    for index in range(draw(st.integers(patches, 2 * patches + 2))):
        handling = draw(st.sampled_from([0, 0.1, 0.1, 0.5])) * draw(rates)
        numbers = draw(rates), draw(rates), draw(rates), handling, draw(rates)
        foods.append(prey(*numbers, capacity=4 * draw(rates), patch=index % patches + 1))
    return community(
        foods,
        draw(rates),
        [draw(rates) for _ in range(patches)],
        duration=4,
        patches=patches,
        movement=draw(st.sampled_from(["best-patch", "best-patch", "fixed"])),
        diet=draw(st.sampled_from(["optimal", "optimal", "gradual", "fixed"])),
        precision=3,
    )


@pytest.mark.slow
@settings(max_examples=25)
@given(communities())
def test_random_communities_obey_the_inclusion(scenario):
    assert_obeys_the_inclusion(scenario)


def test_the_check_rejects_predators_that_do_not_choose():
    scenario = patchy([prey(3), prey(1)])
    fixed = equations(scenario.with_values({"predator.movement": "fixed"}))
    now = vars(fixed.orbit([3, 1, 1], 1).behaviour(np.zeros(1)))
    with pytest.raises(AssertionError):
        assert_choices_are_best(
            Parameters.of(scenario), np.diag([3.0, 1.0]), {k: v[0] for k, v in now.items()}
        )


@pytest.mark.parametrize("handling", [0, 0.05])
@pytest.mark.parametrize("patches", [3, 16])
def test_predators_reach_equal_fitness_in_every_patch(patches, handling):
    spread = np.linspace(0, 1, patches)
    foods = [prey(3 - 2 * s, 1 + s, 1 + s / 2, handling, capacity=4) for s in spread]
    scenario = patchy(foods, patches / 2, list(0.8 + 0.4 * spread))
    last = assert_obeys_the_inclusion(scenario).stretches[-1].regime
    assert last.name == "ideal free in patches " + ", ".join(map(str, range(1, patches + 1)))


def test_sixteen_equal_patches_act_as_one():
    alone = solve(community([prey(2, search_rate=1 / 16, conversion=16)], 9)).frame
    solution = solve(patchy([prey(2)] * 16, 9))
    assert len(solution.segments) == 1
    assert_allclose(solution.frame[["p16", "predator"]], alone[["p1", "predator"]], rtol=1e-8)
    assert_allclose(solution.frame.predator_share_7, 1 / 16)


def test_a_start_on_every_surface_keeps_only_the_patches_that_can_be_held():
    scenario = patchy([prey(1, 0.1 * (j + 1)) for j in range(16)], 0.5, duration=1)
    first = assert_obeys_the_inclusion(scenario).stretches[0].regime
    assert first.name == "ideal free in patches 14, 15, 16"


@pytest.mark.parametrize(("start", "handling"), [(1e-30, 0), (1e30, 0.5)])
def test_patches_are_told_apart_when_their_fitnesses_round_to_one_number(start, handling):
    foods = [prey(2 * start, 1, 1e-9, handling), prey(start, 2, 1e-9, handling)]
    segments = solve(patchy(foods, duration=2)).segments
    assert list(segments.regime) == ["all in patch 1", "all in patch 2"]
    assert segments.end[0] == pytest.approx(np.log(2), rel=1e-7)


def test_a_tiny_share_of_very_many_predators_holds_prey_level():
    foods = [prey(2, growth="constant"), prey(1, capacity=5), prey(1.5, capacity=4)]
    frame = solve(patchy(foods, duration=70), max_steps=1000).frame
    assert frame.predator.iloc[-1] == pytest.approx(np.exp(70))
    assert_allclose(frame.iloc[-1][["p2", "p3"]], 2)
    assert (frame.predator_share_2 * frame.predator).iloc[-1] == pytest.approx(1 - 2 / 5)


def test_with_fixed_shares_the_slower_prey_dies_out():
    scenario = patchy([prey(3, 1.5), prey(0.8, 0.5)], 1.5, duration=40, movement="fixed")
    frame = solve(scenario).frame
    assert_allclose(frame.p2 / frame.p1, 0.8 / 3 * np.exp(-frame.time), rtol=1e-8)


@pytest.mark.parametrize("predators", [3e3, 1e7])
def test_equal_fitness_survives_prey_too_rare_for_a_float(predators):
    scenario = patchy([prey(2, 15, 1, 0, 1), prey(1, 10, 1, 0, 2)], predators, duration=5)
    solution = solve(scenario, max_steps=500)
    assert solution.stopped is None
    crash = solution.frame[solution.frame.time.between(1, 4)]
    assert not crash.p1.any()
    # Both prey fall at one rate only if 15 − u y = 10 − (1 − u) y.
    assert_allclose(crash.predator_share_1, 0.5 + 2.5 / crash.predator, rtol=1e-8)


def two_prey_in_each(growth_rates, mortality, movement):
    foods = [
        prey(*numbers, capacity=capacity, patch=j + 1)
        for j, growth in enumerate(growth_rates)
        for numbers, capacity in (((5.5, growth, 2, 0.2, 2.6), 8), ((7, 1, 2, 0.35, 3), 10))
    ]
    return community(foods, 1, mortality, duration=4, patches=len(growth_rates), movement=movement)


@pytest.mark.parametrize(
    ("movement", "words"), [("fixed", "fixed shares"), ("best-patch", "ideal free")]
)
def test_a_diet_slides_inside_a_patch(movement, words):
    orbit = assert_obeys_the_inclusion(two_prey_in_each((1, 1.1), [8, 8.05], movement))
    assert any(words in s.regime.name and "partly" in s.regime.name for s in orbit.stretches)


def test_two_diet_thresholds_with_one_fitness_leave_the_shares_undetermined():
    solution = solve(two_prey_in_each((1, 1.1), 8, "best-patch"))
    assert "more than one solution" in solution.stopped
    assert 0 < solution.frame.time.iloc[-1] < 4
