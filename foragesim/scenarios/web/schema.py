"""The `food-web` kind of scenario."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from foragesim.scenarios.base import ContinuousScenario, Scenario
from foragesim.scenarios.errors import InputError, suggestion
from foragesim.scenarios.expressions.parsing import parse
from foragesim.scenarios.expressions.tree import names
from foragesim.scenarios.fields import Text
from foragesim.scenarios.web.description import Web
from foragesim.scenarios.web.resolving import resolve
from foragesim.scenarios.web.sections import SpeciesSection, Value
from foragesim.scenarios.web.written import PRIMES, Written, intake_names, resolve_written

_VALUES = ("rate", "after", "shape", "when", "chance", "offspring")


class FoodWeb(ContinuousScenario):
    """What individuals of any species do, and perhaps the equations that should describe them."""

    kind: Literal["food-web"]
    time_unit: Text = ""
    parameters: dict[str, Value] = Field({})
    populations: dict[str, SpeciesSection] = Field(alias="species")
    equations: dict[str, Value] = Field({})

    table: ClassVar[str] = "foragesim.scenarios.web.table:WebTable"
    _web: Web = PrivateAttr()
    _written: Written = PrivateAttr()

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        self._web = resolve(self.parameters, self.populations, self.duration)
        self._written = resolve_written(self.equations, self._web)
        return self

    @property
    def web(self) -> Web:
        return self._web

    @property
    def written(self) -> Written:
        return self._written

    @property
    def species(self) -> tuple[str, ...]:
        return tuple(self.populations)

    @property
    def initial_densities(self) -> tuple[float, ...]:
        return tuple(sum(each.initial.values()) for each in self.web.species.values())

    @property
    def consumer(self) -> str:
        """The first that kills the first species which is killed at all."""
        feeding = sorted(self.web.feeding, key=lambda pair: self.species.index(pair[1]))
        return feeding[0][0] if feeding else self.species[-1]

    @property
    def food(self) -> tuple[str, ...]:
        eaten = {prey for consumer, prey in self.web.feeding if consumer == self.consumer}
        return tuple(name for name in self.species if name in eaten) or self.species[:-1]

    @property
    def planes(self) -> list[tuple[str, str]]:
        links = {frozenset(pair): pair[::-1] for pair in reversed(self.web.feeding)}
        eaten = [pair for pair in reversed(links.values()) if pair[0] != pair[1]]
        moving = [name for name, each in self.web.species.items() if not each.constant]
        return [pair for pair in eaten if set(pair) <= set(moving)] or list(pairwise(moving))

    @property
    def sized_by(self) -> tuple[str, ...]:
        """Those that have N to a unit of density and can change, if there are any."""
        species = self.web.species.values()
        changing = [each for each in species if each.states[1:] or not each.constant]
        scarce = [each for each in changing if not each.abundant]
        return tuple(each.name for each in scarce or changing or species)

    @property
    def topic(self) -> str:
        if not self.web.has_individuals:
            return "Food webs: written equations alone"
        if len(self.web.stages) > 2:
            return "Food webs: more species, or stages of life"
        return "Food webs: from behaviour to a functional response"

    @property
    def abundant(self) -> tuple[str, ...]:
        return tuple(name for name, each in self.web.species.items() if each.abundant)

    @property
    def counted(self) -> tuple[str, ...]:
        return tuple(name for name, each in self.web.species.items() if not each.has_states)

    @property
    def time_label(self) -> str:
        return f"time ({self.time_unit})" if self.time_unit else "time"

    @property
    def model_on_trial(self) -> str:
        return "written" if self.written.rates else "classical"

    def without_trial(self) -> Self:
        return self.with_values({"equations": None}) if self.equations else self

    def as_model_of(self, other: Scenario) -> Self:
        """Equations that have no individuals of their own start where those of `other` do."""
        retimed = super().as_model_of(other)
        if self.web.has_individuals:
            return retimed
        tables = self.as_dict()["species"]
        for name, density in zip(other.species, other.initial_densities, strict=True):
            species, table = self.web.species[name], tables[name]
            whole = sum(species.initial.values())
            table["initial"] = density
            if species.has_states and whole:
                table["initial"] = {s: d * density / whole for s, d in species.initial.items()}
        return retimed.with_values({"species": tables})

    def require_individuals(self) -> None:
        if not self.web.has_individuals:
            raise InputError(
                f"{self.source}: has no events, and so no individuals. Add events, or use its "
                "equations with solve, analyse, or validate OTHER --against."
            )

    def individual_options(self) -> tuple[str, ...]:
        return tuple(f"{event.key}.distribution" for event in self.web.events if event.timed)

    def refuse_mistyped(self, before: Mapping[str, Any], source: str) -> None:
        for key, reason in self.unused_keys():
            table, _, name = key.partition(".")
            known = before.get(table, {})
            if table in ("parameters", "equations") and name not in known:
                hint = suggestion(name, known) if known else "Leave it out."
                raise InputError(f"{source}: {key}: is not in the file, and {reason}. {hint}")

    def unused_keys(self) -> Iterator[tuple[str, str]]:
        values: list[object] = [*self.parameters.values(), *self.equations.values()]
        for each in self.populations.values():
            values += each.initial.values() if isinstance(each.initial, dict) else [each.initial]
            values += [each.immigration, each.batch]
            values += [getattr(event, key) for event in each.events.values() for key in _VALUES]
        used = {name for text in values if isinstance(text, str) for name in names(parse(text))}
        for name in self.parameters:
            if name not in used:
                yield f"parameters.{name}", "nothing uses it"
        used |= {"sliding", *intake_names(self.web)}
        for name in self.equations:
            if name not in used and name[-1] not in PRIMES:
                yield f"equations.{name}", "nothing uses it, and it names no functional response"
        for event in self.web.events:
            if not event.orders:
                yield event.key, "it changes no state, and nobody is born or dies"
            elif event.slow and not event.orders.keys() & {"to", "partner_to"}:
                yield f"{event.key}.slow", "the event changes no state"
