"""The covariance and the shift of the mean along a path, for size 1.

    C′ = J C + C Jᵀ + B        δ′ = J δ + ½ Σ Cₖₗ ∂²f/∂ₖ∂ₗ + the term for not meeting oneself

Each step holds J and B at their values in its middle, and is then solved exactly, so that fast
behaviour needs no short steps.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from foragesim.meanfield.noise.path import Leg, Path
from foragesim.meanfield.noise.rates import Flags, Rates
from foragesim.scenarios.base import Floats

_AT_ONCE = 256  # steps whose matrices are in memory
_TERMS = 6  # of the Taylor series, for matrices whose norm is at most 1/8


@dataclass(frozen=True)
class Moments:
    """At the start and at the end of every step. Those with no index named are [time, species]."""

    times: Floats
    path: Floats
    variance: Floats
    shift: Floats
    sensitivity: Floats  # [time, species, slot], to the state at the start
    clearance: Floats  # [time, switch], in standard deviations; infinite where it changes nothing
    crossed: Flags  # [time, switch]

    def places(self, times: Floats) -> np.ndarray:
        """Of those of the sample times that the path reached."""
        return np.searchsorted(self.times, times[times <= self.times[-1]])


def moments(rates: Rates, start: Floats, path: Path, samples: Floats, parts: int) -> Moments:
    """Each step of the path, and each interval between samples, is cut into `parts`."""
    members, slots, switches = rates.members, len(start), len(rates.levels)
    covariance = np.zeros((slots, slots))
    shifts = np.eye(slots, slots + 1, 1)  # δ, and then the response to each slot's start
    rows: list[tuple[np.ndarray, ...]] = []

    def record(
        times: Floats, states: Floats, spreads: Floats, moved: Floats, *more: Floats
    ) -> None:
        variance = np.einsum("si,tij,sj->ts", members, spreads, members, optimize=True)
        by_species = members @ moved
        rows.append((times, states @ members.T, variance, by_species[..., 0], by_species[..., 1:]))
        rows[-1] += (*more, np.zeros((len(times), switches), bool))

    record(np.zeros(1), start[None], covariance[None], shifts[None], np.full((1, switches), np.inf))
    with np.errstate(all="ignore"):
        for leg, following in zip(path.legs, [*path.legs[1:], None], strict=False):
            for edges in _edges(leg, samples, parts):
                spreads, moved = _advance(rates, leg, edges, covariance, shifts)
                covariance, shifts, states = spreads[-1], moved[-1], leg.states(edges[1:])
                clearance = _clearance(rates, spreads, edges[1:], states, leg.sides)
                record(edges[1:], states, spreads, moved, clearance)
            if leg.switch is not None:
                rows[-1][-1][-1, leg.switch] = True
                if following:
                    jump = _saltation(rates, leg, leg.switch, following.sides)
                    covariance, shifts = jump @ covariance @ jump.T, jump @ shifts
    return Moments(*map(np.concatenate, zip(*rows, strict=True)))


def _edges(leg: Leg, samples: Floats, parts: int) -> Iterator[Floats]:
    # The covariance builds up from nothing even where the path stands still.
    building = samples[-1] * np.concatenate([np.geomspace(1e-6, 0.1, 40), np.linspace(0, 1, 51)])
    marks = np.concatenate([samples, building])
    marks = np.union1d(leg.times, marks[(marks > leg.times[0]) & (marks < leg.times[-1])])
    cuts = marks[:-1, None] + np.diff(marks)[:, None] * np.arange(parts) / parts
    edges = np.append(cuts, marks[-1])
    return (edges[k : k + _AT_ONCE + 1] for k in range(0, len(edges) - 1, _AT_ONCE))


def _advance(
    rates: Rates, leg: Leg, edges: Floats, covariance: Floats, shifts: Floats
) -> tuple[Floats, Floats]:
    """Both at the end of each step."""
    middles = (edges[:-1] + edges[1:]) / 2
    points = middles, leg.states(middles), leg.sides
    flows, sums, gains = _half_steps(*rates.linearised(*points), np.diff(edges) / 2)
    halfway, ends = np.empty_like(flows), np.empty_like(flows)
    for k, (flow, gain) in enumerate(zip(flows, gains, strict=True)):
        halfway[k] = flow @ covariance @ flow.T + gain
        ends[k] = covariance = flow @ halfway[k] @ flow.T + gain
    pushes = ((flows @ sums + sums) @ rates.push(halfway, *points)[..., None])[..., 0]
    moved = np.empty((len(flows), *shifts.shape))
    for k, flow in enumerate(flows @ flows):
        shifts = flow @ shifts
        shifts[:, 0] += pushes[k]
        moved[k] = shifts
    return ends, moved


def _half_steps(jacobians: Floats, noises: Floats, spans: Floats) -> tuple[Floats, Floats, Floats]:
    """Φ = exp(J t), ∫ Φ and ∫ Φ B Φᵀ: by their series over a tiny t, which is then doubled."""
    largest = (np.abs(jacobians).sum(axis=2).max(axis=1) * spans).max()
    doublings = math.ceil(math.log2(np.clip(np.nan_to_num(8 * largest), 1, 1e30)))
    tiny = spans[:, None, None] / 2.0**doublings
    small, identity = jacobians * tiny, np.eye(jacobians.shape[1])
    sums, gains = identity, noises
    for term in range(_TERMS, 1, -1):
        moved = small @ gains
        sums, gains = identity + small @ sums / term, noises + (moved + moved.swapaxes(1, 2)) / term
    flows, sums, gains = identity + small @ sums, sums * tiny, gains * tiny
    for _ in range(doublings):
        gains = flows @ gains @ flows.swapaxes(1, 2) + gains
        sums, flows = flows @ sums + sums, flows @ flows
    return flows, sums, gains


def _saltation(rates: Rates, leg: Leg, switch: int, beyond: Floats) -> Floats:
    """S = I + (f⁺ − f⁻) nᵀ/(nᵀ f⁻): those who cross early have the new rates for longer."""
    time = np.array(leg.times[-1:])
    states = leg.states(time)
    _, (moving,), (normal,) = rates.surface(switch, time, states, leg.sides)
    before, after = (rates.drift(time[0], states[0], sides) for sides in (leg.sides, beyond))
    return np.eye(len(normal)) + np.outer(after - before, normal) / (normal @ before + moving or 1)


def _clearance(rates: Rates, covariances: Floats, *points: Floats) -> Floats:
    clearance = np.full((len(covariances), len(rates.levels)), np.inf)
    for switch, column in enumerate(clearance.T):
        level, _, normal = rates.surface(switch, *points)
        variance = np.einsum("ti,tij,tj->t", normal, covariances, normal)
        felt = rates.matters(switch, *points) & (variance > 0)
        column[felt] = np.abs(level[felt]) / np.sqrt(variance[felt])
    return clearance
