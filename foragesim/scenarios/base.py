"""What scenarios of every kind have in common."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
import tomli_w
from numpy.typing import NDArray
from pydantic import BeforeValidator, PrivateAttr

from foragesim.scenarios.checking import check, overridden
from foragesim.scenarios.fields import Positive, Section, Text, number, whole

FORMAT = 1
MAX_SAMPLES = 100_001
MAX_REPLICATES = 1_000_000

Floats = NDArray[np.float64]
Samples = Annotated[int, whole(2, MAX_SAMPLES)]


class AgentSettings(Section):
    """The `[agents]` table. What is left out is chosen to suit the scenario."""

    engine: Literal["mesa", "exact", "leap"] | None = None
    size: Positive | None = None
    epsilon: Positive | None = None
    replicates: Annotated[int, whole(1, MAX_REPLICATES)] | None = None
    seed: Annotated[int, whole(0, 2**63)] = 0


class ValidationSettings(Section):
    """The `[validation]` table."""

    budget: Positive = 60.0
    tolerance: Annotated[float, BeforeValidator(number(0, 1, above=True))] = 0.01


class Scenario(Section):
    """A model, as one file describes it. Immutable: `with_values` makes a changed copy."""

    format: Annotated[int, whole(FORMAT, FORMAT)]
    kind: str
    title: Text = ""
    description: Text = ""
    agents: AgentSettings = AgentSettings()
    validation: ValidationSettings = ValidationSettings()

    uses_epsilon: ClassVar[bool] = True
    _source: str = PrivateAttr(default="scenario")

    @property
    @abstractmethod
    def species(self) -> tuple[str, ...]:
        """The names of the density columns, with the consumer last."""

    @property
    @abstractmethod
    def initial_densities(self) -> tuple[float, ...]:
        """One for each of `species`."""

    @property
    @abstractmethod
    def times(self) -> Floats:
        """When results are sampled."""

    @property
    def source(self) -> str:
        """The path or bundled name that this was loaded from, for messages."""
        return self._source

    @property
    def label(self) -> str:
        return self.title or self.source

    def individual_options(self) -> tuple[str, ...]:
        """Keys in use that only Mesa individuals honour, and that the mean fields leave out."""
        return ()

    def unused_keys(self) -> Iterator[tuple[str, str]]:
        """Keys that are set but have no effect, each with the reason."""
        return iter(())

    def as_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)

    def as_toml(self) -> str:
        return tomli_w.dumps(self.model_dump(mode="json", exclude_defaults=True))

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A checked copy with dotted keys changed, as `--set` does. `None` removes a key."""
        changed = check(type(self), overridden(self.as_dict(), values, self.source), self.source)
        changed._source = self.source
        return changed

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.as_dict() == other.as_dict()


class ContinuousScenario(Scenario):
    """A scenario in continuous time."""

    duration: Positive
    samples: Samples = 201

    @property
    def times(self) -> Floats:
        return np.linspace(0.0, self.duration, self.samples)
