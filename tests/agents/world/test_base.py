import math

import numpy as np

from foragesim.agents.world.base import ContinuousModel, Halt
from foragesim.agents.world.events import cancel


class Clicks(ContinuousModel):
    """A Poisson process whose rate can be changed."""

    def __init__(self, rate=0.0, **options):
        super().__init__(np.linspace(0, 1, 3), rng=1, **options)
        self.pace, self.clicks = rate, []
        self.processes.append(self)
        self.record()

    def rate(self):
        return self.pace

    def fire(self, draw):
        self.clicks.append(self.now)

    def count(self):
        return np.array([len(self.clicks)], dtype=float)

    def observe(self, counts, times):
        return {"clicks": counts[:, 0]}


def test_appointments_fire_in_order_of_time_then_of_scheduling_unless_cancelled():
    model, fired = Clicks(), []
    for time, name in [(0.3, "second"), (0.1, "first"), (0.3, "third"), (0.7, "later")]:
        model.queue.schedule(time, lambda name=name: fired.append((name, model.now)))
    cancel(model.queue.schedule(0.2, lambda: fired.append("cancelled")))
    model.step()
    assert fired == [("first", 0.1), ("second", 0.3), ("third", 0.3)]
    assert (model.now, model.events, model.running) == (0.5, 3, True)


def test_a_change_of_rate_takes_effect_at_once():
    model = Clicks(1e-9)
    model.queue.schedule(0.25, lambda: setattr(model, "pace", 4000.0))
    model.queue.schedule(0.75, lambda: setattr(model, "pace", 0.0))
    model.advance(1)
    assert 0.25 < min(model.clicks) < max(model.clicks) < 0.75
    assert abs(len(model.clicks) - 2000) < 4 * math.sqrt(2000)


def test_steps_may_go_on_past_the_end():
    model = Clicks(10)
    for _ in range(4):
        model.step()
    assert model.frame()["time"].tolist() == [0, 0.5, 1, 1.5, 2]
    assert not model.running


def test_the_limit_on_events_stops_the_run_with_what_it_has():
    model = Clicks(1000, max_events=700)
    assert not model.advance(1)
    assert model.events == 700
    assert "700 events" in model.stopped
    assert model.frame()["time"].tolist() == [0, 0.5]


def test_an_event_can_halt_the_run():
    def halt():
        raise Halt("it was full")

    model = Clicks()
    model.queue.schedule(0.2, halt)
    model.step()
    assert (model.now, model.stopped, model.running) == (0.2, "it was full", False)
