"""What a web's equations say of their own form: scales, feedback, and who can be absent.

It is worked out once, and serves every value of a parameter that is varied.
"""

from collections.abc import Iterator
from functools import cached_property
from heapq import heappop, heappush

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import nnls
from scipy.sparse.csgraph import connected_components

from foragesim.meanfield.analysis.landscape import SpeciesSet
from foragesim.meanfield.derived.dynamics import Dynamics
from foragesim.scenarios.base import Floats
from foragesim.scenarios.expressions.tree import TIME, names

_MOST_VISITS = 256  # sets of species, in listing them


class Structure:
    def __init__(self, model: Dynamics) -> None:
        self.model, initial = model, model.initial
        self.whole: SpeciesSet = np.array([rate != 0 for rate in model.rates])
        usual = np.exp(np.log(initial[initial > 0]).mean()) if initial.any() else 1.0
        self.typical = np.where(initial > 0, initial, usual)
        spread = np.exp(np.random.default_rng(0).normal(0, 0.3, (3, len(initial))))
        self._probes = self.typical * spread * [[1.0], [1e-3], [1e3]]
        self._reads = _reads(model)
        self.seasonal = any(TIME in read for read in self._reads)
        self._known_fields: dict[bytes, Floats] = {}
        self._known_leads: dict[bytes, int | None] = {}
        with np.errstate(all="ignore"):
            self.conserved = self.conserved_in(model)

    def probes(self, present: SpeciesSet) -> Floats:
        """Densities [probe, variable] of no special kind: middling, low and high."""
        return np.where(self.whole, self._probes * present, self.model.initial)

    @cached_property
    def pace(self) -> float:
        """The geometric mean of the variables' rates, as √(r m) is for Lotka and Volterra."""
        rates, field = [], self.model.field
        for k in np.flatnonzero(self.whole):
            nudge = 1e-6 * self.typical * (np.arange(len(self.whole)) == k)
            points = (self.probes(self.whole)[0], self.probes(self.whole & False)[0])
            slopes = [(field(0, x + 2 * nudge) - field(0, x + nudge))[k] / nudge[k] for x in points]
            rates.append(max(np.nan_to_num(np.abs(slopes), posinf=0.0)))
        logs = np.log([rate for rate in rates if rate > 0] or [1 / self.model.scenario.duration])
        return float(np.exp(logs.mean()))

    def conserved_in(self, model: Dynamics) -> Floats:
        """The weights [total, variable] of the sums that no regime changes."""
        random, size = np.random.default_rng(0), len(self.whole)
        fields = []
        for _ in range(2 * size + 8):
            point = self.typical * np.exp(random.normal(0, 1.5, size) * self.whole)
            fields.append(model.field(0.0, point, random.random(len(model.boundaries)).tolist()))
        rows = np.array(fields)[:, self.whole]
        rows = rows[np.isfinite(rows).all(axis=1)]
        if len(rows) <= size or not rows.any(axis=0).all() or not rows.size:
            return np.zeros((0, size))
        scales = np.abs(rows).max(axis=0)
        found = null_space(rows / scales, rcond=1e-13).T
        weights = np.zeros((len(found), size))
        weights[:, self.whole] = np.where(np.abs(found) > 1e-9, found, 0.0) / scales
        return weights / np.abs(weights).max(axis=1, keepdims=True)

    def lead(self, present: SpeciesSet) -> int | None:
        """The top consumer, or else the last variable, of the largest loop of feedback."""
        if (key := present.tobytes()) not in self._known_leads:
            model, members = self.model, np.flatnonzero(present).tolist()
            links = [[model.names[j] in self._reads[i] for j in members] for i in members]
            loops = _components(np.reshape(links, (len(members),) * 2))
            eaten = {prey for eater, prey in model.scenario.web.feeding if eater != prey}
            ranked = [
                (len(loop), model.variables[members[k]].species.name not in eaten, members[k])
                for loop in loops
                for k in loop
                if loop[1:]
            ]
            self._known_leads[key] = max(ranked)[-1] if ranked else None
        return self._known_leads[key]

    def closure(self, present: SpeciesSet) -> SpeciesSet:
        """With all that then arrives or is produced: immigrants, later stages, the young."""
        while (added := ~present & (np.abs(self._fields(present)) > 0).all(axis=0)).any():
            present = present | added
        return present

    def invaders(self, present: SpeciesSet) -> list[list[int]]:
        absent = np.flatnonzero(self.whole & ~present)
        reach = [self.closure(present | self._kin(k))[absent] for k in absent.tolist()]
        groups = _components(np.reshape(reach, (len(absent),) * 2))
        return sorted(absent[group].tolist() for group in groups)

    def is_viable(self, present: SpeciesSet) -> bool:
        """Not if one of them dies or grows at a fixed rate, or a conserved total cannot be met."""
        growth = self._fields(present)[:, present] / self.probes(present)[:, present]
        fixed = np.ptp(growth, axis=0) < 1e-12 * np.abs(growth[0])
        if fixed.any() and not self.model.boundaries:
            return False
        totals = self.conserved @ self.model.initial
        return not totals.size or bool(
            nnls(self.conserved * present, totals)[1] <= 1e-9 * np.abs(totals).max()
        )

    @cached_property
    def sets(self) -> tuple[list[SpeciesSet], bool]:
        """The viable sets that nothing else enters, and whether those are all of them."""
        empty = self.closure(self.whole & False)
        waiting, seen, found = [(False, 0, tuple(empty))], {empty.tobytes()}, [self.whole]
        for _ in range(_MOST_VISITS):
            if not waiting:
                break
            present = np.array(heappop(waiting)[-1])
            if self.is_viable(present) and (present != self.whole).any():
                found.append(present)
            for larger in self._larger(present):
                if larger.tobytes() not in seen:
                    seen.add(larger.tobytes())
                    heappush(waiting, (not self.is_viable(larger), larger.sum(), tuple(larger)))
        return found, not waiting

    def _larger(self, present: SpeciesSet) -> Iterator[SpeciesSet]:
        for k in np.flatnonzero(self.whole & ~present):
            yield self.closure(present | (np.arange(len(present)) == k))

    def _kin(self, variable: int) -> SpeciesSet:
        own = self.model.variables[variable].species
        return self.whole & [each.species is own for each in self.model.variables]

    def _fields(self, present: SpeciesSet) -> Floats:
        if (key := present.tobytes()) not in self._known_fields:
            self._known_fields[key] = np.array(
                [self.model.field(0.0, point) for point in self.probes(present)]
            )
        return self._known_fields[key]


def _reads(model: Dynamics) -> list[set[str]]:
    """The names that each rate depends on, through fast states and comparisons too."""
    through = {boundary.name: set(names(boundary.level)) for boundary in model.boundaries}
    for settling in model.fast.blocks if model.fast else ():
        read = {name for rate in settling.rates for name in names(rate)}
        through |= dict.fromkeys(settling.block.fractions, read)
    found = [set(names(rate)) for rate in model.rates]
    for read in found:
        while more := {name for each in read for name in through.get(each, ())} - read:
            read |= more
    return found


def _components(links: np.ndarray) -> list[list[int]]:
    """The groups within which each member leads to every other."""
    count, labels = connected_components(links, connection="strong") if links.size else (0, [])
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]
