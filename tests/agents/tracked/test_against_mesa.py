"""The two engines that keep individuals were written apart, so each checks the other."""

import numpy as np
import pytest

from tests.agents.ensembles import SIGNIFICANT, disagreement, run, score

GAMMA = {"predator.handling_distribution": "gamma", "predator.handling_shape": 0.2}
FIXED = {"predator.handling_distribution": "fixed"}
GRADUAL = {"predator.diet": "gradual", "predator.precision": 3}
SLOW_MEALS = {"prey.mite.handling_time": 1, "predator.mortality": 1, "duration": 2}
SLOW_MEALS |= {"prey.mite.initial": 5, "prey.mite.conversion": 2}
NO_MEMORY, PLENTY = {"predator.memory": None}, {"prey.preferred.initial": 8, "duration": 0.3}
DIET, SPACE = {"duration": 0.6}, {"duration": 2, "prey.grazer.search_rate": 1.5}
NO_DELAY, NO_VARIATION = {"predator.decision_delay": None}, {"predator.search_variation": None}
DELAY, VARIATION = {"predator.decision_delay": 0.4}, {"predator.search_variation": 1}
CRASH = {"prey.preferred.initial": 6, "predator.initial": 4}  # it falls through the threshold
CLUMPS, MIXED = {"space.clump_size": 6}, {"space.mixing": 1000}

# A scenario, its size and ε, its values, a change that must be noticed, and what a trial holds.
CASES = {
    "gamma meals": (
        "handled-prey",
        20,
        1,
        SLOW_MEALS | GAMMA,
        {"predator.handling_shape": 5},
        None,
    ),
    "fixed meals": ("handled-prey", 20, 1, SLOW_MEALS | FIXED, GAMMA, None),
    "memory": ("short-memory", 10, 0.3, PLENTY, NO_MEMORY, None),
    "gradual memory": ("short-memory", 10, 0.3, DIET | GRADUAL, {"predator.memory": 1}, "free"),
    "delayed diet": ("diet-choice", 10, 0.3, DIET | CRASH | DELAY, NO_DELAY, None),
    "delayed game": ("patch-game", 10, 0.5, {"duration": 2} | DELAY, NO_DELAY, None),
    "skill and diet": ("diet-choice", 10, 0.3, DIET | VARIATION, NO_VARIATION, None),
    "skill and patches": (
        "patch-choice",
        20,
        0.3,
        {"duration": 1} | VARIATION,
        NO_VARIATION,
        "free",
    ),
    "fixed shares": (
        "patch-fixed-shares",
        20,
        0.3,
        {"duration": 1} | FIXED,
        {"predator.patch_shares": [0.95, 0.05]},
        None,
    ),
    "space": ("slow-mixing", 20, 0.5, SPACE, MIXED, None),
    "tiny space": ("slow-mixing", 2, 1, SPACE | {"duration": 10}, CLUMPS, "free"),
    "clumps": ("slow-mixing", 20, 0.5, SPACE | CLUMPS, {"space.clump_size": None}, None),
    "space, total": ("slow-mixing", 15, 0.5, SPACE | VARIATION, NO_VARIATION, "total"),
    "space, nothing": ("slow-mixing", 20, 0.5, SPACE | {"space.mixing": 3}, CLUMPS, "nothing"),
    "space and memory": ("short-memory", 6, 0.5, PLENTY | {"space.mixing": 2}, NO_MEMORY, None),
}


def compare(case, replicates, more):
    name, size, epsilon, values, change, hold = CASES[case]

    def ensemble(engine, number, values, seed):
        values = values | {"samples": 3}
        return run(engine, name, number, size, epsilon, values, seed=seed, hold=hold)

    mesa, tracked = ensemble("mesa", replicates, values, 1), ensemble("tracked", more, values, 2)
    extra = [c for c in mesa.columns if c.startswith(("searching", "attacks", "encounters"))]
    assert not any(tracked.stopped)
    assert max(disagreement(mesa, tracked, extra)) < SIGNIFICANT
    changed = ensemble("tracked", more // 2, values | change, 3)
    assert disagreement(mesa, changed, extra)[0] > SIGNIFICANT
    return mesa, tracked


@pytest.mark.parametrize("case", [case for case in CASES if " and " not in case])
def test_tracked_agrees_with_mesa_in_mean_and_spread(case):
    mesa, tracked = compare(case, 80, 160)
    assert score(np.sqrt(mesa.events), np.sqrt(tracked.events)) < SIGNIFICANT


@pytest.mark.study
@pytest.mark.parametrize("case", CASES)
def test_tracked_agrees_with_mesa_in_large_ensembles(case):
    compare(case, 600, 3000)
