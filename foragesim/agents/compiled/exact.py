"""The `exact` engine: Gillespie's direct method, one event at a time in every lane.

Where rates change with time, events are proposed at a rate that is surely higher, and each is kept
with the share that the true rate has in it (Lewis & Shedler 1979). That is exact too.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from foragesim.agents.compiled import blocks, cost, lanes
from foragesim.agents.compiled.blocks import DUE, EVENTS, TIME, Block, take_samples
from foragesim.agents.compiled.draws import exponential, plus_2_to_52, random_word, uniform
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
from foragesim.agents.engine import MAX_COUNT, Batch, Forecast, Setup, Tick
from foragesim.agents.expected_rates import expected_events, peak_counts, table_of
from foragesim.scenarios.census import ONE
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.jit import kernel

LANES = 64
MAX_EVENTS = 1e10
MAX_INDIVIDUALS = MAX_COUNT

_WIDEST = 16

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


def forecast(setup: Setup, path: pd.DataFrame, lanes: int) -> Forecast:
    events = expected_events(setup, path)
    seconds = cost.BLOCK_SECONDS + events * cost.event_seconds(
        Layout(table_of(setup)), _width(lanes)
    )
    work = seconds * blocks.blocks_per_replicate(lanes, _width(lanes))
    return Forecast(events, max(peak_counts(setup, path)), work)


def run_batch(setup: Setup, replicates: range, tick: Tick) -> Batch:
    layout = Layout(table_of(setup))
    # Most rates are a coefficient times one count. These go first, and skip the other factors.
    events = np.setdiff1d(np.arange(len(layout.rates)), layout.litters["transition"])
    solitary = ((layout.rates["partner"] == ONE) & (layout.rates["gate"] == ONE))[events]
    order = events[np.argsort(~solitary, kind="stable")]
    litters = layout.litters.copy()
    litters["parent"] = [order.tolist().index(parent) for parent in litters["parent"]]
    changes = _pack([layout.table.transitions[k].change for k in order], litters)
    steps, ceilings = layout.ceilings()
    seasons = Seasons(steps, ceilings[order] if len(ceilings) else ceilings)
    width = _width(len(replicates))
    below = lanes.rows(len(order) + 1, width)
    rates = layout.rates[order], np.uint64(solitary.sum())
    return blocks.run_blocks(
        setup,
        replicates,
        tick,
        layout,
        partial(_advance, layout.rules, *rates, changes, seasons, below),
        width=width,
        step_seconds=cost.event_seconds(layout, _WIDEST),
        most_steps=setup.max_events or MAX_EVENTS,
        unit="events",
    )


def _width(replicates: int) -> int:
    """A wide block makes more events a second, and a narrow one ends sooner."""
    return next((width for width in (4, 8) if replicates <= width), _WIDEST)


def _pack(changes: list[dict[int, int]], litters: Records) -> Changes:
    slots = 1 + max((slot for change in changes for slot in change), default=ONE)
    largest = max((abs(step) for change in changes for step in change.values()), default=1)
    bits = largest.bit_length() + 1
    if bits > 52:
        raise InputError(
            f"one event would yield {largest:.0e} young. Lower conversion, offspring or epsilon."
        )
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
        wait, chance = exponential(random_word(block.streams)), uniform(random_word(block.streams))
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
            if not take_samples(block):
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
        young = where(born, load(state, litter.size), 0.0)
        store(state, litter.slot, load(state, litter.slot) + young)
