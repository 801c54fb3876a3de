"""The loop of the `exact` engine, written for the shape of one table."""

import math
from itertools import accumulate
from typing import Any

import numpy as np

from foragesim.agents.compiled import formulas, gates
from foragesim.agents.compiled.blocks import DUE, EVENTS, TIME
from foragesim.agents.compiled.lanes import Rows
from foragesim.agents.compiled.layout import Layout, Records, Rules
from foragesim.agents.compiled.tracing import REAL, Lanes, Loop, Registers, reinterpret, traced
from foragesim.scenarios.census import ONE

_EXPONENT = 0x433 << 52  # with these bits, a word reads as 2⁵² plus its other bits


def write_event_loop(layout: Layout, width: int, drawn: int, end: float) -> tuple[int, Rows]:
    """A step is one event in every lane. It ends after one that passes a stop or meets a fault.

    Its arrays are the state, the clock, the counts from before the last event, and for each step
    an exponential and a uniform draw in each of the first `drawn` lanes.
    """
    loop = Loop(width, *[REAL] * 5)
    state, clock, before, waits, chances = loop.arrays
    state[ONE] = loop.lift(1.0)
    state |= {row: loop.lift(np.float64(value)) for value, row in layout.program.constants.items()}
    rules = Rules(*map(_with_attributes, layout.rules))
    order = layout.order
    wait, chance = loop.next_from(waits, drawn), loop.next_from(chances, drawn)
    time, due = clock[TIME], clock[DUE]
    going = due < math.inf

    state[rules.clock], state[rules.clock + 1] = time, due
    steps, ceilings = layout.ceilings()
    if len(ceilings):
        with loop.rounding_every_step():
            traced(formulas.follow)(_with_attributes(steps), state, rules.fault)
        ceiling = _rising_sums(ceilings[order], state)[-1]
        time = time + wait / ceiling
        time = state[rules.clock] = loop.select(time < due, time, due)
    with loop.rounding_every_step():  # so that a tie falls as it does in the other engines
        traced(gates.decide)(rules, state)
    below = _rising_sums(layout.rates[order], state)
    if len(ceilings):
        target = loop.select(time < due, chance * ceiling, math.inf)
        clock[EVENTS] += loop.select(target < below[-1], 1.0, 0.0)
    else:
        time, target = time + wait / below[-1], chance * below[-1]
        clock[EVENTS] += loop.select(going, 1.0, 0.0)
        too_late = loop.select(going & (time >= np.float64(end)), 1.0, 0.0)
        loop.write_at_end(clock, EVENTS, clock[EVENTS] - too_late)
    stop = due <= time
    if rules.fault in state:  # the counts and the time must still show what went wrong
        state[rules.fault] = loop.select(going, state[rules.fault], 0.0)
        failed = state[rules.fault] > 0.0
        stop, target = stop | failed, loop.select(failed, math.inf, target)
        time = loop.select(failed, state[rules.clock], time)
    clock[TIME] = time

    for slot in range(layout.table.census.slots):
        loop.write_at_end(before, slot, state[slot])
    reached = [sum_before <= target for sum_before in below]
    for litter in _with_attributes(layout.litters):
        place = order.index(litter.parent)
        born = reached[place] & (target < below[place + 1])
        state[int(litter.slot)] += loop.select(born, state[int(litter.young)], 0.0)
    _fire([layout.table.transitions[k].change for k in order], layout.change_bits, reached, state)
    loop.stop_if(stop)
    return loop.finish()


def _rising_sums(rates: Records, state: Registers) -> list[Lanes]:
    """Of the rates before each transition, and of all. A rate of 0 repeats the last sum exactly.

    They are added in short runs, which need not wait for each other.
    """
    terms = [traced(gates.product)(rate, state) for rate in _with_attributes(rates)]
    sums, run = [state.loop.lift(0.0)], math.isqrt(len(terms)) + 1
    for first in range(0, len(terms), run):
        within = list(accumulate(terms[first : first + run]))
        with state.loop.rounding_every_step():
            sums += [sums[-1] + each for each in within]
    return sums


def _with_attributes(records: Any) -> Any:
    return records.view(np.recarray) if isinstance(records, np.ndarray) else records


def _fire(changes: list[dict[int, int]], bits: int, reached: list[Lanes], state: Registers) -> None:
    """Applies the last transition that is `reached`. After all of them comes one that does nothing.

    So that a lane can pick it without a branch, its changes are packed into words, in fields that
    are offset to be positive.
    """
    loop, slots = state.loop, sorted({slot for change in changes for slot in change})
    offset, per_word = 1 << (bits - 1), 52 // bits
    for first in range(0, len(slots), per_word):
        shifts = {slot: bits * k for k, slot in enumerate(slots[first : first + per_word])}
        words = [
            2**52 + sum((change.get(slot, 0) + offset) << shift for slot, shift in shifts.items())
            for change in (*changes, {})
        ]
        starts = [k for k, word in enumerate(words) if k == 0 or word != words[k - 1]]
        packed = _last_reached(loop, [(reached[k], words[k]) for k in starts])
        for slot, shift in shifts.items():
            field = reinterpret(reinterpret(packed) & (_EXPONENT + ((2 * offset - 1) << shift)))
            # Only the last sum waits for the choice of transition.
            state[slot] = (state[slot] - (2.0 ** (52 - shift) + offset)) + field * 2.0**-shift


def _last_reached(loop: Loop, options: list[tuple[Lanes, int]]) -> Lanes:
    if len(options) == 1:
        return loop.lift(np.float64(options[0][1]))
    half = len(options) // 2
    sides = _last_reached(loop, options[half:]), _last_reached(loop, options[:half])
    return loop.select(options[half][0], *sides)
