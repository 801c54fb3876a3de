"""Equilibria of each regime, whether they lie where that regime holds, and their stability."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, product

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space

from foragesim.meanfield.analysis.landscape import Landscape, SpeciesSet
from foragesim.meanfield.analysis.newton import Residual, find_root, slopes
from foragesim.meanfield.filippov.regime import Regime
from foragesim.meanfield.filippov.switching import Active
from foragesim.scenarios.base import Floats

Complexes = NDArray[np.complex128]

_MOST_SETS = 64
_MOST_REGIMES = 24
_SAME = 1e-6  # in log density
_ZERO = 1e-7  # of the largest rate: differences cannot tell a smaller real part from none
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class Equilibrium:
    densities: Floats
    kind: str  # real, sliding, or virtual: outside the region where its regime holds
    regime: str
    eigenvalues: Complexes  # among the species present, and within the surface if it slides
    invasion: dict[int, float]  # the per-capita growth of each absent species
    stability: str  # stable, neutral, unstable, or borderline at the edge of its regime
    active: Active = ()  # the regime that it was solved in
    family: bool = False  # one of a continuum
    swing: Complexes | None = None  # the eigenvector of the least damped oscillation, in logs
    chooses: bool = True  # whether the regime makes any difference to the species present
    identity: str = ""  # of the regime

    @property
    def growth_rate(self) -> float:
        """Of the fastest-growing small disturbance."""
        return max([*self.eigenvalues.real, *self.invasion.values()], default=-np.inf)

    @property
    def frequency(self) -> float:
        """That of the least damped oscillation; 0 if there is none."""
        return next((abs(root.imag) for root in self.eigenvalues if root.imag), 0.0)


def find_equilibria(land: Landscape) -> tuple[list[Equilibrium], bool]:
    """The equilibria, and whether every set of species was tried in every regime."""
    found: list[Equilibrium] = []
    listed = list(islice(land.species_sets(), _MOST_SETS + 1))
    every_set = land.lists_every_set and len(listed) <= _MOST_SETS
    tried: dict[bytes, bool] = {}

    def attempt(present: SpeciesSet) -> None:
        actives = list(islice(land.regimes(present), _MOST_REGIMES + 1))
        tried[present.tobytes()] = len(actives) <= _MOST_REGIMES
        for active in actives[:_MOST_REGIMES]:
            for start in _starts(land, present, land.tries(present, len(listed) > 16)):
                add_equilibrium(found, equilibrium_near(land, active, present, start))

    for present in listed[:_MOST_SETS]:
        attempt(present)
    for _ in range(0 if every_set else _MOST_SETS):
        real = [(land.present_in(e.densities), e.invasion) for e in found if e.kind != "virtual"]
        untried = next((s for s in land.further_sets(real) if s.tobytes() not in tried), None)
        if untried is None:
            break
        attempt(untried)
    return found, every_set and all(tried.values())


def add_equilibrium(found: list[Equilibrium], new: Equilibrium | None) -> None:
    """Keep one entry for each point or family, and a real one rather than a virtual one."""
    if new is None:
        return
    for index, old in enumerate(found):
        same_species = np.array_equal(old.densities > 0, new.densities > 0)
        related = same_species and old.active == new.active and (old.family or new.family)
        if related or np.allclose(old.densities, new.densities, rtol=_SAME, atol=0):
            if _rank(new) < _rank(old):
                found[index] = new
            return
    found.append(new)


def _rank(equilibrium: Equilibrium) -> tuple[bool, bool]:
    return equilibrium.kind == "virtual", equilibrium.stability == "borderline"


def equilibrium_near(
    land: Landscape, active: Active, present: SpeciesSet, start: Floats
) -> Equilibrium | None:
    with np.errstate(all="ignore"):
        logs = find_root(imbalance(land, active, present), start) if present.any() else start
        return None if logs is None else describe(land, active, present, logs)


def imbalance(land: Landscape, active: Active, present: SpeciesSet) -> Residual:
    """Zero at an equilibrium: per-capita growth, and the distance from the surfaces slid on."""
    regime = land.regime(active, present)

    def residual(logs: Floats) -> Floats:
        state = land.state(present, logs)
        growth = regime.field(0.0, state)[present] / land.pace
        if not regime.sliding:
            return growth
        return np.append(growth, regime.margins(0.0, state)[regime.followers])

    return residual


def describe(land: Landscape, active: Active, present: SpeciesSet, logs: Floats) -> Equilibrium:
    densities, state = land.densities(present, logs), land.state(present, logs)
    tied = land.model.tied(densities, _TIE)
    holding = _regime_at_rest(land, tied, present, state)
    holding = holding if holding and land.keeps_out(holding, present, logs) else None
    regime = holding or land.regime(active, present)
    shares = regime.shares(0.0, state)
    invasion = land.invasion(regime, present, logs)
    eigenvalues, vectors = _spectrum(regime, present, logs)
    own = all_but(eigenvalues, land.restoring_rates(present))
    eigenvalues, vectors = eigenvalues[own], vectors[:, own]
    zero = _ZERO * np.abs(eigenvalues).max(initial=land.pace)
    eigenvalues.real[np.abs(eigenvalues.real) < zero] = 0.0
    eigenvalues.imag[np.abs(eigenvalues.imag) < zero] = 0.0
    invasion = {k: rate if abs(rate) > 1e-5 * zero else 0.0 for k, rate in invasion.items()}
    if land.repels(regime, state):  # a disturbance across the surface grows at a finite speed
        eigenvalues, vectors = np.append(np.inf, eigenvalues), np.insert(vectors, 0, 0, axis=1)
    leading = max([*eigenvalues.real, *invasion.values()], default=-np.inf)
    stability = "stable" if leading < 0 else "unstable" if leading > 0 else "neutral"
    at_edge = regime.active != tied or (regime.sliding and shares.min() < 1e-7)
    swings = np.flatnonzero(eigenvalues.imag > 0)
    return Equilibrium(
        densities,
        "virtual" if holding is None else "sliding" if regime.sliding else "real",
        regime.name,
        eigenvalues,
        invasion,
        "borderline" if holding and at_edge and land.chooses(present) else stability,
        active,
        family=any(
            _in_family(imbalance(land, active, present), logs, vector.real)
            for vector in vectors.T[eigenvalues == 0]
        ),
        swing=vectors[:, swings[0]] if swings.size else None,
        chooses=land.chooses(present),
        identity=land.identity(regime),
    )


def all_but(roots: Complexes, unwanted: Iterable[float]) -> list[int]:
    """The places of the roots that are left when the nearest to each of these has gone."""
    places = list(range(len(roots)))
    for value in islice(unwanted, len(roots)):
        del places[np.abs(roots[places] - value).argmin()]
    return places


def _regime_at_rest(
    land: Landscape, tied: Active, present: SpeciesSet, state: Floats
) -> Regime | None:
    """The regime that foragers would follow at this state, if nothing changes under it."""
    corners = [tuple((option,) for option in corner) for corner in islice(product(*tied), 32)]
    for active in (*corners, tied):
        regime = land.regime(active, present)
        if regime.sliding and not (regime.weights(0.0, state)[0] >= -_TIE).all():
            continue
        if np.abs(regime.field(0.0, state)).max() < 1e-7 * land.pace:
            return regime
    return None


def _spectrum(regime: Regime, present: SpeciesSet, logs: Floats) -> tuple[Complexes, Complexes]:
    """Eigenvalues with the largest real part first, and their vectors [species, eigenvalue]."""
    basis = np.eye(len(logs))
    if regime.sliding:
        basis = null_space(
            np.nan_to_num(regime.slopes(0.0, Landscape.state(present, logs))[:, :-1][:, present])
        )
    if not basis.size:
        return np.zeros(0, complex), np.zeros((len(logs), 0), complex)
    jacobian = slopes(
        lambda point: regime.field(0.0, Landscape.state(present, point))[present], logs
    )
    values, vectors = np.linalg.eig(basis.T @ np.nan_to_num(jacobian) @ basis)
    order = np.lexsort((-values.imag, -values.real))
    return values[order].astype(complex), (basis @ vectors[:, order]).astype(complex)


def _in_family(residual: Residual, logs: Floats, direction: Floats) -> bool:
    other = find_root(residual, logs + 0.05 * direction)
    return other is not None and bool(np.abs(other - logs).max() > 0.005)


def _starts(land: Landscape, present: SpeciesSet, count: int) -> list[Floats]:
    """The scenario's start, then mixtures of each species' landmarks. Always the same ones."""
    marks = [np.log(land.landmarks[k]) for k in np.flatnonzero(present)]
    random = np.random.default_rng(0)
    starts = [land.start_on(present), np.array([values.max() for values in marks])]
    while len(starts) < count and marks:
        spread = random.choice([0.02, 1.5], len(marks))
        starts.append(random.normal([random.choice(values) for values in marks], spread))
    return starts
