"""What a community's kernel reads and changes. Rates are those of one individual."""

import math
from typing import NamedTuple

import numpy as np

from foragesim.agents.engine import Setup
from foragesim.agents.tracked.arrays import NOBODY, Array, Record, record, record_type, records
from foragesim.agents.tracked.chance import LOTS
from foragesim.scenarios.census import ABSENT, Census
from foragesim.scenarios.community import MAX_PREY
from foragesim.scenarios.rules import DietRule, fitness_margin

RULES = record_type(
    "epsilon handling_shape skill_shape precision margin delay hazard_of_death top_skill most",
    "types patches slots memory memory_width fixed_shares mobile breeding returning brood "
    "living room founding first_news last_news news_room",
)
# The free prey of one type in one patch. `known` is the count on which predators act. The four
# `up_to` fields are running totals of the rates of all events, as far as that one.
PREY = record_type(
    "count known meeting birth death crowded_birth crowded_death leaving "
    "up_to_meeting up_to_birth up_to_death up_to_leaving "
    "search_rate handling_time conversion ceiling growth_rate capacity fitness radius "
    f"handled attacks rejections {LOTS}",
    "patch chooses replaced mobile next_patch refuge first_clump clumps "
    "slot handling_slot attacks_slot rejections_slot",
)
# `effort` is the sum of its searchers' skills, and its prey are those from `first` to `last`.
PATCH = record_type(f"effort mortality up_to_share fitness {LOTS}", "searchers first last slot")
# `meal` is the prey in hand. `seat` and `rank` are its places among its patch's searchers, and
# among the living.
PREDATOR = record_type(singles="skill", indices="meal patch seat rank")
SEAT = record_type(singles="skill", indices="who")
NEWS = np.dtype([("time", "f8"), ("prey", "i2"), ("step", "i2")])  # a change that is not yet known
FOUNDERS = record_type(wholes="number patch prey predators")

# A predator's memory is a row of numbers. Its times run only while it searches. After these come
# a tally for each prey type and one for blanks, and then the time and type of each encounter.
RESUMED, LATEST, FORGOTTEN, OLDEST, TALLIES = range(5)


class World(NamedTuple):
    rules: Record
    stream: Record
    prey: Array
    patches: Array
    weights: Array  # [prey × MAX_PREY + another in its patch]; see `DietRule`
    founders: Array  # those that are still to be placed, from the last group to the first
    times: Array
    samples: Array  # [sample × slots + slot]
    predators: Array
    living: Array  # the numbers of the living predators, and then those that are free
    seats: Array  # [seat × patches + patch]
    memories: Array  # [predator × memory_width + place]
    news: Array  # a ring


def new_world(setup: Setup, census: Census, counts: Array, stream: Record, most: float) -> World:
    """With no room yet for predators."""
    parameters, traits = census.parameters, setup.scenario.predator
    patch_of, type_of = np.nonzero(parameters.present.T)
    prey, weights = _prey(setup, census, type_of, patch_of)
    prey["known"] = counts[prey["slot"]]
    shares, numbers = parameters.patch_shares, np.arange(parameters.patches)
    patches = records(
        PATCH,
        parameters.patches,
        mortality=parameters.mortality,
        up_to_share=0 if shares is None else np.cumsum(shares),
        first=np.searchsorted(patch_of, numbers),
        last=np.searchsorted(patch_of, numbers, side="right"),
        slot=census.searching,
    )
    groups = [(counts[slot], patch, NOBODY, True) for patch, slot in enumerate(census.searching)]
    for index, each in enumerate(prey):
        if each["handling_slot"] != ABSENT:
            groups.append((counts[each["handling_slot"]], each["patch"], index, True))
    if setup.scenario.space is None:
        prey["count"] = prey["known"]
    else:
        groups += [(number, 0, index, False) for index, number in enumerate(prey["known"])]
    founders = np.array([group for group in groups if group[0]], FOUNDERS)
    shapes = {"exponential": 1.0, "fixed": math.inf, "gamma": traits.handling_shape}
    variance, memory = (traits.search_variation or 0) ** 2, traits.memory or 0
    rules = record(
        RULES,
        epsilon=setup.epsilon,
        handling_shape=shapes[traits.handling_distribution],
        skill_shape=1 / variance if variance else math.inf,
        precision=parameters.precision,
        margin=fitness_margin(parameters),
        delay=traits.decision_delay or 0,
        hazard_of_death=0 if setup.hold else parameters.mortality.max(),
        most=most,
        types=len(prey),
        patches=len(patches),
        slots=census.slots,
        memory=memory,
        memory_width=memory and TALLIES + len(prey) + 1 + 2 * memory,
        fixed_shares=shares is not None,
        mobile=parameters.mobile.any(),
        breeding=not setup.hold,
        returning=setup.hold == "total",
        brood=min(setup.epsilon * parameters.conversion.max(), most) + 1,
        founding=len(founders),
    )
    times = np.array(setup.scenario.times)
    samples = np.zeros(len(times) * census.slots)
    samples[: census.slots] = counts
    growing = (records(kind, 0) for kind in (PREDATOR, np.int32, SEAT, float, NEWS))
    return World(rules, stream, prey, patches, weights, founders, times, samples, *growing)


def _prey(setup: Setup, census: Census, type_of: Array, patch_of: Array) -> tuple[Array, Array]:
    parameters, here, per_density = census.parameters, (type_of, patch_of), census.prey_per_density
    growth = parameters.growth_rate[here] * (not setup.hold)
    turnover = parameters.death_rate[here] * (not setup.hold)
    capacity, search_rate = parameters.capacity[here] * per_density, parameters.search_rate[here]
    prey = records(
        PREY,
        len(type_of),
        meeting=search_rate / setup.size * (setup.scenario.space is None),
        birth=np.maximum(growth, 0) + turnover,
        death=np.maximum(-growth, 0) + turnover,
        crowded_birth=np.maximum(-growth, 0) / capacity,  # with r < 0, −r x²/K is a gain
        crowded_death=np.maximum(growth, 0) / capacity,
        search_rate=search_rate / per_density,
        handling_time=parameters.handling_time[here],
        conversion=parameters.conversion[here],
        growth_rate=parameters.growth_rate[here],
        capacity=capacity,
        patch=patch_of,
        replaced=setup.hold == "free" if setup.hold else parameters.constant[type_of],
        mobile=parameters.mobile[type_of],
        slot=census.prey[here],
        handling_slot=census.handling[here],
        attacks_slot=census.attacks[type_of],
        rejections_slot=census.rejections[type_of],
    )
    diets = [DietRule.of(parameters, patch) for patch in range(parameters.patches)]
    weights = np.zeros((len(prey), MAX_PREY))
    for index, (kind, patch) in enumerate(zip(type_of, patch_of, strict=True)):
        row = diets[patch].weights[kind, type_of[patch_of == patch]]
        if setup.scenario.predator.memory:  # it then weighs encounters in unit time, not counts
            row = row * setup.epsilon / np.where(search_rate > 0, search_rate, 1)
        else:
            row = row / per_density
        weights[index, : len(row)] = row
        further = np.flatnonzero((type_of == kind) & (patch_of > patch))
        prey["next_patch"][index] = further[0] if len(further) else NOBODY
        prey["ceiling"][index], prey["chooses"][index] = diets[patch].ceiling[kind], row.any()
    return prey, weights.ravel()
