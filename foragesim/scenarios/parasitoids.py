"""The `host-parasitoid` kind (Green 1990, eqs. 9-14)."""

import math
from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from foragesim.scenarios.base import MAX_SAMPLES, Floats, Scenario
from foragesim.scenarios.fields import LARGEST, KeyProblem, NonNegative, Positive, Section, whole
from foragesim.scenarios.leaving import AggregationLaw


class Host(Section):
    """The `[host]` table."""

    initial: NonNegative
    fecundity: NonNegative


class Parasitoid(Section):
    """The `[parasitoid]` table."""

    initial: NonNegative
    attack_rate: NonNegative
    conversion: NonNegative
    aggregation: Positive | None = None
    aggregation_law: AggregationLaw = "constant"

    def aggregation_for(self, density: float, reference: float | None) -> float:
        """The k of the hosts' risks at this parasitoid density; infinite if all risks are equal.

        Under the proportional law, k is `aggregation` at the density `reference`.
        """
        if self.aggregation is None or self.aggregation_law == "poisson":
            return math.inf
        return self.aggregation * (density / reference if reference else 1.0)


class HostParasitoid(Scenario):
    """Hosts and parasitoids with discrete generations."""

    kind: Literal["host-parasitoid"]
    generations: Annotated[int, whole(1, MAX_SAMPLES - 1)]
    host: Host
    parasitoid: Parasitoid

    uses_epsilon: ClassVar[bool] = False

    @property
    def topic(self) -> str:
        return "Hosts and parasitoids"

    @property
    def species(self) -> tuple[str, ...]:
        return ("host", "parasitoid")

    @property
    def times(self) -> Floats:
        return np.arange(self.generations + 1, dtype=float)

    @property
    def initial_densities(self) -> tuple[float, ...]:
        return (self.host.initial, self.parasitoid.initial)

    def retimed(self, end: float | None = None, samples: int | None = None) -> Self:
        return self.with_values({"generations": math.ceil(end or self.generations)})

    def unused_keys(self) -> Iterator[tuple[str, str]]:
        parasitoid = self.parasitoid
        if parasitoid.aggregation is not None and parasitoid.aggregation_law == "poisson":
            yield "parasitoid.aggregation", "aggregation_law is poisson"
        if self.agents.epsilon is not None:
            yield "agents.epsilon", "generations are discrete"

    @model_validator(mode="after")
    def _has_reference(self) -> Self:
        parasitoid = self.parasitoid
        if parasitoid.aggregation_law != "proportional":
            return self
        key = ("parasitoid", "aggregation")
        if parasitoid.aggregation is None:
            raise KeyProblem(key, "is missing. Add it: the law is proportional.")
        if self.host.fecundity <= 1 or not parasitoid.attack_rate:
            raise KeyProblem(
                ("parasitoid", "aggregation_law"),
                "the proportional law states k at the equilibrium, and there is none. "
                'Give a fecundity above 1 and an attack_rate above 0, or use "constant".',
            )
        if math.log(self.host.fecundity) / parasitoid.aggregation > math.log(LARGEST):
            raise KeyProblem(key, "is so small that the equilibrium is out of range. Raise it.")
        return self
