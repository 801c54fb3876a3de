"""A field and its surfaces as choices: surface k has options 2k (below) and 2k + 1 (above)."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from foragesim.meanfield.filippov.differences import Gradient
from foragesim.meanfield.filippov.switching import HUGE, Active, Corners, Function, Switching
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError

_FLOOR = 1e-3  # of a coordinate's typical size; below it the error control is absolute


class Surfaces(Switching):
    def __init__(
        self,
        field: Callable[..., Any],
        surfaces: Sequence[Callable[..., Any]],
        gradients: Sequence[Callable[..., Any] | None],
    ) -> None:
        self._field, self._surfaces = field, surfaces
        self._exact = gradients or [None] * len(surfaces)
        self._numerical: dict[int, Gradient] = {}

    def prepare(
        self, state: Floats, start: float, end: float, rtol: float, floor: Floats | None
    ) -> None:
        """Check the user's functions at the start, and take the scales from there."""
        self._span = end - start
        for k, surface in enumerate(self._surfaces):
            _check(f"surfaces[{k}]", surface(start, state.copy()), 1)
            if exact := self._exact[k]:
                _check(f"gradients[{k}]", exact(start, state.copy()), len(state))
        above = tuple(bool(level > 0) for level in self._levels(start, state))
        field = _check("field", self._field(start, state.copy(), above), len(state))
        typical = np.where(state != 0, np.abs(state), np.abs(field) * self._span * _FLOOR)
        self._typical = np.where(typical > 0, typical, typical.max() or 1.0)
        self._floor = _FLOOR * self._typical if floor is None else floor
        self.rtol, self.atol, self.band = rtol, rtol * self._floor, min(100 * rtol, 1e-6)

    def fields(self, corners: Corners) -> Function:
        sides = [tuple(bool(option % 2) for option in corner) for corner in corners]

        def fields(time: float, state: Floats) -> Floats:
            try:
                values = [self._field(time, state.copy(), above) for above in sides]
            except ArithmeticError:  # as NumPy would have it
                return np.full((len(sides), len(state)), np.nan)
            return np.array([np.ravel(value) for value in values], dtype=float)

        return fields

    def margins(self, active: Active) -> Function:
        signs = _signs(active)
        return lambda time, state: signs * np.repeat(self._levels(time, state), 2)

    def slopes(self, active: Active, options: list[int]) -> Function:
        signs = _signs(active)
        return lambda time, state: np.array(
            [signs[option] * self._gradient(option // 2, time, state) for option in options]
        )

    def tied(self, time: float, state: Floats, band: float) -> Active:
        levels, bands = self._levels(time, state), band * self.sizes(time, state)[::2]
        return tuple(
            (2 * k, 2 * k + 1) if abs(level) <= bands[k] else (2 * k + int(level > 0),)
            for k, level in enumerate(levels)
        )

    def name(self, active: Active) -> str:
        sides = ["on" if len(used) > 1 else ("below", "above")[used[0] % 2] for used in active]
        return ", ".join(f"{side} surface {k}" for k, side in enumerate(sides)) or "smooth"

    def scale(self, state: Floats) -> Floats:
        return np.maximum(np.abs(state), self._floor)

    def headroom(self, state: Floats) -> float:
        return float(1 - np.abs(state).max() / HUGE)

    def sizes(self, time: float, state: Floats) -> Floats:
        scale = np.append(self.scale(state), _FLOOR * max(self._span, abs(time)))
        sizes = [np.abs(self._gradient(k, time, state)) @ scale for k in range(len(self._surfaces))]
        return np.repeat(np.nan_to_num(sizes), 2)

    def recalibrate(self) -> None:
        self._numerical.clear()

    def _levels(self, time: float, state: Floats) -> Floats:
        return np.array([_scalar(surface(time, state)) for surface in self._surfaces])

    def _gradient(self, k: int, time: float, state: Floats) -> Floats:
        """Surface k's derivatives, with time's last."""
        surface, exact = self._surfaces[k], self._exact[k]
        scale = np.append(np.maximum(np.abs(state), self._typical), self._span)
        point = np.append(state, time)
        if exact is None:
            if k not in self._numerical:
                self._numerical[k] = Gradient(
                    lambda p: _scalar(surface(p[-1], p[:-1])), point, scale
                )
            return self._numerical[k](point)
        in_time = Gradient(lambda p: _scalar(surface(p[0], state)), point[-1:], scale[-1:])
        return np.append(exact(time, state), in_time(point[-1:]))


def _signs(active: Active) -> Floats:
    """What turns a surface's level into each option's margin."""
    return np.array([(1.0, 0.0) if used[0] % 2 else (0.0, -1.0) for used in active]).ravel()


def _scalar(value: Any) -> float:
    return float(value.item() if isinstance(value, np.ndarray) else value)


def _check(key: str, value: Any, count: int) -> Floats:
    wanted = "one finite number" if count == 1 else f"{count} finite numbers, one per coordinate"
    fix = f"Make it return {wanted}."
    if key.startswith("surfaces") and np.asarray(value).dtype == bool:
        fix = "Return a number that is zero on the surface, such as x[0] - 2, not a comparison."
    else:
        try:
            numbers = np.array(value, dtype=float).ravel()
        except (TypeError, ValueError):
            numbers = np.zeros(0)
        if len(numbers) == count and np.isfinite(numbers).all():
            return numbers
    raise InputError(f"PiecewiseSystem: {key} gave {value!r} at the start. {fix}")
