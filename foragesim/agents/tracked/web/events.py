"""A food web's events in order of time: those of its table, and its individuals' own clocks.

Where rates change with time, events are proposed at their ceilings and thinned, as in `exact`.
"""

import math
from typing import NamedTuple

import numpy as np

from foragesim.agents.compiled.formulas import follow
from foragesim.agents.compiled.gates import decide
from foragesim.agents.compiled.lanes import NO_HEAP, Rows, called, inlined, store
from foragesim.agents.compiled.layout import Rules
from foragesim.agents.engine import MAX_COUNT
from foragesim.agents.tracked import running
from foragesim.agents.tracked.agenda import FIRST, Agenda, book, cancel, pass_time
from foragesim.agents.tracked.arrays import NOBODY, Array, Record, bare, prefetch, record_type
from foragesim.agents.tracked.chance import exponential, gamma, gamma_under_way, one_of, uniform
from foragesim.agents.tracked.web.plan import Plan
from foragesim.scenarios.jit import kernel

WIDTH = 2  # the narrowest `Rows`; both lanes hold the same
_MOST_TRIES = 10_000

STATUS = record_type(
    "arriving most", "at_a_rate seasonal slots first_tally states clocks founding living room stop"
)
# `seat` is its place among the members of its state, and `clock` the one that rings next.
INDIVIDUAL = record_type(indices="state seat clock")


class World(NamedTuple):
    status: Record
    stream: Record
    values: Array  # the state's rows, flat
    stops: Array  # as from `Table.stops`
    places: Array
    samples: Array  # [sample × slots + slot]
    individuals: Array
    free: Array  # from `living` on, the numbers that are not in use
    members: Array  # [seat × states + state]
    dues: Array  # [individual × clocks + its clock]


@kernel(**NO_HEAP)
def advance(
    whole_world: World,
    whole_plan: Plan,
    whole_agenda: Agenda,
    rules: Rules,
    seasons: Array,
    state: Rows,
    steps: int,
) -> int:
    """Takes up to so many steps, and says why it returns."""
    world, plan, agenda = bare(whole_world), bare(whole_plan), bare(whole_agenda)
    status, clock = world.status, agenda.clock
    if clock.hazard == 0.0:
        clock.hazard = exponential(world.stream)
    for _ in range(steps):
        if status.arriving:
            if status.living + status.arriving > status.most:
                return running.TOO_MANY_INDIVIDUALS
            if status.living == status.room:
                return running.CRAMPED
            _admit(world, plan, agenda)
            continue
        status.founding, stop = False, world.stops[status.stop]
        if status.seasonal:
            store(state, rules.clock, clock.now)
            store(state, rules.clock + 1, stop)
            follow(seasons, state, rules.fault)
        else:
            _decide(rules, state)
        total = _add_up(world, plan, 0, status.at_a_rate, status.seasonal)
        drawn, booked = clock.now + clock.hazard / total, agenda.entries[FIRST].time
        rings, who = booked <= drawn and booked <= stop, agenda.entries[FIRST].who
        time = drawn
        if rings:
            individual = world.individuals[who]
            time = world.dues[_due(world, plan, who, np.int64(individual.clock))]
        time = clock.now if time < clock.now else time if time < stop else stop
        if status.seasonal:
            store(state, rules.clock, time)
            _decide(rules, state)
        if world.values[WIDTH * rules.fault] > 0.0:
            clock.now = time if status.seasonal else clock.now
            return running.FAULT
        if not rings and time == stop:
            pass_time(clock, time, total)
            if _reach_stop(world, clock, state):
                return running.FINISHED
            continue
        if clock.events >= clock.most_events:
            return running.TOO_MANY_EVENTS

        clock.events += 1
        if rings:
            pass_time(clock, time, total)
            own = plan.clocks[world.individuals[who].clock]
            first, last, total = own.first, own.last, world.values[WIDTH * own.slot] / own.mean
        else:
            clock.now, clock.hazard = time, exponential(world.stream)
            first, last, who = 0, status.at_a_rate, NOBODY
        if rings or status.seasonal:
            _add_up(world, plan, first, last, 0)
        draw = uniform(world.stream) * total
        while first < last and draw >= plan.rows[first].up_to:
            first += 1
        if first < last and not _fire(world, plan, agenda, state, plan.rows[first], who):
            return running.UNCOUNTABLE
        if (
            rings and world.individuals[who].state != NOBODY
        ):  # it stayed, so that clock starts again
            due = _due(world, plan, who, np.int64(world.individuals[who].clock))
            world.dues[due] += own.mean * gamma(world.stream, own.shape)
            _book_first(world, plan, agenda, who)
        prefetch(world.individuals, agenda.entries[FIRST].who)
        prefetch(world.dues, agenda.entries[FIRST].who * status.clocks)
    return running.PAUSED


@called
def _decide(rules: Rules, state: Rows) -> None:
    decide(rules, state)


@inlined
def _add_up(world: World, plan: Plan, first: int, last: int, ceilings: int) -> float:
    values, total = world.values, 0.0
    for k in range(first, last):
        row = plan.rows[k]
        pair = values[WIDTH * row.actor] * values[WIDTH * row.partner]
        total += pair * row.coefficient * values[WIDTH * (row.ceiling if ceilings else row.gate)]
        row.up_to = total
    return total


@called
def _reach_stop(world: World, clock: Record, state: Rows) -> bool:
    """Takes its sample, if it has one, and says whether that was the last."""
    status = world.status
    if world.places[status.stop] >= 0:
        for slot in range(status.slots):
            world.samples[clock.taken * status.slots + slot] = world.values[WIDTH * slot]
            if slot >= status.first_tally:
                store(state, slot, 0.0)
        clock.taken += 1
    status.stop += 1
    return clock.taken == clock.samples


@inlined
def _fire(world: World, plan: Plan, agenda: Agenda, state: Rows, row: Record, actor: int) -> bool:
    """Says whether all can still be counted. Only a clock's event has a known `actor`."""
    countable = True
    for k in range(row.first, row.last + (row.young != NOBODY)):
        if k < row.last:
            slot, by = plan.steps[k].slot, plan.steps[k].by
        else:
            slot, by = row.nursery, world.values[WIDTH * row.young]
        store(state, slot, world.values[WIDTH * slot] + by)
        countable &= world.values[WIDTH * slot] <= MAX_COUNT
        number = plan.state_of[slot]
        if number != NOBODY and by > 0.0:
            plan.states[number].arriving += by
            world.status.arriving += by
        elif number != NOBODY and by < 0.0:
            _remove(world, plan, agenda, number, actor)
    return countable


@called
def _remove(world: World, plan: Plan, agenda: Agenda, number: int, who: int) -> None:
    status, state = world.status, plan.states[number]
    if who == NOBODY:
        who = world.members[one_of(world.stream, 1.0 * state.members) * status.states + number]
    individual = world.individuals[who]
    state.members -= 1
    last = world.members[state.members * status.states + number]
    world.members[individual.seat * status.states + number] = last
    world.individuals[last].seat, individual.state = individual.seat, NOBODY
    status.living -= 1
    world.free[status.living] = who
    cancel(agenda, who)


@called
def _admit(world: World, plan: Plan, agenda: Agenda) -> None:
    """Starts the clocks of one that has entered its state, or was there at time 0."""
    status, number = world.status, 0
    while not plan.states[number].arriving:
        number += 1
    state, who = plan.states[number], np.int64(world.free[status.living])
    world.individuals[who].state, world.individuals[who].seat = number, state.members
    world.members[state.members * status.states + number] = who
    state.members, state.arriving = state.members + 1, state.arriving - 1
    status.living, status.arriving = status.living + 1, status.arriving - 1

    # A founder is found at a random moment of its shortest fast wait, before any other has ended.
    for tries_left in range(_MOST_TRIES if status.founding and state.shortest >= 0 else 0, -1, -1):
        age, ended = 0.0, False
        if tries_left:
            own = plan.clocks[state.shortest]
            longer = own.mean * gamma_under_way(world.stream, own.shape)
            age = longer * uniform(world.stream)
        for k in range(state.first, state.last):
            own = plan.clocks[k]
            if tries_left and k == state.shortest:
                left = longer - age
            else:
                left = own.mean * gamma(world.stream, own.shape) - age * own.fast
            world.dues[_due(world, plan, who, k)] = agenda.clock.now + left
            ended |= left < 0.0
        if not ended:
            break
    _book_first(world, plan, agenda, who)


@called
def _book_first(world: World, plan: Plan, agenda: Agenda, who: int) -> None:
    individual, soonest = world.individuals[who], math.inf
    individual.clock = plan.states[individual.state].first
    for k in range(individual.clock, plan.states[individual.state].last):
        time = world.dues[_due(world, plan, who, k)] * plan.clocks[k].haste
        if time < soonest:
            individual.clock, soonest = k, time
    book(agenda, who, soonest)


@called
def _due(world: World, plan: Plan, who: int, clock: int) -> int:
    return who * world.status.clocks + clock - plan.states[world.individuals[who].state].first
