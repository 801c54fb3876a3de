"""Checking a parsed file against the schema, and saying where it is wrong."""

import copy
import re
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from foragesim.scenarios.errors import InputError, suggestion
from foragesim.scenarios.fields import KeyProblem

Model = TypeVar("Model", bound=BaseModel)
Key = tuple[str, ...]
_MOST_PROBLEMS = 8


def check(
    model: type[Model], data: Mapping[str, Any], source: str, places: Mapping[Key, str] = {}
) -> Model:
    """`data` as a `model`. `places` says where each key was written, such as 'line 7'."""
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        problems = [_explain(model, error) for error in failure.errors()]
    # A misspelt key also shows up as a missing one, which would only confuse.
    meant = " ".join(message for _, message in problems)
    lines = [
        f"{source}{_place(key, places)}: {'.'.join(key)}: {message}"
        for key, message in problems
        if not (message.startswith("is missing") and f"mean '{key[-1]}'" in meant)
    ]
    raise InputError("\n".join(lines[:_MOST_PROBLEMS]))


def parse_key(dotted: str) -> Key:
    """The parts of a dotted key, which may be quoted as in TOML."""
    if not re.search("[\"']", dotted):
        return tuple(part.strip() for part in dotted.split("."))
    try:
        node: Any = tomllib.loads(f"{dotted} = 0")
    except tomllib.TOMLDecodeError:
        return (dotted,)
    key: list[str] = []
    while isinstance(node, dict) and node:
        name, node = next(iter(node.items()))
        key.append(name)
    return tuple(key)


def overridden(data: Mapping[str, Any], values: Mapping[str, Any], source: str) -> dict[str, Any]:
    """A copy of `data` with dotted keys set, or removed where the value is `None`."""
    result = copy.deepcopy(dict(data))
    for dotted, value in values.items():
        *parents, last = parse_key(dotted)
        node = result
        for depth, part in enumerate(parents):
            if depth and part not in node:
                tables = [name for name, child in node.items() if isinstance(child, dict)]
                raise InputError(
                    f"{source}: {dotted}: there is no table '{part}'. "
                    + (suggestion(part, tables) if tables else "Leave it out of the key.")
                )
            node = node.setdefault(part, {})
            if not isinstance(node, dict):
                raise InputError(f"{source}: {dotted}: '{part}' is a value. End the key there.")
        if value is None:
            node.pop(last, None)
        else:
            node[last] = value.tolist() if hasattr(value, "tolist") else value
    return result


def key_lines(text: str) -> dict[Key, str]:
    """Where each table and key of a TOML text begins. `tomllib` keeps no positions."""
    places: dict[Key, str] = {}
    table: Key = ()
    for number, line in enumerate(text.split("\n"), start=1):
        if header := re.match(r"\s*\[([^\[\]]+)\]", line):
            table = parse_key(header[1])
            places.setdefault(table, f"line {number}")
        elif entry := re.match(r"\s*([^#=]+)=", line):
            places.setdefault(table + parse_key(entry[1]), f"line {number}")
    return places


def _place(key: Key, places: Mapping[Key, str]) -> str:
    for length in range(len(key), 0, -1):
        if key[:length] in places:
            return f", {places[key[:length]]}"
    return ""


def _explain(model: type[BaseModel], error: ErrorDetails) -> tuple[Key, str]:
    key = tuple(map(str, error["loc"]))
    context = error.get("ctx", {})
    match error["type"]:
        case "extra_forbidden":
            return key, f"unknown key. {suggestion(key[-1], _known_keys(model, key[:-1]))}"
        case "missing":
            return key, "is missing. Add it."
        case "literal_error":
            choices = re.findall("'([^']*)'", context["expected"])
            given = error["input"]
            return key, f"{given!r} is not allowed. {suggestion(str(given), choices)}"
        case "model_type" | "dict_type":
            return key, f"should be a table. Write [{'.'.join(key)}] with its keys below."
        case "string_type":
            return key, "should be text. Put it in double quotes."
        case "value_error":
            cause = context["error"]
            return key + (cause.key if isinstance(cause, KeyProblem) else ()), str(cause)
    return key, f"{error['msg']}."


def _known_keys(model: Any, key: Sequence[str]) -> list[str]:
    for part in key:
        if get_origin(model) is dict:
            model = get_args(model)[1]
            continue
        model = model.model_fields[part].annotation
        if type(None) in get_args(model):
            model = get_args(model)[0]
    return list(model.model_fields)
