"""Runs of any simulator, wherever they came from."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from foragesim.scenarios.base import Floats


@dataclass(frozen=True)
class Run:
    name: str
    size: float
    times: Floats  # rising, in the model's unit
    counts: Floats  # [time, species]

    @property
    def whole(self) -> bool:
        """Whether the counts are whole numbers, but for the rounding of a product."""
        return np.allclose(self.counts, self.counts.round(), rtol=1e-12, atol=0)


@dataclass(frozen=True)
class Runs:
    source: str
    runs: list[Run]
    notes: list[str]  # how they were read, and what was left out
    work: float | None = None  # in agent steps, where foragesim made them itself


def some(names: Iterable[object], most: int = 5) -> str:
    """The first few, and how many more there are."""
    shown = [str(name) for name in names]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more
