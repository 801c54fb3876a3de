"""The loop of the `exact` engine for long tables, which it reads row by row.

Written out, such a table would take seconds to compile and outgrow the processor's cache.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from foragesim.agents.compiled import lanes
from foragesim.agents.compiled.blocks import DUE, EVENTS, TIME, Advance, Block, take_samples
from foragesim.agents.compiled.draws import plus_2_to_52, random_word, wait_and_chance
from foragesim.agents.compiled.formulas import follow
from foragesim.agents.compiled.gates import decide, has_fault, product, sum_of
from foragesim.agents.compiled.lanes import (
    Reals,
    Rows,
    anywhere,
    load,
    smaller,
    spread,
    store,
    where,
)
from foragesim.agents.compiled.layout import Layout, Records, Rules, record_type
from foragesim.scenarios.census import ONE
from foragesim.scenarios.jit import kernel

# From `transition` on, and up to the next stretch, a group's changes are `packed`.
_STRETCH = record_type(words="packed", indices="transition")
_GROUP = record_type(indices="first_slot last_slot first_stretch last_stretch")


class Changes(NamedTuple):
    """What each transition does to the counts, packed so that a lane can pick it without a branch.

    A word holds the changes to a group of slots, in fields of `bits` bits that are offset to be
    positive. `nothing` is the word that changes no count.
    """

    groups: Records
    stretches: Records
    bits: int
    nothing: np.uint64
    litters: Records


class Seasons(NamedTuple):
    """See `Layout.ceilings`."""

    steps: Records
    ceilings: Records


def table_loop(layout: Layout, width: int) -> Advance:
    order = np.array(layout.order, np.int64)
    # Most rates are a coefficient times one count. These go first, and skip the other factors.
    solitary = sum(map(layout.is_solitary, order))
    litters = layout.litters.copy()
    litters["parent"] = [layout.order.index(parent) for parent in litters["parent"]]
    changes = _pack(
        [layout.table.transitions[k].change for k in order], layout.change_bits, litters
    )
    steps, ceilings = layout.ceilings()
    seasons = Seasons(steps, ceilings[order] if len(ceilings) else ceilings)
    rates, below = layout.rates[order], lanes.rows(len(order) + 1, width)
    return partial(_advance, layout.rules, rates, np.uint64(solitary), changes, seasons, below)


def _pack(changes: list[dict[int, int]], bits: int, litters: Records) -> Changes:
    slots = 1 + max((slot for change in changes for slot in change), default=ONE)
    per_word = 64 // bits
    nothing = sum(1 << (bits - 1) << (bits * field) for field in range(per_word))
    groups, stretches = [], []  # type: ignore[var-annotated]
    for first in range(ONE + 1, slots, per_word):
        last, start, current = min(first + per_word, slots), len(stretches), nothing
        # A lane whose rates are all 0 picks the entry after the last.
        for number, change in enumerate([*changes, {}]):
            packed = nothing + sum(
                step << (bits * (slot - first))
                for slot, step in change.items()
                if first <= slot < last
            )
            if packed != current:
                stretches.append((packed, number))
                current = packed
        groups.append((first, last, start, len(stretches)))
    return Changes(
        np.array(groups, _GROUP), np.array(stretches, _STRETCH), bits, np.uint64(nothing), litters
    )


@kernel(**lanes.NO_HEAP)
def _advance(
    rules: Rules,
    rates: Records,
    solitary: np.uint64,
    changes: Changes,
    seasons: Seasons,
    below: Rows,
    block: Block,
    steps: int,
) -> None:
    """`below[k]` is room for the sum of the rates before transition k."""
    state, clock = block.state, block.clock
    for _ in range(steps):
        wait, chance = wait_and_chance(random_word(block.streams))
        ceiling = _propose(rules, seasons, block, wait) if len(seasons.ceilings) else wait
        decide(rules, state)
        if len(seasons.ceilings):  # a lane that has ended has no time, and that is no fault
            going = load(clock, DUE) < math.inf
            store(state, rules.fault, where(going, load(state, rules.fault), 0.0))
        if has_fault(rules, state):
            return
        total = spread(0.0, state)
        for k in range(solitary):
            total += rates[k].coefficient * load(state, rates[k].actor)
            store(below, k + 1, total)
        for k in range(solitary, np.uint64(len(rates))):  # unsigned, as in `record_type`
            total += product(rates[k], state)
            store(below, k + 1, total)
        time, target = load(clock, TIME) + wait / total, chance * total
        if len(seasons.ceilings):
            time = load(clock, TIME)
            target = where(time < load(clock, DUE), chance * ceiling, math.inf)
        store(clock, TIME, time)
        if anywhere(load(clock, DUE) <= time):
            if not take_samples(block.sampler, block.sampler.state):
                break
            target = where(load(clock, DUE) > time, target, total)  # no event after the end
        _fire(changes, below, target, state)
        store(clock, EVENTS, load(clock, EVENTS) + where(target < total, 1.0, 0.0))


@lanes.inlined
def _propose(rules: Rules, seasons: Seasons, block: Block, wait: Reals) -> Reals:
    """Moves the time to the next proposal, or else the next stop, and returns their rate."""
    state, time, due = block.state, load(block.clock, TIME), load(block.clock, DUE)
    store(state, rules.clock, time)
    store(state, rules.clock + 1, due)
    follow(seasons.steps, state, rules.fault)
    ceiling = sum_of(seasons.ceilings, 0, len(seasons.ceilings), state)
    time = smaller(time + wait / ceiling, due)
    store(block.clock, TIME, time)
    store(state, rules.clock, time)
    return ceiling


@lanes.inlined
def _fire(changes: Changes, below: Rows, target: Reals, state: Rows) -> None:
    """Applies the transition whose share of the total rate holds `target`."""
    field, offset = (1 << changes.bits) - 1, 2.0**52 + (1 << (changes.bits - 1))
    for group in changes.groups:
        packed = spread(changes.nothing, state)
        for k in range(group.first_stretch, group.last_stretch):
            stretch = changes.stretches[k]
            packed = where(load(below, stretch.transition) <= target, stretch.packed, packed)
        shift = 0
        for slot in range(group.first_slot, group.last_slot):
            # Only the last sum waits for the choice of transition.
            store(
                state, slot, (load(state, slot) - offset) + plus_2_to_52((packed >> shift) & field)
            )
            shift += changes.bits
    for litter in changes.litters:
        born = (load(below, litter.parent) <= target) & (target < load(below, litter.parent + 1))
        young = where(born, load(state, litter.young), 0.0)
        store(state, litter.slot, load(state, litter.slot) + young)
