"""Decisions that are consistent with their own consequences.

Over one implicit step the options' scores are affine in their weights: base + effect @ weights.
Wanted are weights that add up to 1 in each decision and rest only on its best options. They are
found by principal pivoting, from the options that were in use before.
"""

import numpy as np
from numpy.typing import NDArray

from foragesim.meanfield.structured.system import Integers
from foragesim.scenarios.base import Floats
from foragesim.scenarios.jit import inner

Flag = bool | np.bool_  # Numba compiles a function again for each of the literals True and False

_ROUNDING = 1e-15


@inner
def choose(
    first_option: Integers, base: Floats, effect: Floats, used: NDArray[np.bool_], weights: Floats
) -> bool:
    """Sets `weights` and `used`, and says whether it succeeded."""
    options = len(base)
    leader = np.empty(options, np.int64)  # the first option in use of the same decision
    added, turn = -1, 1
    for pivot in range(20 + 12 * options):
        for decision in range(len(first_option) - 1):
            first = first_option[decision]
            while not used[first]:
                first += 1
            for option in range(first_option[decision], first_option[decision + 1]):
                leader[option] = first
        if not _equalise(leader, base, effect, used, weights):
            return False
        if added >= 0 and weights[added] < 0:  # it improves as it is taken, so all take it
            for option in range(options):
                if leader[option] == leader[added]:
                    used[option] = option == added
            added = -1
            continue
        if pivot > 3 * options:  # the least-index rule is going round in circles
            turn = turn * 75 % 65537
        wrong = -1
        for place in range(options):
            option = (place + turn - 1) % options
            if used[option]:
                fault = -weights[option]
            else:
                fault = _advantage(option, leader[option], base, effect, weights) - _ROUNDING
            if fault > 0:
                wrong = option
                break
        if wrong < 0:
            return True
        used[wrong] = not used[wrong]
        added = wrong if used[wrong] else -1
    return False


@inner
def _advantage(option: int, rival: int, base: Floats, effect: Floats, weights: Floats) -> float:
    lead = base[option] - base[rival]
    for other in range(len(base)):
        lead += (effect[option, other] - effect[rival, other]) * weights[other]
    return lead


@inner
def _equalise(
    leader: Integers, base: Floats, effect: Floats, used: NDArray[np.bool_], weights: Floats
) -> bool:
    """The weights, of any sign, that make the options in use equally good."""
    count = 0
    for option in range(len(base)):
        weights[option] = 1.0 if option == leader[option] else 0.0
        count += used[option] and option != leader[option]
    if count == 0:
        return True
    shared, rows = np.empty(count, np.int64), np.empty((count, count + 1))
    count = 0
    for option in range(len(base)):
        if used[option] and option != leader[option]:
            shared[count] = option
            count += 1
    for row in range(count):
        i = shared[row]
        rows[row, count] = -_advantage(i, leader[i], base, effect, weights)
        for column in range(count):
            j = shared[column]
            rows[row, column] = effect[i, j] - effect[i, leader[j]]
            rows[row, column] -= effect[leader[i], j] - effect[leader[i], leader[j]]
    if not eliminate(rows, count > 1):
        return False
    for row in range(count):
        weights[shared[row]] = rows[row, count]
        weights[leader[shared[row]]] -= rows[row, count]
    return True


@inner
def eliminate(rows: Floats, exchange: Flag) -> bool:
    """Solves [A | B] in place, leaving A⁻¹B where B was. Zeros cost nothing, unlike in LAPACK."""
    size, width = rows.shape
    for pivot in range(size):
        if exchange:
            best = pivot
            for row in range(pivot + 1, size):
                if abs(rows[row, pivot]) > abs(rows[best, pivot]):
                    best = row
            for column in range(pivot, width):
                rows[pivot, column], rows[best, column] = rows[best, column], rows[pivot, column]
        if not abs(rows[pivot, pivot]) > 0:
            return False
        inverse = 1 / rows[pivot, pivot]
        for column in range(pivot + 1, width):
            rows[pivot, column] *= inverse
        for row in range(pivot + 1, size):
            factor = rows[row, pivot]
            if factor != 0:
                for column in range(pivot + 1, width):
                    rows[row, column] -= factor * rows[pivot, column]
    for pivot in range(size - 1, 0, -1):
        for row in range(pivot):
            factor = rows[row, pivot]
            if factor != 0:
                for column in range(size, width):
                    rows[row, column] -= factor * rows[pivot, column]
    return True
