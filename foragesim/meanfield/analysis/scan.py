"""Diagrams of Green's models, whose one inner equilibrium is worked out afresh at each value."""

from itertools import groupby, pairwise

import numpy as np

from foragesim.meanfield.analysis.axis import LENGTH, Axis
from foragesim.meanfield.analysis.diagram import Branch, Diagram, Station
from foragesim.meanfield.analysis.equilibria import Equilibrium
from foragesim.meanfield.analysis.survey import Progress
from foragesim.meanfield.analysis.two_species import two_species_equilibria

_VALUES = 61
_HALVINGS = 22


def scan(axis: Axis, progress: Progress = lambda _: None) -> Diagram:
    diagram = Diagram(axis.key, axis.low, axis.high, axis.logarithmic)
    samples = []
    for place in np.linspace(0, LENGTH, _VALUES).tolist():
        samples.append((place, _inner(axis, place)))
        progress(place / LENGTH)
    for _, run in groupby(samples, lambda sample: sample[1] is None):
        found = [(place, inner) for place, inner in run if inner]
        if found:
            diagram.branches.append(_branch(axis, diagram, found))
    return diagram


def _inner(axis: Axis, place: float) -> Equilibrium | None:
    first = two_species_equilibria(axis.at(place))[0]
    return first if first.densities.all() else None


def _branch(axis: Axis, diagram: Diagram, found: list[tuple[float, Equilibrium]]) -> Branch:
    name = "Neimark–Sacker" if axis.scenario.kind == "host-parasitoid" else "Hopf"
    decided = [sample for sample in found if sample[1].stability != "neutral"]
    for before, after in pairwise(decided):
        if before[1].stability == after[1].stability:
            continue
        for _ in range(_HALVINGS):
            place = (before[0] + after[0]) / 2
            inner = _inner(axis, place) or after[1]
            same = inner.stability == before[1].stability
            before, after = ((place, inner), after) if same else (before, (place, inner))
        found = [*found, before, after]
        diagram.add(name, axis.value((before[0] + after[0]) / 2), after[1])
    found.sort(key=lambda sample: sample[0])
    first, last = ("range" if found[k][0] in (0, LENGTH) else "sampled" for k in (0, -1))
    return Branch([Station(axis.value(place), inner) for place, inner in found], (first, last))
