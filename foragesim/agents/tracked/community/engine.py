"""The `tracked` engine for communities."""

import math
from functools import partial

import numpy as np
import pandas as pd

from foragesim.agents import expected_rates
from foragesim.agents.engine import Batch, Forecast, Setup, Tick
from foragesim.agents.tracked import running
from foragesim.agents.tracked.agenda import new_agenda
from foragesim.agents.tracked.arrays import extended, records
from foragesim.agents.tracked.chance import new_stream
from foragesim.agents.tracked.community import events
from foragesim.agents.tracked.community.torus import SPOTS, Torus, new_torus
from foragesim.agents.tracked.community.world import new_world
from foragesim.agents.tracked.running import Stop, roomy
from foragesim.scenarios.base import Floats
from foragesim.scenarios.census import ONE, Census
from foragesim.scenarios.parameters import Parameters

LANES = 4  # they run one after another
MAX_EVENTS = running.MAX_EVENTS
MAX_INDIVIDUALS = running.MAX_INDIVIDUALS

_MAX_REMEMBERED = 5e7  # encounters, over all predators
_MAX_NEWS = 2**26  # changes to the prey within one delay
_STEPS = 2**18  # between returns to Python, in a small community


def forecast(setup: Setup, path: pd.DataFrame, lanes: int) -> Forecast:
    """The constants are nanoseconds of one core."""
    scenario, parameters = setup.scenario, Parameters.of(setup.scenario)
    traits, populations = scenario.predator, parameters.present.sum()
    prey, searching = path[list(parameters.names)].to_numpy(), path["searching"].to_numpy()

    def total(rate: Floats) -> float:
        return float(np.trapezoid(rate, path["time"])) * setup.size / setup.epsilon

    count = expected_rates.expected_events(setup, path)
    individuals = expected_rates.peak_counts(setup, path)[-1]
    each = 50 + 5 * populations + 12 * parameters.present[parameters.mobile].sum()
    each *= 1 + 0.5 * bool(traits.decision_delay) + (traits.search_variation or 0)
    work = individuals * (100 + 20 * (traits.memory or 0))
    if parameters.patches > 1:  # a predator that thinks of moving and stays is an event here
        count += total(searching) * (1 - 1 / parameters.patches)
        work += total(searching) * 10 * populations
    if scenario.space is not None:
        easiest, at_start = parameters.search_rate.max(), prey[0].sum()
        turns = total(searching) * easiest * max(at_start, setup.epsilon / setup.size)
        scanned = total(searching * prey.sum(axis=1)) * easiest
        placed = prey.sum(axis=1).max() * setup.size / setup.epsilon
        work += (40 * turns + 15 * scanned) * math.sqrt(scenario.space.mixing) + 150 * placed
        count, individuals, each = count + turns, individuals + placed, each + 230
    work = (work + count * each) * running.slowing(individuals)
    return Forecast(count, float(individuals), 1e-3 + 1e-9 * work)


def run_batch(setup: Setup, replicates: range, tick: Tick) -> Batch:
    census = Census(Parameters.of(setup.scenario), setup.size, setup.epsilon)
    build = partial(Replicate, setup, census, census.initial(setup.given))
    return running.run_replicates(build, census, setup, replicates, tick)


class Replicate:
    def __init__(self, setup: Setup, census: Census, counts: Floats, number: int) -> None:
        space, memory = setup.scenario.space, setup.scenario.predator.memory or 0
        first_predator = census.searching[0]
        self._founders = counts[first_predator:].sum()
        placed = 0 if space is None else counts[ONE + 1 : first_predator].sum()
        self.most = min(MAX_INDIVIDUALS, _MAX_REMEMBERED // max(memory, 1))
        running.require_room(setup, counts, self._founders + placed, self.most)

        seeds = setup.seeds(number)
        self.world = world = new_world(setup, census, counts, new_stream(seeds), self.most)
        self.torus: Torus | None = None
        if space is not None:
            self.torus = new_torus(space, world, setup.epsilon, np.random.default_rng(seeds))
        self.agenda = new_agenda(len(world.times), setup.max_events or MAX_EVENTS)
        self.clock, self.samples = self.agenda.clock, world.samples.reshape(-1, census.slots)
        self._effort = 1 + len(world.prey) / 4 + memory / 20
        self.make_room()

    def advance(self) -> int:
        effort = self._effort
        if self.torus is not None:  # a step takes longer where a cell is crowded
            shape, prey = self.torus.shape, self.world.prey
            clumped = np.max(prey["count"] / np.where(prey["clumps"], prey["clumps"], np.inf))
            crowd = (prey["count"].sum() + self.world.rules["living"]) / shape["across"] ** 2
            effort += 2 + (crowd + clumped) / SPOTS
        return events.advance(self.world, self.torus, self.agenda, math.ceil(_STEPS / effort))

    def make_room(self) -> None:
        rules = self.world.rules
        needed = max(rules["living"], self._founders) + rules["brood"]
        if rules["room"] < min(needed, self.most):
            self._house_predators(int(min(roomy(needed), self.most)))
        if rules["last_news"] - rules["first_news"] + 2 > rules["news_room"]:
            self._lengthen_news()
        if self.torus is not None:
            self.torus = self._with_room_for_prey(self.torus)

    def _house_predators(self, room: int) -> None:
        world, rules = self.world, self.world.rules
        self.world = world._replace(
            predators=extended(world.predators, room),
            living=running.numbered(world.living, room),
            seats=extended(world.seats, room * rules["patches"]),
            memories=extended(world.memories, room * rules["memory_width"]),
        )
        self.agenda, rules["room"] = self.agenda.with_room(room), room
        if self.torus is not None:
            self.torus = self.torus._replace(tracks=extended(self.torus.tracks, room))

    def _lengthen_news(self) -> None:
        news, rules = self.world.news, self.world.rules
        if len(news) >= _MAX_NEWS:
            raise Stop(f"it reached the limit of {_MAX_NEWS:.1e} changes within one decision_delay")
        # A ring written out twice holds each entry at its place in a ring of twice the length.
        longer = np.tile(news, 2) if len(news) else records(news.dtype, 1024)
        self.world, rules["news_room"] = self.world._replace(news=longer), len(longer)

    def _with_room_for_prey(self, torus: Torus) -> Torus:
        shape, prey = torus.shape, self.world.prey
        if shape["blocks"] + 2 > shape["block_room"]:
            room = shape["block_room"] = roomy(shape["blocks"])
            spots = extended(torus.spots, room * SPOTS, x=math.nan)
            torus = torus._replace(blocks=extended(torus.blocks, room), spots=spots)
        if prey["count"].max() + 2 > shape["roster_room"]:
            room = shape["roster_room"] = roomy(max(prey["count"].max(), prey["known"].max()))
            torus = torus._replace(roster=extended(torus.roster, room * len(prey)))
        return torus
