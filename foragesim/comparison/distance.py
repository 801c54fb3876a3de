"""How far paths lie from one another.

The distance is the root mean square, over replicates, times and species, of the difference
divided by that species' root-mean-square density in the reference.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from foragesim.scenarios.base import Floats

RISK = 0.001  # the chance that any one confidence bound is wrong


def densities(frame: pd.DataFrame, species: Sequence[str], samples: int) -> Floats:
    """A mean field's path [sample, species], with NaN after an early stop."""
    return frame[list(species)].reindex(range(samples)).to_numpy(dtype=float)


def scales(reference: Floats) -> Floats:
    """Each species' root-mean-square density; for an absent species, the largest of the others."""
    peak = np.nanmax(np.abs(reference), axis=0)
    scale = peak * np.sqrt(np.nanmean((reference / np.where(peak > 0, peak, 1)) ** 2, axis=0))
    return np.where(scale > 0, scale, scale.max() or 1.0)


def distance(paths: Floats, reference: Floats, scale: Floats | None = None) -> float:
    """From one path, or replicates of it, to `reference`, over the samples that both reach."""
    scale = scales(reference) if scale is None else scale
    return math.sqrt(np.nanmean(((paths - reference) / scale) ** 2))


@dataclass(frozen=True)
class Cloud:
    """Replicate paths, divided by `scale` and cut to the samples that all of them reached."""

    paths: Floats  # [replicate, sample, species]
    scale: Floats

    @classmethod
    def of(cls, paths: Floats, scale: Floats) -> Self:
        reached = np.isfinite(paths).all(axis=(0, 2))
        return cls(paths[:, reached] / scale, scale)

    def only(self, species: slice) -> Self:
        return type(self)(self.paths[..., species], self.scale[species])

    @property
    def mean(self) -> Floats:
        return self.paths.mean(axis=0)

    @property
    def noise(self) -> float:
        """The standard deviation among replicates."""
        if len(self.paths) < 2:
            return math.nan
        return math.sqrt(self.paths.var(axis=0, ddof=1).mean())

    @property
    def standard_error(self) -> float:
        """The expected distance of `mean` from the true mean path."""
        return self.noise / math.sqrt(len(self.paths))

    @property
    def radius(self) -> float:
        """A bound on that distance. It holds even if all the noise lies along one direction."""
        return self.standard_error * float(stdtrit(len(self.paths) - 1, 1 - RISK / 2))

    def squares(self, reference: Floats) -> Floats:
        """Each replicate's squared distance from `reference`."""
        return np.nanmean((self.paths - self._scaled(reference)) ** 2, axis=(1, 2))

    def bounds(self, reference: Floats) -> tuple[float, float, float]:
        """The distance from `reference`, with its lower and upper confidence bounds."""
        squares = self.squares(reference)
        mean, replicates = squares.mean(), len(squares)
        if replicates < 2:
            return math.sqrt(mean), 0.0, math.inf
        margin = stdtrit(replicates - 1, 1 - RISK) * squares.std(ddof=1) / math.sqrt(replicates)
        return math.sqrt(mean), math.sqrt(max(mean - margin, 0)), math.sqrt(mean + margin)

    def offset(self, reference: Floats) -> float:
        """The distance of the mean path from `reference`."""
        return math.sqrt(np.nanmean((self.mean - self._scaled(reference)) ** 2))

    def offsets(self, reference: Floats) -> Floats:
        """`offset` for each species."""
        return np.sqrt(np.nanmean((self.mean - self._scaled(reference)) ** 2, axis=0))

    def bias(self, reference: Floats) -> float:
        """`offset`, less what sampling alone would give."""
        sampling = self.standard_error if len(self.paths) > 1 else 0.0
        return math.sqrt(max(self.offset(reference) ** 2 - sampling**2, 0))

    def gap(self, other: "Cloud") -> float:
        """The distance between two mean paths."""
        shared = min(self.paths.shape[1], other.paths.shape[1])
        return math.sqrt(np.mean((self.mean[:shared] - other.mean[:shared]) ** 2))

    def _scaled(self, reference: Floats) -> Floats:
        return reference[: self.paths.shape[1]] / self.scale
