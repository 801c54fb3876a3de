"""The `exact` engine for patch leaving: every event of every forager, in order of time."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from foragesim.agents.engine import Batch, Forecast, Setup, Tick
from foragesim.agents.leaving import moves
from foragesim.agents.leaving.habitat import Habitat
from foragesim.agents.leaving.moves import (
    ARRIVING,
    CATCHING,
    DEAD,
    LEAVING,
    Habits,
    Records,
    Rules,
    catch,
    enter,
    leave,
    search,
)
from foragesim.agents.serial_batch import Halted, run_serially
from foragesim.scenarios.base import Floats
from foragesim.scenarios.jit import kernel

LANES = 1
MAX_EVENTS = 5e9
MAX_INDIVIDUALS = 1e7

_EVENTS_PER_TICK = 1_000_000
_REACHED, _PAUSED, _FULL, _OUTGROWN = range(4)

# `queued` counts the dead too, until their turn comes. `hazard` is what remains of the wait for a
# birth of prey or a death. The mean quality of patches is `density` × `prey`, and their k is
# `k` × `prey` ^ `exponent`.
_STATE = np.dtype(
    [(name, "f8") for name in ("now", "prey", "captures", "hazard", "density", "k", "exponent")]
    + [(name, "f8") for name in ("growth_rate", "mortality", "young", "eaten")]
    + [(name, "i8") for name in ("alive", "queued", "events", "rule")],
    align=True,
)


def forecast(setup: Setup, path: pd.DataFrame, lanes: int) -> Forecast:
    foraging, breeding, foragers = Habitat.of(setup).expected(path)
    doublings = math.log2(1 + foragers)
    each = 1e-9 * (45 + 5 * doublings + 60 * max(doublings - 11, 0))  # long queues miss the cache
    work = each * foraging + 20e-9 * breeding + 5e-5 * len(path)
    return Forecast(foraging + breeding, foragers, work)


def run_batch(setup: Setup, replicates: range, tick: Tick) -> Batch:
    habitat, limit = Habitat.of(setup), setup.max_events or MAX_EVENTS
    habits, rules = moves.pack(habitat)
    return run_serially(
        lambda rng: _Population(habitat, habits, rules, limit, rng),
        habitat.observe,
        setup,
        replicates,
        tick,
    )


class _Population:
    """Foragers in a binary heap: `who[i]` is due at `due[i]`, and the rest of `who` is spare."""

    def __init__(
        self, habitat: Habitat, habits: Habits, rules: Rules, limit: float, rng: np.random.Generator
    ) -> None:
        self.habitat, self.habits, self.rules = habitat, habits, rules
        self.limit, self.rng = limit, rng
        self.foragers = moves.setting_out(habitat.initial_predators, habitat, rng)
        self.due, self.who = self.foragers["due"].copy(), np.arange(len(self.foragers))
        self._states = np.zeros(1, _STATE)
        self.state = state = self._states[0]
        state["now"], state["hazard"] = -2 * habitat.warm_up, rng.standard_exponential()
        state["prey"], state["density"] = habitat.initial_prey, 1 / habitat.prey_per_density
        state["alive"] = state["queued"] = len(self.foragers)
        prey = habitat.strategy.prey
        state["k"], state["exponent"] = prey.aggregation_for(state["density"]), prey.exponent

    @property
    def events(self) -> int:
        return int(self.state["events"])

    def count(self) -> Floats:
        state = self.state
        captures, state["captures"] = state["captures"], 0
        return np.array([state["prey"], state["alive"], captures])

    def advance(self, until: float, waiting: Callable[[], None]) -> None:
        if self.state["now"] == 0 and not self.habitat.trial:
            self._come_alive()
        while True:
            pause = int(min(self.events + _EVENTS_PER_TICK, math.ceil(self.limit)))
            queue = self.foragers, self.due, self.who
            outcome = _advance(
                self._states, *queue, self.habits, self.rules, self.rng, until, pause
            )
            if outcome == _REACHED:
                return
            if outcome == _OUTGROWN:
                raise Halted(self.habitat.strategy.outgrown)
            if outcome == _FULL:
                self._make_room()
            elif self.events >= self.limit:
                raise Halted(f"it reached the limit of {self.limit:g} events")
            waiting()

    def _come_alive(self) -> None:
        state, scenario = self.state, self.habitat.scenario
        state["growth_rate"] = scenario.prey.growth_rate
        state["mortality"] = scenario.predator.mortality
        state["young"], state["eaten"] = self.habitat.young_per_meal, 1

    def _make_room(self) -> None:
        needed, old = self.state["queued"] + np.ceil(self.state["young"]), len(self.foragers)
        if needed > MAX_INDIVIDUALS:
            raise Halted(f"it reached the limit of {MAX_INDIVIDUALS:g} individuals")
        room = int(min(1.5 * needed, MAX_INDIVIDUALS))
        self.foragers, self.due = np.resize(self.foragers, room), np.resize(self.due, room)
        self.who = np.append(self.who, np.arange(old, room))


@kernel(_nrt=False)
def _advance(
    states: Records,
    foragers: Records,
    due: Floats,
    who: NDArray[np.int64],
    habits: Habits,
    rules: Rules,
    rng: np.random.Generator,
    until: float,
    pause: int,
) -> int:
    state, (times, starts, ceilings) = states[0], rules
    litter = np.ceil(state.young)
    while state.events < pause:
        appointment = min(due[0], until) if state.queued else until
        growth = abs(state.growth_rate) * state.prey
        total = growth + state.mortality * state.queued
        spent = total * (appointment - state.now)
        if spent > state.hazard:
            state.now += state.hazard / total
            state.hazard = rng.standard_exponential()
            state.events += 1
            draw = rng.random() * total - growth
            if draw < 0:
                state.prey += 1 if state.growth_rate > 0 else -1
            else:
                victim = foragers[who[min(int(draw / state.mortality), state.queued - 1)]]
                state.alive -= victim.doing != DEAD
                victim.doing = DEAD
            continue
        state.hazard -= spent
        state.now = appointment
        if appointment == until:
            return _REACHED
        if state.queued + litter > len(who):
            return _FULL

        first = who[0]
        forager, young = foragers[first], 0
        if forager.doing == DEAD:
            state.queued -= 1
            last, who[state.queued] = who[state.queued], first
            if state.queued:
                _sink(due, who, state.queued, due[state.queued], last)
            continue
        state.events += 1
        if forager.doing == ARRIVING:
            density = state.prey * state.density
            if not _choose_rule(state, ceilings, density):
                return _OUTGROWN
            k = state.k * state.prey**state.exponent if state.exponent else state.k
            quality = density * rng.standard_gamma(k) / k if 0 < k < math.inf else density
            enter(forager, quality, starts[state.rule], starts[state.rule + 1] - 1)
            search(forager, times[forager.stop], habits, rng.standard_exponential())
        elif forager.doing == CATCHING and state.prey < state.eaten:
            forager.quality = 0.0  # the last prey has gone since this patch was drawn
            search(forager, times[forager.stop], habits, 1.0)
        else:
            fed = forager.doing != CATCHING or habits.handling_time == 0
            if forager.doing == CATCHING:
                state.prey -= state.eaten
                state.captures += 1
                catch(forager, habits)
            if fed:
                young = int(state.young + rng.random())
                search(forager, times[forager.stop], habits, rng.standard_exponential())
        if forager.doing == LEAVING:  # it affects nobody else, so it need not wait its turn
            state.events += 1
            leave(forager, habits)
        _sink(due, who, state.queued, forager.due, first)
        for _ in range(young):
            newborn = foragers[who[state.queued]]
            newborn.doing, newborn.due = ARRIVING, state.now
            _raise_to_top(due, who, state.queued, state.now)
            state.queued += 1
            state.alive += 1
    return _PAUSED


@kernel(inline="always")
def _choose_rule(state: Any, ceilings: Floats, density: float) -> bool:
    while state.rule > 0 and density <= ceilings[state.rule - 1]:
        state.rule -= 1
    while state.rule < len(ceilings) - 1 and density > ceilings[state.rule]:
        state.rule += 1
    return density <= ceilings[state.rule]


@kernel(_nrt=False)
def _sink(due: Floats, who: NDArray[np.int64], length: int, time: float, forager: int) -> None:
    """Replaces the top of the heap."""
    place, child = 0, 1
    while child < length:
        child += due[min(child + 1, length - 1)] < due[child]
        if due[child] >= time:
            break
        due[place], who[place] = due[child], who[child]
        place, child = child, 2 * child + 1
    due[place], who[place] = time, forager


@kernel(_nrt=False)
def _raise_to_top(due: Floats, who: NDArray[np.int64], place: int, now: float) -> None:
    forager = who[place]
    while place > 0:
        parent = (place - 1) // 2
        due[place], who[place] = due[parent], who[parent]
        place = parent
    due[0], who[0] = now, forager
