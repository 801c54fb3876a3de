"""Charts as plain data. The page is told where each mark goes and when, and knows no ecology."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from foragesim.scenarios.base import Floats

_MARGIN = 0.02
_ADJECTIVES = ("good", "poor", "preferred", "alternative", "first", "second")


@dataclass(frozen=True)
class Axis:
    label: str = ""  # without one, the axis is not drawn
    low: float = 0.0
    high: float = 1.0
    log: bool = False
    ticks: Sequence[float] | None = None

    @classmethod
    def around(cls, label: str, model: ArrayLike, *others: ArrayLike) -> Self:
        """From 0, so that noise is not magnified, or logarithmic if the model's span is vast."""
        expected, values = _finite(model), np.concatenate([_finite(v) for v in (model, *others)])
        if not (values > 0).any():
            return cls(label)
        if len(expected) and expected.min() > 0 and expected.max() > 1e4 * expected.min():
            return cls(label, max(values[values > 0].min(), values.max() / 1e9), values.max(), True)
        return cls(label, 0, max(1.02 * values.max(), 1.12 * expected.max(initial=0)))

    def share(self, values: ArrayLike) -> Floats:
        """How far along the axis each value lies."""
        values, low, high = np.asarray(values, dtype=float), self.low, self.high
        if self.log:
            values = np.log(np.maximum(values, low / 1e3))
            low, high = math.log(low), math.log(high)
        return _MARGIN + (1 - 2 * _MARGIN) * (values - low) / (high - low)

    def tick_values(self) -> Sequence[float]:
        if self.ticks is not None:
            return self.ticks
        if self.log:
            first, last = math.ceil(math.log10(self.low)), math.floor(math.log10(self.high))
            return [10.0**power for power in range(first, last + 1, 1 + (last - first) // 5)]
        ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(self.low, self.high)
        return [tick for tick in ticks if 0 <= self.share(tick) <= 1]

    def as_data(self) -> dict[str, Any]:
        ticks = self.tick_values() if self.label else ()
        return {
            "label": self.label,
            "ticks": [[round(float(self.share(t)), 4), _tick_label(t)] for t in ticks],
        }


@dataclass(frozen=True)
class Mark:
    """A `box` lies between two corners, and `arrows` join pairs of points. A NaN breaks a line."""

    shape: Literal["line", "dashes", "dotted", "threshold", "dots", "box", "arrows"]
    x: ArrayLike
    y: ArrayLike
    colour: str
    label: str = ""  # for the legend
    times: ArrayLike | None = None  # when each point appears; without them, all are always there
    width: float = 2  # pixels
    opacity: float = 1
    theory: bool = False  # hidden until the student has made a prediction
    readouts: Sequence[str] = ()  # for the legend, at each of `times`


@dataclass(frozen=True)
class Chart:
    title: str
    marks: list[Mark]
    x: Axis = Axis()
    y: Axis = Axis()
    note: str = ""  # how to read it
    finding: str = ""  # what the whole run showed, for screen readers and the lecturer's notes
    over_time: bool = False  # whether x is the clock
    since: float = 0  # when it takes the place of the chart before it in its panel

    def as_data(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "note": self.note,
            "finding": self.finding,
            "since": self.since,
            "x": self.x.as_data(),
            "y": self.y.as_data(),
            "marks": [self._placed(mark) for mark in self.marks],
            "clock": [self.x.low, self.x.high, _MARGIN] if self.over_time else None,
        }

    def _placed(self, mark: Mark) -> dict[str, Any]:
        return vars(mark) | {
            "x": self.x.share(mark.x).round(4),
            "y": self.y.share(mark.y).round(4),
            "times": None if mark.times is None else np.asarray(mark.times, dtype=float),
        }


def as_noun(species: str) -> str:
    """Prey are often named by an adjective, which alone would make "density of first"."""
    return f"{species} prey" if species in _ADJECTIVES else species


def _tick_label(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e6 else f"{value + 0:.6g}".replace("-", "−")


def _finite(values: ArrayLike) -> Floats:
    values = np.asarray(values, dtype=float).ravel()
    return values[np.isfinite(values)]
