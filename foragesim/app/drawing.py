"""Charts as inline SVG, which is cheap enough to redraw for every frame.

Places are shares of the plot and sizes are in em, so a chart fits any screen with no script.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Literal, Self

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from foragesim.scenarios.base import Floats

_GRID = 2000  # whole-number coordinates across a plot
_MARGIN = 0.03
_MOST_POINTS = 2000


@dataclass(frozen=True)
class Axis:
    label: str = ""  # without one, the axis is not drawn
    low: float = 0.0
    high: float = 1.0
    log: bool = False
    ticks: Sequence[float] | None = None

    @classmethod
    def around(cls, label: str, model: ArrayLike, *others: ArrayLike, zero: bool = True) -> Self:
        """Wide enough for all the values, and logarithmic where the model's span is very wide."""
        expected, values = _finite(model), np.concatenate([_finite(v) for v in (model, *others)])
        if not values.any():
            return cls(label)
        if len(expected) and expected.min() > 0 and expected.max() > 1e3 * expected.min():
            return cls(label, max(values[values > 0].min(), values.max() / 1e9), values.max(), True)
        # Room around the model keeps the axis still while the agents wander near it.
        room = 0.12 * np.ptp(expected) + 0.03 * expected.max() if len(expected) else 0
        low = max(min(values.min(), expected.min(initial=np.inf) - room), 0)
        high = max(values.max(), expected.max(initial=0) + room)
        return cls(label, 0 if zero or low == high else low, high)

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


@dataclass(frozen=True)
class Mark:
    """A `box` fills the rectangle between two corners. A NaN breaks a line."""

    shape: Literal["line", "dashes", "dots", "box"]
    x: ArrayLike
    y: ArrayLike
    colour: str
    width: float = 0.16  # em
    opacity: float = 1.0
    label: str = ""  # for the legend


@dataclass(frozen=True)
class Chart:
    title: str
    marks: list[Mark]
    x: Axis = Axis()
    y: Axis = Axis()
    texts: list[tuple[float, float, str]] = field(default_factory=list)  # centred on x and y
    note: str = ""

    def html(self) -> str:
        paths = "".join(self._path(mark) for mark in self.marks)
        texts = "".join(
            _text(f"{self.x.share(x):.1%}", f"{1 - self.y.share(y):.1%}", text, 'class="on"')
            for x, y, text in self.texts
        )
        return (
            f'<figure class="{"axes" if self.x.label else "bare"}"><figcaption>'
            f"<b>{escape(self.title)}</b><small>{escape(self.note)}</small></figcaption>"
            f'<div class="legend">{"".join(self._legend())}</div>'
            f'<div class="plot"><span class="across">{escape(self.x.label)}</span>'
            f'<span class="up">{escape(self.y.label)}</span>'
            f'<svg role="img" aria-label="{escape(self.title)}">{"".join(self._ticks())}'
            f'<svg viewBox="0 0 {_GRID} {_GRID}" preserveAspectRatio="none">{paths}</svg>'
            f"{texts}</svg></div></figure>"
        )

    def _legend(self) -> Iterator[str]:
        for label, mark in {mark.label: mark for mark in self.marks if mark.label}.items():
            shape = "band" if mark.shape == "line" and mark.width > 0.3 else mark.shape
            style = f"color:{mark.colour};opacity:{mark.opacity}"
            yield f'<span><i class="{shape}" style="{style}"></i>{escape(label)}</span>'

    def _ticks(self) -> Iterator[str]:
        for tick in self.x.tick_values() if self.x.label else ():
            at = f"{self.x.share(tick):.1%}"
            yield f'<line x1="{at}" x2="{at}" y2="100%"/>'
            yield _text(at, "100%", f"{tick:.4g}", 'dy="1.15em"')
        for tick in self.y.tick_values() if self.y.label else ():
            at = f"{1 - self.y.share(tick):.1%}"
            yield f'<line y1="{at}" y2="{at}" x2="100%"/>'
            yield _text("0", at, f"{tick:.4g}", 'class="left" dx="-0.3em" dy="0.35em"')

    def _path(self, mark: Mark) -> str:
        shares = np.column_stack([self.x.share(mark.x), 1 - self.y.share(mark.y)])
        shares = shares[:: 1 + len(shares) // _MOST_POINTS]
        known = ~np.isnan(shares.sum(axis=1))
        points = (shares[known].clip(-5, 6) * _GRID).round().astype(int).tolist()
        if not points:
            return ""
        paint = f"stroke:{mark.colour};stroke-width:{mark.width}em"
        if mark.shape == "box":
            (left, bottom), (right, top) = points
            steps, paint = f"M{left} {bottom}H{right}V{top}H{left}z", f"fill:{mark.colour}"
        elif mark.shape == "dots":  # a stroke of no length is drawn as its round cap
            steps = "".join(f"M{x} {y}h0" for x, y in points)
        else:
            joined = np.append(False, known[:-1])[known]
            steps = "".join(
                f"L{x} {y}" if join else f"M{x} {y}h0"
                for (x, y), join in zip(points, joined, strict=True)
            )
        return f'<path class="{mark.shape}" d="{steps}" style="{paint};opacity:{mark.opacity}"/>'


def _text(x: str, y: str, text: str, more: str) -> str:
    return f'<text x="{x}" y="{y}" {more}>{escape(text)}</text>'


def _finite(values: ArrayLike) -> Floats:
    values = np.asarray(values, dtype=float).ravel()
    return values[np.isfinite(values)]
