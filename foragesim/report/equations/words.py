"""What is said beside the formulas, in every format."""

import re
import textwrap
from collections.abc import Iterable

from foragesim.meanfield.statements.statement import Statement, unused
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.terminal import in_ascii

NO_SLIDING = (
    "This model has thresholds, and an ordinary solver does not slide along one: it stalls, or "
    "switches back and forth. Check its answer against foragesim solve."
)
_SLIDING = {
    "equivalent": "While a path slides along a threshold, the comparison takes the value between 0 "
    "and 1 that keeps it there.",
    "convex": "While a path slides along a threshold, the rates of its two sides are mixed in the "
    "shares that keep it there (Filippov's convex rule).",
}


def notes(statement: Statement, *, sliding: bool = True) -> list[str]:
    said = list(statement.notes)
    if held := [name for name in statement.scenario.species if name in statement.constant]:
        said.append(f"Held constant: {', '.join(held)}.")
    if statement.has_thresholds and sliding:
        said.append(_SLIDING[statement.sliding])
    return said


def response(statement: Statement, helper: str) -> str:
    consumer, prey = statement.intakes[helper]
    return f"the functional response: {prey} eaten by one {consumer} in unit time"


def comment(sign: str, *paragraphs: str) -> list[str]:
    """Lines that stay comments, whatever a title or a name holds."""
    plain = ("".join(c if c.isprintable() else " " for c in text) for text in paragraphs)
    return [f"{sign} {line}" for text in plain for line in textwrap.wrap(text, 96)]


def require_whole(statement: Statement, language: str) -> None:
    if statement.lacks:
        fix = "Use --model structured, or --as text" if statement.balance else "Use --as text"
        raise InputError(
            f"{statement.scenario.source}: there is no {language} for the {statement.model} model, "
            f"as {statement.lacks}. {fix} or latex."
        )


def identifiers(statement: Statement, reserved: Iterable[str]) -> dict[str, str]:
    """A distinct word of ASCII for each name. Those that are one already are kept."""
    taken = {*reserved}
    plain = (name for name in statement.names if re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII))
    found = {name: unused(name, taken) for name in [n for n in plain if n not in taken]}
    for name in statement.names:
        if name not in found:
            word = "_".join(re.findall("[A-Za-z0-9]+", in_ascii(name)))
            found[name] = unused(word if word[:1].isalpha() else f"x{word}", taken)
    return found
