"""The table of transitions as flat arrays for the compiled stepper.

One vector holds the census's slots, then the gradual gates and the formulas, then a weight for
each option of each all-or-nothing decision. Every rate is a coefficient times three of its entries.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from foragesim.meanfield.structured.formulas import Formulas, compile_formulas
from foragesim.scenarios.base import Floats
from foragesim.scenarios.census import ABSENT, NO_GROUP, ONE
from foragesim.scenarios.expressions.cases import Boundary, comparisons, find_boundaries
from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.expressions.tree import TIME, substitute
from foragesim.scenarios.rules import TIE
from foragesim.scenarios.table import (
    Choice,
    Fitness,
    Formula,
    Move,
    Table,
    Term,
    Threshold,
    Transition,
)

Integers = NDArray[np.int64]

ATTACK, REFUSE = 0, 1  # the options of a diet decision
SHARP = 1e6  # beyond this precision the gradual rule is taken for a step

_FLOOR = 1e-4
_QUICKEST = 1e-6  # of the duration


class System(NamedTuple):
    slots: int
    unknowns: int  # slots, gradual gates and formulas; the options' weights follow
    species: Integers  # [slot], the census's groups
    floors: Floats  # [species], the least total against which errors are measured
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
    formulas: Formulas


@dataclass(frozen=True)
class Decision:
    """An all-or-nothing decision. `describe` names the options in use, if they matter."""

    describe: Callable[[Sequence[bool]], str] | None
    scores: tuple[Fitness, ...]
    residents: tuple[int, ...]
    response_time: float  # how long the population takes to follow a change of mind


def flatten(table: Table, start: Floats, duration: float) -> tuple[System, list[Decision]]:
    """`start` is the state vector at time 0."""
    clock = table.census.slots  # where time matters it is one more slot, which grows at rate 1
    clocks = [Transition(TIME, 1.0, ONE, ONE, {clock: 1})] if table.windows.size else []
    slots, transitions = clock + len(clocks), table.transitions + clocks
    thresholds = {k: gate for k, gate in enumerate(table.gates) if isinstance(gate, Threshold)}
    gradual = [k for k, gate in thresholds.items() if gate.precision <= SHARP]
    sharp = [k for k in thresholds if k not in gradual]
    formulas = {k: gate.value for k, gate in enumerate(table.gates) if isinstance(gate, Formula)}
    tests = (test for value in formulas.values() for test in comparisons(value))
    boundaries, shares = find_boundaries(tests, table.points)

    entry: dict[int | None, int] = {None: ONE}
    entry |= {k: slots + 2 * place for place, k in enumerate(gradual)}
    entry |= {k: slots + 2 * len(gradual) + place for place, k in enumerate(formulas)}
    first_level = slots + 2 * len(gradual) + len(formulas)
    unknowns = first_level + len(boundaries)
    decisions = [_diet_decision(thresholds[k]) for k in sharp]
    decisions += [_patch_decision(choice, table.margin / TIE or 1.0) for choice in table.choices]
    inputs = {**table.densities, TIME: ((clock,), 1.0)}
    by_entry = {entry[k]: substitute(value, shares) for k, value in formulas.items()}
    for level, boundary in enumerate(boundaries, start=first_level):
        inputs[boundary.name] = (unknowns + sum(len(d.scores) for d in decisions),), 1.0
        by_entry[level] = boundary.level
        decisions.append(_boundary_decision(boundary, level, table, duration))
    first_option = _offsets([len(decision.scores) for decision in decisions])
    entry |= {k: unknowns + first_option[place] for place, k in enumerate(sharp)}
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
    system = System(
        slots,
        unknowns,
        np.append(table.census.groups, np.full(len(clocks), NO_GROUP)),
        _floors(table, start, duration),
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
        compile_formulas(by_entry, inputs, unknowns + first_option[-1]),
    )
    return system, decisions


def watched_diets(system: System) -> Integers:
    """The ATTACK options of the all-or-nothing diets that enter the fitness of mobile prey."""
    slots, gates = system.terms[:, 0], system.terms[:, 1]
    of_predators = np.isin(slots, np.flatnonzero(system.species == system.species.max()))
    return np.unique(gates[of_predators & (gates >= system.unknowns)]) - system.unknowns


def _floors(table: Table, start: Floats, duration: float) -> Floats:
    """A group that is filled from outside has no scale of its own while it is empty."""
    groups = table.census.groups
    floors = np.full(groups.max() + 1, 1e-290)  # so that an absent species can be divided by
    for each in table.transitions:
        for slot, step in each.change.items():
            if step > 0 and groups[slot] not in (
                NO_GROUP,
                groups[each.actor],
                groups[each.partner],
            ):
                kin = max((list(s) for s, _ in table.densities.values() if slot in s), key=len)
                arrivals = each.coefficient * step * duration * (each.actor == ONE)
                scale = start[kin].sum() or 1e-3 * arrivals
                floors[groups[slot]] = max(floors[groups[slot]], _FLOOR * scale)
    return floors


def _diet_decision(threshold: Threshold) -> Decision:
    """Attacking scores 1 − plenty, and refusing scores 0."""

    def describe(used: Sequence[bool]) -> str:
        verb = "ignores" if not used[ATTACK] else "partly attacks" if used[REFUSE] else "attacks"
        return f"{verb} {threshold.subject}"

    plenty = tuple(Term(-weight, slot) for slot, weight in threshold.weights.items())
    scores = (Fitness(1.0, plenty), Fitness(0.0, ()))
    named = describe if threshold.subject else None
    return Decision(named, scores, (ABSENT, ONE), threshold.response_time)


def _boundary_decision(boundary: Boundary, level: int, table: Table, duration: float) -> Decision:
    """Holding scores minus the level, in units of the usual size of what is compared."""
    sides = sum(np.abs(evaluate(side, table.points)) for side in boundary.test.operands)
    usable = np.extract(np.isfinite(sides) & (sides > 0), sides)
    unit = float(np.median(usable)) if usable.size else 1.0
    scores = (Fitness(0.0, (Term(-1 / unit, level),)), Fitness(0.0, ()))
    response_time = max(table.response_time, _QUICKEST * duration)
    return Decision(lambda used: boundary.describe(*used), scores, (ABSENT, ONE), response_time)


def _patch_decision(choice: Choice, unit: float) -> Decision:
    """Each patch scores its fitness, in units of the scenario's fastest birth or death rate."""

    def describe(used: Sequence[bool]) -> str:
        places = [str(patch + 1) for patch in np.flatnonzero(used)]
        return f"{choice.mover} in patch{'es' * (len(places) > 1)} {', '.join(places)}"

    scores = tuple(
        Fitness(
            fitness.constant / unit,
            tuple(Term(t.coefficient / unit, t.slot, t.gate) for t in fitness.numerator),
            fitness.denominator,
        )
        for fitness in choice.fitness
    )
    return Decision(describe, scores, choice.slots, choice.response_time)


def _offsets(lengths: list[int]) -> Integers:
    return np.cumsum([0, *lengths], dtype=np.int64)


def _rows(rows: list, width: int) -> Integers:
    return np.array(rows, dtype=np.int64).reshape(-1, width)
