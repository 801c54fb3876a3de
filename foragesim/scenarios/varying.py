"""`--vary`: the values that a key runs through."""

import math
from typing import Any

import numpy as np

from foragesim.scenarios.errors import InputError
from foragesim.scenarios.loading import parse_assignment

MAX_POINTS = 100_000


def parse_axis(text: str) -> tuple[str, list[Any]]:
    """`KEY=FROM:TO:STEPS` for evenly spaced values, ends included, or `KEY=A,B,C` for a list."""
    key, _, values = (part.strip() for part in text.partition("="))
    usage = f"--vary {text}: write KEY=FROM:TO:STEPS or KEY=A,B,C, as in predator.mortality=6:9:4."
    if not (key and values):
        raise InputError(usage)
    if ":" not in values:
        # A whole TOML list also allows values that are lists, one entry for each patch.
        for spelling in (f"[{values}]", values):
            listed = parse_assignment(f"values={spelling}")[1]
            if isinstance(listed, list):
                return key, listed
        if not all(parts := [part.strip() for part in values.split(",")]):
            raise InputError(usage)
        return key, [parse_assignment(f"value={part}")[1] for part in parts]
    try:
        start, stop, steps = map(float, values.split(":"))
    except ValueError:
        raise InputError(usage) from None
    if not (math.isfinite(stop - start) and steps.is_integer() and 1 <= steps <= MAX_POINTS):
        raise InputError(
            f"--vary {text}: give finite ends, and whole STEPS from 1 to {MAX_POINTS:,}."
        )
    return key, [float(f"{value:.12g}") for value in np.linspace(start, stop, int(steps))]
