"""The parts of a verdict, and how they make one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from foragesim.scenarios.errors import InputError, suggestion

CONVERGES, DIFFERS, INCONCLUSIVE = "converges", "differs", "inconclusive"
NOT_JUDGED = "not judged"
PARTS = ("paths", "rates", "sliding")


@dataclass(frozen=True)
class Part:
    verdict: str  # one of the three, or NOT_JUDGED
    reason: str = ""  # in whole sentences; a part that was not judged always has one
    figures: Mapping[str, Any] = field(default_factory=dict)  # further facts for summary.json

    def as_dict(self) -> dict[str, Any]:
        return {"verdict": self.verdict, "reason": self.reason, **self.figures}


def not_judged(reason: str) -> Part:
    return Part(NOT_JUDGED, reason)


NOT_ASKED = not_judged("It was left out by --only.")


def combine(verdicts: Iterable[str]) -> str:
    """One `differs` is enough, and `converges` needs all that were judged, and at least one."""
    judged = set(verdicts) - {NOT_JUDGED}
    if DIFFERS in judged:
        return DIFFERS
    return CONVERGES if judged == {CONVERGES} else INCONCLUSIVE


def asked_parts(only: str | Iterable[str] | None) -> tuple[str, ...]:
    """The parts that `--only` names, in a list or between commas; by default all."""
    if only is None:
        return PARTS
    listed = only if isinstance(only, Iterable) and not isinstance(only, str) else [only]
    names = [name.strip() for item in listed for name in str(item).split(",")]
    for name in names:
        if name not in PARTS:
            raise InputError(f"--only: a verdict has no part '{name}'. {suggestion(name, PARTS)}")
    return tuple(name for name in PARTS if name in names) or PARTS
