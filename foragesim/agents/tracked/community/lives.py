"""What happens to one predator or prey. Where `torus` is None, no geometry is compiled."""

import numpy as np

from foragesim.agents.compiled.lanes import called
from foragesim.agents.tracked.agenda import Agenda, book, cancel
from foragesim.agents.tracked.arrays import NOBODY, prefetch
from foragesim.agents.tracked.chance import gamma, gamma_under_way, one_foreseen, one_of, uniform
from foragesim.agents.tracked.community import choices
from foragesim.agents.tracked.community.torus import (
    Torus,
    place_predator,
    pounce,
    settle,
    start_leg,
    unlist,
)
from foragesim.agents.tracked.community.world import RESUMED, World

_SKILL_STEPS = 2.0**18  # skills are multiples of one over this, so that their sums are exact


@called
def count_prey(world: World, index: int, step: float, now: float) -> None:
    rules, prey = world.rules, world.prey[index]
    prey.count += step
    if rules.delay:
        news = world.news[rules.last_news & (rules.news_room - 1)]
        news.time, news.prey, news.step = now + rules.delay, index, step
        rules.last_news += 1
    else:
        prey.known = prey.count


@called
def add_prey(world: World, torus: Torus | None, agenda: Agenda, index: int, born: bool) -> None:
    if torus is not None:
        settle(world, torus, agenda, index, born)
    count_prey(world, index, 1.0, agenda.clock.now)


@called
def add_predator(world: World, torus: Torus | None, patch: int, parent: int) -> int:
    """It neither searches nor handles yet."""
    rules = world.rules
    who = np.int64(world.living[rules.living])
    predator = world.predators[who]
    steps = int(gamma(world.stream, rules.skill_shape) * _SKILL_STEPS + 0.5)
    predator.skill = (steps if steps else 1) / _SKILL_STEPS
    predator.meal, predator.patch, predator.rank = NOBODY, patch, rules.living
    rules.living += 1
    if predator.skill > rules.top_skill:
        rules.top_skill = predator.skill
    choices.clear_memory(world, who)
    if torus is not None:
        place_predator(world, torus, who, parent)
    return who  # type: ignore[return-value]


@called
def found(world: World, torus: Torus | None, agenda: Agenda) -> None:
    """Places one individual of time 0."""
    rules = world.rules
    group = world.founders[rules.founding - 1]
    group.number -= 1
    rules.founding -= group.number == 0
    if not group.predators:
        if torus is not None:
            settle(world, torus, agenda, group.prey, np.bool_(False))
        world.prey[group.prey].count += 1
        return
    who = add_predator(world, torus, group.patch, np.int64(NOBODY))
    if rules.memory:
        choices.fill_memory(world, who)
    if group.prey == NOBODY:
        start_search(world, torus, agenda, who)
    else:
        left = gamma_under_way(world.stream, rules.handling_shape) * uniform(world.stream)
        _start_meal(world, agenda, who, group.prey, left)


@called
def start_search(world: World, torus: Torus | None, agenda: Agenda, who: int) -> None:
    rules, predator = world.rules, world.predators[who]
    patch = world.patches[predator.patch]
    if torus is None:
        seat = world.seats[patch.searchers * rules.patches + predator.patch]
        seat.who, seat.skill, predator.seat = who, predator.skill, patch.searchers
    if torus is not None:
        start_leg(world, torus, agenda, who)
    patch.searchers += 1
    patch.effort += predator.skill
    if rules.memory:
        world.memories[who * rules.memory_width + RESUMED] = agenda.clock.now


@called
def stop_search(world: World, torus: Torus | None, who: int) -> None:
    patches, predator = world.rules.patches, world.predators[who]
    patch = world.patches[predator.patch]
    patch.searchers -= 1
    patch.effort -= predator.skill
    if torus is None:  # the last searcher takes the empty seat
        last = world.seats[patch.searchers * patches + predator.patch]
        seat = world.seats[predator.seat * patches + predator.patch]
        seat.who, seat.skill, world.predators[last.who].seat = last.who, last.skill, predator.seat
    if torus is not None:
        unlist(torus, who)


@called
def expect(world: World, who: int) -> None:
    """Fetches a predator ahead of its event. In a large world most time goes to such waiting."""
    width = world.rules.memory_width
    prefetch(world.predators, who)
    prefetch(world.memories, who * width)
    prefetch(world.memories, who * width + width // 2)
    prefetch(world.memories, who * width + width - 1)


@called
def random_searcher(world: World, patch: int) -> int:
    """Each in proportion to its skill."""
    rules, here = world.rules, world.patches[patch]
    while True:
        drawn, following, later = one_foreseen(world.stream, here, 1.0 * here.searchers)
        prefetch(world.seats, later * rules.patches + patch)
        expect(world, np.int64(world.seats[following * rules.patches + patch].who))
        seat = world.seats[drawn * rules.patches + patch]
        if seat.skill == rules.top_skill or uniform(world.stream) * rules.top_skill < seat.skill:
            return np.int64(seat.who)  # type: ignore[return-value]


@called
def meet(world: World, torus: Torus | None, agenda: Agenda, who: int, index: int) -> bool:
    """Says whether it attacks. It decides before it notes this encounter."""
    rules, prey, now = world.rules, world.prey[index], agenda.clock.now
    chance = choices.preference(world, index, who, 1.0 * world.predators[who].skill)
    if rules.memory:
        choices.note_encounter(world, who, index, now)
    if chance < 1.0 and (chance <= 0.0 or uniform(world.stream) >= chance):
        prey.rejections += 1
        return False
    prey.attacks += 1
    stop_search(world, torus, who)
    if torus is not None:
        pounce(world, torus, who)
    if prey.replaced:
        if torus is not None:
            prey.count -= 1
            settle(world, torus, agenda, index, np.bool_(False))
            prey.count += 1
    else:
        count_prey(world, index, -1.0, now)
    length = gamma(world.stream, rules.handling_shape) if prey.handling_time else 0.0
    _start_meal(world, agenda, who, index, length)
    return True


@called
def _start_meal(world: World, agenda: Agenda, who: int, index: int, length: float) -> None:
    """`length` is a multiple of the mean. The caller ends a meal that takes no time."""
    prey = world.prey[index]
    world.predators[who].meal = index
    prey.handled += 1
    if prey.handling_time:
        book(agenda, who, agenda.clock.now + world.rules.epsilon * prey.handling_time * length)


@called
def finish_meal(world: World, torus: Torus | None, agenda: Agenda, who: int) -> bool:
    """Says whether its young are within the limit on individuals."""
    rules, predator = world.rules, world.predators[who]
    index, predator.meal = np.int64(predator.meal), NOBODY
    prey = world.prey[index]
    prey.handled -= 1
    if rules.returning:
        add_prey(world, torus, agenda, index, np.bool_(False))
    if rules.breeding:
        young = rules.epsilon * prey.conversion + uniform(world.stream)
        if young >= 1.0 and headcount(world, torus) + young >= rules.most + 1:
            return False
        for _ in range(int(young)):
            child = add_predator(world, torus, np.int64(predator.patch), who)
            start_search(world, torus, agenda, child)
    if torus is None:
        cancel(agenda, who)
    start_search(world, torus, agenda, who)
    return True


@called
def headcount(world: World, torus: Torus | None) -> float:
    """Of those that have a state of their own."""
    heads = 1.0 * world.rules.living
    if torus is not None:
        for index in range(world.rules.types):
            heads += world.prey[index].count
    return heads


@called
def risk_death(world: World, torus: Torus | None, agenda: Agenda) -> None:
    """Hazards strike at the highest mortality of any patch, and kill in proportion to the local."""
    rules = world.rules
    who = np.int64(world.living[one_of(world.stream, 1.0 * rules.living)])
    predator = world.predators[who]
    if uniform(world.stream) * rules.hazard_of_death >= world.patches[predator.patch].mortality:
        return
    if predator.meal == NOBODY:
        stop_search(world, torus, who)
    else:
        world.prey[predator.meal].handled -= 1
    cancel(agenda, who)
    rules.living -= 1
    last = world.living[rules.living]
    world.living[predator.rank], world.living[rules.living] = last, who
    world.predators[last].rank = predator.rank


@called
def think_of_moving(world: World, agenda: Agenda, searchers: int) -> None:
    seat, patch = one_of(world.stream, 1.0 * searchers), np.int64(0)
    while seat >= world.patches[patch].searchers:
        seat -= world.patches[patch].searchers
        patch += 1
    who = np.int64(world.seats[seat * world.rules.patches + patch].who)
    choice = choices.chosen_patch(world, who)
    if choice != patch:
        stop_search(world, None, who)
        world.predators[who].patch = choice
        start_search(world, None, agenda, who)
