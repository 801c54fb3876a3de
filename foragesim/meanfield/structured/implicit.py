"""One backward Euler step, in which decisions answer to the state at the step's end.

Newton's method linearises the rates and the scores, and `choose` solves the decisions exactly. On a
threshold the weights come out as fractions, so sliding of any order needs no special treatment.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from foragesim.meanfield.structured.choosing import Flag, choose, eliminate
from foragesim.meanfield.structured.formulas import renew
from foragesim.meanfield.structured.system import ATTACK, REFUSE, System
from foragesim.scenarios.base import Floats
from foragesim.scenarios.jit import inner, kernel
from foragesim.scenarios.rules import TIE

# Scores closer than this count as a tie, in which movers stay and prey are refused. Without it a
# decision that has no effect on its own scores would have no single answer.
_INDIFFERENCE = TIE
_CONVERGED = 1e-7  # the last change; what is left is about its square
_ITERATIONS = 10


class Scratch(NamedTuple):
    rows: Floats  # [unknown, unknowns + options + 1]: the Jacobian, then the residual
    start: Floats  # [slot]
    totals: Floats  # [species]
    base: Floats  # [option]
    effect: Floats  # [option, option]
    weights: Floats  # [option]
    used: NDArray[np.bool_]  # [option]


def scratch_for(system: System) -> Scratch:
    options = len(system.constants)
    return Scratch(
        np.zeros((system.unknowns, system.unknowns + options + 1)),
        np.zeros(system.slots),
        np.zeros(system.species.max() + 1),
        np.zeros(options),
        np.zeros((options, options)),
        np.zeros(options),
        np.zeros(options, dtype=bool),
    )


@kernel
def backward_step(
    system: System, scratch: Scratch, state: Floats, step: float, foresee: Flag
) -> bool:
    """Moves `state` on, and says whether Newton's method converged.

    Without `foresee`, decisions answer to the state at the step's start.
    """
    rows, start, totals, weights = scratch.rows, scratch.start, scratch.totals, scratch.weights
    unknowns, options, species = system.unknowns, len(weights), system.species
    for slot in range(system.slots):
        start[slot] = state[slot]
    add_up(system, state, totals)
    for option in range(options):
        weights[option] = state[unknowns + option]
        scratch.used[option] = weights[option] > 0
    for iteration in range(_ITERATIONS):
        _linearise(system, state, start, step, rows)
        if not eliminate(rows, np.False_):
            return False
        if options > 0 and (foresee or iteration == 0):
            _score(system, scratch, state, 1.0 if foresee else 0.0)
            if not choose(system.first_option, scratch.base, scratch.effect, scratch.used, weights):
                return False
        converged = True
        for slot in range(1, system.slots):
            change = rows[slot, unknowns + options]
            for option in range(options):
                change -= rows[slot, unknowns + option] * (
                    weights[option] - state[unknowns + option]
                )
            state[slot] += change
            if species[slot] >= 0 and not abs(change) <= _CONVERGED * totals[species[slot]]:
                converged = False
        for option in range(options):
            converged &= abs(state[unknowns + option] - weights[option]) < 1e-2
            state[unknowns + option] = weights[option]
        if converged:
            return True
    return False


@inner
def outdated(system: System, scratch: Scratch, state: Floats) -> bool:
    """Whether an option that is not in use has become the best."""
    renew(system.formulas, state)
    _score(system, scratch, state, 0.0)
    for decision in range(len(system.first_option) - 1):
        in_use, idle = -np.inf, -np.inf
        for option in range(system.first_option[decision], system.first_option[decision + 1]):
            if state[system.unknowns + option] > 0:
                in_use = max(in_use, scratch.base[option])
            else:
                idle = max(idle, scratch.base[option])
        if idle > in_use + _INDIFFERENCE:
            return True
    return False


@inner
def add_up(system: System, state: Floats, totals: Floats) -> None:
    for species in range(len(totals)):
        totals[species] = system.floors[species]
    for slot in range(system.slots):
        if system.species[slot] >= 0:
            totals[system.species[slot]] += state[slot]


@inner
def _linearise(system: System, state: Floats, start: Floats, step: float, rows: Floats) -> None:
    """The Jacobian of state − start − step × rates, and that residual negated."""
    last, factors, changes = rows.shape[1] - 1, system.factors, system.changes
    for row in range(system.unknowns):
        for column in range(last + 1):
            rows[row, column] = 0.0
        rows[row, row] = 1.0
    for slot in range(system.slots):
        rows[slot, last] = start[slot] - state[slot]
    for gate in range(len(system.precisions)):
        plenty, entry = 0.0, system.slots + 2 * gate
        for slot in range(system.slots):
            plenty += system.plenty[gate, slot] * state[slot]
        attack = 1 / (1 + max(plenty, 0.0) ** system.precisions[gate])
        state[entry + ATTACK], state[entry + REFUSE] = attack, 1 - attack
        slope = system.precisions[gate] * attack * (1 - attack) / max(plenty, 1e-200)
        for slot in range(system.slots):
            rows[entry + ATTACK, slot] = slope * system.plenty[gate, slot]
            rows[entry + REFUSE, slot] = -slope * system.plenty[gate, slot]
    formulas = system.formulas
    renew(formulas, state)
    for k in range(len(formulas.slopes)):
        slope = formulas.rows[formulas.slopes[k, 2]] / formulas.per_unit[k]
        if abs(slope) < np.inf:
            rows[formulas.slopes[k, 0], formulas.slopes[k, 1]] -= slope
    for transition in range(len(factors)):
        a, b, gate = factors[transition, 0], factors[transition, 1], factors[transition, 2]
        for change in range(system.first_change[transition], system.first_change[transition + 1]):
            slot = changes[change, 0]
            scale = step * system.coefficients[transition] * changes[change, 1]
            rows[slot, last] += scale * state[a] * state[b] * state[gate]
            rows[slot, a] -= scale * state[b] * state[gate]
            rows[slot, b] -= scale * state[a] * state[gate]
            rows[slot, gate] -= scale * state[a] * state[b]
    for slot in range(1, system.slots):
        rows[slot, 0] = 0.0  # the slot that holds 1 never changes


@inner
def _score(system: System, scratch: Scratch, state: Floats, foresight: float) -> None:
    """The scores at the step's end as base + effect @ weights."""
    rows, base, effect, terms = scratch.rows, scratch.base, scratch.effect, system.terms
    unknowns, options = system.unknowns, len(base)
    for option in range(options):
        gain, divisor = 0.0, 1.0
        for term in range(system.first_term[option], system.first_term[option + 1]):
            value = system.term_coefficients[term] * state[terms[term, 0]] * state[terms[term, 1]]
            gain += value * (1 - terms[term, 2])
            divisor += value * terms[term, 2]
        base[option] = system.constants[option] + gain / divisor
        for other in range(options):
            effect[option, other] = 0.0
        for term in range(system.first_term[option], system.first_term[option + 1]):
            scale = foresight * system.term_coefficients[term] / divisor
            scale *= -gain / divisor if terms[term, 2] else 1.0
            for factor in range(2):
                entry, slope = terms[term, factor], scale * state[terms[term, 1 - factor]]
                if entry >= unknowns:
                    effect[option, entry - unknowns] += slope
                elif entry > 0:
                    base[option] += slope * rows[entry, unknowns + options]
                    for other in range(options):
                        effect[option, other] -= slope * rows[entry, unknowns + other]
        for other in range(options):
            base[option] -= effect[option, other] * state[unknowns + other]
        effect[option, option] -= _INDIFFERENCE
    for decision in range(len(system.first_option) - 1):
        first, end = system.first_option[decision], system.first_option[decision + 1]
        best, everyone = -np.inf, 0.0
        for option in range(first, end):
            best = max(best, base[option])
            if system.residents[option] >= 0:
                everyone += scratch.start[system.residents[option]]
        for option in range(first, end):
            base[option] -= best  # or rounding would swallow what comes next
            if system.residents[option] >= 0 and everyone > 0:
                base[option] += _INDIFFERENCE * scratch.start[system.residents[option]] / everyone
