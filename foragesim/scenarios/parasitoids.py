"""The `host-parasitoid` kind (Green 1990, eqs. 9-14)."""

from typing import Annotated, ClassVar, Literal

import numpy as np

from foragesim.scenarios.base import MAX_SAMPLES, Floats, Scenario
from foragesim.scenarios.fields import NonNegative, Positive, Section, whole


class Host(Section):
    initial: NonNegative
    fecundity: NonNegative


class Parasitoid(Section):
    initial: NonNegative
    attack_rate: NonNegative
    conversion: NonNegative
    aggregation: Positive | None = None
    aggregation_law: Literal["constant", "proportional"] = "constant"


class HostParasitoid(Scenario):
    kind: Literal["host-parasitoid"]
    generations: Annotated[int, whole(1, MAX_SAMPLES - 1)]
    host: Host
    parasitoid: Parasitoid

    uses_epsilon: ClassVar[bool] = False

    @property
    def species(self) -> tuple[str, ...]:
        return ("host", "parasitoid")

    @property
    def times(self) -> Floats:
        return np.arange(self.generations + 1, dtype=float)

    @property
    def initial_densities(self) -> tuple[float, ...]:
        return (self.host.initial, self.parasitoid.initial)
