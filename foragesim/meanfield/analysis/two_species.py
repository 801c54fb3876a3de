"""Green's (1990) models, whose one inner equilibrium is worked out afresh at each value."""

import math
from collections.abc import Callable
from functools import partial
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from foragesim.meanfield import leaving, parasitoids
from foragesim.meanfield.analysis.axis import LENGTH, Axis
from foragesim.meanfield.analysis.diagram import Branch, Diagram, Station
from foragesim.meanfield.analysis.equilibria import Equilibrium
from foragesim.meanfield.analysis.survey import Progress, Survey
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.leaving import PatchLeaving
from foragesim.scenarios.parasitoids import HostParasitoid

_VALUES = 61
_HALVINGS = 22


def survey_foragers(
    scenario: PatchLeaving, progress: Progress | None = None, model: str = "classical"
) -> Survey:
    regime = f"{scenario.predator.leaving_rule} rule"
    rates = [scenario.prey.growth_rate, -scenario.predator.mortality]
    return _survey(scenario, _with_foragers(scenario, regime), regime, rates)


def survey_parasitoids(
    scenario: HostParasitoid, progress: Progress | None = None, model: str = "classical"
) -> Survey:
    """Eigenvalues are the logarithms of the multipliers."""
    regime, fecundity = parasitoids.model_name(scenario), scenario.host.fecundity
    rates = [math.log(fecundity) if fecundity else -math.inf, -math.inf]
    return _survey(scenario, _with_parasitoids(scenario, regime), regime, rates)


def _survey(
    scenario: Scenario, inner: list[Equilibrium], regime: str, rates: list[float]
) -> Survey:
    """Coexistence, if it is possible, and then the empty state with its growth `rates`."""
    stability = "stable" if max(rates) < 0 else "unstable" if max(rates) > 0 else "neutral"
    none = np.zeros(0, complex)
    empty = Equilibrium(np.zeros(2), "real", regime, none, dict(enumerate(rates)), stability)
    return Survey(scenario, scenario.species, [*inner, empty], whole=False)


def _with_foragers(scenario: PatchLeaving, regime: str) -> list[Equilibrium]:
    found = leaving.equilibrium(scenario)
    if found is None:
        return []
    # The slope of R(N)/N gives the Jacobian of eqs. 3-4 its trace and its determinant.
    growth, predator = scenario.prey.growth_rate, scenario.predator
    excess = found.slope * found.prey**2 * predator.conversion / predator.mortality
    trace = 0.0 if found.stability == "neutral" else -growth * excess
    roots = np.roots([1, -trace, growth * predator.mortality * (1 + excess)]).astype(complex)
    densities = np.array([found.prey, found.predator])
    return [Equilibrium(densities, "real", regime, np.sort(roots)[::-1], {}, found.stability)]


def _with_parasitoids(scenario: HostParasitoid, regime: str) -> list[Equilibrium]:
    found = parasitoids.equilibrium(scenario)
    if found is None:
        return []
    roots = np.sort(np.log(parasitoids.multipliers(scenario)))[::-1]
    roots.real[roots.real == roots.real[0]] = (
        0.0 if found.stability == "neutral" else math.log(found.multiplier)
    )
    densities = np.array([found.host, found.parasitoid])
    return [Equilibrium(densities, "real", regime, roots, {}, found.stability)]


def _scan(
    survey: Callable[[Any], Survey], name: str, axis: Axis, progress: Progress = lambda _: None
) -> Diagram:
    diagram = Diagram(
        axis.key, axis.low, axis.high, axis.logarithmic, axis.scenario.species, whole=False
    )

    def inner_at(place: float) -> Equilibrium | None:
        first = survey(axis.at(place)).equilibria[0]
        return first if first.densities.all() else None

    samples = []
    for place in np.linspace(0, LENGTH, _VALUES).tolist():
        samples.append((place, inner_at(place)))
        progress(place / LENGTH)
    for _, run in groupby(samples, lambda sample: sample[1] is None):
        found = [(place, inner) for place, inner in run if inner]
        if found:
            diagram.branches.append(_branch(axis, diagram, found, inner_at, name))
    return diagram


def _branch(
    axis: Axis,
    diagram: Diagram,
    found: list[tuple[float, Equilibrium]],
    inner_at: Callable,
    name: str,
) -> Branch:
    decided = [sample for sample in found if sample[1].stability != "neutral"]
    for before, after in pairwise(decided):
        if before[1].stability == after[1].stability:
            continue
        for _ in range(_HALVINGS):
            place = (before[0] + after[0]) / 2
            inner = inner_at(place) or after[1]
            same = inner.stability == before[1].stability
            before, after = ((place, inner), after) if same else (before, (place, inner))
        found = [*found, before, after]
        diagram.add(name, axis.value((before[0] + after[0]) / 2), after[1])
    found.sort(key=lambda sample: sample[0])
    first, last = ("range" if found[k][0] in (0, LENGTH) else "sampled" for k in (0, -1))
    return Branch([Station(axis.value(place), inner) for place, inner in found], (first, last))


trace_foragers = partial(_scan, survey_foragers, "Hopf")
trace_parasitoids = partial(_scan, survey_parasitoids, "Neimark–Sacker")
