"""The `tracked` engine for food webs."""

import math
from functools import partial

import numpy as np
import pandas as pd

from foragesim.agents import expected_rates
from foragesim.agents.engine import Batch, Forecast, Setup, Tick
from foragesim.agents.tracked import running
from foragesim.agents.tracked.agenda import new_agenda
from foragesim.agents.tracked.arrays import extended, record, records
from foragesim.agents.tracked.chance import new_stream
from foragesim.agents.tracked.web import events
from foragesim.agents.tracked.web.plan import Planned
from foragesim.scenarios.errors import InputError

LANES = 16  # they run one after another, and share the reading of the table
MAX_EVENTS = running.MAX_EVENTS
MAX_INDIVIDUALS = running.MAX_INDIVIDUALS

_NANOSECONDS_BETWEEN_TICKS = 3e7


def forecast(setup: Setup, path: pd.DataFrame, lanes: int) -> Forecast:
    planned, count = Planned(setup), expected_rates.expected_events(setup, path)
    slots = planned.plan.states["slot"]
    individuals = float(planned.table.census.along(path)[slots].sum(axis=0).max())
    work = (count * _event_nanoseconds(planned) + 150 * individuals) * running.slowing(individuals)
    return Forecast(count, individuals, 5e-3 + 1e-9 * work)


def _event_nanoseconds(planned: Planned) -> float:
    rules, seasons = planned.layout.rules, len(planned.seasons)
    formulas = len(rules.levels) + len(rules.formulas) + len(rules.thresholds) + seasons
    return 60 + 2 * planned.at_a_rate * (1 + bool(seasons)) + 4 * formulas


def run_batch(setup: Setup, replicates: range, tick: Tick) -> Batch:
    planned = Planned(setup)
    build = partial(Replicate, setup, planned)
    return running.run_replicates(build, planned.table.census, setup, replicates, tick)


class Replicate:
    def __init__(self, setup: Setup, planned: Planned, number: int) -> None:
        census, times = planned.table.census, setup.scenario.times
        self._planned, self.most = planned, MAX_INDIVIDUALS
        counts, states = census.initial(setup.given), planned.plan.states.copy()
        states["arriving"] = counts[states["slot"]]
        running.require_room(setup, counts, states["arriving"].sum(), self.most)
        self._plan = planned.plan._replace(states=states)
        self._state = planned.layout.new_state(events.WIDTH)
        self._state["lanes"][: census.slots] = counts[:, None]
        self.samples = np.zeros((len(times), census.slots))
        self.samples[0] = counts
        status = record(
            events.STATUS,
            arriving=states["arriving"].sum(),
            most=self.most,
            at_a_rate=planned.at_a_rate,
            seasonal=planned.table.windows.size > 0,
            slots=census.slots,
            first_tally=census.first_tally,
            states=len(states),
            clocks=max(states["last"] - states["first"], default=0),
            founding=True,
            stop=1,
        )
        fixed = (self._state.view(float), *planned.table.stops(times), self.samples.ravel())
        growing = (records(kind, 0) for kind in (events.INDIVIDUAL, np.int32, np.int32, float))
        self._world = events.World(status, new_stream(setup.seeds(number)), *fixed, *growing)
        self._agenda = new_agenda(len(times), setup.max_events or MAX_EVENTS)
        self.clock = self._agenda.clock

    def advance(self) -> int:
        planned, rules = self._planned, self._planned.layout.rules
        steps = math.ceil(_NANOSECONDS_BETWEEN_TICKS / _event_nanoseconds(planned))
        outcome = events.advance(
            self._world, self._plan, self._agenda, rules, planned.seasons, self._state, steps
        )
        if outcome == running.FAULT:
            table, time = planned.table, float(self.clock["now"])
            values = self._state["lanes"][:, 0]
            table.require_valid(values[: table.census.slots], time)
            key = getattr(table.gates[int(values[rules.fault]) - 1], "key", "")
            raise InputError(
                f"{table.census.source}: {key}: the rate is undefined or has no upper bound near "
                f"time {time:.6g}. Keep it from dividing by 0, or cap it with min."
            )
        return outcome

    def make_room(self) -> None:
        world, status = self._world, self._world.status
        room = status["room"] = running.roomy(status["living"] + status["arriving"])
        self._agenda = self._agenda.with_room(room)
        self._world = world._replace(
            individuals=extended(world.individuals, room),
            free=running.numbered(world.free, room),
            members=extended(world.members, room * status["states"]),
            dues=extended(world.dues, room * status["clocks"]),
        )
