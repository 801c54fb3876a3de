"""Gradients by finite differences, with steps fitted so that units do not matter."""

from collections.abc import Callable

import numpy as np

from foragesim.scenarios.base import Floats

Scalar = Callable[[Floats], float]


class Gradient:
    """The gradient of `function` in the neighbourhood of `point`."""

    def __init__(self, function: Scalar, point: Floats, scale: Floats) -> None:
        self._function = function
        self._steps = [self._fit(point, axis, 1e-3 * size) for axis, size in enumerate(scale)]

    def __call__(self, point: Floats) -> Floats:
        steps = np.maximum(self._steps, 1e-12 * np.abs(point))
        return np.array([self._slope(point, axis, step) for axis, step in enumerate(steps)])

    def _slope(self, point: Floats, axis: int, step: float) -> float:
        """A central difference of fourth order."""
        step = (point[axis] + step) - point[axis]

        def at(multiple: int) -> float:
            moved = point.copy()
            moved[axis] += multiple * step
            try:
                return self._function(moved)
            except (ArithmeticError, ValueError):  # the step left the function's domain
                return np.nan

        return (8 * (at(1) - at(-1)) - (at(2) - at(-2))) / (12 * step)

    def _flat(self, point: Floats, axis: int, step: float) -> bool:
        moved = point.copy()
        moved[axis] += step
        return self._function(moved) == self._function(point)

    def _fit(self, point: Floats, axis: int, step: float) -> float:
        """Shorten the step until the slope settles, or rounding begins to spoil it."""
        best, least = step, np.inf
        slope = self._slope(point, axis, step)
        for _ in range(20):
            finer = self._slope(point, axis, step / 5)
            change = 0.0 if finer == slope else abs(finer - slope) / max(abs(finer), abs(slope))
            # Both slopes are also 0 if the steps reach right across a narrow pulse.
            if change < 1e-11 and (slope or (least == np.inf and self._flat(point, axis, step))):
                return step
            if change < least and slope:
                best, least = step, change
            elif least < 1e-3:
                break
            step, slope = step / 5, finer
        return best
