"""What every classical model provides, and its paths from any state."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from foragesim.meanfield.filippov.follow import follow
from foragesim.meanfield.filippov.path import Path, Stretch, regimes_at, stretches
from foragesim.meanfield.filippov.regime import Regime
from foragesim.meanfield.filippov.switching import (
    HUGE,
    MAX_STEPS,
    RTOL,
    Active,
    Corners,
    Function,
    Switching,
)
from foragesim.scenarios.base import Floats
from foragesim.scenarios.parameters import Parameters

OfDensities = Callable[[Floats], Floats]
TINY = 1e-300


@dataclass(frozen=True)
class Behaviour:
    """What foragers are doing. Each array has a leading axis of samples."""

    searching: Floats  # the share of predators that search
    preference: Floats  # [prey], attacks per encounter
    intake: Floats  # [prey], per predator
    predator_shares: Floats  # [patch], of all predators
    prey_shares: Floats  # [prey, patch]


class Growth(ABC):
    """A model in which densities alone set the per-capita growth rates.

    Foragers make choices among numbered options, as in `filippov.switching`. A regime is named by
    its `Active` options, which `tied(densities)` and `Orbit.stretches` supply.
    """

    choices: Active  # every option of each choice

    @property
    @abstractmethod
    def changing(self) -> NDArray[np.bool_]:
        """The species that are not held constant."""

    @abstractmethod
    def growth(self, corners: Corners) -> OfDensities:
        """Per-capita growth rates [corner, species]."""

    @abstractmethod
    def margins(self, active: Active) -> OfDensities:
        """How far each option trails those in use, as a pure number. The surfaces are its zeros."""

    @abstractmethod
    def elasticities(self, active: Active) -> OfDensities:
        """The derivatives [option, species] of margins at a tie, by log density."""

    @abstractmethod
    def tied(self, densities: Floats, band: float = 1e-9) -> Active:
        """The best options of each choice: several on a surface."""

    @abstractmethod
    def name(self, active: Active) -> str:
        """The regime in the ecologist's words."""

    def regime(self, active: Active, densities: ArrayLike) -> Regime:
        """A regime in the coordinates log(density / `densities`), valid there or not."""
        return Regime(LogDensities(self, np.asarray(densities, dtype=float)), active)

    def rates(self, active: Active, densities: ArrayLike) -> Floats:
        """Per-capita growth rates in a regime, sliding or not. They are 0 for absent species."""
        return self.regime(active, densities).field(0.0, np.zeros(np.size(densities)))

    def orbit(
        self,
        densities: ArrayLike,
        duration: float,
        *,
        rtol: float = RTOL,
        max_steps: int = MAX_STEPS,
        max_legs: int | None = None,
    ) -> "Orbit":
        """The solution from any state, for `duration` or until `max_legs` regimes have ended."""
        system = LogDensities(self, np.array(densities, dtype=float), rtol)
        start = np.zeros(np.size(densities))
        return Orbit(system, follow(system, start, 0.0, duration, max_steps, max_legs))


class Equations(Growth):
    """A community's classical model. Its state is each species' density, with the predator last."""

    parameters: Parameters

    @property
    def changing(self) -> NDArray[np.bool_]:
        return np.append(~self.parameters.constant, True)

    @abstractmethod
    def behaviour(self, densities: Floats, corners: Corners, shares: Floats) -> Behaviour:
        """At densities [sample, species], with the corners blended in shares [sample, corner]."""


class LogDensities(Switching):
    """The equations in log(density / reference).

    That keeps densities positive and their errors relative, in any units and however small.
    """

    looks = 0  # choices depend on the densities alone

    def __init__(self, equations: Growth, reference: Floats, rtol: float = RTOL) -> None:
        self.equations, self.reference = equations, reference
        self._present = reference > 0
        self._logs = np.log(np.maximum(reference, TINY))
        self._cellar = min(-230.0, self._logs[self._present].min(initial=0) - 140)
        self.atol, self.rtol, self.band = rtol, max(rtol / 100, 3e-14), min(100 * rtol, 1e-6)

    def densities(self, state: Floats) -> Floats:
        return self.reference * np.exp(state)

    def fields(self, corners: Corners) -> Function:
        growth = self.equations.growth(corners)
        return lambda _, state: growth(self.densities(state)) * self._present

    def margins(self, active: Active) -> Function:
        margins = self.equations.margins(active)
        return lambda _, state: margins(self._for_choosing(state))

    def slopes(self, active: Active, options: list[int]) -> Function:
        elasticities = self.equations.elasticities(active)
        changing = self.equations.changing & self._present

        def slopes(_: float, state: Floats) -> Floats:
            result = np.zeros((len(options), len(state) + 1))
            result[:, :-1] = elasticities(self._for_choosing(state))[options] * changing
            return result

        return slopes

    def tied(self, time: float, state: Floats, band: float) -> Active:
        return self.equations.tied(self._for_choosing(state), band * self.sizes(time, state))

    def name(self, active: Active) -> str:
        return self.equations.name(active)

    def scale(self, state: Floats) -> Floats:
        return np.maximum(1.0, 1e-2 * np.abs(state))

    def sizes(self, time: float, state: Floats) -> float:
        """Margins lose precision only when every prey is very far from its start."""
        return float(min(self.scale(state)[:-1][self._present[:-1]], default=1.0))

    def headroom(self, state: Floats) -> float:
        return float(np.log(HUGE) - (self._logs + state).max())

    def _for_choosing(self, state: Floats) -> Floats:
        """Densities, with those near underflow lifted so that they can still be ranked.

        Their order is kept, and so are the ratios of any two that are at all comparable.
        """
        densities = self.densities(state)
        if state.min() > -140:
            return densities
        logs = self._logs + state
        deep = np.flatnonzero(self._present & (logs < self._cellar))
        deep = deep[np.argsort(-logs[deep])]
        gaps = np.maximum(np.diff(logs[deep], prepend=self._cellar), -40)
        densities[deep] = np.exp(self._cellar + np.cumsum(gaps))
        return densities


class Orbit:
    """A path in densities. Call it with times from 0 to `end` for densities [time, species]."""

    def __init__(self, system: LogDensities, path: Path) -> None:
        self._system, self.path = system, path
        self.end, self.outcome = path.end, path.outcome

    def __call__(self, times: ArrayLike) -> Floats:
        return self._system.densities(self.path(times))

    @property
    def stretches(self) -> list[Stretch]:
        """Each has `start`, `end` and a `regime` with `active`, `sliding` and `name`."""
        return stretches(self.path)

    def behaviour(self, times: Floats) -> Behaviour:
        """At increasing times."""
        states, parts, equations = self.path(times), [], self._system.equations
        assert isinstance(equations, Equations)
        with np.errstate(all="ignore"):
            for regime, rows in regimes_at(self.path, times):
                shares = np.ones((len(rows), 1))
                if regime.sliding:
                    shares = np.clip([regime.shares(times[k], states[k]) for k in rows], 0, 1)
                densities = self._system.densities(states[rows])
                parts.append(equations.behaviour(densities, regime.corners, shares))
        return Behaviour(**{k: np.concatenate([vars(p)[k] for p in parts]) for k in vars(parts[0])})
