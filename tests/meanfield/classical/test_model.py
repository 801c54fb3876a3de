"""The reference files come from each paper's regimes, written out and solved separately."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from foragesim import load
from foragesim.meanfield.classical.model import equations, given, solve
from foragesim.meanfield.solution import NoSuchModel
from tests.meanfield.classical.communities import community, game, in_units, patchy, prey

REFERENCE = Path(__file__).parent / "reference"
SEGMENTS = pd.read_csv(REFERENCE / "segments.csv")
THRESHOLD = 3 / (2 * (2.6 * 0.35 - 3 * 0.2))  # x₁* of diet-choice


def densities(scenario, solution=None):
    solution = solution or solve(scenario)
    assert solution.stopped is None
    return solution.frame[list(scenario.species)].to_numpy()


def assert_matches_reference(name, scenario, units=(1, 1, 1)):
    prey_unit, predator_unit, time_unit = units
    solution, expected = solve(scenario), pd.read_csv(REFERENCE / f"{name}.csv")
    for species in scenario.species:
        unit = predator_unit if species == "predator" else prey_unit
        assert_allclose(solution.frame[species][::5] / unit, expected[species], rtol=1e-8)
    segments = SEGMENTS[SEGMENTS.scenario == name]
    assert list(solution.segments.sliding) == list(segments.sliding)
    for edge in ("start", "end"):
        assert_allclose(solution.segments[edge] / time_unit, segments[edge], rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", SEGMENTS.scenario.unique())
@pytest.mark.parametrize("units", [(1, 1, 1), (1e-30, 1e-24, 1e6), (1e30, 1e21, 1e-6)])
def test_bundled_scenarios_match_the_reference_in_any_units(name, units):
    assert_matches_reference(name, in_units(load(name), *units), units)


@pytest.mark.parametrize("name", ["diet-choice", "alternative-food", "patch-choice"])
def test_prey_may_be_listed_in_any_order(name):
    scenario = load(name)
    backwards = dict(reversed(scenario.as_dict()["prey"].items()))
    assert_matches_reference(name, scenario.with_values({"prey": backwards}))


def test_the_columns():
    assert list(solve(load("patch-game")).frame) == [
        *("time", "grazer", "predator", "searching", "preference_grazer", "intake_grazer"),
        *("predator_share_1", "predator_share_2", "grazer_share_1", "grazer_share_2"),
    ]


def sliding_preference(x2, y):
    """What holds prey 1 of diet-choice at its threshold: Křivan 1996, eq. 17."""
    return (2 * y / (1 - THRESHOLD / 8) - 1 - 0.2 * 2 * THRESHOLD) / (0.35 * 2 * x2)


def test_the_preference_while_sliding_is_attacks_per_encounter():
    solution = solve(load("diet-choice"))
    frame, (start, end) = solution.frame, solution.segments.loc[1, ["start", "end"]]
    sliding = frame[frame.time.between(start, end)]
    expected = sliding_preference(sliding.alternative, sliding.predator)
    assert_allclose(sliding.preferred, THRESHOLD, rtol=1e-10)
    assert_allclose(sliding.preference_alternative, expected, rtol=1e-8)
    assert set(frame.preference_alternative.drop(sliding.index)) == {0, 1}
    assert solution.segments.regime[1] == "eats preferred and partly alternative"


def test_a_start_on_the_surface_slides_and_is_given_to_the_agents():
    scenario = load("diet-choice").with_values(
        {"prey.preferred.initial": THRESHOLD, "predator.initial": 1}
    )
    solution, start = solve(scenario), given(scenario)
    assert solution.segments.sliding[0]
    busy = sliding_preference(7, 1) * 2 * 7 * 0.35
    assert start.handling[1, 0] / start.searching[0] == pytest.approx(busy)
    assert start.searching[0] == pytest.approx(solution.frame.searching[0])
    assert start.searching.sum() + start.handling.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("predators", "first"), [(0.1, "eats preferred"), (9, "eats preferred + alternative")]
)
def test_a_start_on_the_surface_outside_the_sliding_domain_leaves_at_once(predators, first):
    changes = {"prey.preferred.initial": THRESHOLD, "predator.initial": predators}
    segments = solve(load("diet-choice").with_values(changes)).segments
    assert segments.regime[0] == first
    assert segments.end[0] > 0.1


def test_a_start_at_the_tangent_exit_touches_the_surface_for_ever():
    changes = {"prey.preferred.initial": 0.5, "predator.initial": 1, "duration": 200}
    solution = solve(load("alternative-food").with_values(changes))
    x, y = solution.frame.preferred, solution.frame.predator
    assert list(solution.segments.regime) == ["eats preferred"]
    assert_allclose(x - np.log(x) + y - np.log(y), 1.5 + math.log(2), rtol=1e-8)


def test_error_gathered_over_many_touches_makes_no_segment():
    orbit = equations(load("alternative-food")).orbit([0.5 - 3e-9, 2, 1], 100)
    assert [stretch.regime.name for stretch in orbit.stretches][-1:] == ["eats preferred"]
    assert orbit.stretches[-1].start < 1e-3


def test_a_brief_dip_past_the_threshold_is_not_missed():
    # The specialists' cycle from this start would pass the threshold by one part in a million.
    lowest = 0.5 * (1 - 1e-6)
    model = equations(load("alternative-food").with_values({"predator.diet": "fixed"}))
    specialist = model.orbit([lowest, 0, 1], 3)(3) + np.array([0, 2, 0])
    stretches = equations(load("alternative-food")).orbit(specialist, 6).stretches
    assert [stretch.regime.sliding for stretch in stretches] == [False, True, False]
    assert stretches[1].end - stretches[1].start == pytest.approx(2e-3, rel=0.01)


@pytest.mark.parametrize("start", [(3, 2.5), (1, 2), (1, 1), (1, 3), (0.2, 0.3)])
def test_the_singular_case_comes_to_rest_in_the_sliding_domain(start):
    scenario = load("alternative-food").with_values(
        {
            "prey.alternative.conversion": 1,
            "prey.preferred.initial": start[0],
            "predator.initial": start[1],
            "duration": 1e5,
        }
    )
    path = densities(scenario, solve(scenario, max_steps=1000))
    assert_allclose(path[1:], np.tile(path[-1], (200, 1)), rtol=1e-7)
    assert path[-1, 0] == pytest.approx(1)
    assert 1 - 1e-9 <= path[-1, 2] <= 3 + 1e-9


@pytest.mark.parametrize("start", [(1e-30, 1), (1e30, 1), (1, 1e-30)])
def test_densities_that_span_sixty_orders_keep_volterras_integral(start):
    x, y = densities(community([prey(start[0])], start[1], duration=200)).T
    integral = start[0] - math.log(start[0]) + start[1] - math.log(start[1])
    alive = x > 0  # the rest are too small for a float
    assert_allclose((x - np.log(x, where=alive, out=0 * x) + y - np.log(y))[alive], integral, 1e-7)
    assert start[0] < 1e30 or y[1] == pytest.approx(1e30 / math.e, rel=1e-7)


def test_unbounded_growth_stops_with_what_it_has():
    solution = solve(community([prey(1, 10, handling_time=2)], duration=100))
    assert "'p1' grew without bound" in solution.stopped
    assert 30 < solution.frame.time.iloc[-1] <= solution.segments.end.iloc[-1] < 40
    assert np.isfinite(solution.frame).all(axis=None)


def test_blow_up_in_finite_time():
    solution = solve(community([prey(2, -1, capacity=1)], 0))
    assert "without bound" in solution.stopped
    assert solution.segments.end.iloc[-1] == pytest.approx(math.log(2))


def test_a_spent_budget_stops_with_what_it_has():
    solution = solve(load("diet-switching"), max_steps=60)
    assert "60 steps ran out" in solution.stopped
    assert 1 < len(solution.frame) < 201


def test_stiff_prey_need_few_steps():
    scenario = load("diet-choice").with_values({"prey.preferred.growth_rate": 1e7})
    path = densities(scenario, solve(scenario, max_steps=4000))
    intake = 2 * 8 / (1 + 0.2 * 2 * 8)  # the prey stay at their capacity
    assert path[-1, 2] == pytest.approx(0.5 * math.exp((2.6 * intake - 8) * 4), rel=1e-4)


def test_without_predators_prey_grow_logistically():
    scenario = load("diet-choice").with_values({"predator.initial": 0, "prey.preferred.initial": 1})
    solution = solve(scenario)
    assert_allclose(solution.frame.preferred, 8 / (1 + 7 * np.exp(-scenario.times)), rtol=1e-9)
    assert not solution.frame.predator.any()
    assert not solution.segments.sliding.any()


def test_prey_that_are_absent_or_worthless_change_nothing():
    scenario = load("diet-choice")
    extra = {"prey.absent": prey(0, conversion=9), "prey.husk": prey(1, 0, 1, 1, conversion=0)}
    frame = solve(scenario.with_values(extra)).frame
    assert_allclose(frame[list(scenario.species)], densities(scenario), rtol=1e-8)
    assert (set(frame.absent), set(frame.husk), set(frame.preference_husk)) == ({0}, {1}, {0})


def test_sixteen_prey_that_tie_in_profitability_act_as_two():
    scenario = load("diet-choice")
    parts = [
        food | {"initial": food["initial"] / 8, "capacity": food["capacity"] / 8}
        for food in scenario.as_dict()["prey"].values()
    ] * 8
    split = community(parts, 0.5, 8, duration=4)
    solution = solve(split)
    assert_allclose(8 * densities(split, solution)[:, :2], densities(scenario)[:, :2], rtol=1e-8)
    assert list(solution.segments.sliding) == [False, True, False]


def test_constant_prey_exactly_at_the_threshold_exclude_the_alternative():
    foods = [prey(1, growth="constant"), prey(2, 1, 1, 1, 1, capacity=3)]
    solution = solve(community(foods))
    assert solution.stopped is None
    assert not solution.frame.preference_p2.any()


def test_the_gradual_diet_approaches_the_optimal_one():
    scenario = load("diet-choice")
    optimal, errors = densities(scenario), []
    for precision in (1e2, 1e4, 1e6):
        gradual = {"predator.diet": "gradual", "predator.precision": precision}
        errors.append(np.abs(densities(scenario.with_values(gradual)) / optimal - 1).max())
    assert errors[0] > 30 * errors[1] > 900 * errors[2]


def test_specialists_cycle_more_widely_than_optimal_foragers():
    scenario = load("diet-damping").with_values({"duration": 60, "samples": 4001})
    fixed = {"predator.diet": "fixed", "prey.alternative.attack_probability": 0}
    for changes, span in (({}, (2.632, 6.555)), (fixed, (0.157, 19.45))):
        late = densities(scenario.with_values(changes))[2500:, 0]
        assert_allclose([late.min(), late.max()], span, rtol=3e-3)


def test_a_path_from_any_state_and_the_regimes_rates():
    model = equations(load("two-cycles").with_values({"prey.alternative.growth": "exponential"}))
    start = np.array([1 / 0.95, 0.5962528, 2 / 0.95])  # on Křivan & Eisner's unstable cycle
    orbit = model.orbit(start, 10, max_legs=2)
    assert orbit.end == pytest.approx(4.428755726, abs=1e-6)
    assert_allclose(orbit(orbit.end), start, rtol=1e-6)
    sliding = orbit.stretches[1].regime.active
    assert model.tied(start) == sliding
    assert_allclose(model.rates(sliding, start)[[0, 2]], [0, 0.1 / 0.1 - 1.1], atol=1e-12)


@pytest.mark.parametrize(
    "scenario",
    [
        game(1, 1).with_values({"prey.p1.handling_time": 0.1}),
        game(1, 1).with_values({"prey.p1.growth": "logistic", "prey.p1.capacity": 5}),
        game(1, 1).with_values({"prey.other": prey(1, patch=1)}),
        game(1, 1, mortality=(1, 1), gain=(0, 1)),
        community([prey(1, movement="best-patch")], patches=3),
    ],
)
def test_where_no_model_is_derived_it_says_so_and_agents_can_still_start(scenario):
    with pytest.raises(NoSuchModel, match="--model structured"):
        solve(scenario)
    assert given(scenario).prey[0].sum() == pytest.approx(1)


def test_agents_start_in_the_ideal_free_distribution():
    start = given(patchy([prey(2, 1.5), prey(2, 0.5)], 4))
    assert_allclose(start.searching, [2.5, 1.5])
