"""A model in formulas, and the draft in which one is put together."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from foragesim.meanfield.solution import NoSuchModel
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.expressions.parsing import parse
from foragesim.scenarios.expressions.tree import (
    COMPARISONS,
    Expression,
    Operation,
    fold,
    names,
    parts,
)


@dataclass(frozen=True, kw_only=True)
class Statement:
    """Its expressions name `time`, `pi`, and the keys of its own tables."""

    scenario: Scenario
    model: str  # classical, derived, written or structured
    parameters: Mapping[str, float]
    initial: Mapping[str, float]  # by variable
    rates: Mapping[str, Expression]  # by variable; with generations, its next value
    helpers: Mapping[str, Expression]  # each after those that it uses
    intakes: Mapping[str, tuple[str, str]]  # the consumer and prey of helpers that are responses
    totals: Mapping[str, Expression] = field(default_factory=dict)  # species, from variables
    constant: frozenset[str] = frozenset()  # species that are held
    keys: Mapping[str, str] = field(default_factory=dict)  # of parameters, if named otherwise there
    balance: Mapping[str, Expression] = field(default_factory=dict)  # unknowns, and what is 0
    sliding: str = "equivalent"
    notes: tuple[str, ...] = ()
    lacks: str = ""  # why these formulas are not the whole model, as a clause
    unpastable: str = ""  # why they are no [equations] table, as a clause

    @property
    def title(self) -> str:
        return f"{self.scenario.label}: the {self.model} model"

    @property
    def changing(self) -> dict[str, Expression]:
        """The rates, but for those of species that are held."""
        return {name: rate for name, rate in self.rates.items() if name not in self.constant}

    @property
    def expressions(self) -> list[Expression]:
        tables = (self.totals, self.helpers, self.balance, self.rates)
        return [expression for table in tables for expression in table.values()]

    @property
    def names(self) -> list[str]:
        """Those that it defines."""
        tables = (self.initial, self.totals, self.parameters, self.helpers, self.balance)
        return list(dict.fromkeys(name for table in (*tables, self.intakes) for name in table))

    @property
    def comparisons(self) -> list[Operation]:
        return [p for each in self.expressions for p in parts(each) if p.operator in COMPARISONS]

    @property
    def has_thresholds(self) -> bool:
        """Whether it compares a density that changes, so that a path may slide."""
        moving = {*self.changing, *self.balance}
        for name, expression in (*self.totals.items(), *self.helpers.items()):
            if names(expression) & moving:
                moving.add(name)
        return any(test.names & moving for test in self.comparisons)


class Draft:
    """Hands out names that differ from the species' and from each other."""

    def __init__(self, scenario: Scenario, model: str | None) -> None:
        if model not in (None, "classical", "derived"):
            raise NoSuchModel(
                f"--model: of a {scenario.kind} scenario, only the classical model is printed. "
                "Leave --model out."
            )
        self._scenario = scenario
        self._taken = {*scenario.species, "time", "pi", "sliding"}
        self._parameters: dict[str, float] = {}
        self._keys: dict[str, str] = {}
        self._helpers: dict[str, Expression] = {}
        self._intakes: dict[str, tuple[str, str]] = {}

    def parameter(self, name: str, value: float, key: str) -> str:
        """`key` is its place in the scenario. Asking again gives the same name."""
        for known, its_key in self._keys.items():
            if its_key == key:
                return known
        name = unused(as_word(name), self._taken)
        self._parameters[name], self._keys[name] = float(value), key
        return name

    def helper(self, name: str, expression: Expression) -> str:
        self._helpers[name := unused(as_word(name), self._taken)] = expression
        return name

    def intake(self, prey: str, expression: Expression | None) -> str:
        """Under the name that puts it on trial. It is `None` where there is no formula."""
        name = unused(f"intake_{prey}" if self._scenario.food[1:] else "intake", self._taken)
        self._intakes[name] = self._scenario.consumer, prey
        if expression is not None:
            self._helpers[name] = expression
        return name

    def statement(
        self,
        rates: Mapping[str, Expression],
        notes: Iterable[str] = (),
        constant: Iterable[str] = (),
        lacks: str = "",
        unpastable: str = "",
    ) -> Statement:
        """With only the helpers and parameters that are used."""
        scenario = self._scenario
        used = set(self._intakes).union(*map(names, rates.values()))
        for name in reversed(self._helpers):
            used |= names(self._helpers[name]) if name in used else set()
        if left_out := scenario.left_out():
            notes = [*notes, f"These equations leave out {left_out}."]
        return Statement(
            scenario=scenario,
            model="classical",
            parameters={name: value for name, value in self._parameters.items() if name in used},
            initial=dict(zip(scenario.species, scenario.initial_densities, strict=True)),
            rates={name: rates[name] for name in scenario.species},
            helpers={name: each for name, each in self._helpers.items() if name in used},
            intakes=self._intakes,
            constant=frozenset(constant),
            keys=self._keys,
            notes=tuple(notes),
            lacks=lacks,
            unpastable=unpastable or lacks,
        )


def formula(text: str, **meanings: Expression) -> Expression:
    """`text` with its names replaced, and all else left as it is written."""
    return fold(
        parse(text),
        lambda leaf: meanings[leaf] if isinstance(leaf, str) else leaf,
        lambda part, operands: Operation(part.operator, *operands),
    )


def as_word(name: str) -> str:
    return re.sub(r"[\W²³]+", "_", name).rstrip("_")


def unused(name: str, taken: set[str]) -> str:
    """`name` or one like it, which is then taken."""
    while name in taken:
        name += "_"
    taken.add(name)
    return name
