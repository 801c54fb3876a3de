"""The public face of the solver: a field, the surfaces on which it jumps, and one call."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from foragesim.meanfield.filippov.follow import follow
from foragesim.meanfield.filippov.path import Path
from foragesim.meanfield.filippov.surfaces import Surfaces
from foragesim.meanfield.filippov.switching import MAX_STEPS, RTOL
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError


@dataclass(frozen=True)
class PiecewiseSystem:
    """An equation x′ = field(t, x, above) that jumps where a surface function changes sign.

    `surfaces` are smooth functions of (t, x), and `above[k]` says whether surface k is positive.
    Let `field` branch on `above` and never on x itself: it is also asked for values slightly past
    a surface. With no surface it may be a function of (t, x) alone.

    `gradients` may give each surface's derivatives in x, as a function of (t, x) or None. What is
    left out is found numerically.

    >>> relay = PiecewiseSystem(lambda t, x, above: -1 if above[0] else 3, [lambda t, x: x[0]])
    """

    field: Callable[..., ArrayLike]
    surfaces: Sequence[Callable[[float, Floats], Any]] = ()
    gradients: Sequence[Callable[[float, Floats], ArrayLike] | None] = ()

    def __post_init__(self) -> None:
        for key in ("surfaces", "gradients"):
            given = getattr(self, key)
            listed = tuple(given) if np.iterable(given) else () if given is None else (given,)
            object.__setattr__(self, key, listed)
            for k, function in enumerate(listed):
                if not accepts(function, 2) and (key == "surfaces" or function is not None):
                    raise InputError(f"PiecewiseSystem: {key}[{k}] should be a function of (t, x).")
        if not (accepts(self.field, 3) or (not self.surfaces and accepts(self.field, 2))):
            raise InputError("PiecewiseSystem: field should be a function of (t, x, above).")
        if self.gradients and len(self.gradients) != len(self.surfaces):
            raise InputError(
                f"PiecewiseSystem: there are {len(self.gradients)} gradients for "
                f"{len(self.surfaces)} surfaces. Give one for each, with None where it is unknown."
            )


def solve_piecewise(
    system: PiecewiseSystem,
    initial: ArrayLike,
    span: float | tuple[float, float],
    *,
    rtol: float = RTOL,
    atol: ArrayLike | None = None,
    max_steps: int = MAX_STEPS,
    max_step: float | None = None,
) -> Path:
    """The Filippov solution: it crosses surfaces, slides along those that attract, and leaves them.

    Switches are located, not smoothed. `span` is a duration from time 0, or (start, end). `atol`
    defaults to rtol / 1000 of each coordinate's starting size. A switch that is undone within
    1/2000 of the span can be missed: set `max_step`, the longest step, to the briefest you expect.

    The result is called with times to get states [time, coordinate]. It has `segments`, `start`,
    `end` and an `outcome`. Check it: a path that cannot go on ends early without raising.
    """
    if not isinstance(system, PiecewiseSystem):
        raise InputError("system: should be a PiecewiseSystem(field, surfaces).")
    state = _numbers("initial", initial, "Give one number for each coordinate.")
    ends = _numbers("span", span, "Give a duration, or (start, end).")
    if len(ends) == 1:
        ends = np.append(0.0, ends)
    if len(ends) != 2 or ends[1] <= ends[0]:
        raise InputError("span: give a positive duration, or (start, end) with the end later.")
    if not (isinstance(rtol, Real) and 1e-13 <= rtol <= 1e-3):
        raise InputError(f"rtol: {rtol!r} is out of range. Give a number from 1e-13 to 1e-3.")
    if not (isinstance(max_steps, Integral) and max_steps > 0):
        raise InputError(f"max_steps: {max_steps!r} is not allowed. Give a positive whole number.")
    if max_step is not None and not (isinstance(max_step, Real) and float(max_step) > 0):
        raise InputError(f"max_step: {max_step!r} is not allowed. Give a time above 0, or None.")
    floor = None if atol is None else _numbers("atol", atol, "Give positive numbers.") / rtol
    if floor is not None and (floor.min() <= 0 or len(floor) not in (1, len(state))):
        raise InputError("atol: give one positive number, or one for each coordinate.")

    def plain_field(time: float, state: Floats, _: object) -> ArrayLike:
        return system.field(time, state)

    plain = not system.surfaces and accepts(system.field, 2)
    start, end = map(float, ends)
    surfaces = Surfaces(plain_field if plain else system.field, system.surfaces, system.gradients)
    surfaces.prepare(state, start, end, rtol, floor)
    return follow(surfaces, state, start, end, max_steps, max_step=float(max_step or np.inf))


def accepts(function: Any, arguments: int) -> bool:
    try:
        inspect.signature(function).bind(*range(arguments))
    except TypeError:
        return False
    except ValueError:  # a compiled function that does not say
        pass
    return True


def _numbers(key: str, given: Any, fix: str) -> Floats:
    try:
        numbers = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        numbers = np.zeros(0)
    if numbers.ndim != 1 or not numbers.size or not np.isfinite(numbers).all():
        raise InputError(f"{key}: {given!r} is not a finite number or a list of them. {fix}")
    return numbers
