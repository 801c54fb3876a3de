"""Lyapunov functions and global attractors of Boukal & Křivan 1999, Propositions 2, 3 and 4.

Densities are indexed [..., species], in the scenario's order and units.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from foragesim.meanfield.classical.game import PatchGame
from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.community import Community
from foragesim.scenarios.parameters import Parameters

OfDensities = Callable[[Floats], Floats]
_SLICES = 20_001


@dataclass(frozen=True)
class Bowl:
    """Volterra's function, Σ weight × (u − 1 − ln u) with u = density / centre."""

    centre: Floats
    weights: Floats

    def __call__(self, densities: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(np.where(self.weights > 0, densities / self.centre, 1.0))
        return (np.expm1(logs) - logs) @ self.weights


@dataclass(frozen=True)
class Attractor:
    """A Lyapunov function V and the set to which every solution is drawn."""

    proposition: int
    description: str  # of the attractor, as a noun phrase
    function: OfDensities  # V; infinite where a species has died out
    level: float | None  # V on the attractor's edge; None if it is not bounded by a level of V
    prey: int  # the species to draw against the predator
    track: OfDensities  # the attractor's prey densities [slice, prey] at log offsets [slice]
    reach: tuple[float, float]  # the least and greatest offsets
    predators: Callable[[Floats], tuple[Floats, Floats]]  # their range at those prey densities
    applies: OfDensities = lambda densities: np.ones(densities.shape[:-1], dtype=bool)  # V falls

    @property
    def bounded(self) -> bool:
        return self.level != np.inf

    def outline(self, points: int = 200) -> Floats:
        """A closed curve [point, species] around the attractor. Empty if it is unbounded."""
        prey, fewest, most = self._slices(points if self.bounded else 0)
        lower, upper = np.column_stack([prey, fewest]), np.column_stack([prey, most])
        return np.vstack([lower, upper[::-1], lower[:1]])

    def distance(self, densities: Floats) -> Floats:
        """The distance to the attractor in log densities, so 0.01 is about 1% off.

        It is good to about 10⁻⁴, infinite where a species has died out, and NaN for NaN.
        """
        points = densities.reshape(-1, densities.shape[-1])
        batches = np.array_split(points, 1 + len(points) // 4096)  # to bound the memory
        return np.concatenate([self._distance(b) for b in batches]).reshape(densities.shape[:-1])

    def _distance(self, densities: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            prey, fewest, most = map(np.log, self._fine_slices)
            logs = np.log(densities)[..., None, :]
            nearest = np.full((*densities.shape[:-1], 1), _SLICES // 2)
            for stride in (500, 25, 2, 1):  # close in on the nearest slice
                tried = np.clip(nearest + stride * np.arange(-20, 21), 0, _SLICES - 1)
                predators = logs[..., -1] - np.clip(logs[..., -1], fewest[tried], most[tried])
                squares = ((logs[..., :-1] - prey[tried]) ** 2).sum(axis=-1) + predators**2
                nearest = np.take_along_axis(tried, squares.argmin(axis=-1)[..., None], axis=-1)
        distance = np.sqrt(squares.min(axis=-1))
        if self.proposition != 3 and self.level is not None:  # then it fills its level set
            distance = np.where(self.function(densities) <= self.level, 0.0, distance)
        return np.where((densities == 0).any(axis=-1), np.inf, distance)

    @cached_property
    def _fine_slices(self) -> tuple[Floats, Floats, Floats]:
        return self._slices(_SLICES)

    def _slices(self, count: int) -> tuple[Floats, Floats, Floats]:
        low, high = self.reach
        prey = self.track(low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, count))) / 2)
        return prey, *self.predators(prey)


def find_attractor(scenario: Scenario) -> Attractor | None:
    """The attractor of whichever proposition covers this scenario, if one does."""
    if not isinstance(scenario, Community) or min(scenario.initial_densities) == 0:
        return None
    parameters = Parameters.of(scenario)
    present, living = parameters.present, parameters.present & ~parameters.constant[:, None]
    gain = parameters.search_rate * parameters.attack_probability * parameters.conversion
    lotka_volterra = (
        (parameters.growth_rate[living] > 0).all()
        and np.isinf(parameters.capacity[living]).all()
        and not parameters.handling_time[living].any()
        and (gain[present] > 0).all()
        and (parameters.mortality > 0).all()
    )
    if not lotka_volterra:
        return None
    if parameters.patches == 1:
        paired = sorted(parameters.constant) == [False, True] and parameters.handling_time.any()
        return _alternative_food(parameters) if paired and parameters.diet == "optimal" else None
    if parameters.patch_shares is not None or parameters.constant.any():
        return None
    if parameters.mobile.any():
        return _patch_game(parameters) if present.shape == (1, 2) else None
    return _patch_choice(parameters) if (present.sum(axis=0) == 1).all() else None


def _alternative_food(parameters: Parameters) -> Attractor | None:
    """Proposition 2. V₂ belongs to the specialist's equations, and V₁ to the generalist's."""
    prey, food = int(parameters.constant.argmin()), int(parameters.constant.argmax())
    search, gain = parameters.search_rate[:, 0], parameters.conversion[:, 0]
    growth, mortality = parameters.growth_rate[prey, 0], parameters.mortality[0]
    handling, meals = parameters.handling_time[food, 0], search[food] * parameters.initial[food]

    def state(density: float, predators: float) -> Floats:
        return np.append(np.where(parameters.constant, parameters.initial, density), predators)

    def bowl(slowing: float, subsidy: float) -> Bowl:
        need = mortality * slowing - subsidy
        centre = state(need / (gain[prey] * search[prey]), growth * slowing / search[prey])
        return Bowl(centre, np.append(~parameters.constant * need / slowing, growth))

    specialist, generalist = bowl(1, 0), bowl(1 + handling * meals, gain[food] * meals)
    threshold = gain[food] / (search[prey] * gain[prey] * handling)
    if generalist.centre[prey] <= 0:
        return None  # the alternative food alone sustains the predators
    if np.isclose(mortality * handling, gain[food], rtol=1e-12, atol=0):
        ends = specialist.centre[-1], generalist.centre[-1]
        return Attractor(
            proposition=2,
            description="the sliding domain, every point of which is an equilibrium",
            function=lambda densities: specialist(densities) + generalist(densities),
            level=None,
            prey=prey,
            track=lambda offsets: np.tile(state(threshold, 0)[:-1], (len(offsets), 1)),
            reach=(0.0, 0.0),
            predators=lambda prey: (np.full(len(prey), ends[0]), np.full(len(prey), ends[1])),
        )
    poor = mortality * handling > gain[food]
    function, kind = (specialist, "specialist") if poor else (generalist, "generalist")
    level = float(function(state(threshold, function.centre[-1])))
    description = f"the largest cycle on which predators stay {kind}s, and the cycles inside it"
    return _cycles(2, description, function, level, prey, _scaling(function, prey))


def _patch_choice(parameters: Parameters) -> Attractor:
    """Proposition 3, with e λ x for the paper's rescaled prey.

    The same sum serves any number of patches: V′ is proportional to Σ (aⱼ/λⱼ)(fitnessⱼ − best).
    """
    growth, search, conversion, mortality = (
        (rates * parameters.present).sum(axis=1)
        for rates in (
            parameters.growth_rate,
            parameters.search_rate * parameters.attack_probability,
            parameters.conversion,
            parameters.mortality,
        )
    )
    gain, balance, safest = conversion * search, (growth / search).sum(), int(mortality.argmin())
    weights = np.append(mortality / search, balance) * np.exp(2 * np.log(search).mean())
    bowl = Bowl(np.append(mortality / gain, balance), weights)

    def track(offsets: Floats) -> Floats:  # equal fitness
        births = mortality.min() * np.exp(offsets)[:, None] + (mortality - mortality.min())
        return births / gain

    def at_edge(offsets: Floats) -> Floats:
        """V where predators become too few to hold fitness equal (eq. 11)."""
        prey = track(offsets)
        spare = (growth * gain * prey).min(axis=1) * (1 / (search * gain * prey)).sum(axis=1)
        fewest = np.where(spare < balance * (1 - 1e-12), balance - spare, 0.0)
        return bowl(np.column_stack([prey, fewest]))

    description = "the cycles on which predators use every patch and do equally well in each"
    return _cycles(3, description, bowl, _least(at_edge), safest, track)


def _patch_game(parameters: Parameters) -> Attractor:
    """Proposition 4, eq. 22."""
    game = PatchGame(parameters)
    together, mixed = (
        Bowl(np.array([mortality / gain, growth / risk]), np.array([mortality, growth]))
        for growth, risk, gain, mortality in (
            game.lotka_volterra("together"),
            game.lotka_volterra("mixed"),
        )
    )

    def function(densities: Floats) -> Floats:
        lifted = np.maximum(densities, [0, game.thresholds[1]])
        with np.errstate(invalid="ignore"):
            value = mixed(lifted) + (together(densities) - together(lifted))
        return np.where((densities == 0).any(axis=-1), np.inf, value)

    def applies(densities: Floats) -> Floats:  # outside G¹, whose edges a path may slide along
        scarce = densities[..., 0] < game.thresholds[0] * (1 - 1e-8)
        if game.deadlier == game.richer:
            return ~scarce
        return ~(scarce & (densities[..., 1] > game.thresholds[1] * (1 + 1e-8)))

    level = float(mixed(np.where(np.eye(2), game.thresholds, mixed.centre)).min())
    description = "the largest cycle on which both species use both patches, and those inside it"
    cycles = _cycles(4, description, mixed, level, 0, _scaling(mixed, 0))
    return replace(cycles, function=function, applies=applies)


def _cycles(
    proposition: int, description: str, bowl: Bowl, level: float, prey: int, track: OfDensities
) -> Attractor:
    """The points along `track` with V ≤ level."""

    def room(prey: Floats) -> Floats:
        return level - bowl(np.column_stack([prey, np.full(len(prey), bowl.centre[-1])]))

    def predators(prey: Floats) -> tuple[Floats, Floats]:
        if level == np.inf:
            return np.zeros(len(prey)), np.full(len(prey), np.inf)
        low, high = _offsets(room(prey) / bowl.weights[-1])
        return bowl.centre[-1] * np.exp(low), bowl.centre[-1] * np.exp(high)

    def end(outside: float) -> float:
        def left(offset: float) -> float:
            return float(room(track(np.array([offset])))[0])

        outside = max(outside, -300.0)
        return brentq(left, outside, 0) if left(outside) < 0 < left(0) else outside

    reach = (-10.0, 10.0)
    if level < np.inf:
        low, high = _offsets(np.array(level / bowl.weights[prey]))
        reach = end(float(low)), end(float(high))
    return Attractor(proposition, description, bowl, level, prey, track, reach, predators)


def _scaling(bowl: Bowl, prey: int) -> OfDensities:
    moving = np.arange(len(bowl.centre) - 1) == prey
    return lambda offsets: bowl.centre[:-1] * np.exp(np.outer(offsets, moving))


def _offsets(height: Floats) -> Floats:
    """Both roots s of eˢ − 1 − s = height, by Newton's method from outside."""
    height = np.maximum(height, 1e-24)
    beyond = height + np.sqrt(2 * height)
    roots = np.array([-beyond, np.log1p(beyond)])
    for _ in range(8):
        roots = roots - (np.expm1(roots) - roots - height) / np.expm1(roots)
    return roots


def _least(function: OfDensities) -> float:
    offsets = np.sinh(np.linspace(-4, 4, 4001))
    values = function(offsets)
    best = int(np.clip(values.argmin(), 1, len(offsets) - 2))
    if not np.isfinite(values[best - 1 : best + 2]).all():
        return float(values.min())
    bounds = offsets[best - 1], offsets[best + 1]
    found = minimize_scalar(
        lambda offset: function(np.array([offset]))[0], bounds=bounds, options={"xatol": 1e-12}
    )
    return float(found.fun)
