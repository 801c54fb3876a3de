"""The return map from one peak of the lead species, as a rule the predator, to a later one.

Every cycle has such a peak, so the map needs no section chosen by hand. It follows the Filippov
solution itself, and so stays valid when a cycle gains or loses a regime.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import brentq

from foragesim.meanfield.analysis.landscape import Landscape, SpeciesSet
from foragesim.meanfield.analysis.variations import carry
from foragesim.meanfield.classical.equations import Orbit
from foragesim.meanfield.filippov.outcome import Outcome
from foragesim.meanfield.filippov.path import regimes_at
from foragesim.scenarios.base import Floats

ROUGH, FINE = 1e-9, 1e-11  # the solver's tolerance while searching, and for what is reported
_MOST_STEPS = 1500
_NUDGE = 1e-7
_WIDEST = 300.0  # in log density; the solver stops a little beyond


@dataclass(frozen=True, eq=False)
class Lap:
    """The path from `start` to the next peak, `end`. Both are log densities."""

    land: Landscape
    present: SpeciesSet
    lead: int
    start: Floats
    end: Floats
    period: float
    orbit: Orbit
    rtol: float

    @property
    def gap(self) -> Floats:
        return self.end - self.start

    @cached_property
    def logs(self) -> Floats:
        """Evenly spaced in time, indexed [sample, species present]."""
        return self.start + self.orbit.path(np.linspace(0, self.period, 101))[:, self.present]

    @property
    def amplitude(self) -> float:
        return float(np.ptp(self.logs, axis=0).max())

    def slopes(self) -> Floats:
        """The map's Jacobian, by central differences of whole laps."""
        step, basis = 2e-5 * min(1.0, max(self.amplitude, 0.1)), self._across_flow
        changes = [self._end_from(step * way) - self._end_from(-step * way) for way in basis]
        return np.transpose(changes) / (2 * step) @ basis

    def quick_slopes(self, other: Landscape | None = None) -> Floats:
        """A rougher Jacobian. With `other`, a last column says how far its rates move the end."""
        basis, lands = self._across_flow, [self.land] * len(self.start) + [other] * bool(other)
        offsets = np.zeros((len(lands), len(self.present)))
        offsets[1 : len(basis) + 1, self.present] = _NUDGE * basis
        copies = [(land.model, land.densities(self.present, self.start)) for land in lands if land]
        alike = other is None or other.model.choices == self.land.model.choices
        ends = carry(self.orbit, self.period, self.lead, copies, offsets) if alike else None
        if ends is not None:
            slopes = ends[1 : len(basis) + 1, self.present].T / _NUDGE @ basis
            return slopes if other is None else np.column_stack([slopes, ends[-1, self.present]])
        if other is None:
            return self.slopes()
        moved = lap(other, self.present, self.start, self.period, FINE)
        shift = (moved.end if moved else np.nan) - self._end_from(0 * self.start)
        return np.column_stack([self.slopes(), shift])

    @cached_property
    def _across_flow(self) -> Floats:
        """Directions [direction, species]. Along the flow the map does not change."""
        return null_space(velocity(self.orbit, 0.0)[None, self.present]).T

    def _end_from(self, nudge: Floats) -> Floats:
        nudged = lap(self.land, self.present, self.start + nudge, self.period, FINE, reach=1.02)
        return np.full(len(nudge), np.nan) if nudged is None else nudged.end


def lap(
    land: Landscape,
    present: SpeciesSet,
    start: Floats,
    period: float,
    rtol: float = ROUGH,
    reach: float = 1.12,
) -> Lap | None:
    """`period` is a guess. `None` if the lead species does not peak again."""
    lead = land.lead(present)
    if lead is None or not np.abs(start).max() < _WIDEST:
        return None
    for periods in (reach, 1.6, 3.5):
        orbit = land.model.orbit(
            land.densities(present, start), periods * period, rtol=rtol, max_steps=_MOST_STEPS
        )
        times = peaks(orbit, lead, 0.4 * period)
        if times.size:
            moves = orbit.path(times)[:, present]
            best = np.argmin(np.abs(moves).max(axis=1) + np.abs(np.log(times / period)))
            end = start + moves[best]
            return Lap(land, present, lead, start, end, float(times[best]), orbit, rtol)
        if orbit.outcome is not Outcome.FINISHED:
            break
    return None


def velocity(orbit: Orbit, time: float) -> Floats:
    """Per-capita growth rates."""
    regime, _ = next(regimes_at(orbit.path, np.array([time])))
    with np.errstate(all="ignore"):
        return np.nan_to_num(regime.field(time, orbit.path(time)))


def peaks(orbit: Orbit, lead: int, after: float = 0.0, samples: int = 200) -> Floats:
    """The times at which this species stops growing."""
    if orbit.end <= after:
        return np.zeros(0)
    times = np.linspace(after, orbit.end, samples)
    rise = np.diff(orbit.path(times)[:, lead])

    def growth(time: float) -> float:
        return float(velocity(orbit, time)[lead])

    turns = np.flatnonzero((rise[:-1] > 1e-11) & (rise[1:] <= 1e-11))
    return np.array(
        [
            brentq(growth, times[k], times[k + 2], xtol=1e-14 * orbit.end)
            for k in turns
            if growth(times[k]) > 0 > growth(times[k + 2])
        ]
    )
