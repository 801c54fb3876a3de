"""The options of `fit`, checked and in one form."""

import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from foragesim.fitting.header import any_number
from foragesim.fitting.pairs import DIET
from foragesim.fitting.records import LARGEST, SMALLEST
from foragesim.fitting.responses import RESPONSES
from foragesim.fitting.study import Model
from foragesim.fitting.trials import Trials
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.errors import InputError, suggestion
from foragesim.scenarios.loading import bundled_names, load

_Model: TypeAlias = str | os.PathLike[str] | Scenario
Models: TypeAlias = _Model | Iterable[_Model] | None

_NAMES = (*RESPONSES, DIET)


def several(given: Any) -> list[str]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [] if given is None else [str(given)]
    return [str(each) for each in given]


def words(given: Any) -> list[str]:
    return list(dict.fromkeys(" ".join(several(given)).replace(",", " ").split()))


def conditions(where: Any) -> list[str]:
    if isinstance(where, Mapping):
        return [f"{name}={value}" for name, values in where.items() for value in several(values)]
    return several(where)


def check_switches(seed: int, **switches: Any) -> None:
    for name, value in switches.items():
        if value not in (True, False):
            raise InputError(f"{name}: {value!r} is neither True nor False. Give one.")
    if not pd.api.types.is_integer(seed) or not 0 <= seed < 2**63:
        raise InputError(f"--seed: {seed!r} will not do. Give a whole number from 0 to 2^63 − 1.")


def duration_of(given: Any) -> float | None:
    """A number, or a fraction such as 40/24."""
    if given is None:
        return None
    above, below = (any_number(part.strip()) for part in [*str(given).split("/", 1), "1"][:2])
    duration = above / below if above and below else math.nan
    if not SMALLEST <= duration <= LARGEST:
        raise InputError(
            f"--duration: {str(given)[:40]!r} will not do. Give a number from {SMALLEST:g} to "
            f"{LARGEST:g} without a unit, or a fraction such as 40/24."
        )
    return duration


def count_of(predators: Any) -> int | None:
    if predators is None:
        return None
    count = any_number(str(predators))
    if count is None or count % 1 or not 1 <= count <= LARGEST:
        raise InputError(f"--predators: {predators!r} will not do. Give a whole number from 1 up.")
    return int(count)


def roles(columns: Mapping[str, list[str]], duration: Any, predators: Any) -> dict[str, str]:
    """The user's name for each role. A second name is that of the second prey."""
    for role, option, value in (
        ("time", "duration", duration),
        ("predators", "predators", predators),
    ):
        if columns[role] and value is not None:
            raise InputError(f"--{option}: contradicts --{role}-column. Give one of them.")
    if columns["eaten"] and columns["alive"]:
        raise InputError("--alive-column: stands in for --eaten-column. Give one of them.")
    named: dict[str, str] = {}
    for role, names in columns.items():
        most = 1 if role in ("predators", "time", "n") else 2
        if len(names) > most:
            raise InputError(f"--{role}-column: names {len(names)} columns. Give at most {most}.")
        named |= dict(zip((role, f"{role}2"), names, strict=False))
    return named


def models_named(models: Models) -> list[str | Scenario]:
    one = isinstance(models, str | os.PathLike | Scenario)
    found: list[Any] = []
    for each in [models] if one else models or []:  # type: ignore[union-attr]
        if isinstance(each, str) and not (each.lower().endswith(".toml") or Path(each).is_file()):
            found += [_named(name) for name in words(each.lower())]
        else:
            found.append(load(each))  # type: ignore[arg-type]
    return [each for k, each in enumerate(found) if each not in found[:k]]


def _named(name: str) -> str | Scenario:
    if name in _NAMES:
        return name
    if name in bundled_names():
        return load(name)
    hint = suggestion(name, _NAMES)
    raise InputError(f"--model: '{name}' is unknown. {hint} A food web's FILE.toml will also do.")


def responses(models: list[str | Scenario], free: list[str], trials: Trials) -> list[Model]:
    if all(isinstance(each, str) for each in models):
        if free:
            raise InputError("--free: names parameters of a food web. Add --model FILE.toml.")
        return [str(each) for each in models]
    from foragesim.fitting.webs import web_response

    chosen = [
        each if isinstance(each, str) else web_response(each, free, trials) for each in models
    ]
    names = [each if isinstance(each, str) else each.name for each in chosen]
    if len(set(names)) < len(names):
        raise InputError("--model: two food webs have one name. Save them under different names.")
    return chosen
