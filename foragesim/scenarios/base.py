"""What scenarios of every kind have in common."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

import numpy as np
import tomli_w
from numpy.typing import NDArray
from pydantic import BeforeValidator, PrivateAttr

from foragesim.scenarios.checking import check, overridden, override_places
from foragesim.scenarios.display import summary_html, summary_text
from foragesim.scenarios.engines import ENGINES
from foragesim.scenarios.fields import Positive, Section, Text, number, whole
from foragesim.scenarios.terminal import printable

FORMAT = 1
MAX_SAMPLES = 100_001
MAX_REPLICATES = 1_000_000

Floats = NDArray[np.float64]
Samples = Annotated[int, whole(2, MAX_SAMPLES)]


class AgentSettings(Section):
    """The `[agents]` table. What is left out is chosen to suit the scenario."""

    engine: Literal[*ENGINES] | None = None  # type: ignore[valid-type]
    size: Positive | None = None
    epsilon: Positive | None = None
    replicates: Annotated[int, whole(1, MAX_REPLICATES)] | None = None
    seed: Annotated[int, whole(0, 2**63)] = 0


class ValidationSettings(Section):
    """The `[validation]` table."""

    budget: Positive = 60.0
    tolerance: Annotated[float, BeforeValidator(number(0, 1, above=True))] = 0.01


def keeps_model(values: Mapping[str, Any]) -> bool:
    """Whether these overrides touch only how a scenario is run."""
    return all(key.startswith(("agents.", "validation.")) for key in values)


class Scenario(Section):
    """A model, as one file describes it. Immutable: `with_values` makes a changed copy."""

    format: Annotated[int, whole(FORMAT, FORMAT)]
    kind: str
    title: Text = ""
    description: Text = ""
    agents: AgentSettings = AgentSettings()
    validation: ValidationSettings = ValidationSettings()

    uses_epsilon: ClassVar[bool] = True
    continuous: ClassVar[bool] = False  # or else time goes by generations
    table: ClassVar[str]  # its `Table` of transitions, if it has one, as `module:class`
    _source: str = PrivateAttr(default="scenario")
    _as_in_source: bool = PrivateAttr(default=False)

    @property
    @abstractmethod
    def species(self) -> tuple[str, ...]:
        """The names of the density columns."""

    @property
    @abstractmethod
    def initial_densities(self) -> tuple[float, ...]:
        """One for each of `species`."""

    @property
    @abstractmethod
    def times(self) -> Floats:
        """When results are sampled."""

    @abstractmethod
    def retimed(self, end: float | None = None, samples: int | None = None) -> Self:
        """A copy that ends at `end`, and has this many samples if their number is free."""

    @property
    def consumer(self) -> str:
        """The species that plots and feeding trials attend to first."""
        return self.species[-1]

    @property
    def consumer_density(self) -> float:
        return self.initial_densities[self.species.index(self.consumer)]

    @property
    def food(self) -> tuple[str, ...]:
        """What the consumer eats."""
        return self.species[:-1]

    @property
    def planes(self) -> list[tuple[str, str]]:
        """Pairs of species to plot against each other, with the food first."""
        return [(self.food[0], self.consumer)]

    @property
    def sized_by(self) -> tuple[str, ...]:
        """The species whose scarcest sets a run's size."""
        return (self.consumer,)

    @property
    @abstractmethod
    def topic(self) -> str:
        """Its heading in a list of scenarios."""

    @property
    def abundant(self) -> tuple[str, ...]:
        """The species with N/ε individuals to a unit of density. The others have N."""
        return self.food if self.uses_epsilon else ()

    @property
    def counted(self) -> tuple[str, ...]:
        """The species that a Mesa world holds as a count, and not one by one."""
        return () if "space" in self.individual_options() else self.abundant

    def headcounts(self, densities: Floats, size: float, epsilon: float) -> Floats:
        """The individuals that densities of each species stand for."""
        return densities * size / [epsilon if n in self.abundant else 1 for n in self.species]

    @property
    def time_label(self) -> str:
        return "time" if self.continuous else "generation"

    @property
    def source(self) -> str:
        """The path or bundled name that this was loaded from, for messages."""
        return self._source

    @property
    def as_in_source(self) -> bool:
        """Whether loading `source` gives this model again, if not the sizes of its runs."""
        return self._as_in_source

    @property
    def label(self) -> str:
        return self.title or self.source

    def individual_options(self) -> tuple[str, ...]:
        """Keys in use that only the engines that keep each individual can honour."""
        return ()

    def left_out(self, custom: Iterable[str] = ()) -> str:
        """What agents do and the equations leave out, as a phrase; empty if there is nothing."""
        return ", ".join((*self.individual_options(), *(f"your own {key}" for key in custom)))

    @property
    def model_on_trial(self) -> str:
        """The model that is set against the individuals, unless another is asked for."""
        return "classical"

    def without_trial(self) -> Self:
        """Without any claim of the user's, so that its classical model is the individuals' own."""
        return self

    def as_model_of(self, other: "Scenario") -> Self:
        """A copy to set against the individuals of `other`, at its times."""
        return self.retimed(float(other.times[-1]), len(other.times))

    def require_individuals(self) -> None:
        """Raises `InputError` if it has only equations."""

    def unused_keys(self) -> Iterator[tuple[str, str]]:
        """Keys that are set but have no effect, each with the reason."""
        return iter(())

    def refuse_mistyped(self, before: Mapping[str, Any], source: str) -> None:
        """Where a table takes any name, raises `InputError` for an idle one that `before` lacks."""

    def as_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)

    def as_toml(self) -> str:
        return tomli_w.dumps(self.model_dump(mode="json", by_alias=True, exclude_defaults=True))

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A checked copy with dotted keys changed, as `--set` does. `None` removes a key."""
        data = overridden(self.as_dict(), values, self.source)
        changed = check(type(self), data, self.source, override_places(values))
        changed.refuse_mistyped(self.as_dict(), self.source)
        changed._source = self.source
        changed._as_in_source = self.as_in_source and keeps_model(values)
        return changed

    def __str__(self) -> str:
        return printable(summary_text(self.label, self.as_toml()))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return summary_html(self.label, self.as_toml())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.as_dict() == other.as_dict()


AnyKind = TypeVar("AnyKind", bound=Scenario)


class ContinuousScenario(Scenario):
    """A scenario in continuous time."""

    duration: Positive
    samples: Samples = 201

    continuous: ClassVar[bool] = True

    @property
    def times(self) -> Floats:
        return np.linspace(0.0, self.duration, self.samples)

    def retimed(self, end: float | None = None, samples: int | None = None) -> Self:
        values = {"duration": end or self.duration, "samples": samples or self.samples}
        return self.with_values(values)
