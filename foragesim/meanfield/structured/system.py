"""The table of transitions as flat arrays for the compiled stepper.

One vector holds the census's slots, then the gradual gates, then a weight for each option of each
all-or-nothing decision. Every rate is a coefficient times three of its entries.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from foragesim.scenarios.base import Floats
from foragesim.scenarios.census import ABSENT, ONE
from foragesim.scenarios.rules import TIE
from foragesim.scenarios.table import Fitness, Move, Table, Term, Threshold

Integers = NDArray[np.int64]

ATTACK, REFUSE = 0, 1  # the options of a diet decision
NO_SPECIES = -1
SHARP = 1e6  # beyond this precision the gradual rule is taken for a step


class System(NamedTuple):
    slots: int
    unknowns: int  # slots and gradual gates; the options' weights follow
    species: Integers  # [slot]
    coefficients: Floats  # [transition]
    factors: Integers  # [transition, 3]
    first_change: Integers  # [transition + 1], into `changes`
    changes: Integers  # [change, (slot, step)]
    precisions: Floats  # [gradual gate]; each has two entries, ATTACK and REFUSE
    plenty: Floats  # [gradual gate, slot]
    first_option: Integers  # [decision + 1]
    residents: Integers  # [option], the slot of those who have taken it, or ABSENT
    constants: Floats  # [option]; an option's score has the form of a `Fitness`
    first_term: Integers  # [option + 1]
    term_coefficients: Floats  # [term]
    terms: Integers  # [term, (slot, gate, whether it is in the denominator)]


@dataclass(frozen=True)
class Decision:
    """An all-or-nothing decision: on the prey `name` in `patch`, or on where `name` goes."""

    name: str
    patch: int | None
    scores: tuple[Fitness, ...]
    residents: tuple[int, ...]
    response_time: float  # how long the population takes to follow a change of mind


def flatten(table: Table) -> tuple[System, list[Decision]]:
    slots = table.census.slots
    thresholds = {k: gate for k, gate in enumerate(table.gates) if isinstance(gate, Threshold)}
    gradual = [k for k, gate in thresholds.items() if gate.precision <= SHARP]
    sharp = [k for k in thresholds if k not in gradual]
    decisions = [_diet_decision(table, k, thresholds[k]) for k in sharp]
    decisions += [_patch_decision(table, choice) for choice in range(len(table.choices))]
    unknowns = slots + 2 * len(gradual)
    first_option = _offsets([len(decision.scores) for decision in decisions])

    entry: dict[int | None, int] = {None: ONE}
    entry |= {k: slots + 2 * place for place, k in enumerate(gradual + sharp)}
    for k, gate in enumerate(table.gates):
        if isinstance(gate, Move):
            entry[k] = unknowns + first_option[len(sharp) + gate.choice] + gate.target

    plenty = np.zeros((len(gradual), slots))
    for row, k in zip(plenty, gradual, strict=True):
        row[list(thresholds[k].weights)] = list(thresholds[k].weights.values())
    scores = [score for decision in decisions for score in decision.scores]
    terms = [
        (term, below)
        for score in scores
        for below, part in enumerate((score.numerator, score.denominator))
        for term in part
    ]
    transitions = table.transitions
    system = System(
        slots,
        unknowns,
        species_of_slots(table),
        np.array([each.coefficient for each in transitions], dtype=float),
        _rows([(t.actor, t.partner, entry[t.gate] + REFUSE * t.refusal) for t in transitions], 3),
        _offsets([len(each.change) for each in transitions]),
        _rows([change for each in transitions for change in each.change.items()], 2),
        np.array([thresholds[k].precision for k in gradual], dtype=float),
        plenty,
        first_option,
        np.array([slot for decision in decisions for slot in decision.residents], dtype=np.int64),
        np.array([score.constant for score in scores], dtype=float),
        _offsets([len(score.numerator) + len(score.denominator) for score in scores]),
        np.array([term.coefficient for term, _ in terms], dtype=float),
        _rows([(term.slot, entry[term.gate], below) for term, below in terms], 3),
    )
    return system, decisions


def watched_diets(system: System) -> Integers:
    """The ATTACK options of the all-or-nothing diets that enter the fitness of mobile prey."""
    slots, gates = system.terms[:, 0], system.terms[:, 1]
    of_predators = system.species[slots] == system.species.max()
    return np.unique(gates[of_predators & (gates >= system.unknowns)]) - system.unknowns


def species_of_slots(table: Table) -> Integers:
    census = table.census
    species = np.full(census.slots, NO_SPECIES, dtype=np.int64)
    for index, slots in enumerate((*census.prey, np.append(census.searching, census.handling))):
        species[slots[slots != ABSENT]] = index
    return species


def _diet_decision(table: Table, gate: int, threshold: Threshold) -> Decision:
    """Attacking scores 1 − plenty, and refusing scores 0."""
    plenty = tuple(Term(-weight, slot) for slot, weight in threshold.weights.items())
    scores = (Fitness(1.0, plenty), Fitness(0.0, ()))
    gated = next((t for t in table.transitions if t.gate == gate), None)
    if gated is None:  # predators never meet this prey
        return Decision("", 0, scores, (ABSENT, ONE), math.inf)
    prey, patch = np.argwhere(table.census.prey == gated.partner)[0].tolist()
    handling_time = table.epsilon * table.parameters.handling_time[:, patch].max()
    return Decision(table.parameters.names[prey], patch, scores, (ABSENT, ONE), handling_time)


def _patch_decision(table: Table, choice: int) -> Decision:
    """Each patch scores its fitness, in units of the scenario's fastest birth or death rate."""
    residents = {
        gate.origin: each.actor
        for each in table.transitions
        if each.gate is not None
        and isinstance(gate := table.gates[each.gate], Move)
        and gate.choice == choice
    }
    unit = table.margin / TIE or 1.0
    scores = tuple(
        Fitness(
            fitness.constant / unit,
            tuple(Term(t.coefficient / unit, t.slot, t.gate) for t in fitness.numerator),
            fitness.denominator,
        )
        for fitness in table.choices[choice]
    )
    name = (*table.parameters.names, "predator")[species_of_slots(table)[residents[0]]]
    wait = 1 + (table.parameters.handling_time.max() if name == "predator" else 0)
    slots = tuple(residents[patch] for patch in range(len(scores)))
    return Decision(name, None, scores, slots, table.epsilon * wait)


def _offsets(lengths: list[int]) -> Integers:
    return np.cumsum([0, *lengths], dtype=np.int64)


def _rows(rows: list, width: int) -> Integers:
    return np.array(rows, dtype=np.int64).reshape(-1, width)
