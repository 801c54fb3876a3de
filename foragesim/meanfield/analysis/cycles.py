"""Cycles as fixed points of the return map, with their multipliers and regimes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar

from foragesim.meanfield.analysis.equilibria import Complexes, all_but
from foragesim.meanfield.analysis.newton import shortest_solution
from foragesim.meanfield.analysis.return_map import FINE, Lap, lap
from foragesim.scenarios.base import Floats

_CLOSED = 1e-9  # the gap in log density at which a lap is a cycle
_SMALLEST = 2e-3  # the amplitude in log density below which it is an equilibrium
_SAMPLES = 401
_MOST_PERIODS = 12
_NEUTRAL = 1e-5  # how near 1 a multiplier must be to count as 1


@dataclass(frozen=True)
class Piece:
    """A part of a cycle that is spent in one regime."""

    regime: str
    sliding: bool
    duration: float
    identity: str = ""  # of the regime


@dataclass(frozen=True, eq=False)
class Cycle:
    period: float
    point: Floats  # where it leaves its longest sliding piece, or else `peak`
    peak: Floats  # the densities at the peak of `lead`, where `times` begin
    low: Floats
    high: Floats
    multipliers: Complexes  # among the species present, largest first, without the trivial 1
    invasion: dict[int, float]  # the factor by which each absent species would grow in a period
    pieces: tuple[Piece, ...]
    times: Floats
    densities: Floats  # [time, species]
    slides: np.ndarray  # [time]
    lead: int
    family: str = ""  # for one of a continuum of neutral cycles: outermost, or member

    @property
    def multiplier(self) -> float:
        """The factor by which the fastest-growing small disturbance grows in a period."""
        return max([*np.abs(self.multipliers), *self.invasion.values()], default=0.0)

    @property
    def stability(self) -> str:
        if self.family and abs(self.multiplier - 1) < _NEUTRAL:
            return "neutral"
        return "stable" if self.multiplier < 1 else "unstable"

    @property
    def has_unit_multiplier(self) -> bool:
        return bool((np.abs(self.multipliers - 1) < _NEUTRAL).any())

    @property
    def swing(self) -> float:
        """The lead species' range in log density."""
        return float(np.log(self.high[self.lead] / self.low[self.lead]))

    @property
    def sliding_share(self) -> float:
        return sum(piece.duration for piece in self.pieces if piece.sliding) / self.period


def close_up(first: Lap, futile: Callable[[Lap], bool] = lambda _: False) -> Lap | None:
    """Newton's method from a lap that nearly closes. It finds unstable cycles as well."""
    current, matrix, setbacks = first, None, 0
    for _ in range(20):
        size = np.abs(current.gap).max()
        if current.amplitude < _SMALLEST or futile(current) or setbacks > 2:
            return None
        if size < _CLOSED and current.rtol == FINE:
            return current
        if matrix is None:
            matrix = current.quick_slopes() - np.eye(len(current.start))
        step = shortest_solution(matrix, -current.gap, 1e-6)
        length = np.abs(step).max()
        if not np.isfinite(length):
            return None
        step *= 1 / max(1.0, length)
        rtol = FINE if size < 1e-4 else current.rtol
        following = lap(current.land, current.present, current.start + step, current.period, rtol)
        if following is None:
            return None
        if rtol != current.rtol:
            current = following
            continue
        gain = np.abs(following.gap).max() / size
        setbacks += gain > 0.95
        change = following.gap - current.gap - matrix @ step
        matrix = matrix + np.outer(change, step) / (step @ step) if gain < 0.4 else None
        current = following
    return None


def describe_cycle(closed: Lap, slopes: Floats | None = None) -> Cycle:
    """`slopes` is the return map's Jacobian, if it is at hand."""
    slopes = closed.slopes() if slopes is None else slopes
    roots = np.linalg.eigvals(np.nan_to_num(slopes)).astype(complex)
    # The smallest belongs to the flow. Sliding forgets a direction, and gives a true zero.
    roots = roots[np.argsort(-np.abs(roots), kind="stable")][:-1]
    restoring = np.array(closed.land.restoring_rates(closed.present))
    roots = roots[all_but(roots, np.exp(restoring * closed.period))]
    roots[np.abs(roots) < 1e-6 * np.abs(roots).max(initial=1.0)] = 0
    orbit, period = closed.orbit, closed.period
    spans = [(s.start, min(s.end, period), s.regime) for s in orbit.stretches if s.start < period]
    slid = [(end - start, start, end) for start, end, regime in spans if regime.sliding]
    times = np.linspace(0, period, _SAMPLES)
    densities = orbit(times)
    exits = [(length, end) for length, _, end in slid if end < period]
    return Cycle(
        period,
        point=orbit(max(exits)[1] if exits else 0.0),
        peak=densities[0],
        low=_extremes(closed, times, densities, -1),
        high=_extremes(closed, times, densities, 1),
        multipliers=roots,
        invasion=_invasion(closed),
        pieces=_joined(
            [
                Piece(r.name, r.sliding, end - start, closed.land.identity(r))
                for start, end, r in spans
            ]
        ),
        times=times,
        densities=densities,
        slides=np.array([any(a <= time <= b for _, a, b in slid) for time in times]),
        lead=closed.lead,
    )


def _joined(pieces: list[Piece]) -> tuple[Piece, ...]:
    """The piece that the peak cuts in two is one piece."""
    first, last = pieces[0], pieces[-1]
    if len(pieces) > 1 and first.regime == last.regime:
        return (replace(first, duration=first.duration + last.duration), *pieces[1:-1])
    return tuple(pieces)


def _extremes(closed: Lap, times: Floats, densities: Floats, sign: int) -> Floats:
    def extreme(species: int) -> float:
        at = int(np.argmax(sign * densities[:, species]))
        between = minimize_scalar(
            lambda time: -sign * closed.orbit(time)[species],
            bounds=(times[max(at - 1, 0)], times[min(at + 1, len(times) - 1)]),
            options={"xatol": 1e-6 * closed.period},
        )
        return sign * max(-between.fun, sign * densities[at, species])

    return np.array([extreme(k) if on else densities[0, k] for k, on in enumerate(closed.present)])


def _invasion(closed: Lap) -> dict[int, float]:
    """Absent species are added at densities too low to be felt, and watched for a period."""
    land, absent = closed.land, closed.land.whole & ~closed.present
    groups, factors = land.invaders(closed.present), dict[int, float]()
    densities, traces = land.densities(closed.present, closed.start), land.traces(closed.period)
    densities[absent] = traces[absent]
    # The stages of an invader take some periods to find their proportions.
    for _ in range(_MOST_PERIODS if groups else 0):
        orbit, before = land.model.orbit(densities, closed.period), factors
        growth = np.exp(np.minimum(orbit.path(orbit.end), 700.0))
        factors = {}
        for group in groups:
            grown = densities[group] / densities[group].sum() * growth[group]
            factors[group[0]] = float(grown.sum())
            densities[group] = traces[group].sum() * np.maximum(grown / (grown.sum() or 1), 1e-12)
        if all(
            not g[1:] or abs(before.get(g[0], 0) - factors[g[0]]) <= 1e-6 * factors[g[0]]
            for g in groups
        ):
            break
    return factors
