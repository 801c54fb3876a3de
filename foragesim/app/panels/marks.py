"""What panels share. Individuals are always solid lines or dots, and equations are dashes."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from foragesim.app import colours
from foragesim.app.drawing import Axis, Mark
from foragesim.app.plan import Plan
from foragesim.app.recording import Recording

Curve = Callable[[Plan], tuple[ArrayLike, ArrayLike]]
QUARTERS = (0, 0.25, 0.5, 0.75, 1)


def equations(x: ArrayLike, y: ArrayLike, colour: str = "", label: str = "equations") -> Mark:
    return Mark("dashes", x, y, colour or colours.THEORY, label, width=1.5, theory=True)


def equations_key() -> Mark:
    """For the legend of a chart whose dashes have several colours."""
    return equations([], [])


def guide(x: ArrayLike, y: ArrayLike, label: str, theory: bool = False) -> Mark:
    return Mark("line", x, y, colours.THEORY, label, width=1, theory=theory)


def threshold(x: ArrayLike, y: ArrayLike, label: str = "threshold") -> Mark:
    return Mark("threshold", x, y, colours.THEORY, label, width=1.2)


def earlier(recording: Recording, curve: Curve) -> list[Mark]:
    """The curve as it was before the student's change, if that moved it."""
    then, now = curve(recording.before), curve(recording.plan)
    if all(np.array_equal(a, b, equal_nan=True) for a, b in zip(then, now, strict=True)):
        return []
    return [Mark("dotted", *then, colours.THEORY, "before your change", width=1.3, theory=True)]


def clock(recording: Recording) -> Axis:
    return Axis(recording.scenario.time_label, 0, recording.scenario.times[-1])


def sliding(recording: Recording, y: Axis) -> list[Mark]:
    if recording.plan.classical is None:
        return []
    segments, heights = recording.plan.classical.segments, [y.low, y.high]
    label = "equations slide"
    return [
        Mark("box", [row.start, row.end], heights, colours.SLIDING, label, opacity=0.6, theory=True)
        for row in segments[segments["sliding"]].head(100).itertuples()
    ]


def midway(values: pd.Series) -> pd.Series:
    """Intake and preference describe the interval that ends at each sample."""
    return values.rolling(2).mean()
