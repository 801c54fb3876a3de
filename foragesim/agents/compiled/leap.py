"""The `leap` engine: many events in a step, at a cost that hardly depends on the population.

It is midpoint tau-leaping (Gillespie 2001, J. Chem. Phys. 115:1716), in which events that involve
a small count happen one at a time (Cao, Gillespie & Petzold 2005, J. Chem. Phys. 123:054104).
"""

from typing import NamedTuple

import pandas as pd

from foragesim.agents.compiled import blocks, cost, lanes
from foragesim.agents.compiled.blocks import (
    DUE,
    EVENTS,
    HURRY,
    OVERSHOOT,
    TIME,
    Block,
    take_samples,
)
from foragesim.agents.compiled.draws import exponential, poisson, random_word, uniform
from foragesim.agents.compiled.formulas import follow
from foragesim.agents.compiled.gates import (
    average_gates,
    decide,
    has_fault,
    overtaking,
    product,
    renew_formulas,
    sum_of,
)
from foragesim.agents.compiled.lanes import (
    Mask,
    Reals,
    Rows,
    anywhere,
    floor,
    inlined,
    larger,
    load,
    smaller,
    spread,
    store,
    where,
)
from foragesim.agents.compiled.layout import Layout, Records, Rules
from foragesim.agents.compiled.pace import CAUTIOUS, WITHIN_REACH, Plan, plan_steps
from foragesim.agents.engine import MAX_COUNT, Batch, Forecast, Setup, Tick
from foragesim.agents.expected_rates import peak_counts, table_of
from foragesim.scenarios.census import ONE
from foragesim.scenarios.jit import kernel

LANES = 64
MAX_EVENTS = 2e9  # steps
MAX_INDIVIDUALS = MAX_COUNT

_WIDTH = 8
_NUDGE = 0.01  # the least overshoot, as a share of `chatter_step`, and how fast it adapts


class Scratch(NamedTuple):
    """Room for one step's working."""

    middle: Rows  # the state expected halfway through the step
    end: Rows  # and at its end
    drift: Rows  # [slot], the expected change in a unit of time
    rates: Rows  # [transition], at the start
    single: Rows  # [transition], the rate if its events are exact, and otherwise 0
    fired: Rows  # [transition]


def forecast(setup: Setup, path: pd.DataFrame, lanes: int) -> Forecast:
    steps, seconds = cost.leap_cost(*_prepare(setup), path)
    work = (cost.BLOCK_SECONDS + seconds) * blocks.blocks_per_replicate(lanes, _WIDTH)
    return Forecast(steps, max(peak_counts(setup, path)), work)


def run_batch(setup: Setup, replicates: range, tick: Tick) -> Batch:
    layout, plan = _prepare(setup)
    heights = [layout.table.census.first_tally] + [len(layout.rates)] * 3
    states = layout.new_state(_WIDTH), layout.new_state(_WIDTH)
    scratch = Scratch(*states, *(lanes.rows(height, _WIDTH) for height in heights))
    scratch.middle["lanes"][ONE] = scratch.end["lanes"][ONE] = 1
    return blocks.run_blocks(
        setup,
        replicates,
        tick,
        layout,
        lambda block, steps: _advance(block, layout.rules, layout.rates, plan, scratch, steps),
        width=_WIDTH,
        step_seconds=cost.step_seconds(layout, plan),
        most_steps=setup.max_events or MAX_EVENTS,
        unit="steps",
    )


def _prepare(setup: Setup) -> tuple[Layout, Plan]:
    layout = Layout(table_of(setup))
    return layout, plan_steps(layout, setup.scenario.times[-1], setup.step)


@kernel(**lanes.NO_HEAP)
def _advance(
    block: Block, rules: Rules, rates: Records, plan: Plan, scratch: Scratch, steps: int
) -> None:
    state, clock = block.state, block.clock
    for _ in range(steps):
        time, due = load(clock, TIME), load(clock, DUE)
        store(state, rules.clock, time)
        decide(rules, state)
        if has_fault(rules, state):
            return
        single_rate = _measure_rates(rates, plan, state, scratch)
        hurry = 1.0 + load(clock, HURRY)
        step = smaller(due - time, 1.0 / (hurry * _pace(rules, plan, state, scratch)))

        _measure_drift(plan, scratch)
        if plan.chatter_step:
            step = _end_at_switch(rules, plan, block, scratch, step)

        # The next exact event ends the step, if it comes in time.
        waiting, picking = random_word(block.streams), random_word(block.streams)
        target = spread(-1.0, state)
        if anywhere(single_rate > 0.0):
            wait = exponential(waiting) / single_rate
            target = where(wait < step, uniform(picking) * single_rate, -1.0)
            step = smaller(wait, step)

        _look_ahead(rules, rates, plan, state, scratch, step)
        events = _draw_events(rates, plan, block, scratch, step, target)
        kept = _apply(plan, state, scratch, due > time)
        time = where(kept, where(step < due - time, time + step, due), time)
        store(clock, TIME, time)
        store(clock, HURRY, where(kept, 0.0, smaller(2.0 * hurry - 1.0, 1e300)))
        store(clock, EVENTS, load(clock, EVENTS) + where(kept, events, 0.0))
        if anywhere(due <= time) and not take_samples(block.sampler, block.sampler.state):
            return


@inlined
def _is_small(plan: Plan, transition: int, state: Rows) -> Mask:
    one, other = plan.involved[transition, 0], plan.involved[transition, 1]
    return smaller(load(state, one), load(state, other)) < plan.small


@inlined
def _measure_rates(rates: Records, plan: Plan, state: Rows, scratch: Scratch) -> Reals:
    """Returns the total rate of the events that are exact."""
    total = spread(0.0, state)
    for k in range(len(rates)):
        rate = product(rates[k], state)
        single = where(_is_small(plan, k, state), rate, 0.0)
        store(scratch.rates, k, rate)
        store(scratch.single, k, single)
        total += single
    return total


@inlined
def _flow(plan: Plan, first: int, last: int, firings: Rows) -> Reals:
    total = spread(0.0, firings)
    for k in range(first, last):
        total += plan.flows[k].amount * load(firings, plan.flows[k].transition)
    return total


@inlined
def _pace(rules: Rules, plan: Plan, state: Rows, scratch: Scratch) -> Reals:
    """The pace that the most demanding slot needs."""
    if len(plan.steps):
        follow(plan.steps, state, rules.fault)
    for threshold in rules.thresholds:  # a gate that may open within the step counts as open
        near = load(state, threshold.plenty) < WITHIN_REACH
        store(state, threshold.gate, where(near, 1.0, load(state, threshold.gate)))
    fastest = spread(plan.least_pace, state)
    for entry in plan.slots:
        if entry.first < entry.last:
            count = load(state, entry.slot)
            demand = sum_of(plan.demands, entry.first, entry.last, state)
            demand *= 1.0 + CAUTIOUS / larger(count, plan.small)
            if anywhere(count < plan.small):  # exact events empty it, so only its filling matters
                gain = _flow(plan, entry.first_flow, entry.first_loss, scratch.rates)
                demand = where(count < plan.small, smaller(gain, demand), demand)
            fastest = larger(demand, fastest)
    for threshold in rules.thresholds:
        store(state, threshold.gate, 1.0 - load(state, threshold.gate + 1))
    return fastest


@inlined
def _end_at_switch(rules: Rules, plan: Plan, block: Block, scratch: Scratch, step: Reals) -> Reals:
    """Shortens a step to end just after the best patch is expected to change.

    Predators and prey that chase each other switch ever faster, and two switches in one step
    feed the chase. So the overshoot is as small as it can be while steps average `chatter_step`.
    """
    _extrapolate(rules, block.state, scratch.drift, step, scratch.end)
    decide(rules, scratch.end)
    share = spread(1.0, step)
    for choice in rules.choices:
        share = smaller(overtaking(rules, choice, block.state, scratch.end), share)
    overshoot = load(block.clock, OVERSHOOT)
    step = smaller(larger(share, 0.0) * step + (overshoot + _NUDGE * plan.chatter_step), step)
    overshoot += _NUDGE * (plan.chatter_step - step)
    store(block.clock, OVERSHOOT, smaller(larger(overshoot, 0.0), plan.chatter_step))
    return step


@inlined
def _look_ahead(
    rules: Rules, rates: Records, plan: Plan, state: Rows, scratch: Scratch, step: Reals
) -> None:
    """Sets `middle` to the step's mean gates, and to the counts that they lead to halfway."""
    _extrapolate(rules, state, scratch.drift, step, scratch.end)
    decide(rules, scratch.end)
    if average_gates(rules, state, scratch.end, scratch.middle):
        if len(rules.formulas):
            _extrapolate(rules, state, scratch.drift, 0.0 * step, scratch.middle)
            renew_formulas(rules, scratch.middle)
        for k in range(len(rates)):
            rate = rates[k]
            pair = load(state, rate.actor) * load(state, rate.partner)
            store(scratch.rates, k, pair * (rate.coefficient * load(scratch.middle, rate.gate)))
        _measure_drift(plan, scratch)
    _extrapolate(rules, state, scratch.drift, 0.5 * step, scratch.middle)
    renew_formulas(rules, scratch.middle)


@inlined
def _extrapolate(rules: Rules, state: Rows, drift: Rows, time: Reals, later: Rows) -> None:
    store(later, rules.clock, load(state, rules.clock) + time)
    for slot in range(ONE + 1, len(drift)):
        store(later, slot, larger(load(state, slot) + load(drift, slot) * time, 0.0))


@inlined
def _measure_drift(plan: Plan, scratch: Scratch) -> None:
    for slot in range(ONE + 1, len(scratch.drift)):
        entry = plan.slots[slot - 1]
        store(scratch.drift, slot, _flow(plan, entry.first_flow, entry.last_flow, scratch.rates))


@inlined
def _draw_events(
    rates: Records, plan: Plan, block: Block, scratch: Scratch, step: Reals, target: Reals
) -> Reals:
    """Fills `fired` and returns its sum. The exact event is the one whose rate holds `target`."""
    events, below = spread(0.0, step), spread(0.0, step)
    for k in range(len(rates)):
        small = _is_small(plan, k, block.state)
        mean = where(small, 0.0, product(rates[k], scratch.middle) * step)
        above = below + load(scratch.single, k)
        leapt = poisson(mean, random_word(block.streams))
        fired = where((below <= target) & (target < above), 1.0, leapt)
        store(scratch.fired, k, fired)
        events, below = events + fired, above
    for litter in plan.litters:
        events -= load(scratch.fired, litter.transition)
        young = load(scratch.fired, litter.parent) * load(scratch.middle, litter.young)
        store(scratch.fired, litter.transition, floor(young + uniform(random_word(block.streams))))
    return events


@inlined
def _apply(plan: Plan, state: Rows, scratch: Scratch, going: Mask) -> Mask:
    """Changes the counts, but a lane where one would turn negative retries at half the step."""
    kept = going
    for entry in plan.slots:
        change = _flow(plan, entry.first_flow, entry.last_flow, scratch.fired)
        count = load(state, entry.slot) + change
        store(scratch.end, entry.slot, count)
        kept = kept & (count >= 0.0)
    for entry in plan.slots:
        store(
            state, entry.slot, where(kept, load(scratch.end, entry.slot), load(state, entry.slot))
        )
    return kept
