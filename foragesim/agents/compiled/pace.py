"""How long a leap may be. Its *pace* is the number of steps in a unit of time.

Each slot demands a pace in proportion to the per-capita rates of what happens to its members, and
the most demanding slot sets the step. No demand depends on the size of the population.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from foragesim.agents.compiled.layout import PRODUCT, Layout, Records, record_type
from foragesim.scenarios.census import ONE
from foragesim.scenarios.expressions.cases import by_cases, comparisons
from foragesim.scenarios.expressions.evaluation import derivative
from foragesim.scenarios.expressions.program import MULTIPLY
from foragesim.scenarios.expressions.tree import TIME, Expression, Operation, build, names, total
from foragesim.scenarios.table import Formula, Move, Table, Transition

# The share of a slot's members to which, in one step, it may happen that they ...
BEHAVIOUR = 0.5  # change state: the balance of searching and handling is right at any stable step
DEMOGRAPHY = 0.02  # are born or die: this sets the error of means, and of variances
SWITCHED = 0.002  # the same, where a comparison sets the rate: a step overshoots it by as much
PREY_MOVES = 0.003  # move, as prey: decisions then hang on counts that change within ε

CHATTER = 0.001  # in units of ε
FEWEST_STEPS = 2000  # in a run, so that a trial with no demography is resolved too
WITHIN_REACH = 1.05  # a step changes the plenty of better food by less than this factor
SMALL = 16.0  # events that involve a smaller count are exact
CAUTIOUS = 100.0  # around this count, steps shorten so that a slot is not overdrawn

# A slot gains Σ flows[first_flow:first_loss] and loses Σ flows[first_loss:last_flow], where a flow
# is `amount` for each firing of a transition. It demands the pace Σ demands[first:last].
_SLOT = record_type(indices="slot first_flow first_loss last_flow first last")
_FLOW = record_type("amount", "transition")


class Plan(NamedTuple):
    """What the leap's kernel reads, besides the rates and the rules."""

    slots: Records
    flows: Records
    demands: Records
    steps: Records  # they fill the rows that only demands read
    involved: Records  # [transition, 2], the slots of those who take part
    litters: Records
    small: float
    least_pace: float
    chatter_step: float  # the mean step while best patches keep changing, or 0 if that is harmless


def plan_steps(layout: Layout, duration: float, step: float) -> Plan:
    """`step` multiplies every length of step, and divides the count that is called small."""
    table = layout.table
    by_slot: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for number, transition in enumerate(table.transitions):
        for slot, amount in transition.change.items():
            by_slot[slot].append((amount, number))
    slots, flows, demands = [], [], []  # type: ignore[var-annotated]
    wanted = _demands(layout)
    for slot in range(ONE + 1, table.census.slots):
        changes, first_flow, first = by_slot[slot], len(flows), len(demands)
        flows += sorted(changes, reverse=True)
        demands += [(pace / step, other, ONE, gate) for (other, gate), pace in wanted[slot].items()]
        first_loss = first_flow + sum(amount > 0 for amount, _ in changes)
        slots.append((slot, first_flow, first_loss, len(flows), first, len(demands)))
    steps = layout.program.take()
    return Plan(
        np.array(slots, _SLOT),
        np.array(flows, _FLOW),
        np.array(demands, PRODUCT),
        steps,
        np.array([_involved(layout, t) for t in table.transitions], np.uint32).reshape(-1, 2),
        layout.litters,
        SMALL / min(step, 1),
        FEWEST_STEPS / duration / step,
        CHATTER * table.epsilon * step * bool(table.restless),
    )


def _involved(layout: Layout, transition: Transition) -> tuple[int, int]:
    if transition.litter:  # its parent decides
        return layout.program.row(math.inf), layout.program.row(math.inf)
    actor = next(iter(transition.change)) if transition.actor == ONE else transition.actor
    return actor, actor if transition.partner == ONE else transition.partner


def _demands(layout: Layout) -> dict[int, dict[tuple[int, int], float]]:
    """For each slot, the pace that it needs for each unit of another slot's count and of a row."""
    table = layout.table
    demands: dict[int, dict[tuple[int, int], float]] = defaultdict(lambda: defaultdict(float))
    for transition in table.transitions:
        rate, row = transition.coefficient, layout.gate_row(transition.gate, transition.refusal)
        gate = None if transition.gate is None else table.gates[transition.gate]
        pair = (transition.actor, transition.partner)
        if isinstance(gate, Move):  # one target at a time
            rate, row = rate / (len(table.choices[gate.choice].slots) - 1), ONE
        if isinstance(gate, Formula):
            row = layout.program.row(_highest(gate.value))
            for slot, change in transition.change.items():
                if (slope := _slope(table, gate.value, slot)) != 0:
                    both = layout.program.step(MULTIPLY, *pair)
                    demands[slot][both, layout.program.row(slope)] += rate * abs(change) / BEHAVIOUR
        for slot, other in (pair, pair[::-1]):
            if slot != ONE and (steps := _steps_per_event(table, transition, slot)):
                demands[slot][other, row] += rate * steps
    return demands


def _steps_per_event(table: Table, transition: Transition, slot: int) -> float:
    groups = table.census.groups
    kin = [step for at, step in transition.change.items() if groups[at] == groups[slot]]
    if sum(kin):
        return abs(sum(kin)) / (SWITCHED if _is_switched(table, transition) else DEMOGRAPHY)
    if not kin:
        return 0.0
    steps = 1 / (PREY_MOVES if groups[slot] in table.restless else BEHAVIOUR)
    return steps * max(-transition.change.get(slot, 0), 1)


def _is_switched(table: Table, transition: Transition) -> bool:
    gate = None if transition.gate is None else table.gates[transition.gate]
    return isinstance(gate, Formula) and any(t.names - {TIME} for t in comparisons(gate.value))


def _highest(value: Expression) -> Expression:
    """The largest of its cases, since any decision may change within a step."""
    if isinstance(value, Operation) and value.operator == "blend":
        test, *sides = value.operands
        if names(test) == {TIME}:  # steps end where such a test changes
            return build("blend", test, *map(_highest, sides))
        return build("max", *map(_highest, sides))
    if isinstance(value, Operation) and comparisons(value):
        return _highest(by_cases(value))
    return build("magnitude", value)


def _slope(table: Table, value: Expression, slot: int) -> Expression:
    """How steeply a formula changes with one count. A step that ignored it could be unstable."""
    return total(
        *(
            build("/", _highest(derivative(value, name)), table.densities[name][1])
            for name in sorted(names(value) - {TIME})
            if slot in table.densities[name][0]
        )
    )
