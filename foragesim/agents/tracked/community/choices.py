"""What predators know, and what they and mobile prey decide."""

import math

from foragesim.agents.compiled.lanes import called
from foragesim.agents.tracked.arrays import NOBODY
from foragesim.agents.tracked.chance import exponential, uniform
from foragesim.agents.tracked.community.world import (
    FORGOTTEN,
    LATEST,
    OLDEST,
    RESUMED,
    TALLIES,
    World,
)
from foragesim.scenarios.community import MAX_PREY
from foragesim.scenarios.rules import TIE


@called
def preference(world: World, index: int, who: int, skill: float) -> float:
    """The probability that it attacks this prey. `who` matters only where there is memory."""
    rules, prey = world.rules, world.prey[index]
    if not prey.chooses:
        return prey.ceiling
    patch, row, plenty = world.patches[prey.patch], who * rules.memory_width, 0.0
    for other in range(patch.first, patch.last):
        seen = world.memories[row + TALLIES + other] if rules.memory else world.prey[other].known
        plenty += world.weights[index * MAX_PREY + other - patch.first] * seen
    if not rules.memory:
        plenty *= skill
    elif plenty > 0.0:  # its skill is in its encounters already
        plenty /= world.memories[row + LATEST] - world.memories[row + FORGOTTEN]
    if rules.precision == math.inf:
        return prey.ceiling * (plenty < 1 - TIE)
    return prey.ceiling / (1.0 + plenty**rules.precision) if plenty > 0.0 else prey.ceiling


@called
def clear_memory(world: World, who: int) -> None:
    rules = world.rules
    row = who * rules.memory_width
    for place in range(rules.memory_width):
        world.memories[row + place] = 0.0
    for place in range(rules.memory):
        world.memories[row + TALLIES + rules.types + 2 + 2 * place] = rules.types


@called
def remember(world: World, who: int, index: int, searched: float) -> None:
    """An encounter, after so much more searching, takes the place of the oldest."""
    rules, memories = world.rules, world.memories
    row = who * rules.memory_width
    oldest = int(memories[row + OLDEST])
    place = row + TALLIES + rules.types + 1 + 2 * oldest
    memories[row + FORGOTTEN] = memories[place]
    memories[row + TALLIES + int(memories[place + 1])] -= 1.0
    memories[row + TALLIES + index] += 1.0
    memories[row + LATEST] += searched
    memories[place], memories[place + 1] = memories[row + LATEST], index
    memories[row + OLDEST] = (oldest + 1) * (oldest + 1 < rules.memory)


@called
def note_encounter(world: World, who: int, index: int, now: float) -> None:
    resumed = who * world.rules.memory_width + RESUMED
    remember(world, who, index, now - world.memories[resumed])
    world.memories[resumed] = now


@called
def fill_memory(world: World, who: int) -> None:
    """Gives a founder the past that it would have had at the present densities."""
    rules, total = world.rules, 0.0
    for index in range(rules.types):
        total += world.prey[index].search_rate * world.prey[index].count
    mean_search = rules.epsilon / (total * world.predators[who].skill)
    for _ in range(rules.memory if total > 0.0 else 0):
        draw, index = uniform(world.stream) * total, -1
        while draw >= 0.0 and index + 1 < rules.types:
            index += 1
            draw -= world.prey[index].search_rate * world.prey[index].count
        remember(world, who, index, mean_search * exponential(world.stream))


@called
def chosen_patch(world: World, who: int) -> int:
    """The best patch if it is strictly better than its own, or else one by fixed shares."""
    rules, predator, choice = world.rules, world.predators[who], 0
    if rules.fixed_shares:
        draw = uniform(world.stream)
        while choice + 1 < rules.patches and draw >= world.patches[choice].up_to_share:
            choice += 1
        return choice
    skill, best = 1.0 * predator.skill, -math.inf
    for number in range(rules.patches):
        patch, gain, busy = world.patches[number], 0.0, 0.0
        for index in range(patch.first, patch.last):
            prey = world.prey[index]
            attacks = skill * prey.search_rate * prey.known * preference(world, index, who, skill)
            gain += attacks * prey.conversion
            busy += attacks * prey.handling_time
        patch.fitness = gain / (1.0 + busy) - patch.mortality
        best = patch.fitness if patch.fitness > best else best
    if world.patches[predator.patch].fitness >= best - rules.margin:
        return predator.patch
    while world.patches[choice].fitness < best - rules.margin:
        choice += 1
    return choice


@called
def judge_patches(world: World) -> None:
    """Mobile prey leave, at rate 1/ε, where another patch gives strictly better growth."""
    for first in range(world.patches[0].last):
        if not world.prey[first].mobile:
            continue
        index, best = first, -math.inf
        while index != NOBODY:
            prey = world.prey[index]
            risk = prey.meeting * world.patches[prey.patch].effort
            prey.fitness = prey.growth_rate * (1.0 - prey.count / prey.capacity)
            prey.fitness -= risk * preference(world, index, index, 1.0)
            best, index = prey.fitness if prey.fitness > best else best, prey.next_patch
        index, refuge, enough = first, first, best - world.rules.margin
        while world.prey[refuge].fitness < enough:
            refuge = world.prey[refuge].next_patch
        while index != NOBODY:
            prey = world.prey[index]
            prey.leaving, prey.refuge = (prey.fitness < enough) / world.rules.epsilon, refuge
            index = prey.next_patch
