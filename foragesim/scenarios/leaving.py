"""The `patch-leaving` kind (Green 1990)."""

from typing import Literal

from foragesim.scenarios.base import ContinuousScenario
from foragesim.scenarios.fields import NonNegative, Number, Positive, Section


class PatchyPrey(Section):
    initial: NonNegative
    growth_rate: Number
    aggregation: Positive
    aggregation_law: Literal["constant", "proportional"] = "constant"


class Forager(Section):
    initial: NonNegative
    mortality: NonNegative
    conversion: NonNegative
    travel_time: Positive
    handling_time: NonNegative = 0.0
    leaving_rule: Literal["optimal", "linear"] = "optimal"
    intercept: NonNegative | None = None
    slope: NonNegative | None = None


class PatchLeaving(ContinuousScenario):
    kind: Literal["patch-leaving"]
    prey: PatchyPrey
    predator: Forager

    @property
    def species(self) -> tuple[str, ...]:
        return ("prey", "predator")

    @property
    def initial_densities(self) -> tuple[float, ...]:
        return (self.prey.initial, self.predator.initial)
