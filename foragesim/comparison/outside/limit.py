"""Bounds on how far the runs' limit lies from the model, from as few as two sizes.

The mean path at size N is taken to miss its limit by about c N^-p. For any p from 1/2 up, the limit
then lies on the line through two sizes' means: between the larger size's mean and the point that
p = 1/2 gives. Everything else that may be wrong widens the bounds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from foragesim.comparison.distance import Cloud
from foragesim.comparison.outside.aligning import Rung

RISK = 0.01  # shared among the species
FEWEST_RUNS = 3
_USUAL_ORDER = 1 / 2
_SLOW_ORDERS = (1 / 3, 0.25, 0.2, 0.15, 0.1, 0.05)  # chatter on a threshold gives the first
_CLEAR = 3  # standard errors, for a gap between sizes to be more than noise
_STEP = 4  # the ratio of sizes that is looked for


@dataclass(frozen=True)
class Limit:
    """One species' limit, as a distance from the model."""

    at_least: float = 0.0
    at_most: float = math.inf
    sampling: float = math.inf  # the part of the doubt that more runs would remove
    drift: float = 0.0  # the part that comes of the mean still moving with the size
    lasting: float = 0.0  # the spread among runs that larger sizes do not seem to remove

    @property
    def doubt(self) -> float:
        return self.sampling + self.drift + self.lasting


def supports(top: Rung, rungs: Sequence[Rung]) -> list[Rung]:
    """The smaller sizes to extrapolate from: about a quarter and a sixteenth of the top."""
    chosen = [top]
    while len(chosen) < 3 and (below := [rung for rung in rungs if rung.size < chosen[-1].size]):
        chosen.append(min(below, key=lambda r: abs(math.log(_STEP * r.size / chosen[-1].size))))
    return chosen[1:]


def bound_limit(
    top: Rung, lower: Sequence[Rung], species: int, end: int, tolerance: float
) -> Limit:
    """Over the first `end` times. The model has no say in which smaller size is used."""
    rungs = [top, *(rung for rung in lower if rung.reach >= end)]
    if len(rungs) < 2 or not 0 < end <= top.reach:
        return Limit()
    clouds = [rung.cloud(slice(species, species + 1), end) for rung in rungs]
    order = _slowest_order(clouds, [rung.size for rung in rungs])
    risk = RISK / top.departures.shape[2]
    found = [
        _extrapolate(clouds[0], cloud, rung.size / top.size, order, risk)
        for rung, cloud in zip(rungs[1:], clouds[1:], strict=True)
        # Identical runs may share a seed, and hide their noise; not so if two sizes agree too.
        if not (top.identical or rung.identical) or cloud.gap(clouds[0]) < tolerance / 10
    ]
    return min(found, key=lambda limit: limit.doubt, default=Limit())


def _extrapolate(top: Cloud, low: Cloud, ratio: float, order: float, risk: float) -> Limit:
    def beyond(order: float) -> float:
        """How many times the gap between the two sizes is still to come."""
        return ratio**order / (1 - ratio**order)

    far, shrink = beyond(_USUAL_ORDER), math.sqrt(ratio)
    moved = max(top.gap(low) - _error(top, low), 0.0)
    slower = moved * (beyond(order) - far)
    # Runs that drift apart in phase have a flat mean at any size, and a spread that stays.
    lasting = max(top.noise - shrink * low.noise, 0.0) / (1 - shrink)
    loudest = [_loudest(top), _loudest(low)]
    least, most, sampling = math.inf, 0.0, 0.0
    for ahead in np.linspace(0, far, 9):
        away = math.sqrt(np.mean(((1 + ahead) * top.mean - ahead * low.mean) ** 2))
        errors = np.array([(1 + ahead) * top.standard_error, ahead * low.standard_error])
        quantile = _welch_quantile(errors, [len(top.paths), len(low.paths)], risk)
        sampling = quantile * math.hypot(*errors)
        # Noise in any direction can add to a distance, but only along the departure hide it.
        hidden = quantile * math.hypot((1 + ahead) * loudest[0], ahead * loudest[1])
        least, most = min(least, away - sampling), max(most, away + hidden)
    extra = slower + lasting
    return Limit(max(least - extra, 0.0), most + extra, sampling, moved * beyond(order), lasting)


def _error(one: Cloud, other: Cloud) -> float:
    return math.hypot(one.standard_error, other.standard_error)


def _loudest(cloud: Cloud) -> float:
    """The mean path's standard error in the direction in which it is largest."""
    runs, times, _ = cloud.paths.shape
    largest = np.linalg.norm((cloud.paths - cloud.mean)[..., 0], 2)
    return float(largest / math.sqrt(times * runs * (runs - 1)))


def _welch_quantile(errors: np.ndarray, runs: Sequence[int], risk: float) -> float:
    if not errors.any():
        return 0.0
    shares = (errors / math.hypot(*errors)) ** 2
    return float(stdtrit(1 / np.sum(shares**2 / (np.array(runs) - 1)), 1 - risk / 2))


def _slowest_order(clouds: Sequence[Cloud], sizes: Sequence[float]) -> float:
    """The slowest approach to allow for: 1/3, unless three sizes may close in more slowly."""
    if len(clouds) < 3 or clouds[0].gap(clouds[1]) <= _CLEAR * _error(*clouds[:2]):
        return _SLOW_ORDERS[0]
    top, middle, low = clouds
    last = top.gap(middle) + 2 * _error(top, middle)
    before = middle.gap(low) - 2 * _error(middle, low)
    for order in _SLOW_ORDERS:
        left = np.array(sizes) ** -order
        if last * (left[2] - left[1]) <= before * (left[1] - left[0]):
            break
    return order
