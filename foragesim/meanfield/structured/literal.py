"""Short explicit steps in which every decision is all or nothing, as the agents' are.

Mobile prey judge their risk by whether predators would attack them at that instant. While such a
diet slides they see it flicker between 0 and 1, and never the fraction that an implicit step has.
"""

import numpy as np

from foragesim.meanfield.structured.system import ATTACK, REFUSE, Integers, System
from foragesim.scenarios.base import Floats
from foragesim.scenarios.jit import kernel

_MOST_TAKEN = 0.2  # of any slot in one step


@kernel
def follow(
    system: System, state: Floats, span: float, longest: float, most_steps: int, uptakes: Integers
) -> tuple[float, int]:
    """What is left of `span`, and the steps taken. `uptakes` counts switches to each option."""
    factors, changes, terms = system.factors, system.changes, system.terms
    gains, losses, steps = np.zeros(system.slots), np.zeros(system.slots), 0
    while span > 0 and steps < most_steps:
        for gate in range(len(system.precisions)):
            plenty, entry = 0.0, system.slots + 2 * gate
            for slot in range(system.slots):
                plenty += system.plenty[gate, slot] * state[slot]
            state[entry + ATTACK] = 1 / (1 + plenty ** system.precisions[gate])
            state[entry + REFUSE] = 1 - state[entry + ATTACK]
        for decision in range(len(system.first_option) - 1):  # diets come before moves
            best, highest, before = 0, -np.inf, -1
            for option in range(system.first_option[decision], system.first_option[decision + 1]):
                gain, divisor = 0.0, 1.0
                for k in range(system.first_term[option], system.first_term[option + 1]):
                    value = system.term_coefficients[k] * state[terms[k, 0]] * state[terms[k, 1]]
                    gain += value * (1 - terms[k, 2])
                    divisor += value * terms[k, 2]
                if system.constants[option] + gain / divisor > highest:
                    best, highest = option, system.constants[option] + gain / divisor
                if state[system.unknowns + option] > 0:
                    before, state[system.unknowns + option] = option, 0.0
            state[system.unknowns + best] = 1.0
            uptakes[best] += best != before
        for transition in range(len(factors)):
            rate = system.coefficients[transition] * state[factors[transition, 2]]
            if rate > 0:
                rate *= state[factors[transition, 0]] * state[factors[transition, 1]]
                for k in range(
                    system.first_change[transition], system.first_change[transition + 1]
                ):
                    gains[changes[k, 0]] += rate * max(changes[k, 1], 0)
                    losses[changes[k, 0]] -= rate * min(changes[k, 1], 0)
        step = min(span, longest)
        for slot in range(system.slots):
            if losses[slot] * step > _MOST_TAKEN * state[slot]:
                step = _MOST_TAKEN * state[slot] / losses[slot]
        for slot in range(system.slots):
            count = state[slot] + step * (gains[slot] - losses[slot])
            state[slot], gains[slot], losses[slot] = count if count > 1e-250 else 0.0, 0.0, 0.0
        span, steps = span - step, steps + 1
    return span, steps
