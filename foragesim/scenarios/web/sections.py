"""The tables of a food-web file, with the checks that need no other table."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from foragesim.scenarios.expressions.parsing import parse
from foragesim.scenarios.fields import KeyProblem, Section, number

MAX_STATES = 32


def _value(given: Any) -> float | str:
    if not isinstance(given, str):
        return number()(given)
    try:
        parse(given)
    except ValueError as problem:
        shown = given if len(given) <= 60 else given[:57] + "..."
        raise ValueError(f'"{shown}": {problem}') from None
    return given


def _initial(given: Any) -> float | str | dict[str, float | str]:
    if not isinstance(given, Mapping):
        return _value(given)
    densities = {}
    for state, value in given.items():
        try:
            densities[str(state)] = _value(value)
        except ValueError as problem:
            raise KeyProblem((str(state),), str(problem)) from None
    return densities


def _states(given: Any) -> tuple[str, ...]:
    if not isinstance(given, list | tuple) or not all(isinstance(name, str) for name in given):
        raise ValueError('should be a list of names. Write it like ["searching", "handling"].')
    if not 1 <= len(given) <= MAX_STATES:
        raise ValueError(f"lists {len(given)}. Give 1 to {MAX_STATES} states.")
    if len(set(given)) < len(given):
        raise ValueError("names a state twice. Remove one.")
    return tuple(given)


Value = Annotated[float | str, BeforeValidator(_value)]
Condition = Annotated[
    float | str,
    BeforeValidator(lambda given: float(given) if isinstance(given, bool) else _value(given)),
]

_EXCLUSIVE = (
    ("rate", "after", "Each sets the pace. Keep one."),
    ("when", "chance", 'Keep one, or join them as in chance = "0.5 * (prey < 2)".'),
    ("dies", "to", "The dead have no state. Keep one, or rename to as survivor_to."),
    ("kills", "partner_to", "The dead have no state. Keep one."),
)


class EventSection(Section):
    """An `events.NAME` table."""

    origin: str | None = Field(None, alias="from")
    meets: str | None = None
    rate: Value | None = None
    after: Value | None = None
    distribution: Literal["exponential", "gamma", "fixed"] = "exponential"
    shape: Value | None = None
    when: Condition | None = None
    chance: Value | None = None
    to: str | None = None
    partner_to: str | None = None
    survivor_to: str | None = None
    kills: StrictBool = False
    dies: StrictBool = False
    offspring: Value | None = None
    slow: StrictBool = False

    def _has(self, key: str) -> bool:
        return getattr(self, key) is not None and getattr(self, key) is not False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for one, other, fix in _EXCLUSIVE:
            if self._has(one) and self._has(other):
                raise KeyProblem((other,), f"contradicts {one}. {fix}")
        if self.rate is None and self.after is None:
            raise KeyProblem(("rate",), "is missing. Add it, or a mean waiting time as after.")
        for key in ("kills", "partner_to"):
            if self._has(key) and self.meets is None:
                raise KeyProblem((key,), 'needs a partner. Add meets = "SPECIES".')
        if self._has("survivor_to") and (self.slow or not self.dies):
            fix = "It goes with dies = true and without slow. Otherwise use to."
            raise KeyProblem(("survivor_to",), f"is for those that a small ε spares. {fix}")
        if (self.distribution == "gamma") != (self.shape is not None):
            fix = 'needs distribution = "gamma". Add that, or remove it.'
            raise KeyProblem(("shape",), fix if self._has("shape") else "is missing. Add it.")
        if self.distribution != "exponential":
            wait = f"a {self.distribution} wait"
            for key in ("rate", "meets", "when", "chance"):
                if self._has(key):
                    fix = "Give after instead." if key == "rate" else "Remove it or distribution."
                    raise KeyProblem((key,), f"cannot go with {wait}. {fix}")
            if self.origin is None:
                raise KeyProblem(("from",), f"is missing. Add the state in which {wait} starts.")
        return self


class SpeciesSection(Section):
    """A `[species.NAME]` table."""

    initial: Annotated[float | str | dict[str, float | str], BeforeValidator(_initial)]
    states: Annotated[tuple[str, ...], BeforeValidator(_states)] | None = None
    abundant: StrictBool = False
    constant: StrictBool = False
    immigration: Value | None = None
    batch: Value | None = None
    events: dict[str, EventSection] = Field({})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        births = [
            ("events", name, "offspring")
            for name, event in self.events.items()
            if event.offspring is not None
        ]
        if self.constant and (births or self.immigration is not None):
            raise KeyProblem(
                births[0] if births else ("immigration",),
                "contradicts constant, which holds the density fixed. Remove one.",
            )
        if self.batch is not None and self.immigration is None:
            raise KeyProblem(("batch",), "counts immigrants. Add immigration, or remove it.")
        return self
