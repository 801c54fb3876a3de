"""The predicted mean and spread of a finite population, left blank where the theory fails."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from foragesim.meanfield.noise import limits
from foragesim.meanfield.noise.equilibrium import Equilibrium
from foragesim.meanfield.noise.limits import Cause, Failure
from foragesim.meanfield.noise.moments import Moments, moments
from foragesim.meanfield.noise.path import follow
from foragesim.meanfield.noise.rates import Rates
from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.table import Table

_WANTED = 4e-3  # the change on halving the steps, which is about three times the error left
_MOST_WORK = 5e4  # steps, of a model with up to ten states


@dataclass(frozen=True)
class Prediction:
    """Arrays are indexed [sample, species], and are NaN where `reasons` says why."""

    path: Floats  # the structured model, as far as it was followed
    shift: Floats
    sd: Floats
    reasons: np.ndarray
    failures: list[Failure]

    @classmethod
    def of(
        cls, times: Floats, path: Floats, shift: Floats, sd: Floats, failures: Iterable[Failure]
    ) -> "Prediction":
        reasons, kept = np.full(path.shape, "", object), []
        lost = np.zeros(path.shape[1], bool)
        for each in sorted(failures, key=lambda failure: failure.start):
            if (species := each.species & ~lost).any():
                kept.append(Failure(each.cause, species, each.start, each.end))
                within = np.outer((times >= each.start) & (times <= each.end), species)
                if each.cause is Cause.PAST_SWITCH:
                    within &= reasons == ""
                elif each.end == np.inf:
                    lost |= species
                reasons[within] = each.cause.value
        spread_holds = (reasons == "") | (reasons == Cause.PAST_SWITCH.value)
        shift, sd = np.where(reasons == "", shift, np.nan), np.where(spread_holds, sd, np.nan)
        return cls(path, shift, sd, reasons, kept)

    @classmethod
    def none(cls, scenario: Scenario, cause: Cause) -> "Prediction":
        blank = np.full((len(scenario.times), len(scenario.species)), np.nan)
        everyone = np.ones(len(scenario.species), bool)
        return cls.of(scenario.times, blank, blank, blank, [Failure(cause, everyone)])


def obstacle(scenario: Scenario) -> Cause | None:
    """Why nothing at all can be predicted, if that is so."""
    if not hasattr(scenario, "table"):
        return Cause.NO_THEORY
    if options := scenario.individual_options():
        return Cause.WAITS if any("distribution" in key for key in options) else Cause.LEFT_OUT
    return None


class Theory:
    """The linear-noise approximation of a scenario at one ε, for any size.

    With `rough` it is good to a few percent, which will do for a drawing, and it gives up early on
    a long path.
    """

    def __init__(self, scenario: Scenario, epsilon: float, given: Any, rough: bool = False) -> None:
        self.scenario, self.epsilon, self._given = scenario, epsilon, given
        self.rates = rates = Rates(scenario, epsilon)
        start = rates.table.census.initial(given, whole=False)[rates.slots] / rates.per_density
        self._start, times = start, scenario.times
        weight = max(1.0, len(start) / 10) ** 2
        tolerance, most = (1e-4, 600) if rough else (1e-6, 30_000)
        self._path = follow(rates, start, times[-1], tolerance, int(most / weight) + 1)
        parts = 1 if rough else 2
        self.moments = moments(rates, start, self._path, times, parts)
        while not rough and parts < 16 and 2 * len(self.moments.times) * weight < _MOST_WORK:
            parts *= 2
            coarse, self.moments = self.moments, moments(rates, start, self._path, times, parts)
            if _change(coarse, self.moments, times) < _WANTED:
                break

    @property
    def blows_up(self) -> bool:
        first, last = self.moments.path[[0, -1]].max(axis=1)
        return self._end is None and not self._path.slides and last > 1e4 * first

    @cached_property
    def _end(self) -> Floats | None:
        if self._path.end < self.scenario.times[-1]:
            return None
        return self._path.legs[-1].states(self.scenario.times[-1:])[0]

    @cached_property
    def _nearest(self) -> Equilibrium | None:
        return None if self._end is None else Equilibrium.near(self.rates, self._end)

    def equilibrium(self, structured: Any = None) -> Equilibrium | None:
        """The stable one that the path is heading for.

        If the path slid, it takes up from the end of the `structured` model's frame.
        """
        rates, end, rest = self.rates, self._end, self._nearest
        if end is None and structured is not None and len(structured) == len(self.scenario.times):
            end = rates.table.along(structured.tail(1))[0][rates.slots, 0] / rates.per_density
            rest = Equilibrium.near(rates, end)
        if end is None or rest is None or not rest.recovery * self.scenario.times[-1] > 1e-6:
            return None
        return rest if rest.attracts(end) else None

    def predict(self, size: float) -> Prediction:
        rates, found, times = self.rates, self.moments, self.scenario.times
        counts = Table.of(self.scenario, size, self.epsilon).census.initial(self._given)
        rounding = found.sensitivity @ (
            counts[rates.slots] / rates.per_density / size - self._start
        )
        failures = [
            *limits.at_switches(rates, found, size, self._path.slides),
            *limits.along_path(rates, found, found.path + rounding, size, self._nearest),
        ]
        if self._end is None:
            cause = Cause.SLIDING if self._path.slides else Cause.UNFOLLOWED
            everyone = np.ones(len(rates.members), bool)
            failures.append(Failure(cause, everyone, np.nextafter(self._path.end, np.inf)))
        changing = (rates.jumps @ rates.members.T).any(axis=0)  # the others hold only rounding
        sd, places = np.sqrt(found.variance.clip(0) * changing / size), found.places(times)
        columns = np.full((3, len(times), len(rates.members)), np.nan)
        columns[:, : len(places)] = np.array([found.path, found.shift / size + rounding, sd])[
            :, places
        ]
        return Prediction.of(times, columns[0], columns[1], columns[2], failures)

    def spectrum_reasons(self, rest: Equilibrium | None, size: float) -> list[str]:
        """For each species, why its spectrum is not predicted; empty where it is."""
        species = len(self.scenario.species)
        if rest is None:
            return [(Cause.SLIDING if self._path.slides else Cause.RESTLESS).value] * species
        failures = list(limits.at_rest(rest, size, np.array(self.scenario.initial_densities) > 0))
        return [next((f.cause.value for f in failures if f.species[k]), "") for k in range(species)]


def _change(coarse: Moments, fine: Moments, times: Floats) -> float:
    """The largest relative one. A shift that passes through zero is judged by its size so far."""
    changes = []
    for name, floor in (("variance", 1e-6), ("shift", 0.5)):
        before, after = (getattr(each, name)[each.places(times)] for each in (coarse, fine))
        scale = np.maximum(np.abs(after), floor * np.maximum.accumulate(np.abs(after)))
        with np.errstate(all="ignore"):
            changes.append(np.nan_to_num(np.abs(after - before) / (scale + 1e-9 * fine.path.max())))
    return float(np.max(changes))
