"""A bifurcation diagram: the branches over a parameter's range, and what happens along them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from foragesim.meanfield.analysis.arclength import (
    Node,
    changes,
    lies_on,
    solve_across,
    solve_at,
    walk,
)
from foragesim.meanfield.analysis.axis import LENGTH, Axis
from foragesim.meanfield.analysis.curves import (
    CycleCurve,
    EquilibriumCurve,
    name_cycle_change,
    name_equilibrium_change,
)
from foragesim.meanfield.analysis.cycles import Cycle
from foragesim.meanfield.analysis.equilibria import Equilibrium, find_equilibria
from foragesim.meanfield.analysis.families import neutral_family, peak_direction
from foragesim.meanfield.analysis.landscape import SpeciesSet
from foragesim.meanfield.analysis.search import CycleSearch
from foragesim.meanfield.analysis.survey import Progress, landscape_of

_SAMPLES = (np.arange(9) + 0.4) * LENGTH / 8.9  # off round values, where models are degenerate
_MOST_BRANCHES, _FEW_BRANCHES = 60, 12
_MOST_SEARCHES = 4
_EQUILIBRIUM_HALVINGS = 26


@dataclass(frozen=True, eq=False)
class Station:
    value: float
    found: Equilibrium | Cycle


@dataclass(frozen=True, eq=False)
class Branch:
    stations: list[Station]
    # Why each end is where it is: range, closed, shrinks, vanishes, unbounded, lost or sampled.
    endings: tuple[str, str]

    @property
    def of_cycles(self) -> bool:
        return isinstance(self.stations[0].found, Cycle)


@dataclass(frozen=True, eq=False)
class Bifurcation:
    name: str
    value: float
    found: Equilibrium | Cycle
    branch: int


@dataclass
class Diagram:
    key: str
    low: float
    high: float
    logarithmic: bool
    names: tuple[str, ...]  # of the species, or of their stages
    branches: list[Branch] = field(default_factory=list)
    bifurcations: list[Bifurcation] = field(default_factory=list)
    searched: list[float] = field(default_factory=list)  # the values at which cycles were sought
    every_set: bool = True
    whole: bool = True  # or else only coexistence was followed
    model: str = "classical"
    caveats: list[str] = field(default_factory=list)

    def add(self, name: str, value: float, found: Equilibrium | Cycle) -> None:
        """To the branch that is being made. Branches that meet name their meeting once."""
        new = Bifurcation(name, value, found, len(self.branches))
        if not any(_is_same(new, old, self.high - self.low) for old in self.bifurcations):
            self.bifurcations.append(new)


def _is_same(one: Bifurcation, other: Bifurcation, width: float) -> bool:
    if one.name != other.name or abs(one.value - other.value) > 1e-6 * width:
        return False
    if isinstance(one.found, Cycle) or isinstance(other.found, Cycle):
        return False
    return bool(np.allclose(one.found.densities, other.found.densities, rtol=1e-4, atol=0))


def trace(axis: Axis, progress: Progress) -> Diagram:
    return Tracer(axis).trace(progress)


class Tracer:
    """Builds the diagram.

    A `stride` above 1 takes longer steps. A step is halved `halvings` times to locate a
    bifurcation of cycles.
    """

    def __init__(self, axis: Axis, stride: float = 1.0, halvings: int = 7) -> None:
        self.axis, self.stride, self.halvings = axis, stride, halvings
        self.diagram = Diagram(
            axis.key, axis.low, axis.high, axis.logarithmic, axis.middle.names, model=axis.model
        )
        self._traced: list[tuple[EquilibriumCurve | CycleCurve, list[Node]]] = []

    def trace(self, progress: Progress = lambda _: None) -> Diagram:
        for place in (0.0, LENGTH):
            landscape_of(self.axis.at(place), self.axis.model)  # raises if there is no such model
        large = self.axis.middle.is_large
        self.follow_equilibria(tuple(_SAMPLES[:: 4 if large else 1]))
        progress(0.15)
        self.follow_hopf_cycles()
        self.sample_families()
        places = self._places_to_search()[: 2 if large else _MOST_SEARCHES]
        for number, place in enumerate(places, start=1):
            progress(0.2 + 0.8 * (number - 1) / len(places))
            self.search_at(place, 10 if number == 1 else 4)
        return self.diagram

    def follow_equilibria(
        self, places: Sequence[float] = tuple(_SAMPLES), inner_only: bool = False
    ) -> None:
        for place in places:
            land = self.axis.landscape(float(place))
            equilibria, every_set = find_equilibria(land)
            self.diagram.every_set &= every_set and not (
                land.is_large and equilibria[_FEW_BRANCHES // 3 :]
            )
            rests = [e.densities for e in equilibria if e.kind != "virtual"]
            self.diagram.caveats = max(self.diagram.caveats, land.caveats(rests), key=len)
            if land.is_large:
                equilibria = sorted(equilibria, key=lambda e: e.growth_rate)[: _FEW_BRANCHES // 3]
            for found in sorted(equilibria, key=lambda e: e.kind == "virtual"):
                if inner_only and not found.densities.all():
                    continue
                present = land.present_in(found.densities)
                curve = EquilibriumCurve(self.axis, found.active, present, land)
                point = np.append(np.log(found.densities[present]), place)
                followed = present.any() or land.follows_emptiness
                if len(self._traced) >= (_FEW_BRANCHES if land.is_large else _MOST_BRANCHES):
                    self.diagram.every_set = False
                elif not (found.family or self._is_traced(curve, point)):
                    with np.errstate(all="ignore"):
                        self._follow(curve, solve_at(curve, point, None) if followed else None)

    def follow_hopf_cycles(self) -> None:
        for hopf in [b for b in self.diagram.bifurcations if b.name == "Hopf"]:
            centre, place = hopf.found, self.axis.place(hopf.value)
            assert isinstance(centre, Equilibrium)
            direction = peak_direction(self.axis.landscape(place), centre)
            if direction is None or self._ends_a_branch(centre, place):
                continue
            present = self.axis.landscape(place).present_in(centre.densities)
            curve, normal = CycleCurve(self.axis, present), np.append(direction, 0.0)
            for radius in (0.02, 0.004):
                guess = np.append(np.log(centre.densities[present]), place) + radius * normal
                if seed := solve_across(curve, guess, normal, 2 * np.pi / centre.frequency):
                    if abs(seed.place - place) > 1e-7:  # else it is one of a neutral family
                        self._follow(curve, seed)
                    break

    def search_at(self, place: float, starts: int) -> None:
        land = self.axis.landscape(place)
        search = CycleSearch(
            land, find_equilibria(land)[0], [c.peak for c in self.cycles_at(place)]
        )
        search.run(starts)
        self.diagram.searched.append(self.axis.value(place))
        for cycle in search.cycles:
            self.follow_cycle(cycle, place)

    def follow_cycle(self, cycle: Cycle, place: float) -> None:
        present = self.axis.landscape(place).present_in(cycle.peak)
        curve, point = CycleCurve(self.axis, present), np.append(np.log(cycle.peak[present]), place)
        if not (cycle.family or self._is_traced(curve, point)):
            self._follow(curve, solve_at(curve, point, cycle))

    def cycles_at(self, place: float) -> Iterator[Cycle]:
        for curve, nodes in self._traced:
            for one, other in pairwise(nodes if isinstance(curve, CycleCurve) else []):
                if (one.place - place) * (other.place - place) <= 0 != other.place - one.place:
                    share = (place - one.place) / (other.place - one.place)
                    if node := solve_at(
                        curve, one.point + share * (other.point - one.point), one.found
                    ):
                        yield node.found

    def sample_families(self) -> None:
        """Neutral cycles are not isolated, so the outermost is found afresh at each value."""
        for curve, nodes in list(self._traced):
            centres = [
                n
                for n in nodes
                if isinstance(curve, EquilibriumCurve) and n.found.stability == "neutral"
            ]
            stations = [
                Station(self.axis.value(node.place), family)
                for node in centres[:: max(len(centres) // 10, 1)]
                if (family := neutral_family(self.axis.landscape(node.place), node.found))
                and family.family == "outermost"
            ]
            if len(stations) > 1:
                self.diagram.branches.append(Branch(stations, ("sampled", "sampled")))

    def _follow(self, curve: EquilibriumCurve | CycleCurve, seed: Node | None) -> None:
        if seed is None:
            return
        stride = self.stride if isinstance(curve, CycleCurve) else 0.7  # equilibria cost little
        onward, last = walk(curve, seed, 1, stride)
        back, first = ([seed], last) if last == "closed" else walk(curve, seed, -1, stride)
        coarse, nodes = [*back[:0:-1], *onward], [back[-1]]
        for index, (one, other) in enumerate(pairwise(coarse)):
            places = [node.place for node in coarse[max(index - 1, 0) : index + 3]]
            turns = bool(np.ptp(np.sign(np.diff(places))) == 2)
            halvings = self.halvings if isinstance(curve, CycleCurve) else _EQUILIBRIUM_HALVINGS
            for before, after in changes(curve, one, other, halvings):
                nodes += [node for node in (before, after) if node not in (nodes[-1], other)]
                self._note_change(before, after, turns)
            nodes.append(other)
        for ending, end in ((first, nodes[::-1]), (last, nodes)):
            if ending == "shrinks":
                self._note_birth(curve.present, end[-2], end[-1])
        self._traced.append((curve, nodes))
        stations = [Station(self.axis.value(node.place), node.found) for node in nodes]
        self.diagram.branches.append(Branch(stations, (first, last)))

    def _note_change(self, before: Node, after: Node, turns: bool) -> None:
        found, value = after.found, self.axis.value((before.place + after.place) / 2)
        if isinstance(found, Cycle):
            change = name_cycle_change(before.found, found)
            # Beside a Hopf point a multiplier is too near 1 for its side to be known.
            if change != "fold of cycles" or after.size > 0.06:
                self.diagram.add(change, value, found)
        elif name := name_equilibrium_change(before.found, found, turns):
            self.diagram.add(name, value, before.found if found.kind == "virtual" else found)

    def _note_birth(self, present: SpeciesSet, larger: Node, smaller: Node) -> None:
        """Away from a Hopf point, a cycle that is born at a surface grows linearly."""
        hopfs = [b for b in self.diagram.bifurcations if b.name == "Hopf"]
        if not any(
            self._is_near(present, smaller, b.found, self.axis.place(b.value)) for b in hopfs
        ):
            values = [self.axis.value(node.place) for node in (larger, smaller)]
            small, large = smaller.found.swing, larger.found.swing
            value = values[1] + (values[1] - values[0]) * small / (large - small)
            name = "birth at a surface" if len(smaller.found.pieces) > 1 else "Hopf"
            self.diagram.add(name, value, smaller.found)

    def _ends_a_branch(self, centre: Equilibrium, place: float) -> bool:
        return any(
            self._is_near(curve.present, end, centre, place)
            for curve, nodes in self._traced
            if isinstance(curve, CycleCurve)
            for end in (nodes[0], nodes[-1])
        )

    def _is_near(
        self, present: SpeciesSet, node: Node, centre: Equilibrium | Cycle, place: float
    ) -> bool:
        if isinstance(centre, Cycle) or not np.array_equal(
            centre.densities > 0, node.found.peak > 0
        ):
            return False
        return bool(
            np.abs(node.point - np.append(np.log(centre.densities[present]), place)).max() < 0.1
        )

    def _is_traced(self, new: EquilibriumCurve | CycleCurve, point: np.ndarray) -> bool:
        return any(
            getattr(curve, "active", None) == getattr(new, "active", None)
            and np.array_equal(curve.present, new.present)
            and lies_on(point, nodes)
            for curve, nodes in self._traced
        )

    def _places_to_search(self) -> list[float]:
        """The scenario's own value, and the widest gaps between bifurcations of equilibria."""
        own, axis = self.axis.own_value, self.axis
        places = [axis.place(own)] if own is not None and axis.low <= own <= axis.high else []
        cuts = [
            axis.place(b.value)
            for b in self.diagram.bifurcations
            if isinstance(b.found, Equilibrium)
        ]
        gaps = sorted(pairwise(sorted({0.0, *cuts, LENGTH})), key=lambda gap: gap[0] - gap[1])
        for share in (0.47, 0.13):
            for low, high in gaps:
                place = low + share * (high - low)
                if high - low > 1e-3 and all(
                    abs(place - other) > (high - low) / 4 for other in places
                ):
                    places.append(place)
        return places
