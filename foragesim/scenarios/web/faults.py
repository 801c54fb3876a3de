"""Naming the value that has turned negative or undefined. Every route asks here."""

import math
from collections.abc import Iterator, Mapping

from foragesim.scenarios.errors import InputError
from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.expressions.parsing import unparse
from foragesim.scenarios.expressions.tree import TIME, Expression, names
from foragesim.scenarios.web.description import Web

ROUNDING = 1e-12  # a value that is negative by no more than this counts as 0


def require_valid(web: Web, source: str, values: Mapping[str, float]) -> None:
    """Raises `InputError` for a value that is out of range where somebody is there to use it.

    `values` has the time, and the density of each species and state.
    """
    time = values[TIME]
    for key, expression in _in_use(web, values):
        value = float(evaluate(web.cased(expression), values))
        text, field = unparse(expression), key.rpartition(".")[2]
        if math.isnan(value) or (math.isinf(value) and field != "after"):
            fault = "undefined"
            fix = "Keep it from dividing by 0, and from the root or logarithm of a negative number."
        elif field == "after" and value <= 0:
            fault, fix = f"{value:.3g}", "A waiting time must stay above 0."
        elif value < -ROUNDING:
            fault, fix = f"negative ({value:.3g})", f'Write "max(0, {text})", or split the event.'
        elif field == "chance" and value > 1 + ROUNDING:
            fault, fix = f"above 1 ({value:.3g})", f'Write "min(1, {text})".'
        else:
            continue
        used = sorted(names(expression) & values.keys() - {TIME})
        where = "".join(f", {name} = {values[name]:.6g}" for name in used)
        raise InputError(f'{source}: {key}: "{text}" is {fault} at time {time:.6g}{where}. {fix}')


def _in_use(web: Web, values: Mapping[str, float]) -> Iterator[tuple[str, Expression]]:
    for name, species in web.species.items():
        yield f"species.{name}.immigration", species.immigration
    for event in web.events:
        there = (any(values[s] > 0 for s in states) for states in (event.origins, event.partners))
        if next(there) and (next(there) or not event.partners):
            pace = ("rate", event.rate) if event.after is None else ("after", event.after)
            gate = ("when" if event.all_or_nothing else "chance", event.gate)
            for field, expression in (pace, gate, ("offspring", event.offspring)):
                if expression is not None:
                    yield f"{event.key}.{field}", expression
