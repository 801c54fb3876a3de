"""What the analysis asks of a model: its state space, with scales so that units do not matter.

A *species* here is one of the model's variables, which in a food web may be a stage.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from foragesim.meanfield.classical.equations import Growth
from foragesim.meanfield.filippov.regime import Regime
from foragesim.meanfield.filippov.switching import Active
from foragesim.scenarios.base import Floats

# The species that are present and can change. Constant ones are parameters, and belong to none.
SpeciesSet = NDArray[np.bool_]
# Of an equilibrium: the species present, and the growth of each absent one when it is rare.
Resident = tuple[SpeciesSet, dict[int, float]]


@dataclass(frozen=True)
class Threshold:
    """`prey` is attacked while Σ density / threshold over the `better` prey is below 1."""

    prey: int
    better: dict[int, float]


class Landscape(ABC):
    follows_emptiness = False  # whether the state with no species is a branch of a diagram
    is_large = False  # whether it can afford only a few branches and searches

    def __init__(self, model: Growth, names: Sequence[str], initial: Floats) -> None:
        self.model, self.names, self.initial = model, tuple(names), initial
        self.whole: SpeciesSet = model.changing
        self._constants = np.where(self.whole, 0.0, initial)

    @abstractmethod
    def varied(self, scenario: Any) -> "Landscape":
        """The same model with another value of a parameter."""

    @property
    @abstractmethod
    def pace(self) -> float:
        """A typical rate."""

    @property
    @abstractmethod
    def typical(self) -> Floats:
        """A density for each species."""

    @property
    @abstractmethod
    def landmarks(self) -> list[Floats]:
        """For each species, densities at which something happens."""

    @abstractmethod
    def species_sets(self) -> Iterator[SpeciesSet]:
        """Those that may rest or cycle: the whole first, then from the smallest up."""

    @abstractmethod
    def regimes(self, present: SpeciesSet) -> Iterator[Active]:
        """The regimes whose equations differ with these species present, plain and sliding."""

    @abstractmethod
    def chooses(self, present: SpeciesSet) -> bool:
        """Whether the regime makes any difference to these species."""

    @abstractmethod
    def lead(self, present: SpeciesSet) -> int | None:
        """The species whose peaks mark the laps of a cycle; none if these cannot cycle."""

    @abstractmethod
    def tries(self, present: SpeciesSet, crowded: bool) -> int:
        """The starts that Newton's method needs, or can afford if there are many sets."""

    @abstractmethod
    def invasion(self, regime: Regime, present: SpeciesSet, logs: Floats) -> dict[int, float]:
        """At an equilibrium, the growth of each of the `invaders`, by its first member."""

    @abstractmethod
    def traces(self, period: float) -> Floats:
        """Densities so low that they are still not felt after a period."""

    @abstractmethod
    def surfaces(self) -> Iterator[Active]:
        """The sliding regimes whose domains are worth describing."""

    @abstractmethod
    def along(self, regime: Regime, state: Floats) -> int | None:
        """A species that can vary without leaving this surface."""

    @property
    def lists_every_set(self) -> bool:
        return True

    def invaders(self, present: SpeciesSet) -> list[list[int]]:
        """The absent species, in groups that give rise to one another and so invade as one."""
        return [[int(k)] for k in np.flatnonzero(self.whole & ~present)]

    def further_sets(self, residents: Sequence[Resident]) -> Iterator[SpeciesSet]:
        """Where not all can be tried, the sets that invasions lead to, the likeliest first."""
        return iter(())

    def identity(self, regime: Regime) -> str:
        """What tells a regime from others, whatever the value of a parameter."""
        return regime.name

    def keeps_out(self, regime: Regime, present: SpeciesSet, logs: Floats) -> bool:
        """Whether the absent species stay absent here."""
        return True

    def repels(self, regime: Regime, state: Floats) -> bool:
        """Whether paths leave a surface of this regime on both sides."""
        return False

    def prevails(self, regime: Regime, state: Floats) -> bool:
        """Whether no other option is better here."""
        return bool((regime.margins(0.0, state) > -1e-8).all())

    def restoring_rates(self, present: SpeciesSet) -> list[float]:
        """Eigenvalues that only hold conserved totals in place, and are not the model's own."""
        return []

    def thresholds(self) -> list[Threshold]:
        return []

    def caveats(self, rests: Sequence[Floats]) -> list[str]:
        """What a reader must know of this model, and of its equilibria at these densities."""
        return []

    def can_cycle(self, present: SpeciesSet) -> bool:
        return bool(present.sum() > 1) and self.lead(present) is not None

    def present_in(self, densities: Floats) -> SpeciesSet:
        return self.whole & (densities > 0)

    def densities(self, present: SpeciesSet, logs: Floats) -> Floats:
        """All densities, from the logarithms of those that are present."""
        densities = self._constants.copy()
        densities[present] = np.exp(logs)
        return densities

    def regime(self, active: Active, present: SpeciesSet) -> Regime:
        """A regime whose coordinates are `state(present, logs)`."""
        return self.model.regime(active, np.where(present, 1.0, self._constants))

    @staticmethod
    def state(present: SpeciesSet, logs: Floats) -> Floats:
        state = np.zeros(len(present))
        state[present] = logs
        return state

    def start_on(self, present: SpeciesSet) -> Floats:
        """The logarithms of the scenario's start, with typical densities for what it lacks."""
        return np.log(np.where(self.initial > 0, self.initial, self.typical)[present])
