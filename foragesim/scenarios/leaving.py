"""The `patch-leaving` kind (Green 1990), and leaving rules as plain data.

Times within a visit are in units of the time that it takes to search a whole patch.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from foragesim.scenarios.base import ContinuousScenario
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.fields import KeyProblem, NonNegative, Number, Positive, Section, number

MAX_STOPS = 30_000  # the cost of a rule grows with the square of its stopping times
LEAST_SLOPE = 1e-6
LEAST_GIVING_UP_TIME = 1e-4


def _stopping_times(values: Any) -> tuple[float, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ValueError("should be a list. Write it like [0.1, 0.3, 0.6].")
    times = tuple(map(number(0), values))
    if any(later < earlier for earlier, later in pairwise(times)):
        raise ValueError("must not decrease. List the times for 0, 1, 2, … prey found.")
    if len(times) > MAX_STOPS:
        raise ValueError(f"lists {len(times):,} times. Give at most {MAX_STOPS:,}.")
    return times


def _slope(value: Any) -> float:
    slope = number(0)(value)
    if 0 < slope < LEAST_SLOPE:
        raise ValueError(f"{slope:g} is too small. Give 0, or {LEAST_SLOPE:g} or more.")
    return slope


def argument(name: str, check: Any, value: Any) -> Any:
    """`value` after one of the schema's checks, for the arguments of Python functions."""
    try:
        return check(value)
    except ValueError as problem:
        raise InputError(f"{name}: {problem}") from None


class StoppingRule:
    """Search systematically, and leave at `times[x]` if only x prey have been found by then.

    A forager that finds more leaves at `longest`. So `StoppingRule()` is the exhaustive rule, and
    `StoppingRule(longest=0.3)` is a fixed-time rule.
    """

    def __init__(self, times: Iterable[float] = (), longest: float = 1.0) -> None:
        self.longest: float = argument("longest", number(0, 1), longest)
        listed = np.array(argument("times", _stopping_times, times))
        self.times = listed[listed < self.longest]

    def leaves_at(self, found: int) -> float:
        return float(self.times[found]) if found < len(self.times) else self.longest

    def __repr__(self) -> str:
        times = np.array2string(self.times, precision=4, separator=", ", threshold=20)
        return f"StoppingRule({times}, longest={self.longest:g})"


class LinearRule(StoppingRule):
    """Leave at `intercept + slope × prey found` (Green 1990, eq. 8)."""

    def __init__(self, intercept: float, slope: float) -> None:
        self.intercept: float = argument("intercept", number(0), intercept)
        self.slope: float = argument("slope", _slope, slope)
        super().__init__(longest=1.0 if slope else min(intercept, 1.0))
        if slope and intercept < 1:
            times = intercept + slope * np.arange(math.ceil((1 - intercept) / slope))
            self.times = times[times < 1]

    def __repr__(self) -> str:
        return f"LinearRule(intercept={self.intercept:.6g}, slope={self.slope:.6g})"


@dataclass(frozen=True)
class GivingUpRule:
    """Search at random, and leave after `time` without a find. Each prey is found at rate 1."""

    time: float

    def __post_init__(self) -> None:
        argument("time", number(LEAST_GIVING_UP_TIME), self.time)


Rule = StoppingRule | GivingUpRule


@dataclass(frozen=True)
class Strategy:
    """What foragers are handed: `rules[i]` serves prey densities up to `ceilings[i]`."""

    rules: tuple[Rule, ...]
    ceilings: tuple[float, ...]
    prey: "PatchyPrey"  # as first stated, so that k keeps its meaning in a trial at another density

    def rule_at(self, density: float) -> Rule:
        return self.rules[min(bisect_left(self.ceilings, density), len(self.rules) - 1)]

    @property
    def outgrown(self) -> str:
        """Why a run stops above the last ceiling, as a clause."""
        return beyond_best_rules(self.ceilings[-1])


def beyond_best_rules(density: float) -> str:
    return f"the prey passed {density:.4g} a patch, the most for which best rules are worked out"


class Aggregated(Section):
    """The keys that say how clumped prey or risks are, and how that changes with density."""

    aggregation: Positive | None = None
    aggregation_law: Literal["constant", "proportional", "power", "poisson"] = "constant"
    aggregation_exponent: Annotated[float, BeforeValidator(number(0, 1))] | None = None

    @property
    def exponent(self) -> float:
        """k goes as density to this power."""
        exponents = {"proportional": 1.0, "power": self.aggregation_exponent}
        return exponents.get(self.aggregation_law) or 0.0

    def aggregation_when(self, ratio: float) -> float:
        """k at `ratio` times the density at which it is stated. Infinite if nothing is clumped."""
        if self.aggregation is None or self.aggregation_law == "poisson":
            return math.inf
        return self.aggregation * ratio**self.exponent

    def unused_keys(self, table: str) -> Iterator[tuple[str, str]]:
        law = f"aggregation_law is {self.aggregation_law}"
        if self.aggregation is not None and self.aggregation_law == "poisson":
            yield f"{table}.aggregation", law
        if self.aggregation_exponent is not None and self.aggregation_law != "power":
            yield f"{table}.aggregation_exponent", law

    @model_validator(mode="after")
    def _states_its_law(self) -> Self:
        needed = {"proportional": ["aggregation"], "power": ["aggregation", "aggregation_exponent"]}
        for key in needed.get(self.aggregation_law, ()):
            if getattr(self, key) is None:
                raise KeyProblem((key,), f"is missing. Add it: the law is {self.aggregation_law}.")
        return self


class PatchyPrey(Aggregated):
    """The `[prey]` table. Density is the mean number of prey in a patch."""

    initial: NonNegative
    growth_rate: Number
    aggregation_at: Positive | None = None

    def aggregation_for(self, density: float) -> float:
        """The negative binomial's k at this density. It is infinite for Poisson patches."""
        return self.aggregation_when(density / (self.aggregation_at or self.initial or 1.0))

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.exponent and not (self.aggregation_at or self.initial):
            raise KeyProblem(
                ("aggregation_at",),
                "is missing. With no prey at first, give the density at which k = aggregation.",
            )
        return self


# The keys that spell out each rule. Without them, a rule in _TUNABLE is the best of its form.
_RULE_KEYS = {
    "linear": ("intercept", "slope"),
    "fixed-time": ("residence_time",),
    "listed": ("stopping_times",),
    "giving-up": ("giving_up_time",),
}
_TUNABLE = ("optimal", "linear", "giving-up")


class Forager(Section):
    """The `[predator]` table."""

    initial: NonNegative
    mortality: NonNegative
    conversion: NonNegative
    travel_time: Positive
    handling_time: NonNegative = 0.0
    leaving_rule: Literal[
        "optimal", "always-best", "linear", "exhaustive", "fixed-time", "listed", "giving-up"
    ] = "optimal"
    tuned_for: Positive | None = None
    intercept: NonNegative | None = None
    slope: Annotated[float, BeforeValidator(_slope)] | None = None
    residence_time: Annotated[float, BeforeValidator(number(0, 1, above=True))] | None = None
    stopping_times: Annotated[tuple[float, ...], BeforeValidator(_stopping_times)] | None = None
    giving_up_time: Annotated[float, BeforeValidator(number(LEAST_GIVING_UP_TIME))] | None = None

    @property
    def tunes_rule(self) -> bool:
        """Whether the rule is worked out as the best of its form for one density."""
        keys = _RULE_KEYS.get(self.leaving_rule, ())
        return self.leaving_rule in _TUNABLE and all(getattr(self, key) is None for key in keys)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for key in () if self.tunes_rule else _RULE_KEYS.get(self.leaving_rule, ()):
            if getattr(self, key) is None:
                raise KeyProblem((key,), f"is missing. Add it: the rule is {self.leaving_rule}.")
        return self


class PatchLeaving(ContinuousScenario):
    """Foragers that decide when to leave patches of prey."""

    kind: Literal["patch-leaving"]
    prey: PatchyPrey
    predator: Forager

    @property
    def topic(self) -> str:
        return "Leaving a patch"

    @property
    def species(self) -> tuple[str, ...]:
        return ("prey", "predator")

    @property
    def initial_densities(self) -> tuple[float, ...]:
        return (self.prey.initial, self.predator.initial)

    @property
    def tuned_for(self) -> float:
        """The prey density that a tuned rule is the best for."""
        return self.predator.tuned_for or self.prey.initial

    def unused_keys(self) -> Iterator[tuple[str, str]]:
        prey, predator = self.prey, self.predator
        yield from prey.unused_keys("prey")
        if prey.aggregation_at is not None and prey.aggregation_law in ("constant", "poisson"):
            yield "prey.aggregation_at", f"aggregation_law is {prey.aggregation_law}"
        rule = f"leaving_rule is {predator.leaving_rule}"
        for name, keys in _RULE_KEYS.items():
            for key in keys:
                if name != predator.leaving_rule and getattr(predator, key) is not None:
                    yield f"predator.{key}", rule
        if predator.tuned_for is not None and not predator.tunes_rule:
            stated = predator.leaving_rule in _TUNABLE
            yield "predator.tuned_for", "the rule's own numbers are given" if stated else rule
