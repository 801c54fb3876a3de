"""How long a leap may be. Its *pace* is the number of steps in a unit of time.

Each slot demands a pace in proportion to the per-capita rates of what happens to its members, and
the most demanding slot sets the step. No demand depends on the size of the population.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from foragesim.agents.compiled.layout import PRODUCT, Layout, Records, record_type
from foragesim.scenarios.census import ABSENT, ONE
from foragesim.scenarios.table import Move, Table, Transition

# The share of a slot's members to which, in one step, it may happen that they ...
BEHAVIOUR = 0.5  # change state: the balance of searching and handling is right at any stable step
DEMOGRAPHY = 0.02  # are born or die: this sets the error of means, and of variances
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
    involved: Records  # [transition, 2], the slots of those who take part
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
    involved = [(t.actor, t.actor if t.partner == ONE else t.partner) for t in table.transitions]
    return Plan(
        np.array(slots, _SLOT),
        np.array(flows, _FLOW),
        np.array(demands, PRODUCT),
        np.array(involved, np.uint32).reshape(-1, 2),
        SMALL / min(step, 1),
        FEWEST_STEPS / duration / step,
        CHATTER * table.epsilon * step * table.parameters.mobile.any(),
    )


def _demands(layout: Layout) -> dict[int, dict[tuple[int, int], float]]:
    """For each slot, the pace that it needs for each unit of another slot's count and of a gate."""
    table, species = layout.table, _species(layout.table)
    demands: dict[int, dict[tuple[int, int], float]] = defaultdict(lambda: defaultdict(float))
    for transition in table.transitions:
        rate, gate = transition.coefficient, layout.gate_row(transition.gate, transition.refusal)
        if transition.gate is not None and isinstance(table.gates[transition.gate], Move):
            rate, gate = rate / (table.parameters.patches - 1), ONE  # one target at a time
        pair = (transition.actor, transition.partner)
        for slot, other in (pair, pair[::-1]):
            if slot != ONE and (steps := _steps_per_event(transition, slot, species)):
                demands[slot][other, gate] += rate * steps
    return demands


def _steps_per_event(transition: Transition, slot: int, species: dict[int, int]) -> float:
    kin = [step for at, step in transition.change.items() if species.get(at) == species[slot]]
    if sum(kin):
        return abs(sum(kin)) / DEMOGRAPHY
    if not kin:
        return 0.0
    return 1 / (BEHAVIOUR if species[slot] == _PREDATOR else PREY_MOVES)


_PREDATOR = -1


def _species(table: Table) -> dict[int, int]:
    species = dict.fromkeys(range(ONE + 1, table.census.first_tally), _PREDATOR)
    for prey, slots in enumerate(table.census.prey):
        species |= {int(slot): prey for slot in slots if slot != ABSENT}
    return species
