"""The equilibria of Green's (1990) models, in the form that communities' equilibria take."""

import math

import numpy as np

from foragesim.meanfield import leaving, parasitoids
from foragesim.meanfield.analysis.equilibria import Equilibrium
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.leaving import PatchLeaving
from foragesim.scenarios.parasitoids import HostParasitoid


def two_species_equilibria(scenario: Scenario) -> list[Equilibrium]:
    """Coexistence, if it is possible, and then the empty state.

    For discrete generations, eigenvalues are the logarithms of the multipliers.
    """
    if isinstance(scenario, PatchLeaving):
        regime = f"{scenario.predator.leaving_rule} rule"
        rates = [scenario.prey.growth_rate, -scenario.predator.mortality]
        inner = _with_foragers(scenario, regime)
    else:
        assert isinstance(scenario, HostParasitoid)
        regime, fecundity = parasitoids.model_name(scenario), scenario.host.fecundity
        rates = [math.log(fecundity) if fecundity else -math.inf, -math.inf]
        inner = _with_parasitoids(scenario, regime)
    stability = "stable" if max(rates) < 0 else "unstable" if max(rates) > 0 else "neutral"
    none = np.zeros(0, complex)
    return [
        *inner,
        Equilibrium(np.zeros(2), "real", regime, none, dict(enumerate(rates)), stability),
    ]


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
    step = 1e-5
    fewer, more = (
        parasitoids.escape_probability(scenario, found.parasitoid * math.exp(s))
        for s in (-step, step)
    )
    sensitivity = math.log(fewer / more) / (2 * step)
    jacobian = [[1, -sensitivity], [1, sensitivity / (scenario.host.fecundity - 1)]]
    roots = np.sort(np.log(np.linalg.eigvals(jacobian).astype(complex)))[::-1]
    roots.real[roots.real == roots.real[0]] = (
        0.0 if found.stability == "neutral" else math.log(found.multiplier)
    )
    densities = np.array([found.host, found.parasitoid])
    return [Equilibrium(densities, "real", regime, roots, {}, found.stability)]
