"""The literal rules against the weights that the table uses."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foragesim import World
from foragesim.scenarios import rules
from tests.agents.world.worlds import community, finished, food, two_foods

# Few, round values, so that ties and zeros are common.
values = st.sampled_from([0, 0.1, 0.2, 0.3, 0.5, 1, 3])
foods = st.builds(food, st.sampled_from([0, 0.5, 1, 2, 10]), values, values, values)


@pytest.mark.parametrize("diet", [{}, {"diet": "gradual", "precision": 3}])
@given(st.lists(st.lists(foods, min_size=1, max_size=5), min_size=4, max_size=4))
def test_preference_and_fitness_match_the_shared_rules(diet, menus):
    for menu in menus:
        scenario = community({f"p{i}": each for i, each in enumerate(menu)}, diet)
        world = World(scenario, size=2, epsilon=0.5)
        predator, patch = world.agents[0], world.patches[0]
        densities = world.parameters.initial[:, None]
        preferences = [predator.preference(prey) for prey in patch.prey.values()]
        assert preferences == pytest.approx(rules.preferences(world.parameters, densities)[:, 0])
        assert predator.fitness(patch) == pytest.approx(
            rules.predator_fitness(world.parameters, densities)[0]
        )


@pytest.mark.parametrize(("good", "preference"), [(0.999, 1), (1, 0), (1.001, 0)])
def test_poor_food_is_refused_from_the_threshold_on(good, preference):
    frame = finished(two_foods(good), size=100, epsilon=0.1, hold="free").frame()
    assert frame[["preference_good", "preference_poor"]].iloc[-1].tolist() == [1, preference]


def test_a_very_precise_gradual_rule_does_not_overflow():
    scenario = two_foods(5, diet="gradual", precision=1e6)
    assert finished(scenario, size=10, hold="free").frame()["preference_poor"].iloc[-1] == 0


def test_a_fixed_diet_attacks_with_its_probability():
    scenario = community({"food": food(attack_probability=0.3)}, {"diet": "fixed"})
    last = finished(scenario, size=20, hold="free").frame().iloc[-1]
    assert abs(last["preference_food"] - 0.3) < 4 * np.sqrt(0.21 / last["encounters_food"])
