"""The compiled decisions against the rules as `scenarios.rules` writes them."""

import numpy as np
import pytest

from foragesim.agents.compiled import lanes
from foragesim.agents.compiled.gates import average_gates, decide
from foragesim.agents.compiled.layout import Layout
from foragesim.scenarios import rules
from foragesim.scenarios.jit import kernel
from foragesim.scenarios.loading import load
from foragesim.scenarios.table import Move, Table
from tests.agents.compiled.communities import random_community


@kernel(**lanes.NO_HEAP)
def decide_step(compiled, start, end, middle):
    decide(compiled, start)
    decide(compiled, end)
    average_gates(compiled, start, end, middle)


def gates_over(table, start, end=None):
    """The share of a step from one vector of counts to another for which each gate is open."""
    layout = Layout(table)
    states = [layout.new_state(8) for _ in range(3)]
    for state, counts in zip(states, (start, start if end is None else end), strict=False):
        state["lanes"][: len(counts)] = np.array(counts)[:, None]
    decide_step(layout.rules, *states)
    return [states[2]["lanes"][layout.gate_row(gate), 0] for gate in range(len(table.gates))]


@pytest.mark.parametrize("seed", range(20))
def test_gates_follow_the_rules(seed):
    rng = np.random.default_rng(seed)
    table = Table.of(random_community(rng, prey=4, patches=3), 100, 0.5)
    parameters, census = table.parameters, table.census
    counts = np.append(1, rng.integers(0, 400, census.slots - 1)).astype(float)
    prey = counts[census.prey] * parameters.present / 200
    preferences = rules.preferences(parameters, prey)
    growth = parameters.growth_rate * (1 - prey / parameters.capacity)
    risk = preferences * parameters.search_rate * counts[census.searching] / 100
    fitness = [rules.predator_fitness(parameters, prey), *(growth - risk)[parameters.mobile]]
    found = gates_over(table, counts)
    for transition in table.transitions:
        if transition.gate is None:
            continue
        gate = table.gates[transition.gate]
        if isinstance(gate, Move):
            values = fitness[gate.choice]
            expected = gate.target == values.argmax() and values[gate.origin] < values.max()
        else:
            expected = preferences[census.prey == transition.partner].item()
        assert found[transition.gate] == pytest.approx(float(expected), abs=1e-12)


def game_counts(table, prey, predators):
    counts = np.zeros(table.census.slots)
    counts[[0, *table.census.prey[0], *table.census.searching]] = 1, *prey, *predators
    return counts


def test_nobody_moves_between_equal_patches():
    table = Table.of(load("patch-game"), 10, 1)
    assert gates_over(table, game_counts(table, (46, 34), (20, 10))) == [0, 0, 0, 0]
    assert gates_over(table, game_counts(table, (47, 34), (21, 10))) == [0, 1, 1, 0]


def test_a_decision_flips_where_the_step_crosses_its_threshold():
    table = Table.of(load("patch-game"), 10, 1)
    start, end = (game_counts(table, (first, 34), (21, 10)) for first in (47, 43))
    assert gates_over(table, start, end) == pytest.approx([0.75, 0.25, 1, 0])

    table = Table.of(load("alternative-food"), 10, 1)  # the threshold is at 5 prey
    start, end = np.ones((2, table.census.slots))
    start[table.census.prey[0]], end[table.census.prey[0]] = 9, 4
    assert gates_over(table, start, end) == pytest.approx([0.2])
