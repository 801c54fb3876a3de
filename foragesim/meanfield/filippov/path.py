"""A computed solution: its state at any time, its segments and why it ended."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from foragesim.meanfield.filippov.outcome import Outcome
from foragesim.meanfield.filippov.regime import Regime
from foragesim.meanfield.filippov.stepping import Step
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError

_SLIGHT = 30  # bands


@dataclass(frozen=True)
class Stretch:
    """An interval of time in one regime."""

    start: float
    end: float
    regime: Regime


class Path:
    """Call it with a time, or an array of times from `start` to `end`, for the state there."""

    def __init__(self, steps: list[Step], end: float, outcome: Outcome) -> None:
        self._steps = steps
        self._starts = np.maximum.accumulate([step.origin + step.start for step in steps])
        self.start, self.end, self.outcome = float(self._starts[0]), float(end), outcome

    def __call__(self, times: ArrayLike) -> Floats:
        """States, indexed [time, coordinate]."""
        flat = np.asarray(times, dtype=float).ravel()
        first = self._steps[0].state(self._steps[0].start)
        states = np.empty((len(flat), len(first)))
        for step, rows in self._steps_at(flat):
            states[rows] = step.state(np.clip(flat[rows] - step.origin, step.start, step.end)).T
        states[flat == self.start] = first
        return states.reshape(*np.shape(times), len(first))

    def __repr__(self) -> str:
        return (
            f"Path from {self.start:g} to {self.end:g} in {len(self._stretches)} segment(s). "
            + self.outcome.message
        )

    @property
    def segments(self) -> pd.DataFrame:
        """`start`, `end`, `sliding` and `regime` for each stretch between switches."""
        rows = [(s.start, s.end, s.regime.sliding, s.regime.name) for s in self._stretches]
        return pd.DataFrame(rows, columns=["start", "end", "sliding", "regime"])

    def _steps_at(self, times: Floats) -> Iterator[tuple[Step, NDArray[np.int64]]]:
        slack = 1e-12 * max(abs(self.start), abs(self.end))
        outside = times[~((times >= self.start - slack) & (times <= self.end + slack))]
        if outside.size:
            why = "" if self.outcome is Outcome.FINISHED else f" {self.outcome.message}"
            raise InputError(
                f"time {outside[0]:g} is outside the path, which runs from {self.start:g} to "
                f"{self.end:g}.{why}"
            )
        index = np.maximum(np.searchsorted(self._starts, times, side="right") - 1, 0)
        order = np.argsort(index, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(index[order])) + 1):
            if rows.size:
                yield self._steps[index[rows[0]]], rows

    @cached_property
    def _stretches(self) -> list[Stretch]:
        runs = [list(run) for _, run in groupby(enumerate(self._steps), lambda s: s[1].regime)]
        edges = [*(float(self._starts[run[0][0]]) for run in runs), self.end]
        raw = [Stretch(edges[k], edges[k + 1], run[0][1].regime) for k, run in enumerate(runs)]
        raw = [stretch for stretch in raw if stretch.end > stretch.start] or raw[:1]
        merged = raw[:1]
        for stretch, after in zip(raw[1:], [*raw[2:], None], strict=False):
            before = merged[-1].regime
            returns = after is None or after.regime.name == before.name
            if stretch.regime.name == before.name or (returns and self._is_touch(stretch, before)):
                merged[-1] = Stretch(merged[-1].start, stretch.end, before)
            else:
                merged.append(stretch)
        return merged

    def _is_touch(self, stretch: Stretch, before: Regime) -> bool:
        """Whether a stretch only undoes the error that an orbit gathers as it touches a surface."""
        length, system = stretch.end - stretch.start, before.system
        if length > 1e-3 * (self.end - self.start) or not (
            stretch.regime.sliding or before.sliding
        ):
            return False
        for time in np.linspace(stretch.start, stretch.end, 3):
            state = self(time)
            with np.errstate(all="ignore"):
                change = (stretch.regime.field(time, state) - before.field(time, state)) * length
            if not (np.abs(change) <= _SLIGHT * system.band * system.scale(state)).all():
                return False
        return True


def stretches(path: Path) -> list[Stretch]:
    """The segments of a path, with their regimes."""
    return path._stretches


def regimes_at(path: Path, times: Floats) -> Iterator[tuple[Regime, NDArray[np.int64]]]:
    """Each regime that is in force at some of these times, with the positions of those times."""
    for regime, found in groupby(path._steps_at(times), lambda pair: pair[0].regime):
        yield regime, np.concatenate([rows for _, rows in found])
