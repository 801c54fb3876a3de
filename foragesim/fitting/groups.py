"""Groups of trials: how those that the user names differ, and whether a column hides others."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import chdtrc, fdtrc

from foragesim.fitting.estimation import Estimate, Fit, axes_of, one_thread
from foragesim.fitting.header import any_number
from foragesim.fitting.names import bare
from foragesim.fitting.selecting import serves_all
from foragesim.fitting.surface import Surface
from foragesim.fitting.trials import Trials
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError

Group = tuple[str, ...]  # its label in each column
End = tuple[Surface, Floats, float]  # a group's surface, its best point, and the deviance there

MAX_GROUPS = 60
LEVEL = 0.05  # for groups that the user names
CLEAR = 0.01  # for all the columns that nobody asked about, together
_MOST_TRIED = 400  # groups, over all those columns
_UNLIKE = 4  # times the dispersion of another group, beyond which each is weighed by its own
_BORROWED = 5  # degrees of freedom that a group's dispersion takes from that of all
_OUTCOME = re.compile(
    "alive|remain|surviv|dead|eaten|consumed|consumption|killed|error"
    "|(foraging|feeding|predation|kill)rate|^(left|prop|proportion|percent|%|se|sd)$"
)


def split(trials: Trials) -> dict[Group, Trials]:
    """In the order of the file, or of their numbers. Each has the controls that serve it."""
    is_control = trials.table["predators"] == 0
    cells = [trials.label(column) for column in trials.by]
    groups = list(dict.fromkeys(zip(*(each[~is_control] for each in cells), strict=True))) or [()]
    if len(groups) > MAX_GROUPS:
        raise InputError(
            f"--by: {' and '.join(map(repr, trials.by))} would make {len(groups):,} groups, over "
            f"the limit of {MAX_GROUPS}. Choose a column with fewer values, or select with --where."
        )
    if all(any_number(label) is not None for group in groups for label in group):
        groups.sort(key=lambda group: tuple(map(float, group)))
    found = {}
    for group in groups:
        kept = np.full(len(is_control), True)
        for each, label in zip(cells, group, strict=True):
            kept &= ((each == label) | serves_all(each, is_control)).to_numpy()
        found[group] = trials.only(kept)
    return found


@dataclass(frozen=True)
class Comparison:
    """Of the groups, under one model. Each p is that of a likelihood-ratio test."""

    fits: dict[Group, Fit]
    p: float  # that they have one response
    p_of: dict[str, float]  # that they share this parameter, whatever the others are

    def differs(self, parameter: str) -> bool:
        return max(self.p, self.p_of[parameter]) < LEVEL

    def ratio(self, parameter: str, group: Group, to: Group) -> Estimate:
        """Its limits combine those of the two estimates on a log scale (Zou & Donner's MOVER)."""
        above, below = (self.fits[each].estimates[parameter] for each in (group, to))
        with np.errstate(all="ignore"):
            top, bottom = (np.log([each.low, each.value, each.high]) for each in (above, below))
            (down, up), (less, more) = np.diff(top), np.diff(bottom)
            middle = top[1] - bottom[1]
            ends = middle + np.array([-np.hypot(down, more), np.hypot(up, less)])
            # An estimate of 0 has no log, and the two intervals' far ends must do.
            ends = np.where(np.isnan(ends), top[::2] - bottom[::-2], ends)
            return Estimate(*np.exp([middle, *ends]).tolist())


def _compared(fit: Fit) -> list[str]:
    traits = fit.response.traits
    return [n for n in traits if fit.response.web or n.startswith(("search_rate", "handling_time"))]


@one_thread
def compare(fits: Mapping[Group, Fit], trials: Trials) -> Comparison:
    first = next(iter(fits.values()))
    surfaces, points = [], []
    # A shared parameter needs the same axis in every group.
    common = axes_of(first.response, type(first.likelihood)(trials))
    for fit in fits.values():
        own = dict(zip(fit.surface.names, fit.surface.axes, strict=True))
        axes = own | {name: common[name] for name in _compared(fit)}
        surfaces.append(Surface(fit.response, fit.likelihood, axes))
        points.append(np.array([axes[k].position(e.value) for k, e in fit.estimates.items()]))
    ends = [(fit.surface, fit.point, fit.deviance) for fit in fits.values()]
    weights, freedom = _weights(ends, len(first.point))
    apart = float(np.dot(weights, [fit.deviance for fit in fits.values()]))

    def test(names: list[str], starts: list[list[Floats]]) -> tuple[float, list[Floats]]:
        tries = (_share(surfaces, weights, start, names) for start in starts)
        deviance, best = min(tries, key=lambda end: end[0])
        return _p(deviance - apart, len(names) * (len(fits) - 1), freedom), best

    names = _compared(first)
    p, together = test(names, [points, [s.best_starts({})[0] for s in surfaces]])
    p_of = {name: test([name], [points, together])[0] for name in names}
    return Comparison(dict(fits), p, p_of)


def _share(
    surfaces: Sequence[Surface], weights: Floats, starts: Sequence[Floats], shared: Sequence[str]
) -> tuple[float, list[Floats]]:
    """The least weighted deviance when the groups share these parameters, and their points."""
    slots: dict[tuple[int, str], int] = {}
    places = [
        [slots.setdefault((-1 if n in shared else k, n), len(slots)) for n in surface.names]
        for k, surface in enumerate(surfaces)
    ]
    flat, values = np.concatenate(places), np.concatenate(starts)
    start = np.array([np.median(values[flat == slot]) for slot in range(len(slots))])
    bounds = np.zeros((len(slots), 2))
    bounds[flat] = [(axis.low, axis.high) for surface in surfaces for axis in surface.axes]

    def height_and_slope(x: Floats) -> tuple[float, Floats]:
        total, slope = 1.0, np.zeros(len(x))
        for surface, weight, own in zip(surfaces, weights, places, strict=True):
            deviances, lengths = surface.around(x[own], list(range(len(own))))
            heights = np.log1p(deviances)
            total += weight * deviances[0]
            rise = heights[1 : 1 + len(own)] - heights[1 + len(own) :]
            slope[own] += weight * rise / lengths * min(1 + deviances[0], 1e200)
        return math.log(total), slope / total

    found = minimize(
        height_and_slope, start, jac=True, bounds=bounds, options={"ftol": 1e-11, "gtol": 1e-7}
    )
    return math.expm1(found.fun), [found.x[own] for own in places]


def _weights(ends: Sequence[End], fitted: int) -> tuple[Floats, float]:
    """One over each group's dispersion, and the freedom behind them.

    They are pooled unless far apart, where one noisy group would hide how the others differ.
    """
    pooled, freedom = _noise(ends, fitted)
    own, alone = np.array([_noise([end], fitted) for end in ends]).T
    trust = np.where(np.isinf(alone), 0, 1 - _BORROWED / (alone + _BORROWED))
    drawn_in = own**trust * pooled ** (1 - trust)
    if drawn_in.max() <= _UNLIKE * drawn_in.min():
        return np.full(len(ends), 1 / pooled), freedom
    # As in Welch's test, the noisiest group has the say.
    own = np.maximum(own, drawn_in)
    return 1 / own, min(freedom, max(alone[own.argmax()], _BORROWED))


def _noise(ends: Sequence[End], fitted: int) -> tuple[float, float]:
    """The dispersion within groups of which each has `fitted` parameters, and its freedom.

    Large counts are often the more overdispersed and the more telling, so an estimate in which
    they weigh most is used if it is larger.
    """
    if ends[0][0].likelihood.parameters:
        return 1.0, max(sum(len(s.likelihood.rows["n"]) - fitted for s, _, _ in ends), 1)
    deviance, trials = np.sum([s.likelihood.residual(d) for s, _, d in ends], axis=0)
    squares = [s.likelihood.squares(s.response, s.values(point)) for s, point, _ in ends]
    observed, expected = np.sum(squares, axis=0)
    freedom = trials - fitted * len(ends)
    if freedom <= 0:
        return 1.0, math.inf
    return max(1, deviance / freedom, observed / max(expected, 1e-9) * trials / freedom), freedom


def _p(gain: float, extra: int, freedom: float) -> float:
    gain = max(gain, 0)
    return float(
        chdtrc(extra, gain) if math.isinf(freedom) else fdtrc(extra, freedom, gain / extra)
    )


@dataclass(frozen=True)
class Split:
    """An unused column whose groups have clearly different responses."""

    column: str
    groups: int
    p: float  # allowing for the number of columns tried


@one_thread
def hidden_splits(fits: Sequence[Fit]) -> list[Split]:
    """The clearest first. `fits` are those of the groups so far, or the one of all the trials."""
    columns = list(_candidates([fit.likelihood.trials for fit in fits]))
    found, tried, free = [], 0, len(_compared(fits[0]))
    pooled = _noise([(fit.surface, fit.point, fit.deviance) for fit in fits], free)[0]
    for column, parts in sorted(columns, key=lambda each: sum(map(len, each[1]))):
        groups = sum(map(len, parts))
        if (tried := tried + groups) > _MOST_TRIED:
            break
        ends = [[_refit(fit, part) for part in own] for fit, own in zip(fits, parts, strict=True)]
        every, cuts = [end for own in ends for end in own], np.cumsum([*map(len, ends)])[:-1]
        weights, freedom = _weights(every, free)
        gain = sum(map(_gain, fits, ends, np.split(weights, cuts)))
        # A curve through few rows bends to the largest and hides its scatter, which the pooled
        # fit still shows.
        doubt = min(0.5, 1.5 * free * groups / sum(len(f.likelihood.trials.rows) for f in fits))
        gain /= max(1, pooled / _noise(every, free)[0]) ** doubt
        p = _p(gain, free * (groups - len(fits)), freedom) * len(columns)
        if p < CLEAR:
            levels = len({part.label(column).iloc[0] for own in parts for part in own})
            found.append(Split(column, levels, p))
    return sorted(found, key=lambda each: each.p)


def _gain(fit: Fit, ends: Sequence[End], weights: Floats) -> float:
    """In weighted deviance, from fitting the parts apart."""
    surfaces, _, apart = zip(*ends, strict=True)
    if np.ptp(weights):  # the fit of them all weighed them alike
        together = _share(surfaces, weights, [fit.point] * len(ends), fit.surface.names)[0]
    else:
        together = weights @ [surface.deviance(fit.point[None])[0] for surface in surfaces]
    return float(together - weights @ apart)


def _refit(fit: Fit, part: Trials) -> End:
    """With only the compared parameters free."""
    axes = dict(zip(fit.surface.names, fit.surface.axes, strict=True))
    surface = Surface(fit.response, type(fit.likelihood)(part), axes)
    held = {k: fit.point[k] for k, name in enumerate(axes) if name not in _compared(fit)}
    starts = np.array([fit.point, surface.best_starts(held)[0]])
    climb = surface.climb(starts[surface.deviance(starts).argmin()], tuple(held), beyond=1.0)
    return surface, climb.point, climb.deviance


def _candidates(groups: Sequence[Trials]) -> Iterator[tuple[str, list[list[Trials]]]]:
    """Each column that could name groups, with the parts into which it cuts each group so far."""
    trials, seen = groups[0], set()
    groups = [each.only(each.table["predators"] > 0) for each in groups]
    rows = pd.concat([each.table for each in groups])
    owner = np.repeat(range(len(groups)), [len(each.table) for each in groups])
    for column in trials.labels.columns.difference([*trials.columns.values(), *trials.by], False):
        cells = trials.labels[column].loc[rows.index]
        codes = pd.MultiIndex.from_arrays([owner, cells]).factorize()[0]
        count, densities = codes.max() + 1, rows["prey"].groupby(codes).transform("nunique")
        if not len(groups) < count <= min(MAX_GROUPS, len(rows) / 3) or codes.tobytes() in seen:
            continue
        # A label for each density only restates the design.
        is_design = (densities == 1).mean() > 0.5 and rows["prey"].nunique() > 1
        if not is_design and not _is_outcome(column, cells, rows):
            seen.add(codes.tobytes())
            own = [(each, each.label(column)) for each in groups]
            yield column, [[g.only(c == label) for label in c.unique()] for g, c in own]


def _is_outcome(column: str, cells: pd.Series, rows: pd.DataFrame) -> bool:
    """Whether it restates the number eaten, as survivors and proportions do."""
    if _OUTCOME.search(bare(column)):
        return True
    values = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    known = np.isfinite(values)
    if known.mean() < 0.8:
        return False
    values, rows = values[known], rows[known]
    prey, eaten = rows["prey"], rows["eaten"]
    rate = eaten / rows["predators"] / rows["time"]
    terms = np.column_stack([np.ones(len(rows)), prey, eaten, eaten / prey, rate, eaten > 0])
    rest = values - terms @ np.linalg.lstsq(terms, values, rcond=None)[0]
    return bool(len(rows) > 8 and rest.var() < 2e-3 * values.var())
