"""Checking what a user's own functions return."""

from typing import Any

import numpy as np

from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError


def numbers(value: Any, count: int) -> Floats | None:
    """`value` as `count` numbers, or None if it is something else. Complex ones become NaN."""
    try:
        found = np.asarray(value).ravel()
        if found.dtype.kind == "O":  # NumPy itself would take None for NaN
            found = np.array([float(item) for item in found])
    except (TypeError, ValueError):
        return None
    if found.dtype.kind == "c":
        found = np.where(found.imag == 0, found.real, np.nan)
    fits = len(found) == count and found.dtype.kind in "fiub"
    return found.astype(float) if fits else None


def checked(key: str, value: Any, count: int, time: float | None = None) -> Floats:
    """The result of the function `key`. With no `time` it is the first, and must be finite."""
    found = numbers(value, count)
    if found is None or (time is None and not np.isfinite(found).all()):
        wanted = (
            "one finite number" if count == 1 else f"{count} finite numbers, one per coordinate"
        )
        fix = f"Make it return {wanted}."
    elif key.startswith("surfaces") and np.asarray(value).dtype == bool:
        fix = "Return a number that is zero on the threshold, such as x[0] - 2, not a comparison."
    else:
        return found
    when = "the start" if time is None else f"time {time:.6g}"
    raise InputError(f"PiecewiseSystem: {key} gave {value!r} at {when}. {fix}")
