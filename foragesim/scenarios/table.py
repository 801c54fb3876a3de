"""A model as a table of transitions: a change of counts, a rate, and a gate.

The one table drives the `exact` and `leap` engines and the structured mean field. Communities and
food webs each fill it in their own way.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from types import MappingProxyType
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.census import Hold
from foragesim.scenarios.expressions.cases import Points
from foragesim.scenarios.expressions.tree import Expression


@dataclass(frozen=True)
class Threshold:
    """A diet decision on plenty = Σ weight × count.

    Its value is `plenty < 1` when `precision` is infinite, and else 1/(1 + plenty^precision).
    """

    weights: dict[int, float]
    precision: float
    subject: str  # the prey, and its patch if there are several
    response_time: float  # how long the population takes to follow a change of mind


@dataclass(frozen=True)
class Term:
    """coefficient × count[slot] × the value of a `Threshold` gate, if it names one."""

    coefficient: float
    slot: int
    gate: int | None = None


@dataclass(frozen=True)
class Fitness:
    """constant + Σ numerator / (1 + Σ denominator)."""

    constant: float
    numerator: tuple[Term, ...]
    denominator: tuple[Term, ...] = ()


@dataclass(frozen=True)
class Choice:
    """One species' choice of patch."""

    mover: str
    slots: tuple[int, ...]  # of those who may move, in each patch
    fitness: tuple[Fitness, ...]
    response_time: float


@dataclass(frozen=True)
class Move:
    """Open when `target` is the best patch of `choice`, and `origin` is not as good.

    A patch is as good as the best when its fitness is within `Table.margin` of the highest. Of
    several such patches the first is the best.
    """

    choice: int
    origin: int
    target: int


@dataclass(frozen=True)
class Formula:
    """A function of time and of the table's `densities`, split `by_cases`.

    One that could be undefined has `needed`. Where that is positive, so that somebody is there to
    use it, an undefined value is a fault of the scenario's `key`. Elsewhere the value is 0.
    """

    value: Expression
    needed: Expression | None = None
    key: str = ""


Gate = Threshold | Move | Formula


@dataclass(frozen=True)
class Transition:
    """Fires at coefficient × count[actor] × count[partner] × gate, or × (1 − gate) if `refusal`.

    A litter of changing size is a transition of its own, whose rate is only its mean. It fires
    with the transition numbered `litter[0]`, as many times as the gate `litter[1]` says.
    """

    name: str
    coefficient: float
    actor: int
    partner: int
    change: dict[int, int]
    gate: int | None = None
    refusal: bool = False
    litter: tuple[int, int] | None = None


class Counts(Protocol):
    """Where each count sits in a state vector. Slots from `first_tally` on only tally events."""

    slots: int
    first_tally: int
    groups: NDArray[np.int64]  # [slot]; behaviour moves individuals within a group, and no further

    def initial(self, start: Any, *, whole: bool = True) -> Floats: ...

    def observe(self, counts: Floats, times: Floats) -> dict[str, Floats]: ...


class Table(ABC):
    """The transitions of a scenario at one size and ε, or of a feeding trial in it.

    With `infinite` it is for the structured model, where one individual more or less is nothing.
    """

    census: Counts
    turnover = 0.0  # the highest rate of birth or death, roughly
    margin = 0.0  # see `Move`
    restless: frozenset[int] = frozenset()  # the groups of prey that move, and are chased
    searchers: tuple[int, ...] = ()  # the slots of those who chase them
    tally_columns: tuple[str, ...] = ()  # result columns that only whole individuals have
    # What formulas need: for each density its slots and their count to a unit, and as in `Web`.
    densities: Mapping[str, tuple[tuple[int, ...], float]] = MappingProxyType({})
    windows: Floats = np.zeros(0)
    points: Points = MappingProxyType({})
    response_time = 0.0  # how long behaviour takes to follow a comparison in a formula

    def __init__(self, epsilon: float) -> None:
        self.epsilon = epsilon
        self.transitions: list[Transition] = []
        self.gates: list[Gate] = []  # thresholds come before moves
        self.choices: list[Choice] = []

    @staticmethod
    def of(
        scenario: Scenario,
        size: float,
        epsilon: float,
        hold: Hold | None = None,
        *,
        infinite: bool = False,
    ) -> "Table":
        return resolve_name(scenario.table)(scenario, size, epsilon, hold, infinite)

    @abstractmethod
    def along(self, path: Any) -> tuple[Floats, Floats]:
        """The counts [slot, time] and gates [gate, time] of a replicate that follows a frame."""

    def require_valid(self, counts: Floats, time: float) -> None:  # noqa: B027
        """Raises `InputError` if a rate is negative or undefined at these counts."""

    def stops(self, times: Floats) -> tuple[Floats, NDArray[np.int64]]:
        """Where steps must end, each with the number of its sample in `times`, or else −1."""
        edges = self.windows[(self.windows > times[0]) & (self.windows < times[-1])]
        after = np.searchsorted(times, edges)
        apart = np.minimum(times[after] - edges, edges - times[after - 1]) > 1e-13 * times[-1]
        stops = np.union1d(times, edges[apart])
        samples = np.full(len(stops), -1)
        samples[np.searchsorted(stops, times)] = np.arange(len(times))
        return stops, samples

    def _add(
        self,
        name: str,
        coefficient: float,
        actors: tuple[int, int],
        changes: Iterable[tuple[int, int]],
        gate: int | None = None,
        refusal: bool = False,
        litter: tuple[int, int] | None = None,
    ) -> None:
        net: dict[int, int] = {}
        for slot, step in changes:
            net[int(slot)] = net.get(int(slot), 0) + step
        change = {slot: step for slot, step in net.items() if step}
        if coefficient > 0:
            actor, partner = map(int, actors)
            self.transitions.append(
                Transition(name, float(coefficient), actor, partner, change, gate, refusal, litter)
            )
