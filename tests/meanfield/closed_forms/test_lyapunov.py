import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from foragesim import load
from foragesim.meanfield.classical.model import equations
from foragesim.meanfield.closed_forms.lyapunov import find_attractor
from tests.meanfield.classical.communities import (
    community,
    game,
    in_units,
    pairs,
    patchy,
    prey,
    rates,
)

NAMES = ["alternative-food", "patch-choice", "patch-game"]


def path(scenario, start=None, duration=None):
    duration = duration or scenario.duration
    start = scenario.initial_densities if start is None else start
    return equations(scenario).orbit(start, duration)(np.linspace(0, duration, 401))


def greatest_rise(attractor, densities):
    values = attractor.function(densities)[attractor.applies(densities)]
    return np.diff(values, prepend=values[:1]).max(initial=0) / (1 + values.max(initial=0))


@st.composite
def alternative_food(draw):
    mortality, handling, food = draw(rates), draw(rates), draw(rates)
    # Poor food, the singular case, or rich food that cannot sustain the predators alone.
    share = draw(st.floats(0.1, 0.9))
    gain = draw(st.sampled_from([share * handling, handling, handling + share / food])) * mortality
    foods = [
        prey(draw(rates), draw(rates), draw(rates), 0, draw(rates)),
        prey(food, 0, 1, handling, gain, growth="constant"),
    ]
    return community(draw(st.permutations(foods)), draw(rates), mortality, duration=5)


@st.composite
def patch_choice(draw):
    patches = range(draw(st.sampled_from([2, 2, 3, 4])))
    foods = [prey(draw(rates), draw(rates), draw(rates), 0, draw(rates)) for _ in patches]
    return patchy(foods, draw(rates), [draw(rates) for _ in patches], duration=3)


games = st.builds(game, rates, rates, pairs, pairs, pairs, pairs, duration=st.just(5))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("proposition", "scenarios"), [(2, alternative_food()), (3, patch_choice()), (4, games)]
)
@settings(max_examples=20)
@given(data=st.data())
def test_the_function_never_rises(proposition, scenarios, data):
    scenario = data.draw(scenarios)
    attractor = find_attractor(scenario)
    assert attractor.proposition == proposition
    assert greatest_rise(attractor, path(scenario)) < 1e-8


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("alternative-food", {"predator.diet": "fixed"}),
        ("patch-choice", {"predator.movement": "fixed"}),
        ("patch-game", {"predator.movement": "fixed"}),
    ],
)
def test_it_does_rise_when_predators_do_not_choose(name, change):
    scenario = load(name)
    assert greatest_rise(find_attractor(scenario), path(scenario.with_values(change))) > 1e-3
    assert find_attractor(scenario.with_values(change)) is None


@pytest.mark.parametrize(
    "scenario",
    [
        load("alternative-food"),
        load("alternative-food").with_values({"prey.alternative.conversion": 1.2}),
        load("patch-choice"),
        patchy([prey(1, 1.5, 2), prey(2, 0.5), prey(1, 1, 1, 0, 2)], 1, [0.6, 1, 1.4]),
        load("patch-game"),
        game(9, 9, mortality=(0.1, 1.5)),
    ],
)
def test_the_outline_is_the_largest_orbit_that_never_switches(scenario):
    attractor = find_attractor(scenario)
    outline = attractor.outline()
    assert_allclose(attractor.function(outline), attractor.level, rtol=1e-8)
    top = outline[outline[:, -1].argmax()]
    for factor, switches in ((0.999, False), (1.001, True)):
        start = np.append(top[:-1], top[-1] * factor)
        orbit = equations(scenario).orbit(start, 15)
        assert (len(orbit.stretches) > 1) == switches
        assert attractor.distance(start) == pytest.approx(1e-3 * switches, abs=1e-4)


def test_the_level_with_equal_mortalities_is_the_papers():
    attractor = find_attractor(load("patch-choice").with_values({"predator.mortality": 1}))
    assert attractor.outline(201)[:, -1].min() == pytest.approx((1.5 - 0.5) / 1, rel=1e-4)
    assert attractor.level == pytest.approx(1 - 2 - 2 * np.log(1 / 2))


@pytest.mark.parametrize("name", NAMES)
def test_paths_reach_the_attractor_in_any_units(name):
    distances = []
    for scenario in (load(name), in_units(load(name), 1e-20, 1e9, 1e5)):
        densities = path(scenario, duration=4 * scenario.duration)
        distances.append(find_attractor(scenario).distance(densities))
    assert_allclose(*distances, atol=1e-4)
    assert distances[0][0] > 0.3
    assert distances[0][-1] < 1e-2


def test_in_the_singular_case_the_attractor_is_the_sliding_domain():
    attractor = find_attractor(
        load("alternative-food").with_values({"prey.alternative.conversion": 1})
    )
    points = np.array([[1, 2, 1], [1, 2, 3], [1, 2, 6], [2, 2, 2], [0, 2, 2]], dtype=float)
    assert_allclose(attractor.distance(points), [0, 0, np.log(2), np.log(2), np.inf], atol=1e-12)


@pytest.mark.parametrize("scenario", [patchy([prey(1), prey(2)]), game(1, 2, (1, 1), (1, 1))])
def test_equal_patches_have_no_bounded_attractor(scenario):
    attractor = find_attractor(scenario)
    assert not attractor.bounded
    assert not len(attractor.outline())
    assert attractor.distance(path(scenario)[-1]) < 1e-3


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("diet-choice", {}),
        ("host-parasitoid", {}),
        ("alternative-food", {"prey.alternative.conversion": 1.6}),
        ("alternative-food", {"prey.preferred.handling_time": 0.01}),
        ("patch-choice", {"prey.second.patch": 1}),
        ("patch-choice", {"predator.initial": 0}),
        ("patch-game", {"prey.grazer.growth_rate": [1, -1]}),
    ],
)
def test_other_scenarios_have_none(name, change):
    assert find_attractor(load(name).with_values(change)) is None
