"""The structured model's path, as far as it crosses switches cleanly and does not slide."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import OdeSolution, Radau

from foragesim.meanfield.noise.rates import Rates
from foragesim.scenarios.base import Floats

_BRIEF = 10.0  # response times: a path that is back at a switch so soon has begun to slide
_LARGEST = 1e30
_LOOKS = (0.25, 0.5, 0.75, 1.0)  # where in each step the switches are checked


@dataclass
class Leg:
    """A stretch on one side of every switch. It ends where it crosses `switch`, if that is set."""

    sides: Floats
    times: list[float]
    steps: list[Any] = field(default_factory=list)
    switch: int | None = None

    def states(self, times: Floats) -> Floats:
        return OdeSolution(self.times, self.steps)(times).T


@dataclass(frozen=True)
class Path:
    legs: list[Leg]
    slides: bool = False  # whether that is why it ends early

    @property
    def end(self) -> float:
        return self.legs[-1].times[-1] if self.legs else 0.0


def steps(
    rates: Rates, sides: Floats, state: Floats, span: tuple[float, float], tolerance: float
) -> Iterator[Radau]:
    """The solver after each step, with the switches held. It ends early if the path blows up."""
    totals = rates.members @ np.abs(state) @ rates.members
    solver = Radau(
        partial(rates.drift, sides=sides),
        span[0],
        state,
        span[1],
        jac=partial(rates.jacobian, sides=sides),
        rtol=tolerance,
        atol=1e-3 * tolerance * np.where(totals > 0, totals, 1e-3),
    )
    windows = rates.table.windows
    while solver.status == "running":
        if len(ahead := windows[np.searchsorted(windows, solver.t, "right") + 1 :]):
            solver.max_step = ahead[0] - solver.t  # so that no pulse is stepped over
        else:
            solver.max_step = np.inf
        with np.errstate(all="ignore"):
            solver.step()
        if solver.status == "failed" or not np.abs(solver.y).max() < _LARGEST:
            return
        yield solver


def follow(rates: Rates, state: Floats, duration: float, tolerance: float, most: int) -> Path:
    """It gives up after `most` steps."""
    legs: list[Leg] = []
    time, crossed = 0.0, dict[int, float]()
    while time < duration:
        leg = Leg(rates.settled_sides(time, state), [time])
        for solver in steps(rates, leg.sides, state, (time, duration), tolerance):
            leg.steps.append(step := solver.dense_output())
            crossing = _crossing(rates, leg.sides, step)
            leg.times.append(solver.t if crossing is None else crossing)
            if (most := most - 1) <= 0 or crossing is not None:
                break
        if not leg.steps:
            break
        legs.append(leg)
        if crossing is None or most <= 0:
            break
        time, state = crossing, step(crossing)
        switch = int(np.argmax(rates.sides(time, state, leg.sides) != leg.sides))
        if rates.matters(switch, np.array([time]), state[None], leg.sides)[0]:
            leg.switch = switch
            brief = np.clip(_BRIEF * rates.response_times[switch], 1e-6 * duration, duration / 20)
            if time - crossed.get(switch, -np.inf) < brief:
                return Path([each for each in legs if each.times[-1] <= crossed[switch]], True)
            crossed[switch] = time
    return Path(legs)


def _crossing(rates: Rates, sides: Floats, step: Any) -> float | None:
    """The first moment of the step at which a switch has changed sides."""

    def changed(time: float) -> bool:
        return bool((rates.sides(time, step(time), sides) != sides).any())

    before = step.t_min
    for share in _LOOKS if len(sides) else ():
        if changed(after := step.t_min + share * (step.t_max - step.t_min)):
            for _ in range(30):
                if before < (middle := (before + after) / 2) < after:
                    before, after = (before, middle) if changed(middle) else (middle, after)
            return after
        before = after
    return None
