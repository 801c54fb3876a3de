"""A field and its surfaces as choices: surface k has options 2k (below) and 2k + 1 (above)."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from foragesim.meanfield.filippov.differences import Gradient
from foragesim.meanfield.filippov.returned import checked, numbers
from foragesim.meanfield.filippov.switching import HUGE, Active, Corners, Function, Switching
from foragesim.scenarios.base import Floats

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
            checked(f"surfaces[{k}]", surface(start, state.copy()), 1)
            if exact := self._exact[k]:
                checked(f"gradients[{k}]", exact(start, state.copy()), len(state))
        above = tuple(bool(level > 0) for level in self._levels(start, state))
        field = checked("field", self._field(start, state.copy(), above), len(state))
        # What starts at 0 grows at its first rate only until the others have changed.
        pace = np.abs(field[state != 0] / state[state != 0]).max(initial=1 / (self._span * _FLOOR))
        typical = np.where(state != 0, np.abs(state), np.abs(field) / pace)
        self._typical = np.where(typical > 0, typical, typical.max() or 1.0)
        self._floor = _FLOOR * self._typical if floor is None else floor
        self.rtol, self.atol, self.band = rtol, rtol * self._floor, min(100 * rtol, 1e-6)

    def fields(self, corners: Corners) -> Function:
        sides = list(map(tuple, (corners % 2 == 1).tolist()))

        def fields(time: float, state: Floats) -> Floats:
            try:
                values = [self._field(time, state.copy(), above) for above in sides]
            except ArithmeticError:  # as NumPy would have it
                return np.full((len(sides), len(state)), np.nan)
            # One check for all the corners is quicker, and the second finds which is at fault.
            if (found := numbers(values, len(sides) * len(state))) is not None:
                return found.reshape(len(sides), -1)
            return np.array([checked("field", value, len(state), time) for value in values])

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

    def nudges(self, state: Floats) -> Floats:
        """A stiff system may turn on a coordinate that is far below its floor."""
        return np.maximum(1e-8 * np.abs(state), 1e-12 * self._floor)

    def recalibrate(self) -> None:
        self._numerical.clear()

    def _levels(self, time: float, state: Floats) -> Floats:
        return np.array([self._level(k, time, state) for k in range(len(self._surfaces))])

    def _level(self, k: int, time: float, state: Floats) -> float:
        level = self._surfaces[k](time, state)
        return level if isinstance(level, float) else checked(f"surfaces[{k}]", level, 1, time)[0]

    def _gradient(self, k: int, time: float, state: Floats) -> Floats:
        """Surface k's derivatives, with time's last."""
        exact = self._exact[k]
        scale = np.append(np.maximum(np.abs(state), self._typical), self._span)
        point = np.append(state, time)
        if exact is None:
            if k not in self._numerical:
                self._numerical[k] = Gradient(lambda p: self._level(k, p[-1], p[:-1]), point, scale)
            return self._numerical[k](point)
        in_time = Gradient(lambda p: self._level(k, p[0], state), point[-1:], scale[-1:])
        in_state = checked(f"gradients[{k}]", exact(time, state), len(state), time)
        return np.append(in_state, in_time(point[-1:]))


def _signs(active: Active) -> Floats:
    """What turns a surface's level into each option's margin."""
    return np.array([(1.0, 0.0) if used[0] % 2 else (0.0, -1.0) for used in active]).ravel()
