"""A community's events in order of time: Gillespie's direct method, with appointments between."""

import math

import numpy as np

from foragesim.agents.compiled.lanes import NO_HEAP, called, inlined
from foragesim.agents.tracked import running
from foragesim.agents.tracked.agenda import FIRST, Agenda, pass_time
from foragesim.agents.tracked.arrays import NOBODY, Record, bare
from foragesim.agents.tracked.chance import exponential, uniform
from foragesim.agents.tracked.community import lives
from foragesim.agents.tracked.community.choices import judge_patches
from foragesim.agents.tracked.community.torus import (
    Torus,
    end_leg,
    expect_arrivals,
    random_spot,
    start_leg,
    unlist,
    vacate,
)
from foragesim.agents.tracked.community.world import World
from foragesim.scenarios.census import ABSENT, ONE
from foragesim.scenarios.jit import kernel


@kernel(**NO_HEAP)
def advance(whole_world: World, whole_torus: Torus | None, whole_agenda: Agenda, steps: int) -> int:
    """Takes up to so many steps, and says why it returns."""
    world, torus, agenda = bare(whole_world), bare(whole_torus), bare(whole_agenda)
    rules, clock = world.rules, agenda.clock
    if clock.hazard == 0.0:
        clock.hazard = exponential(world.stream)
    for _ in range(steps):
        if _is_cramped(world, torus):
            return running.CRAMPED
        if rules.founding:
            lives.found(world, torus, agenda)
            continue
        if whole_torus is None and rules.mobile:
            judge_patches(world)
        up_to_prey, searchers = _add_up_prey(world), 0
        up_to_death = up_to_prey + rules.hazard_of_death * rules.living
        for patch in range(rules.patches if rules.patches > 1 else 0):
            searchers += world.patches[patch].searchers
        total = up_to_death + searchers / rules.epsilon

        drawn, booked, heard = (
            clock.now + clock.hazard / total,
            agenda.entries[FIRST].time,
            math.inf,
        )
        if rules.first_news < rules.last_news:
            heard = world.news[rules.first_news & (rules.news_room - 1)].time
        time = booked if booked < drawn else drawn
        time = heard if heard < time else time
        while time > world.times[clock.taken]:
            _take_sample(world, clock.taken)
            clock.taken += 1
            if clock.taken == clock.samples:
                return running.FINISHED
        if clock.events >= clock.most_events:
            return running.TOO_MANY_EVENTS

        who, met, fed = np.int64(NOBODY), np.int64(NOBODY), False
        if time == heard:
            pass_time(clock, time, total)
            news = world.news[rules.first_news & (rules.news_room - 1)]
            world.prey[news.prey].known += news.step
            rules.first_news += 1
        elif time == booked:
            pass_time(clock, time, total)
            who = agenda.entries[FIRST].who
            fed = world.predators[who].meal != NOBODY
            clock.events += fed
            if whole_torus is not None and not fed:
                met = end_leg(world, torus, clock, who)
        else:
            clock.now, clock.hazard = time, exponential(world.stream)
            clock.events += 1
            draw = uniform(world.stream) * total
            if draw < up_to_prey:
                index = np.int64(0)
                while draw >= world.prey[index].up_to_leaving:
                    index += 1
                prey = world.prey[index]
                if draw < prey.up_to_meeting:
                    who, met = lives.random_searcher(world, prey.patch), index
                elif not _befall_prey(world, torus, agenda, index, draw):
                    return running.TOO_MANY_INDIVIDUALS
            elif draw < up_to_death:
                lives.risk_death(world, torus, agenda)
            elif whole_torus is None and searchers:
                lives.think_of_moving(world, agenda, searchers)

        if met != NOBODY and lives.meet(world, torus, agenda, who, met):
            fed = world.prey[met].handling_time == 0.0
        elif whole_torus is not None and who != NOBODY and not fed:
            unlist(torus, who)
            start_leg(world, torus, agenda, who)
        if fed and not lives.finish_meal(world, torus, agenda, who):
            return running.TOO_MANY_INDIVIDUALS
        lives.expect(world, agenda.entries[FIRST].who)
        if whole_torus is not None:
            expect_arrivals(torus, agenda)
    return running.PAUSED


@inlined
def _is_cramped(world: World, torus: Torus | None) -> bool:
    """Whether the next event might not fit in the arrays."""
    rules = world.rules
    cramped = (rules.living + rules.brood > rules.room) & (rules.room < rules.most)
    cramped |= rules.last_news - rules.first_news + 2 > rules.news_room
    if torus is not None:
        cramped |= torus.shape.blocks + 2 > torus.shape.block_room
        for index in range(rules.types):
            cramped |= world.prey[index].count + 2 > torus.shape.roster_room
    return cramped


@inlined
def _add_up_prey(world: World) -> float:
    total = 0.0
    for index in range(world.rules.types):
        prey = world.prey[index]
        count = prey.count
        prey.up_to_meeting = total = total + count * prey.meeting * world.patches[prey.patch].effort
        prey.up_to_birth = total = total + count * (prey.birth + prey.crowded_birth * count)
        prey.up_to_death = total = total + count * (prey.death + prey.crowded_death * count)
        prey.up_to_leaving = total = total + count * prey.leaving
    return total


@inlined
def _befall_prey(
    world: World, torus: Torus | None, agenda: Agenda, index: int, draw: float
) -> bool:
    """A birth, a death or a move. Says whether it is within the limit on individuals."""
    prey: Record = world.prey[index]
    if draw < prey.up_to_birth:
        if torus is not None and lives.headcount(world, torus) >= world.rules.most:
            return False
        lives.add_prey(world, torus, agenda, index, np.bool_(True))
        return True
    if torus is not None:
        vacate(world, torus, random_spot(world, torus, index))
    lives.count_prey(world, index, -1.0, agenda.clock.now)
    if draw >= prey.up_to_death:
        lives.count_prey(world, prey.refuge, 1.0, agenda.clock.now)
    return True


@called
def _take_sample(world: World, sample: int) -> None:
    samples, row = world.samples, sample * world.rules.slots
    samples[row + ONE] = 1.0
    for patch in range(world.rules.patches):
        samples[row + world.patches[patch].slot] = world.patches[patch].searchers
    for index in range(world.rules.types):
        prey = world.prey[index]
        samples[row + prey.slot] = prey.count
        if prey.handling_slot != ABSENT:
            samples[row + prey.handling_slot] = prey.handled
        samples[row + prey.attacks_slot] += prey.attacks
        samples[row + prey.rejections_slot] += prey.rejections
        prey.attacks = prey.rejections = 0.0
