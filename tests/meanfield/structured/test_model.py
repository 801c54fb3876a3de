import numpy as np
import pytest
from scipy.integrate import solve_ivp

import foragesim
from foragesim.comparison.distance import distance
from foragesim.comparison.kinds import given, solve_model
from foragesim.meanfield.closed_forms.total_prey import HandledPrey
from foragesim.meanfield.structured import paths
from foragesim.meanfield.structured.system import flatten
from foragesim.scenarios.table import Table

# diet-choice at ε = 0.03 by explicit steps of 1e-8: time, preferred, alternative, predator.
REFERENCE = np.array(
    [
        [0.5, 5.29197, 7.936875, 0.7293465],
        [1, 4.83871, 8.553741, 0.9707591],
        [1.5, 4.83871, 8.352742, 1.246909],
        [2, 4.836224, 7.781998, 1.613913],
        [3, 4.136509, 5.914408, 2.535608],
        [4, 2.629425, 3.581533, 2.58098],
    ]
)


def structured(scenario, epsilon):
    return solve_model(scenario, "structured", epsilon)


def path_of(scenario, solution):
    return solution.frame[list(scenario.species)].to_numpy()


def from_classical(scenario, epsilon):
    classical = path_of(scenario, solve_model(scenario))
    return distance(path_of(scenario, structured(scenario, epsilon)), classical)


def patches(count, **prey):
    common = {"growth": "logistic", "capacity": 10, "search_rate": 1, "handling_time": 0.05}
    return foragesim.load(
        {
            "format": 1,
            "kind": "community",
            "duration": 3,
            "samples": 31,
            "patches": count,
            "prey": {
                f"p{j}": common
                | {"patch": j + 1, "initial": 2 + j / count, "growth_rate": 1 + j / count}
                | {"conversion": 0.5}
                | prey
                for j in range(count)
            },
            "predator": {"initial": count, "mortality": 1, "movement": "best-patch"},
        }
    )


def test_matches_the_reference_through_second_order_sliding():
    scenario = foragesim.load("diet-choice")
    solution = structured(scenario, 0.03)
    rows = np.round(REFERENCE[:, 0] / 0.02).astype(int)
    assert path_of(scenario, solution)[rows] == pytest.approx(REFERENCE[:, 1:], rel=1e-5)
    assert 0 < solution.step_error < 1e-5
    assert solution.segments["sliding"].tolist() == [False, True, False]
    middle = solution.frame.query("1.1 < time < 1.52")
    assert middle["preferred"].to_numpy() == pytest.approx(4.838709677, rel=1e-7)
    assert middle["preference_alternative"].mean() == pytest.approx(0.54, abs=0.02)
    assert "attacks_preferred" not in solution.frame


@pytest.mark.parametrize(
    ("epsilon", "expected"), [(0.1, 0.341), (0.01, 0.0341), (0.001, 0.00342), (1e-6, 3.43e-6)]
)
def test_nears_the_classical_model_in_proportion_to_epsilon(epsilon, expected):
    assert from_classical(foragesim.load("diet-choice"), epsilon) == pytest.approx(expected, 0.01)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("patch-choice", {}),
        ("patch-choice", {"predator.movement": "fixed", "predator.patch_shares": [0.6, 0.4]}),
        ("patch-game", {}),
        ("alternative-food", {}),
        ("diet-choice", {"predator.diet": "gradual", "predator.precision": 4}),
        ("diet-choice", {"predator.diet": "gradual", "predator.precision": 3000}),
        ("diet-choice", {"predator.diet": "fixed", "prey.alternative.attack_probability": 0.3}),
    ],
)
def test_every_kind_of_gate_has_the_classical_limit(name, values):
    scenario = foragesim.load(name, values)
    assert from_classical(scenario, 1e-4) < 1e-3 < from_classical(scenario, 0.5)


def test_one_prey_at_epsilon_1_is_system_b1():
    scenario = foragesim.load("handled-prey")
    frame, system = structured(scenario, 1.0).frame, HandledPrey.of(scenario)
    ours = np.array([frame["mite"], frame["searching"], frame["predator"] - frame["searching"]])
    theirs = solve_ivp(
        lambda _, state: system.rates("B.1", state),
        (0, scenario.duration),
        ours[:, 0],
        t_eval=scenario.times,
        method="DOP853",
        rtol=1e-11,
        atol=1e-12,
    )
    assert ours == pytest.approx(theirs.y, rel=1e-5)


@pytest.mark.parametrize("count", [4, pytest.param(16, marks=pytest.mark.study)])
def test_patches_reach_equal_fitness(count):
    scenario = patches(count)
    solution = structured(scenario, 1e-3)
    first, *_, last = path_of(scenario, solution)[:, :-1]
    assert np.ptp(first) > 0.7
    assert np.ptp(last) < 1e-6
    assert solution.segments["sliding"].iloc[-1]


def test_nobody_moves_between_equal_patches():
    scenario = patches(2, growth="constant", growth_rate=0, capacity=None, initial=2)
    shares = structured(scenario, 1e-3).frame["predator_share_1"].to_numpy()
    assert shares == pytest.approx(shares[0], abs=1e-9)


def test_units_do_not_matter():
    scenario, values = foragesim.load("diet-choice"), {}
    density, time = 1e9, 1e-5
    for name, prey in scenario.prey.items():
        factors = {"initial": density, "capacity": density, "handling_time": time}
        factors |= {"growth_rate": 1 / time, "search_rate": 1 / time / density}
        values |= {f"prey.{name}.{key}": getattr(prey, key) * by for key, by in factors.items()}
    values |= {"predator.initial": 0.5 * density, "predator.mortality": 8 / time}
    scaled = scenario.with_values(values | {"duration": 4 * time})
    assert path_of(scaled, structured(scaled, 0.01)) / density == pytest.approx(
        path_of(scenario, structured(scenario, 0.01)), rel=1e-5
    )


def test_blow_up_stops_with_a_reason():
    values = {"prey.mite.growth_rate": -1, "prey.mite.initial": 8, "predator.initial": 0}
    solution = structured(foragesim.load("handled-prey", values), 0.1)
    assert "without bound near time 0.6931" in solution.stopped  # ln 2
    assert solution.frame["time"].iloc[-1] == pytest.approx(0.6)


def test_a_run_that_takes_too_much_work_stops(monkeypatch):
    monkeypatch.setattr(paths, "MOST_WORK", 1e-3)
    solution = structured(foragesim.load("diet-choice"), 0.1)
    assert "too fast" in solution.stopped
    assert len(solution.frame) < 201


@pytest.mark.parametrize(
    ("values", "epsilon", "words"), [({"duration": 1e6}, 0.01, "minutes"), ({}, 1e-12, "classical")]
)
def test_refusals(values, epsilon, words):
    with pytest.raises(foragesim.InputError, match=words):
        structured(foragesim.load("diet-choice", values), epsilon)


def test_explicit_steps_near_the_implicit_path_in_the_patch_game():
    scenario = foragesim.load("patch-game", {"duration": 2, "samples": 21})
    table = Table.of(scenario, 1.0, 0.3)
    counts = table.census.initial(given(scenario), whole=False)
    explicit = paths.literal_path(
        table, flatten(table, counts, scenario.duration)[0], counts, scenario.times, 0
    )
    predators = table.census.observe(explicit.counts, scenario.times)["predator"]
    assert predators == pytest.approx(structured(scenario, 0.3).frame["predator"], rel=2e-3)
    assert predators != pytest.approx(structured(scenario, 0.01).frame["predator"], rel=2e-3)


@pytest.mark.study
def test_mobile_prey_see_a_sliding_diet_flicker_as_agents_do():
    scenario = foragesim.load(
        {
            "format": 1,
            "kind": "community",
            "duration": 8.0,
            "samples": 81,
            "patches": 3,
            "prey": {
                "p0": {
                    "initial": 2.1,
                    "growth": "logistic",
                    "growth_rate": [0.6, 1.1, 0.46],
                    "capacity": [20.0, 15.0, 4.2],
                    "search_rate": [0.67, 0.85, 0.91],
                    "handling_time": 0.27,
                    "conversion": 0.31,
                    "movement": "best-patch",
                },
                "p1": {
                    "initial": 3.6,
                    "growth": "exponential",
                    "growth_rate": 0.84,
                    "search_rate": 0.5,
                    "handling_time": 0.0,
                    "conversion": 0.41,
                    "patch": 2,
                },
                "p2": {
                    "initial": 6.8,
                    "growth": "logistic",
                    "growth_rate": 1.6,
                    "capacity": 7.0,
                    "search_rate": 1.5,
                    "handling_time": 0.08,
                    "conversion": 0.59,
                    "patch": 3,
                },
            },
            "predator": {"initial": 3.0, "mortality": [1.1, 0.69, 1.2], "movement": "best-patch"},
        }
    )
    solution = structured(scenario, 0.1)
    assert solution.figures["method"] == "explicit"
    species, table = list(scenario.species), Table.of(scenario, 1.0, 0.1)
    counts = table.census.initial(given(scenario), whole=False)
    start = table, flatten(table, counts, scenario.duration)[0], counts

    def densities(path):
        columns = table.census.observe(path.counts, scenario.times)
        return np.column_stack([columns[name] for name in species])

    # Near time 6 the path forks, even at N = 1e8, and its last two step sizes take a branch each.
    branches = [
        densities(paths.literal_path(*start, scenario.times, 1)),
        path_of(scenario, solution),
    ]
    assert solution.step_error > distance(*branches) / 2
    averaged = densities(paths.implicit_path(*start, scenario.times, 0.03, 0))
    agents = foragesim.simulate(scenario, engine="leap", size=1e8, epsilon=0.1, replicates=8).agents
    for _, replicate in agents.groupby("replicate"):
        path = replicate[species].to_numpy()
        assert min(distance(path, branch) for branch in branches) < distance(path, averaged) / 2
