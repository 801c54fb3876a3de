"""Checking a parsed file against the schema, and saying where it is wrong."""

import copy
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from foragesim.scenarios.errors import InputError, suggestion
from foragesim.scenarios.fields import KeyProblem
from foragesim.scenarios.layout import Layout, dotted, header, move_to
from foragesim.scenarios.schema import NAME, Key, Shape, field_at, tables
from foragesim.scenarios.syntax import MOST_PROBLEMS, Slip
from foragesim.scenarios.syntax import parse_key as parse_key

Model = TypeVar("Model", bound=BaseModel)
_OVERRIDDEN = "as overridden"


def check(
    model: type[Model],
    data: Mapping[str, Any],
    source: str,
    places: Mapping[Key, str] = {},
    slips: Sequence[Slip] = (),
) -> Model:
    """`data` as a `model`. `places` says where each key was written, such as 'line 7'."""
    try:
        checked = model.model_validate(data)
        if not slips:
            return checked
        failure = ""
    except ValidationError as error:
        failure = f"{source}: {error}"
    lines = [
        f"{source}{place}: {dotted(key)}: {message}" if key else f"{source}{place}: {message}"
        for place, key, message in problems(model, data, places, slips)
    ]
    raise InputError("\n".join(list(dict.fromkeys(lines))[:MOST_PROBLEMS]) or failure)


def problems(
    model: type[BaseModel],
    data: Mapping[str, Any],
    places: Mapping[Key, str] = {},
    slips: Sequence[Slip] = (),
) -> list[tuple[str, Key, str]]:
    """Each fault's place, its key as it was written, and its fix."""
    overrides = [key for key, place in places.items() if place == _OVERRIDDEN]
    layout = Layout(Shape(model), data, overrides)
    try:
        model.model_validate(layout.data)
        errors = []
    except ValidationError as failure:
        errors = [_explain(Shape(model), layout.data, error) for error in failure.errors()]
    errors = [(layout.as_written(key), fix) for key, fix in errors if not layout.lacks_a_name]
    refused = {key[:length] for key, _ in errors for length in range(len(key) + 1)}
    typed = [
        (f", line {slip.line}", slip.key, slip.advice)
        for slip in slips
        if not (slip.part == "key" and layout.changed(slip.key))
        and not (slip.part == "value" and (slip.key in refused or layout.lacks_a_name))
    ]
    return typed + [(_place(key, places), key, fix) for key, fix in layout.problems + errors]


def override_places(keys: Iterable[str]) -> dict[Key, str]:
    return {parse_key(key): _OVERRIDDEN for key in keys}


def overridden(data: Mapping[str, Any], values: Mapping[str, Any], source: str) -> dict[str, Any]:
    """A copy of `data` with dotted keys set, or removed where the value is `None`."""
    if not (isinstance(values, Mapping) and all(isinstance(key, str) for key in values)):
        raise InputError(f'{source}: give the changes by key, as in {{"predator.mortality": 2}}.')
    result = copy.deepcopy(dict(data))
    for text, value in values.items():
        *parents, last = parse_key(text)
        node = result
        for depth, part in enumerate(parents):
            if depth and part not in node and parents[0] in data:
                tables = [name for name, child in node.items() if isinstance(child, dict)]
                raise InputError(
                    f"{source}: {text}: there is no table '{part}'. "
                    + (suggestion(part, tables) if tables else "Leave it out of the key.")
                )
            node = node.setdefault(part, {})
            if not isinstance(node, dict):
                raise InputError(f"{source}: {text}: '{part}' is a value. End the key there.")
        if value is None:
            node.pop(last, None)
        else:
            node[last] = value.tolist() if hasattr(value, "tolist") else value
    return result


def _place(key: Key, places: Mapping[Key, str]) -> str:
    for length in range(len(key), 0, -1):
        if key[:length] in places:
            return f", {places[key[:length]]}"
    return ""


def _explain(shape: Shape, data: Mapping[str, Any], error: ErrorDetails) -> tuple[Key, str]:
    key = tuple(map(str, error["loc"]))
    context = error.get("ctx", {})
    match error["type"]:
        case "missing":
            return key, f"is missing. {_addition(shape, data, key)}"
        case "literal_error":
            choices = re.findall("'([^']*)'", context["expected"])
            given = error["input"]
            return key, f"{given!r} is not allowed. {suggestion(str(given), choices)}"
        case "model_type" | "dict_type":
            return key, f"should be a table. Write {header(key)} with its keys below."
        case "string_type":
            return key, "should be text. Put it in double quotes."
        case "bool_type" | "bool_parsing":
            return key, "should be true or false. Write one of them."
        case "value_error":
            cause = context["error"]
            return key + (cause.key if isinstance(cause, KeyProblem) else ()), str(cause)
    return key, f"{error['msg']}."


def _addition(shape: Shape, data: Mapping[str, Any], key: Key) -> str:
    """How to supply a key or a table that is missing."""
    for table, inner in tables(shape, data):
        if table in (key, (*key, NAME)):
            keys = ", ".join(name for name in inner.fields if name in inner.required)
            return f"Add the table {header(table)}" + (f", with {keys}." if keys else ".")
    if len(key) == 1:
        # A table that takes any key, such as one of parameters, swallows those that follow it.
        for name, held in data.items():
            if isinstance(held, Mapping) and key[0] in held:
                return f"It stands under {header((name,))}. Move it {move_to(())}."
    field = field_at(shape, key)
    choices = [f'"{one}"' for one in get_args(field and field.annotation) if isinstance(one, str)]
    value = " or ".join(["1"] if key == ("format",) else choices)
    return f"Add {f'{key[-1]} = {value}' if value else 'it'} {move_to(key[:-1])}."
