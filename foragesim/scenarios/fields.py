"""The value types of scenario files, each with an error that says how to mend it."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from foragesim.scenarios.typed_numbers import number_advice

# Products of three such numbers still fit a float.
LARGEST = 1e100


class KeyProblem(ValueError):
    """Raised by a section's own checks to blame `key`, a path below that section."""

    def __init__(self, key: tuple[str, ...], message: str) -> None:
        super().__init__(message)
        self.key = key


class Section(BaseModel):
    """One table of a scenario file."""

    model_config = ConfigDict(extra="forbid", frozen=True)


def _finite(value: Any) -> float:
    if isinstance(value, dict):
        raise ValueError("is a table. Give one number, or add the header that it belongs under.")
    if isinstance(value, bool) or not isinstance(value, Real):
        advice = number_advice(value) if isinstance(value, str) else "Give one number."
        raise ValueError(f"{value!r} is not a number. {advice}")
    if not abs(value) <= LARGEST:  # type: ignore[operator]
        raise ValueError(f"{value} is out of range. Give a finite number, at most {LARGEST:g}.")
    return float(value)


def number(
    low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> Callable[[Any], float]:
    """A check for a finite number from `low` (or strictly `above` it) to `high`."""

    def check(value: Any) -> float:
        result = _finite(value)
        if result < low or (above and result == low):
            wanted = f"above {low:g}" if above else f"of {low:g} or more"
            fault = "negative" if result < 0 else "too small"
            raise ValueError(f"{result:g} is {fault}. Give a number {wanted}.")
        if result > high:
            raise ValueError(f"{result:g} is too large. Give a number of at most {high:g}.")
        if 0 < abs(result) < 1 / LARGEST:
            raise ValueError(f"{result:g} is too near 0. Choose units that bring it nearer 1.")
        return result

    return check


def whole(low: int, high: float) -> BeforeValidator:
    """A whole number from `low` to `high`; `1e6` counts as one."""
    in_range = number(low, high)

    def check(value: Any) -> int:
        if not in_range(value).is_integer():
            raise ValueError(f"{value} is not a whole number. Round it.")
        return int(value)

    return BeforeValidator(check)


def _per_patch(check: Callable[[Any], float]) -> BeforeValidator:
    def each(value: Any) -> float | tuple[float, ...]:
        return tuple(map(check, value)) if isinstance(value, list | tuple) else check(value)

    return BeforeValidator(each)


def _printable(text: str) -> str:
    if any(ord(letter) < 32 and letter not in "\n\t" for letter in text):
        raise ValueError("holds a control character. Remove it, or double the backslash.")
    return text


Number = Annotated[float, BeforeValidator(number())]
NonNegative = Annotated[float, BeforeValidator(number(0))]
Positive = Annotated[float, BeforeValidator(number(0, above=True))]
Probability = Annotated[float, BeforeValidator(number(0, 1))]
Text = Annotated[str, AfterValidator(_printable)]

PerPatch = float | tuple[float, ...]
SignedRate = Annotated[PerPatch, _per_patch(number())]
Rate = Annotated[PerPatch, _per_patch(number(0))]
PositiveRate = Annotated[PerPatch, _per_patch(number(0, above=True))]
Shares = Annotated[PerPatch, _per_patch(number(0, 1))]
