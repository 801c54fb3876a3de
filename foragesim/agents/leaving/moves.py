"""A forager as a record, and its moves, for the compiled engines.

A negative binomial patch is a Poisson scatter of prey whose mean, its quality, is gamma
distributed. So a searcher meets prey at exponential gaps, and no list of them is needed.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from foragesim.agents.leaving.habitat import Habitat
from foragesim.scenarios.base import Floats
from foragesim.scenarios.jit import kernel
from foragesim.scenarios.leaving import GivingUpRule

Records = NDArray[Any]

# What a forager is doing, named by how it will end at time `due`.
ARRIVING, CATCHING, LEAVING, HANDLING, DEAD = range(5)

# `searched` is as it will be at `due`. `stop` indexes the rules' times, and goes up to `last`.
FORAGER = np.dtype(
    [(name, "f8") for name in ("due", "quality", "searched")]
    + [(name, "i8") for name in ("doing", "stop", "last")],
    align=True,
)


class Habits(NamedTuple):
    """Durations in the scenario's time, already multiplied by ε."""

    search_time: float
    travel_time: float
    handling_time: float
    at_random: bool


class Rules(NamedTuple):
    """Rule i has `times[starts[i]:starts[i + 1]]`, of which the last holds for any more prey."""

    times: Floats
    starts: NDArray[np.int64]
    ceilings: Floats


def pack(habitat: Habitat) -> tuple[Habits, Rules]:
    predator, strategy, epsilon = habitat.scenario.predator, habitat.strategy, habitat.epsilon
    times = [
        np.array([rule.time], dtype=float)
        if isinstance(rule, GivingUpRule)
        else np.append(rule.times, rule.longest)
        for rule in strategy.rules
    ]
    at_random = isinstance(strategy.rules[0], GivingUpRule)
    return (
        Habits(
            epsilon, epsilon * predator.travel_time, epsilon * predator.handling_time, at_random
        ),
        Rules(np.concatenate(times), np.cumsum([0, *map(len, times)]), np.array(strategy.ceilings)),
    )


def setting_out(count: int, habitat: Habitat, rng: np.random.Generator) -> Records:
    """Foragers that will reach their first patches during the warm-up, the earliest first."""
    foragers = np.zeros(count, FORAGER)
    foragers["due"] = np.sort(rng.uniform(-2, -1, count)) * habitat.warm_up
    return foragers


@kernel(inline="always")
def enter(forager: Any, quality: float, first_stop: int, last_stop: int) -> None:
    forager.quality, forager.searched = quality, 0.0
    forager.stop, forager.last = first_stop, last_stop


@kernel(inline="always")
def search(forager: Any, stopping_time: float, habits: Habits, chance: float) -> None:
    """Search on until the next prey or the rule's time. `chance` is exponential with mean 1."""
    if habits.at_random:
        # Ever more of the ground has been covered before, so finds thin out.
        left = forager.quality * math.exp(-forager.searched)
        gap = -math.log1p(-chance / left) if chance < left else math.inf
        patience = stopping_time
    else:
        gap, patience = chance / forager.quality, stopping_time - forager.searched
    found = gap < patience
    spent = gap if found else patience
    forager.doing = CATCHING if found else LEAVING
    forager.searched += spent
    forager.due += spent * habits.search_time


@kernel(inline="always")
def catch(forager: Any, habits: Habits) -> None:
    forager.stop = min(forager.stop + 1, forager.last)
    forager.doing = HANDLING
    forager.due += habits.handling_time


@kernel(inline="always")
def leave(forager: Any, habits: Habits) -> None:
    forager.doing = ARRIVING
    forager.due += habits.travel_time
