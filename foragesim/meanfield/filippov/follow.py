"""The solver's loop: choose a regime, follow it to its event, and choose again.

At a tangency first derivatives cannot say which regime comes next. So every regime that they allow
is given a trial run, and one whose guard breaks before it was ever clear of zero is discarded. That
also keeps a restart from firing the same event again. If two survive and part ways, the solution is
not unique.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from foragesim.meanfield.filippov.candidates import Junction
from foragesim.meanfield.filippov.outcome import Halt, Outcome
from foragesim.meanfield.filippov.path import Path
from foragesim.meanfield.filippov.regime import Regime
from foragesim.meanfield.filippov.stepping import Step, standstill, steps
from foragesim.meanfield.filippov.switching import MAX_STEPS, Active, Budget, Switching
from foragesim.meanfield.filippov.watch import Watch
from foragesim.scenarios.base import Floats

_FEWEST_STEPS = 16
_APART = 1e4  # bands
_CLOSEST_WATCH = 25  # times the usual number of looks, however brief a regime has been


@dataclass(frozen=True)
class Leg:
    """A run in one regime. It ends at an event if `outcome` is None."""

    steps: list[Step]
    outcome: Outcome | None
    held: bool = True

    @property
    def end(self) -> float:
        return self.steps[-1].origin + self.steps[-1].end

    @property
    def reach(self) -> tuple[bool, float, float]:
        """For ranking. The clock tells legs apart that end within one representable instant."""
        finished = self.outcome is Outcome.FINISHED
        return (True, 0.0, 0.0) if finished else (False, self.end, self.steps[-1].end)


def follow(
    system: Switching,
    state: Floats,
    start: float,
    end: float,
    max_steps: int = MAX_STEPS,
    max_legs: int | None = None,
    max_step: float = np.inf,
) -> Path:
    """The Filippov solution from `state`, to `end` or through `max_legs` regimes."""
    budget, taken, time, legs = Budget(max_steps), list[Step](), start, 0
    previous: Active | None = None
    looks = float(system.looks)
    longest = min(max_step, (end - start) / _FEWEST_STEPS)
    with np.errstate(all="ignore"):  # trial points may overflow; the step is then rejected
        while True:
            junction = Junction(system, time, state, end - start)
            leg = _next_leg(junction, previous, end, longest, looks, budget)
            taken += leg.steps
            last, legs = leg.steps[-1], legs + 1
            if legs > 1 and leg.held and leg.end > time:
                # A regime that was brief may come again, as a season does.
                needed = 1.5 * (end - start) / (leg.end - time)
                looks = max(looks, min(needed, _CLOSEST_WATCH * system.looks))
            time, state, previous = leg.end, last.state(last.end), last.regime.active
            if leg.outcome is Outcome.FINISHED or time >= end:
                return Path(taken, end, Outcome.FINISHED)
            if leg.outcome or legs == max_legs:
                return Path(taken, time, leg.outcome or Outcome.FINISHED)


def _next_leg(
    junction: Junction,
    previous: Active | None,
    end: float,
    longest: float,
    looks: float,
    budget: Budget,
) -> Leg:
    def dead_end(outcome: Outcome) -> Leg:
        return Leg([standstill(junction.first(), junction.time, junction.state)], outcome)

    def moves(leg: Leg) -> bool:
        last = leg.steps[-1]
        return leg.end > junction.time or bool((last.state(last.end) != junction.state).any())

    legs: list[Leg] = []
    for regime in junction.candidates(previous):
        leg = _run(regime, junction, end, longest, looks, budget)
        if leg.held and any(other.held and _part_ways(leg, other) for other in legs):
            return dead_end(Outcome.NOT_UNIQUE)
        legs.append(leg)
    # If none held, the path lies within the band of error, and any that moves it on will do.
    moving = [leg for leg in legs if leg.outcome or moves(leg)]
    legs = [leg for leg in moving if leg.held] or moving
    return max(legs, key=lambda leg: leg.reach) if legs else dead_end(Outcome.NO_REGIME)


def _run(
    regime: Regime, junction: Junction, end: float, longest: float, looks: float, budget: Budget
) -> Leg:
    time, headroom = junction.time, regime.system.headroom
    state = regime.project(time, junction.state)
    watch = Watch(regime, time, state, junction.span, looks, budget)
    taken: list[Step] = []
    try:
        for step in steps(regime, time, state, end, longest):
            budget.spend()
            escaped = headroom(step.state(step.end)) < 0
            step = _within_bounds(step) if escaped else step
            event = watch.event_in(step)
            taken.append(step)
            if event:
                while taken.pop() is not event.step:
                    pass
                return Leg([*taken, replace(event.step, end=event.clock)], None, event.held)
            if escaped:
                raise Halt(Outcome.BLOW_UP)
    except Halt as halt:
        return Leg(taken or [standstill(regime, time, state)], halt.outcome)
    return Leg(taken, Outcome.FINISHED)


def _within_bounds(step: Step) -> Step:
    def headroom(clock: float) -> float:
        return step.regime.system.headroom(step.state(clock))

    if not headroom(step.start) > 0:
        raise Halt(Outcome.BLOW_UP)
    return replace(step, end=brentq(headroom, step.start, step.end, xtol=1e-300, disp=False))


def _part_ways(one: Leg, other: Leg) -> bool:
    system = one.steps[0].regime.system
    paths = [Path(leg.steps, leg.end, Outcome.FINISHED) for leg in (one, other)]
    times = np.linspace(paths[0].start, min(one.end, other.end), 8)
    return any(
        (np.abs(first - second) > _APART * system.band * system.scale(first)).any()
        for first, second in zip(paths[0](times), paths[1](times), strict=True)
    )
