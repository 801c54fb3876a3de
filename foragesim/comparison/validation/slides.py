"""The `sliding` part: when the individuals start and stop sliding, and what they choose meanwhile.

Individuals slide for as long as a choice that was all or nothing keeps changing among them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from foragesim.comparison.kinds import kind_of, part
from foragesim.comparison.sliding import choice_columns, middle_half, nanmean
from foragesim.comparison.validation.ladder import Ladder, Rung
from foragesim.comparison.validation.parts import INCONCLUSIVE, NOT_JUDGED
from foragesim.comparison.validation.readings import Bounds, Reading, bound
from foragesim.comparison.validation.target import Target
from foragesim.meanfield.solution import Solution
from foragesim.scenarios.base import Floats, Scenario

_PARTIAL = 0.005  # a choice this near to 0 or 1 counts as all or nothing
_TRACE = 1e-5  # or this near, where it is set against the exact time of a switch
_FEWEST_SAMPLES = 8  # in an interval that is judged
_AMPLE_SAMPLES = 30
_WINDOW = 0.08  # of the duration: a long interval's choices are averaged in up to three of these


def needs_more_samples(target: Target) -> bool:
    """A brief slide does, and so do patch shares, which flicker and are only seen at samples."""
    segments, names = target.solution.segments, choice_columns(target.scenario)
    lengths = (segments["end"] - segments["start"])[segments["sliding"]]
    if not (names and len(lengths)):
        return False
    shares = any(not name.startswith("preference_") for name in names)
    return shares or bool(lengths.min() < _AMPLE_SAMPLES * target.scenario.times[1])


@dataclass(frozen=True)
class Quantity:
    """`what` is `start` or `end`, which are times, or else a column that records a choice."""

    what: str
    during: tuple[float, float]  # the model's interval, or the part in which a choice is averaged
    predicted: float
    observed: Floats  # [rung, replicate]
    doubt: float = 0.0  # what a delay of one sample, or swings that are slower, may add to it

    @property
    def is_time(self) -> bool:
        return self.what in ("start", "end")


@dataclass(frozen=True)
class Slides:
    ladder: Ladder
    target: Target
    tolerance: float
    rungs: Sequence[Rung]  # the top three
    contraction: float  # from one to the next
    numerical: float  # the step errors of the paths

    @property
    def verdict(self) -> str:
        if not self.intervals or not (self.quantities or len(self.rungs) < 3):
            return NOT_JUDGED
        return self.bounds.verdict(self.tolerance) if len(self.rungs) == 3 else INCONCLUSIVE

    @property
    def scenario(self) -> Scenario:
        return self.ladder.planner.scenario

    @cached_property
    def segments(self) -> pd.DataFrame:
        """The model's, or if it never slides, those in which the individuals should."""
        segments, own = self.target.solution.segments, self.ladder.planner.classical
        expected = self.ladder.plain and self.stated and isinstance(own, Solution)
        return own.segments if expected and not segments["sliding"].any() else segments  # type: ignore[union-attr]

    @cached_property
    def intervals(self) -> list[int]:
        """The segments that slide for long enough to be seen, if any choice is recorded."""
        lengths = self.segments["end"] - self.segments["start"]
        seen = self.segments["sliding"] & (lengths >= _FEWEST_SAMPLES * self.scenario.times[1])
        return np.flatnonzero(seen).tolist() if self.names else []

    @cached_property
    def names(self) -> list[str]:
        """The choices that the individuals' results record."""
        scenario, judged, names = self.scenario, self.target.judged, choice_columns(self.scenario)
        if isinstance(judged, Scenario) and judged.kind == scenario.kind:
            names = names + choice_columns(judged)
        if self.ladder.planner.custom:
            names = names + [f"preference_{prey}" for prey in scenario.food]
        recorded = self.rungs[-1].ensemble.columns if self.rungs else names
        return [name for name in dict.fromkeys(names) if name in recorded]

    @cached_property
    def stated(self) -> dict[str, Floats]:
        """Those that the model states too, as if it were one replicate."""
        judged, samples = self.target.judged, range(len(self.scenario.times))
        if not (isinstance(judged, Scenario) and judged.kind == self.scenario.kind):
            return {}
        frame = self.target.solution.frame.reindex(samples)
        return {name: frame[name].to_numpy()[None] for name in self.names if name in frame}

    @cached_property
    def quantities(self) -> list[Quantity]:
        found = (each for index in self.intervals if self.rungs for each in self._measure(index))
        return [q for q in found if np.isfinite(q.observed[-1] - q.predicted).all()]

    @cached_property
    def readings(self) -> list[Reading]:
        """Errors in time are shares of the duration."""
        duration = self.scenario.times[-1]
        errors = [
            (q.observed - q.predicted) / (duration if q.is_time else 1) for q in self.quantities
        ]
        return [Reading.of(rung) for rung in np.nan_to_num(np.stack(errors, axis=-1), nan=1.0)]

    @cached_property
    def bounds(self) -> Bounds:
        found, times = bound(self.readings, self.contraction), self.scenario.times
        sample = np.array([q.is_time for q in self.quantities]) * times[1] / times[-1]
        slack = sample + self.numerical + [q.doubt for q in self.quantities]
        return replace(
            found,
            at_least=np.maximum(found.at_least - slack, 0),
            likely=np.maximum(found.likely - sample, 0),
        )

    def _measure(self, index: int) -> Iterator[Quantity]:
        times, row = self.scenario.times, self.segments.iloc[index]
        interval, limit = (row["start"], row["end"]), self.tolerance * times[-1]
        shifts = np.zeros((2, len(self.rungs)))
        for side, neighbour in enumerate((index - 1, index + 1)):
            if 0 <= neighbour < len(self.segments):
                other = self.segments.iloc[neighbour]
                if edge := self._edge(interval, side, (other["start"] + other["end"]) / 2):
                    shift = edge.observed.mean(axis=1) - edge.predicted
                    sure = shift - np.clip(shift, -times[1], times[1])  # times are good to a sample
                    shifts[side] = sure * (np.abs(sure) < limit)
                    yield edge
        margin = (interval[1] - interval[0]) / 8
        count = int(np.clip(6 * margin / (_WINDOW * times[-1]), 1, 3))
        cuts = np.linspace(interval[0] + margin, interval[1] - margin, count + 1)
        for name in self.stated:
            for window in pairwise(cuts):
                late = (sum(window) / 2 - interval[0]) / (interval[1] - interval[0])
                yield self._choice(name, window, [1 - late, late] @ shifts)

    def _choice(self, name: str, window: tuple[float, float], delays: Floats) -> Quantity:
        """A small delay is judged as an error in time, and not again as one in the choice."""
        times, counted = self.scenario.times, name.startswith("preference_")
        middles = (times[1:] + times[:-1]) / 2
        instants = self.target.solution.model != "structured"
        stated = _by_interval(self.stated[name], instants or not counted)[0]
        predicted = _average(stated[None], np.diff(np.clip(times, *window)))[0]
        observed = []
        for columns, delay in zip(self._columns, delays, strict=True):
            weights = np.diff(np.clip(times - delay, *window))
            gaps = _by_interval(columns[name], not counted) - np.interp(
                middles - delay, middles, stated
            )
            squares = _average((gaps - _average(gaps, weights)[:, None]) ** 2, weights)
            if counted:  # attacks over encounters, of which there are more while fewer are taken
                choices = part(kind_of(self.scenario).choices or "")
                weights = weights * choices.encounters(self.scenario, columns, name)[:, 1:]
            observed.append(predicted + _average(gaps, weights))
        exact = not counted or name.replace("preference_", "encounters_", 1) in columns
        doubt = 0.0 if exact else float(np.sqrt(squares.mean()))
        later = _average(stated[None], np.diff(np.clip(times - times[1], *window)))[0]
        doubt += float(np.nan_to_num(abs(later - predicted)))
        return Quantity(name, window, float(predicted), np.array(observed), doubt)

    @property
    def _columns(self) -> list[Mapping[str, Floats]]:
        return [rung.ensemble.columns for rung in self.rungs]

    def _edge(self, interval: tuple[float, float], side: int, outside: float) -> Quantity | None:
        """From `outside` toward the interval's middle, the time at which a choice gives way."""
        times, middle = self.scenario.times, sum(interval) / 2
        way = np.flatnonzero((times >= min(outside, middle)) & (times <= max(outside, middle)))
        way = way[way > 0][:: -1 if side else 1]
        guide = self.stated or {name: self._columns[-1][name] for name in self.names}
        trace, pure = (_PARTIAL if self.stated else _TRACE), {}
        for name, values in guide.items():
            before = nanmean(values[:, way[:1]])
            inside = nanmean(values[:, middle_half(times, *interval)])
            if min(before, 1 - before) < trace and _PARTIAL < inside < 1 - _PARTIAL:
                pure[name] = round(before)
        if not pure or abs(times[way[0]] - interval[side]) < 2 * times[1]:
            return None

        calm = max(round(self.tolerance * len(times)), 4)  # samples

        def giving_way(columns: Mapping[str, Any]) -> Floats:
            gone = np.any([np.abs(columns[n][:, way] - pure[n]) > trace for n in pure], axis=0)
            gone[:, -1] = True
            # A cycle may graze the surface elsewhere, so take the nearest change after a calm.
            seen = np.pad(gone.cumsum(axis=1), ((0, 0), (calm + 1, 0)))
            begins = gone & (seen[:, calm:-1] == seen[:, : -calm - 1])
            away = np.where(begins, np.abs(times[way] - interval[side]), np.inf)
            return times[way[away.argmin(axis=1)]] - times[1] / 2

        exact = not self.stated or self.target.solution.segments is self.segments
        predicted = float(giving_way(self.stated)[0]) if self.stated else interval[side]
        observed = np.array([giving_way(columns) for columns in self._columns])
        if exact and abs(predicted - interval[side]) <= 1.5 * times[1]:
            predicted = interval[side]
        return Quantity(("start", "end")[side], interval, predicted, observed)


def _by_interval(values: Floats, instants: bool) -> Floats:
    """Preferences that are counted already cover the interval before each sample."""
    return (values[:, 1:] + values[:, :-1]) / 2 if instants else values[:, 1:]


def _average(values: Floats, weights: Floats) -> Floats:
    weights = np.nan_to_num(weights) * np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return (np.nan_to_num(values) * weights).sum(axis=1) / weights.sum(axis=1)
