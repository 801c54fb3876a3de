"""Naming the value that has turned negative or undefined. Every route asks here."""

import math
from collections.abc import Mapping
from functools import lru_cache

from foragesim.scenarios.errors import InputError
from foragesim.scenarios.expressions.cases import is_sure
from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.expressions.parsing import unparse
from foragesim.scenarios.expressions.tree import ROUNDING, TIME, Expression, names
from foragesim.scenarios.web.description import Event, Web


def require_valid(
    web: Web, source: str, values: Mapping[str, float], slack: float = ROUNDING
) -> None:
    """Raises `InputError` for a value that is out of range where somebody is there to use it.

    `values` has the time, and the density of each species and state.
    """
    time = values[TIME]
    for event, key, expression, cased in _doubtful(web):
        if event and not _in_use(event, values):
            continue
        value, field = float(evaluate(cased, values)), key.rpartition(".")[2]
        if math.isnan(value) or (math.isinf(value) and field != "after"):
            fault = "undefined"
            fix = "Keep it from dividing by 0, and from the root or logarithm of a negative number."
        elif field == "after" and value <= 0:
            fault, fix = f"{value:.3g}", "A waiting time must stay above 0."
        elif value < -slack:
            fault, fix = f"negative ({value:.3g})", 'Write "max(0, {})", or split the event.'
        elif field == "chance" and value > 1 + slack:
            fault, fix = f"above 1 ({value:.3g})", 'Write "min(1, {})".'
        else:
            continue
        used = sorted(names(expression) & values.keys() - {TIME})
        where = "".join(f", {name} = {values[name]:.6g}" for name in used)
        text = unparse(expression)
        fix = fix.format(text)
        raise InputError(f'{source}: {key}: "{text}" is {fault} at time {time:.6g}{where}. {fix}')


@lru_cache(maxsize=16)
def _doubtful(web: Web) -> list[tuple[Event | None, str, Expression, Expression]]:
    """The values that could go out of range: each with its key, as written and in numbers."""
    values: list[tuple[Event | None, str, Expression | None]] = [
        (None, f"species.{name}.immigration", each.immigration)
        for name, each in web.species.items()
    ]
    for event in web.events:
        pace = ("rate", event.rate) if event.after is None else ("after", event.after)
        gate = ("when" if event.all_or_nothing else "chance", event.gate)
        fields = (pace, gate, ("offspring", event.offspring))
        values += [(event, f"{event.key}.{field}", value) for field, value in fields]
    return [
        (event, key, value, cased)
        for event, key, value in values
        if value is not None and names(cased := web.cased(value))
        if key.endswith((".after", ".chance")) or not is_sure(cased)
    ]


def _in_use(event: Event, values: Mapping[str, float]) -> bool:
    sides = filter(None, (event.origins, event.partners))
    return all(any(values[state] > 0 for state in states) for states in sides)
