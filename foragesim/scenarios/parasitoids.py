"""The `host-parasitoid` kind (Green 1990, eqs. 9-14)."""

import math
from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from foragesim.scenarios.base import MAX_SAMPLES, Floats, Scenario
from foragesim.scenarios.fields import LARGEST, KeyProblem, NonNegative, Section, number, whole
from foragesim.scenarios.leaving import Aggregated


class Host(Section):
    """The `[host]` table."""

    initial: NonNegative
    fecundity: NonNegative


class Parasitoid(Aggregated):
    """The `[parasitoid]` table."""

    initial: NonNegative
    attack_rate: NonNegative
    conversion: NonNegative
    attack_exponent: Annotated[float, BeforeValidator(number(-0.9, 2))] | None = None

    def attack_rate_at(self, hosts: float) -> float:
        """One parasitoid's rate of attack on one host of average risk, among this many hosts."""
        return self.attack_rate * (hosts ** (self.attack_exponent or 0) if hosts else 1.0)

    def aggregation_for(self, density: float, reference: float | None) -> float:
        """The k of the hosts' risks at this parasitoid density; infinite if all risks are equal.

        Where k changes with density, it is `aggregation` at the density `reference`.
        """
        return self.aggregation_when(density / reference if reference else 1.0)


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
        yield from self.parasitoid.unused_keys("parasitoid")
        if self.agents.epsilon is not None:
            yield "agents.epsilon", "generations are discrete"

    @model_validator(mode="after")
    def _has_reference(self) -> Self:
        parasitoid = self.parasitoid
        if not (parasitoid.exponent and parasitoid.aggregation):
            return self
        key = ("parasitoid", "aggregation")
        if self.host.fecundity <= 1 or not parasitoid.attack_rate:
            raise KeyProblem(
                ("parasitoid", "aggregation_law"),
                f"the {parasitoid.aggregation_law} law states k at the equilibrium, and there is "
                'none. Give a fecundity above 1 and an attack_rate above 0, or use "constant".',
            )
        if parasitoid.attack_exponent:
            raise KeyProblem(
                ("parasitoid", "attack_exponent"),
                f'cannot go with the {parasitoid.aggregation_law} law. Use "constant".',
            )
        if math.log(self.host.fecundity) / parasitoid.aggregation > math.log(LARGEST):
            raise KeyProblem(key, "is so small that the equilibrium is out of range. Raise it.")
        return self
