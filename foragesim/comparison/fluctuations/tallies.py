"""Running sums over replicates, so that memory does not grow with their number."""

from collections import Counter

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from foragesim.agents.engine import Batch
from foragesim.scenarios.base import Floats, Scenario

_BLOCK = 64  # replicates are summed in fixed blocks, so that rounding does not depend on workers


def interval(events: ArrayLike, trials: int, level: float = 0.95) -> tuple[Floats, Floats]:
    """Clopper and Pearson's, for a probability. With no events it still has an upper bound."""
    events, tail = np.asarray(events), (1 - level) / 2
    low = betaincinv(np.maximum(events, 1), trials - events + 1, tail)
    high = betaincinv(events + 1, np.maximum(trials - events, 1), 1 - tail)
    return np.where(events > 0, low, 0.0), np.where(events < trials, high, 1.0)


class Spread:
    """The mean and variance of arrays over replicates, with standard errors. NaN is left out."""

    def __init__(self) -> None:
        self._waiting: list[Floats] = []
        self._centre: Floats | None = None
        self._sums: Floats = np.zeros(())  # of the powers 0 to 4, around `_centre`

    def add(self, values: Floats) -> None:
        for replicate in values:
            self._waiting.append(replicate)
            if len(self._waiting) == _BLOCK:
                self._sum_up()

    def _sum_up(self) -> None:
        block, self._waiting = np.array(self._waiting), []
        if self._centre is None:
            self._centre = np.nan_to_num(np.fmin.reduce(block, axis=0))
        known = ~np.isnan(block)
        gaps = np.where(known, block - self._centre, 0.0)
        squares = gaps * gaps
        powers = (known, gaps, squares, squares * gaps, squares * squares)
        self._sums = self._sums + np.array([power.sum(axis=0) for power in powers])

    def figures(self) -> dict[str, Floats]:
        if self._waiting:
            self._sum_up()
        with np.errstate(all="ignore"):
            count, (first, second, third, fourth) = self._sums[0], self._sums[1:] / self._sums[0]
            variance = np.where(
                count > 1, (second - first**2).clip(0) * count / (count - 1), np.nan
            )
            fourth = fourth - 4 * first * third + 6 * first**2 * second - 3 * first**4
            return {
                "count": count,
                "mean": first + self._centre,
                "mean_se": np.sqrt(variance / count),
                "variance": variance,
                "variance_se": np.sqrt(
                    (fourth - variance**2 * (count - 3) / (count - 1)).clip(0) / count
                ),
            }


class Losses:
    """A species is lost from the first sample that lacks it, after it has been present.

    Counts are indexed [sample, species], with one more column for the loss of any species.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._species = scenario.species
        self._founded = np.array(scenario.initial_densities) > 0
        self.lost = np.zeros((len(scenario.times), len(self._species) + 1), np.int64)
        self.unknown = np.zeros_like(self.lost)  # not lost when its replicate stopped early
        self.replicates = self.events = 0
        self.stopped: Counter[str] = Counter()

    def add(self, batch: Batch) -> Floats:
        """Returns the batch's densities [replicate, sample, species]."""
        densities = np.stack([batch.columns[name] for name in self._species], axis=-1)
        seen = self._founded | np.logical_or.accumulate(densities > 0, axis=1)
        lost = np.logical_or.accumulate(seen & (densities == 0), axis=1)
        lost = np.concatenate([lost, lost.any(axis=-1, keepdims=True)], axis=-1)
        self.lost += lost.sum(axis=0)
        self.unknown += (np.isnan(densities[..., :1]) & ~lost).sum(axis=0)
        self.replicates += len(densities)
        self.events += sum(map(int, batch.events))
        self.stopped.update(filter(None, batch.stopped))
        return densities

    def risks(self, level: float = 0.95) -> tuple[Floats, Floats, Floats]:
        """The probability and its bounds. The upper one allows that the unknown were lost."""
        low = interval(self.lost, self.replicates, level)[0]
        high = interval(self.lost + self.unknown, self.replicates, level)[1]
        return self.lost / self.replicates, low, high


class Periodogram:
    """The power of the departures from the mean path, at the samples from `first` on.

    It is two-sided: twice its integral over the frequencies is the variance.
    """

    def __init__(self, times: Floats, first: int) -> None:
        self.first, self.interval = first, float(times[1] - times[0])
        taper = np.hanning(len(times) - first + 2)[1:-1]
        self.taper = taper / np.sqrt(taper @ taper)
        self.frequencies = np.fft.rfftfreq(len(taper), self.interval).astype(float)
        self._parts = Spread()

    def add(self, densities: Floats) -> None:
        waves = np.fft.rfft(densities[:, self.first :] * self.taper[:, None], axis=1)
        self._parts.add(np.stack([waves.real, waves.imag], axis=1))

    def power(self) -> tuple[Floats, Floats]:
        """With its standard error, each indexed [frequency, species]."""
        parts = self._parts.figures()
        error = np.hypot(*parts["variance_se"])
        return self.interval * parts["variance"].sum(axis=0), self.interval * error

    def expected(self, autocovariance: Floats) -> Floats:
        """What it would measure on average: a short record blurs, and sparse samples fold."""
        length = len(self.taper)
        overlaps = np.fft.irfft(np.abs(np.fft.rfft(self.taper, 2 * length)) ** 2)[:length]
        lagged = autocovariance * overlaps[:, None]
        return self.interval * (2 * np.fft.rfft(lagged, axis=0).real - lagged[0])

    def peak_periods(self) -> Floats:
        """For each species; NaN unless a peak stands clear of the slowest changes."""
        power, error = self.power()
        periods = np.full(power.shape[1], np.nan)
        for species, (values, errors) in enumerate(zip(power.T, error.T, strict=True)):
            top = int(np.argmax(np.nan_to_num(values)))
            dip = int(np.argmin(values[: top + 1]))
            rise = values[top] - values[: max(top // 2, 1)].mean()
            if rise > 3 * np.hypot(errors[top], errors[dip]) and top + 1 < len(values):
                excess = (values - 0.7 * values[top]).clip(0)
                excess[: top // 2], excess[2 * top :] = 0, 0
                periods[species] = excess.sum() / (excess @ self.frequencies)
        return periods
