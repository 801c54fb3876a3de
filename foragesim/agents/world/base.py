"""A Mesa model in exact continuous time, whatever lives in it."""

import math
from collections.abc import Callable
from functools import partial
from heapq import heappop
from itertools import count
from math import log1p
from typing import Any

import mesa
import numpy as np
import pandas as pd

from foragesim.agents.engine import Batch, Setup, Tick
from foragesim.agents.world.events import EventQueue, Process
from foragesim.scenarios.base import Floats

_EVENTS_PER_TICK = 5_000
_NO_LIMIT = 2.0**62


class Halt(Exception):
    """Raised within an event to end the run cleanly. The message is the reason, as a clause."""


class Model(mesa.Model):
    """A Mesa model that numbers its agents from 1, and is freed when it is dropped."""

    def __init__(self, rng: Any = None) -> None:
        super().__init__(rng=rng)
        self._numbers = count(1)

    def register_agent(self, agent: mesa.Agent) -> None:
        # Mesa 3.3 numbers agents through a dictionary of all models, which keeps them alive.
        if hasattr(agent, "_ids"):
            agent._ids.pop(self, None)
            agent.unique_id = next(self._numbers)
        super().register_agent(agent)


class ContinuousModel(Model):
    """Runs appointments (`queue`) and rate-driven `processes` in order of time.

    This is Gillespie's direct method with a queue beside it. `step()` advances one output
    interval. A subclass supplies `count` and `observe`, and calls `record()` once it is populated.
    """

    def __init__(self, times: Floats, rng: Any = None, max_events: float | None = None) -> None:
        self._in_step = False
        self.__dict__["step"] = self._step_once  # Mesa wraps this in its own count of steps
        super().__init__(rng)
        self.now = 0.0
        self.queue = EventQueue()
        self.processes: list[Process] = []
        self.events = 0
        self.max_events = math.inf if max_events is None else max_events
        self.stopped: str | None = None  # why the run ended early
        self.sample_times = times
        self._samples: list[Floats] = []
        self._drawn = (math.nan, math.inf)  # a total rate, and the time that was drawn for it

    def count(self) -> Floats:
        """The state now, as a vector. Called once for each sample, so it may reset tallies."""
        raise NotImplementedError

    def observe(self, counts: Floats, times: Floats) -> dict[str, Floats]:
        """Result columns [sample], species first, from vectors [sample, slot]."""
        raise NotImplementedError

    def _watch(self, start: float, end: float, run_to: Callable[[float], None]) -> dict[str, list]:
        """Runs to `end`, and returns the columns of a log of a few lives, if it keeps one."""
        return {}

    def record(self) -> None:
        self._samples.append(self.count())

    def step(self) -> None:
        """Advance one output interval. `running` turns false at the end of the scenario."""
        self.advance(self._sample_time(len(self._samples)))

    def advance(self, until: float, events: float = math.inf) -> bool:
        """Run to time `until`, or for this many `events`, and say whether that time was reached.

        Samples are recorded on the way. Where a run is paused makes no difference to it. Mesa
        counts each call as one step, so that a `DataCollector` keeps each collection apart.
        """
        if not self._in_step:
            self._in_step = True  # so the step is counted, and does nothing
            try:
                self.step()
            finally:
                self._in_step = False
        return self._run(until, events)

    def _step_once(self, *args: Any, **kwargs: Any) -> None:
        if not self._in_step:
            self._in_step = True
            try:
                type(self).step(self, *args, **kwargs)
            finally:
                self._in_step = False

    def _run(self, until: float, events: float) -> bool:
        last_event = min(self.events + events, self.max_events)
        try:
            while self.stopped is None and self.now < until:
                sample = self._sample_time(len(self._samples))
                if not self._run_events(min(sample, until), last_event):
                    if self.events >= self.max_events:
                        raise Halt(f"it reached the limit of {self.max_events:g} events")
                    break
                if self.now == sample:
                    self.record()
        except Halt as reason:
            self.stopped = str(reason)
        if self.stopped or len(self._samples) >= len(self.sample_times):
            self.running = False
        return self.now >= until

    def _run_events(self, until: float, last_event: float) -> bool:
        # Every event passes through this loop, so what it needs is kept in local names.
        heap, processes, uniform = self.queue.heap, self.processes, self.random.random
        now, events, (drawn_for, due) = self.now, self.events, self._drawn
        last = math.ceil(min(last_event, _NO_LIMIT))  # whole numbers compare faster
        try:
            while True:
                total = 0.0
                rates = []
                for process in processes:
                    rate = process.rate()
                    rates.append(rate)
                    total += rate
                if total != drawn_for:  # waiting has no memory, so a stale draw can be replaced
                    drawn_for = total
                    due = now - log1p(-uniform()) / total if total > 0.0 else math.inf
                by_appointment = heap and heap[0][0] <= due
                time = heap[0][0] if by_appointment else due
                if time > until:
                    self.now = until
                    return True
                if events >= last:
                    return False
                if by_appointment:
                    if (action := heappop(heap)[2]) is not None:
                        self.now = now = time
                        events += 1
                        action()
                    continue
                self.now = now = time
                events += 1
                drawn_for, draw, index = -1.0, uniform() * total, 0
                for rate in rates:
                    if draw < rate:
                        processes[index].fire(draw)
                        break
                    draw -= rate
                    index += 1  # noqa: SIM113
        finally:
            self.events, self._drawn = events, (drawn_for, due)

    def _sample_time(self, index: int) -> float:
        times = self.sample_times
        return float(times[index] if index < len(times) else index * times[1])

    def frame(self) -> pd.DataFrame:
        """The samples so far, with the columns of `agents.csv`."""
        times = np.array([self._sample_time(index) for index in range(len(self._samples))])
        return pd.DataFrame({"time": times} | self.observe(np.array(self._samples), times))


def run_models(
    build: Callable[[int], ContinuousModel], setup: Setup, replicates: range, tick: Tick
) -> Batch:
    """An engine's `run_batch`, given the function that builds the model of a replicate."""
    times = setup.scenario.times
    columns: dict[str, Floats] = {}
    events, stopped = np.zeros(len(replicates), dtype=np.int64), []
    lives: dict[str, list[Any]] = {}

    def run_to(model: ContinuousModel, row: int, time: float) -> None:
        while not (model.advance(time, _EVENTS_PER_TICK) or model.stopped):
            tick((row + model.now / times[-1]) / len(replicates))

    for row, replicate in enumerate(replicates):
        model = build(replicate)
        if replicate == 0 and setup.watch:
            lives = model._watch(*setup.watch, partial(run_to, model, row))
        run_to(model, row, float(times[-1]))
        tick((row + 1) / len(replicates))
        taken = len(model._samples)
        for name, values in model.observe(np.array(model._samples), times[:taken]).items():
            if name not in columns:
                columns[name] = np.full((len(replicates), len(times)), np.nan)
            columns[name][row, :taken] = values
        events[row] = model.events
        stopped.append(model.stopped)
    return Batch(columns, events, stopped, lives)
