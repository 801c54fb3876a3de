"""Runs beside the model: their departures from it, at the same times, size by size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator

from foragesim.comparison.distance import Cloud, scales
from foragesim.comparison.outside.runs import Run
from foragesim.scenarios.base import Floats

MOST_TIMES = 401
_HAIR = 1e-9  # of the duration, for times that differ by rounding alone


@dataclass(frozen=True)
class Rung:
    """The runs of one size."""

    size: float
    runs: list[Run]
    # [run, time, species]: less the model and over its scale; NaN where either has ended
    departures: Floats
    copies: list[str]  # runs that repeat another exactly, and count once
    identical: bool  # whether all were the same

    @cached_property
    def reach(self) -> int:
        """How many of the times every run has reached."""
        return int(np.isfinite(self.departures).all(axis=(0, 2)).sum())

    def cloud(self, species: slice = slice(None), end: int | None = None) -> Cloud:
        paths = self.departures[:, :end, species]
        return Cloud.of(paths, np.ones(paths.shape[2]))

    def bounds(self, species: slice = slice(None)) -> tuple[float, float, float]:
        """The runs' distance from the model, with its confidence bounds."""
        cloud = self.cloud(species)
        return cloud.bounds(np.zeros_like(cloud.mean))

    @cached_property
    def losses(self) -> Floats:
        """[run, species]: when it died out for good; infinite if it did not."""
        found = np.full((len(self.runs), self.departures.shape[2]), np.inf)
        for row, run in zip(found, self.runs, strict=True):
            for species in np.flatnonzero(run.counts[-1] == 0):
                alive = np.flatnonzero(run.counts[:, species])
                row[species] = run.times[alive[-1] + 1 if alive.size else 0]
        return found


class Alignment:
    """`path` is the model at `model_times`, and NaN after an early stop."""

    def __init__(self, runs: Sequence[Run], model_times: Floats, path: Floats) -> None:
        solved = np.isfinite(path).all(axis=1)
        self.duration, self.end = float(model_times[-1]), float(model_times[solved][-1])
        self.model = PchipInterpolator(model_times[solved], path[solved])
        self.scale, self.hair = scales(path), _HAIR * self.duration
        steps = [np.median(np.diff(run.times)) for run in runs if len(run.times) > 1]
        self.spacing = float(np.median(steps))  # the usual time between records
        count = round(min(max(self.duration / self.spacing, 1), MOST_TIMES - 1)) + 1
        self.times = np.linspace(0, self.duration, count)

    def rung(self, runs: Sequence[Run]) -> Rung:
        distinct: dict[int, Run] = {}
        copies = []
        for run in runs:
            if (
                distinct.setdefault(hash((run.times.tobytes(), run.counts.tobytes())), run)
                is not run
            ):
                copies.append(run.name)
        identical = len(distinct) == 1 < len(runs)
        kept = list(runs if identical else distinct.values())
        departures = np.array([self._departure(run) for run in kept])
        return Rung(runs[0].size, kept, departures, [] if identical else copies, identical)

    def longest_gap(self, run: Run) -> float:
        """The longest stretch without a record, up to the end of the run or the duration."""
        return float(np.diff(np.minimum(run.times, self.duration), prepend=0).max())

    def is_short(self, run: Run) -> bool:
        """Whether more is missing at the end than the last record or so, as loops often leave."""
        slack = np.clip(self.spacing, self.duration / 100, self.duration / 10)
        return bool(self.duration - run.times[-1] > slack + self.hair)

    def _departure(self, run: Run) -> Floats:
        """It is the departure that is interpolated, so that a curve is not taken for an error."""
        inside = run.times <= self.end + self.hair
        times = run.times[inside]
        if not times.size:
            return np.full((len(self.times), len(self.scale)), np.nan)
        away = (run.counts[inside] / run.size - self.model(times)) / self.scale
        found = np.column_stack([np.interp(self.times, times, column) for column in away.T])
        last = times[-1] if self.is_short(run) else math.inf
        found[self.times > min(last, self.end) + self.hair] = np.nan
        return found
