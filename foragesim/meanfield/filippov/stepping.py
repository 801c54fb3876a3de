"""Steps along one regime, by whichever of SciPy's methods suits its stiffness."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from scipy.integrate import DOP853, LSODA, Radau

from foragesim.meanfield.filippov.outcome import Halt, Outcome
from foragesim.meanfield.filippov.regime import Regime
from foragesim.scenarios.base import Floats

_REVIEW_EVERY = {DOP853: 30, LSODA: 400, Radau: 100}  # steps between looks at the stiffness
_SHORTEST = 1e-5  # of the time on the clock; a shorter step resets the clock
_MOST_STALLS = 14  # resets in a row within one representable instant
_LAP = 100  # steps between looks at the progress
_CRAWL = 1e-7  # of the time so far; a lap that takes less has hardly moved the clock
_MOST_CRAWLS = 3


@dataclass(frozen=True, slots=True)
class Step:
    """One step. Its clock reads 0 at time `origin`, so a very fast phase keeps its precision."""

    regime: Regime
    origin: float
    start: float
    end: float
    state: Callable[[Any], Floats]  # at clock readings; indexed [coordinate, reading]


class Progress:
    """Notices a singular point, where steps shrink until neither time nor the state gets on.

    A very fast phase is told apart by a state that does move, or by steps that lengthen again.
    """

    def __init__(self, regime: Regime, time: float, state: Floats) -> None:
        self._noise, self._start, self._state = 1e4 * regime.system.atol, time, state
        self._steps = self._crawls = 0
        self._lap = self._last_lap = 0.0

    def note(self, length: float, time: float, state: Floats) -> None:
        self._steps, self._lap = self._steps + 1, self._lap + length
        if self._steps % _LAP:
            return
        slow = self._lap < min(_CRAWL * (time - self._start), 1.5 * self._last_lap)
        still = (np.abs(state - self._state) < 0.1 * np.abs(state) + self._noise).all()
        self._crawls = self._crawls + 1 if slow and still else 0
        if self._crawls >= _MOST_CRAWLS:
            raise Halt(Outcome.BLOW_UP)
        self._lap, self._last_lap, self._state = 0.0, self._lap, state


def standstill(regime: Regime, time: float, state: Floats) -> Step:
    """A step of no length."""
    return Step(regime, time, 0.0, 0.0, lambda clock: np.multiply.outer(state, np.ones_like(clock)))


def steps(
    regime: Regime, time: float, state: Floats, until: float, longest: float
) -> Iterator[Step]:
    """Steps up to `until`, whether or not the regime still holds."""
    method, length, stalls = DOP853, _first_length(regime, time, state, longest), 0
    start, progress = time, Progress(regime, time, state)
    while time < until:
        solver = _solver(method, regime, time, state, until, length, longest)
        clock = 0.0
        for taken in count(1):
            if not _advance(solver):
                method = Radau if method is LSODA else method
                stalls += 3
                break
            clock, state, length = solver.t, solver.y.copy(), solver.step_size
            yield Step(regime, time, solver.t_old, clock, solver.dense_output())
            if solver.status == "finished":
                return
            progress.note(length, time + clock, state)
            if length < _SHORTEST * clock or _has_drifted(regime, time + clock, state):
                break
            if taken % _REVIEW_EVERY[method] == 0:
                method = _suitable(method, length * _fastest_rate(regime, time + clock, state))
                if not isinstance(solver, method):
                    break
        stalls = stalls + 1 if clock <= 1e-14 * max(abs(time), time - start) else 0
        if stalls > _MOST_STALLS:
            raise Halt(Outcome.BLOW_UP)
        time += clock
        regime.system.recalibrate()
        state = regime.project(time, state)


def _solver(
    method: Any,
    regime: Regime,
    origin: float,
    state: Floats,
    until: float,
    length: float,
    longest: float,
) -> Any:
    def field(clock: float, state: Floats) -> Floats:
        return regime.field(origin + clock, state)

    def jacobian(clock: float, state: Floats) -> Floats:
        return _jacobian(regime, origin + clock, state)

    return method(
        field,
        0.0,
        state,
        until - origin,
        rtol=regime.system.rtol,
        atol=regime.system.atol,
        first_step=min(length, until - origin),
        max_step=longest,
        **({} if method is DOP853 else {"jac": jacobian}),
    )


def _advance(solver: Any) -> bool:
    if isinstance(solver, DOP853):
        solver.step()
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a failure is dealt with here
            solver.step()
    return solver.status != "failed" and solver.step_size > 0 and np.isfinite(solver.y).all()


def _first_length(regime: Regime, time: float, state: Floats, longest: float) -> float:
    speed = np.abs(regime.field(time, state) / regime.system.scale(state)).max()
    if not np.isfinite(speed):
        raise Halt(Outcome.BLOW_UP)
    return float(0.05 / (speed + 1 / longest))


def _has_drifted(regime: Regime, time: float, state: Floats) -> bool:
    if not regime.sliding:
        return False
    allowed = regime.system.band * regime.system.sizes(time, state) / 2
    return bool((np.abs(regime.margins(time, state)) > allowed)[regime.followers].any())


def _jacobian(regime: Regime, time: float, state: Floats) -> Floats:
    nudges = regime.system.nudges(state)
    here = regime.field(time, state)
    changes = [regime.field(time, state + nudge) - here for nudge in np.diag(nudges)]
    return np.nan_to_num(np.transpose(changes) / nudges, posinf=0.0, neginf=0.0)


def _fastest_rate(regime: Regime, time: float, state: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(_jacobian(regime, time, state))).max())


def _suitable(method: Any, stiffness: float) -> Any:
    """The method to go on with, given the step length times the fastest rate."""
    if method is DOP853:
        return LSODA if stiffness > 1.5 else DOP853
    if stiffness < 0.05:
        return DOP853
    # LSODA can fail to notice stiffness, and then creeps along at its explicit method's limit.
    return Radau if method is LSODA and 0.3 < stiffness < 2 else method
