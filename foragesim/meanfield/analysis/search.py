"""Looking for cycles from many starts.

Each start is followed for some laps. Newton's method is tried from the last, which finds what
attracts, and from the first, which finds what repels.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from foragesim.meanfield.analysis.cycles import Cycle, close_up, describe_cycle
from foragesim.meanfield.analysis.equilibria import (
    Equilibrium,
    add_equilibrium,
    equilibrium_near,
)
from foragesim.meanfield.analysis.families import neutral_family
from foragesim.meanfield.analysis.landscape import Landscape, SpeciesSet
from foragesim.meanfield.analysis.return_map import Lap, lap, peaks
from foragesim.meanfield.classical.equations import Orbit
from foragesim.meanfield.filippov.outcome import Outcome
from foragesim.scenarios.base import Floats

_LAPS = 6
_MOST_TURNS = 4  # peaks of the lead species in one cycle
_MOST_SETS = 7
# Of an equilibrium: what is added to the lead species' log density, and the share of its typical
# density at which an absent species arrives.
_DISTURBANCES = ((0.15, 0.1), (0.8, 3.0), (1.8, 0.01), (0.15, 3.0), (0.8, 0.1), (1.8, 1.0))
_SCARCEST = 14.0  # logarithms by which a prey is cut, in looking for the edge of its survival
_HALVINGS = 10
_VANISHED = 16.0  # logarithms below the typical density


class CycleSearch:
    """`equilibria` gains any that a path settles on. `known` are peaks of cycles to pass over."""

    def __init__(
        self, land: Landscape, equilibria: list[Equilibrium], known: Sequence[Floats] = ()
    ) -> None:
        self.land, self.equilibria = land, equilibria
        self.cycles: list[Cycle] = []
        self.starts = 0
        self._fates: list[tuple[Floats, np.ndarray]] = []
        self._known = [peak[None, :] for peak in known]

    def run(
        self, most_starts: int = 14, progress: Callable[[float], None] = lambda _: None
    ) -> None:
        land = self.land
        for centre in self.equilibria:
            if family := neutral_family(land, centre):
                self._keep(family)
        cycling = filter(land.can_cycle, land.species_sets())
        starts = [
            (present, start)
            for number, present in enumerate(islice(cycling, _MOST_SETS))
            for start in islice(self._starts_on(present), self._share(most_starts, number, present))
        ]
        for present, start in starts:
            self.try_from(present, start)
            progress(self.starts / (len(starts) + 3))
        self._track_edges()

    def try_from(self, present: SpeciesSet, start: Floats) -> None:
        self.starts += 1
        orbit, times = self._follow(present, start)
        self._fates.append((start, _trends(orbit, present) < -1))
        if orbit.outcome is Outcome.FINISHED:
            self._look_for_rest(orbit)
        if len(times) < 2:
            return
        with np.errstate(divide="ignore"):
            logs = np.log(orbit(times))
        late = present & (logs[-1] > np.log(self.land.typical) - _VANISHED)
        turns = _turns(logs[:, present])
        seeds = [
            (late, logs[-1], times[-1] - times[-1 - turns]),
            (present, logs[0], times[1] - times[0]),
        ]
        for on, peak, period in seeds:
            self._close_from(on, peak, period)

    def _close_from(self, present: SpeciesSet, peak: Floats, period: float) -> None:
        first = (
            lap(self.land, present, peak[present], period) if self.land.can_cycle(present) else None
        )
        if first and (closed := close_up(first, self._is_futile)):
            self._add(_shortest(closed))

    def _track_edges(self) -> None:
        """Between a start that loses a prey and one that keeps it, paths linger near a saddle."""
        whole = self.land.whole
        if any(cycle.stability == "unstable" and cycle.peak[whole].all() for cycle in self.cycles):
            return
        fates = [(start, lost) for start, lost in self._fates if len(start) == whole.sum()]
        keeping = [np.log(c.peak[whole]) for c in self.cycles if c.peak[whole].all()]
        keeping = keeping or [start for start, lost in fates if not lost.any()]
        for prey in range(whole.sum() - 1) if keeping and whole.sum() > 2 else ():
            if any(lost[prey] for _, lost in fates):
                self.track_edge(min(keeping, key=lambda start: start[prey]), prey)
                return

    def track_edge(self, start: Floats, prey: int) -> None:
        """Bisect on how much of this prey there is at first. `start` keeps it."""
        present, scarcer = self.land.whole, -np.eye(len(start))[prey]
        kept, lost = 0.0, _SCARCEST
        for _ in range(_HALVINGS):
            cut = (kept + lost) / 2
            orbit, times = self._follow(present, start + cut * scarcer)
            kept, lost = (kept, cut) if _trends(orbit, present)[prey] < 0 else (cut, lost)
        if len(times) > 1 and kept > 0 and lost < _SCARCEST:
            with np.errstate(divide="ignore", invalid="ignore"):
                logs = np.log(orbit(times))
                gaps = np.abs(np.diff(logs[:, present], axis=0)).max(axis=1)
            nearest = int(np.nan_to_num(gaps, nan=np.inf).argmin())
            self._close_from(present, logs[nearest], times[nearest + 1] - times[nearest])

    def _share(self, most_starts: int, number: int, present: SpeciesSet) -> int:
        """The whole community gets the most starts, but a lap of a large one is costly."""
        if self._has_family(present):
            return 1
        return 2 if number else max(3, min(most_starts, 4 * most_starts // int(present.sum())))

    def _has_family(self, present: SpeciesSet) -> bool:
        return any(
            c.family and np.array_equal(self.land.present_in(c.peak), present) for c in self.cycles
        )

    def _starts_on(self, present: SpeciesSet) -> Iterator[Floats]:
        land = self.land
        yield land.start_on(present)
        centres = [
            e
            for e in self.equilibria
            if e.frequency
            and land.lead(land.present_in(e.densities)) is not None
            and not (land.present_in(e.densities) & ~present).any()
        ]
        centres.sort(key=lambda e: (e.kind == "virtual", -np.count_nonzero(e.densities)))
        for number, (kick, arrival) in enumerate(_DISTURBANCES):
            for centre in centres:
                resting = centre.densities > 0
                if number < 3 or not resting[present].all():  # the later ones repeat a kick
                    logs = np.log(np.where(resting, centre.densities, arrival * land.typical))
                    logs[land.lead(present)] += kick
                    yield logs[present]

    def _follow(self, present: SpeciesSet, start: Floats) -> tuple[Orbit, Floats]:
        """The path and its peaks. Large cycles take far longer than small ones."""
        duration, lead = _LAPS * 2 * np.pi / self.land.pace, self.land.lead(present)
        assert lead is not None
        for stretch in (1, 5):
            densities = self.land.densities(present, start)
            orbit = self.land.model.orbit(densities, stretch * duration, rtol=1e-8, max_steps=2000)
            times = peaks(orbit, lead, samples=1000)
            if len(times) >= _MOST_TURNS or orbit.outcome is not Outcome.FINISHED:
                break
        return orbit, times

    def _look_for_rest(self, orbit: Orbit) -> None:
        """Among many prey, this is how the equilibrium that matters is found."""
        late = orbit(np.linspace(orbit.end / 2, orbit.end, 50))
        fading = late[-10:].max(axis=0) <= 0.5 * late[:10].min(axis=0)
        present = self.land.whole & ~fading & (late.min(axis=0) > 0)
        active = orbit.stretches[-1].regime.active
        rest = equilibrium_near(self.land, active, present, np.log(late[:, present]).mean(axis=0))
        if rest and rest.kind != "virtual":
            add_equilibrium(self.equilibria, rest)

    def _is_futile(self, current: Lap) -> bool:
        """Whether Newton's method is heading for a cycle that is known, or losing a species."""
        present = current.present
        if (current.start < np.log(self.land.typical[present]) - 3 * _VANISHED).any():
            return True
        if self._has_family(present) and np.abs(current.gap).max() < 0.02 * current.amplitude:
            return True
        for points in self._known:
            if np.array_equal(self.land.present_in(points[0]), present):
                apart = np.abs(np.log(points[:, present]) - current.start).max(axis=1).min()
                if apart < 0.02 * min(current.amplitude, 1.0):
                    return True
        return False

    def _add(self, closed: Lap) -> None:
        cycle = describe_cycle(closed)
        if cycle.has_unit_multiplier:
            if self._has_family(closed.present):
                return
            cycle = replace(cycle, family="member")
        self._keep(cycle)

    def _keep(self, cycle: Cycle) -> None:
        self.cycles.append(cycle)
        self._known.append(cycle.densities)


def _trends(orbit: Orbit, present: SpeciesSet) -> Floats:
    """The change in each species' highest log density, from the path's first third to its last."""
    logs = orbit.path(np.linspace(0, orbit.end, 150))[:, present]
    return logs[-50:].max(axis=0) - logs[:50].max(axis=0)


def _turns(logs: Floats) -> int:
    """The number of peaks after which the path best repeats. More must do much better."""
    counts = np.arange(1, min(_MOST_TURNS, len(logs) - 1) + 1)
    gaps = np.nan_to_num(np.abs(logs[-1] - logs[-1 - counts]).max(axis=1), nan=np.inf)
    return int(counts[np.argmin((gaps + 1e-5) * np.where(counts > 1, 2 * counts, 1))])


def _shortest(closed: Lap) -> Lap:
    """One turn of a cycle that the lap went round several times."""
    for time in peaks(closed.orbit, closed.lead, 0.1 * closed.period):
        if time < 0.7 * closed.period and np.abs(closed.orbit.path(time)).max() < 1e-6:
            return (
                lap(closed.land, closed.present, closed.start, float(time), closed.rtol) or closed
            )
    return closed
