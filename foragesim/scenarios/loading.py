"""From a path or a bundled name to a checked scenario."""

import json
import os
import tomllib
import warnings
from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from foragesim.scenarios.base import FORMAT, Scenario, keeps_model
from foragesim.scenarios.checking import check, overridden, override_places, problems
from foragesim.scenarios.community import Community
from foragesim.scenarios.errors import InputError, InputWarning, suggestion
from foragesim.scenarios.leaving import PatchLeaving
from foragesim.scenarios.parasitoids import HostParasitoid
from foragesim.scenarios.schema import Key
from foragesim.scenarios.syntax import Slip, read_toml
from foragesim.scenarios.text import read_text
from foragesim.scenarios.web.schema import FoodWeb

ScenarioLike = Scenario | str | os.PathLike[str] | Mapping[str, Any]

KINDS: dict[str, type[Scenario]] = {
    "community": Community,
    "patch-leaving": PatchLeaving,
    "host-parasitoid": HostParasitoid,
    "food-web": FoodWeb,
}
_BUNDLED = Path(__file__).parent / "bundled"
_MAX_BYTES = 5_000_000


def bundled_names() -> list[str]:
    return sorted(path.stem for path in _BUNDLED.glob("*.toml"))


def load(scenario: ScenarioLike, values: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario.

    `scenario` is a TOML file, a bundled name, the `summary.json` of earlier results, or a
    dictionary laid out like the file. `values` changes dotted keys, as `--set` does:
    `load("diet-choice", {"prey.preferred.capacity": 10})`.
    """
    if isinstance(scenario, Scenario):
        return scenario.with_values(values) if values else scenario
    places: dict[Key, str] = {}
    slips: list[Slip] = []
    if isinstance(scenario, Mapping):
        source, data = "scenario", _with_text_keys(scenario)
    else:
        path, source = locate(scenario), os.fspath(scenario)
        text = read_text(path, _MAX_BYTES)
        if path.suffix.lower() == ".json":
            data = _parse_summary(text, source)
        else:
            data, places, slips = read_toml(text, source)
    before, data = data, overridden(data, values or {}, source)
    places |= override_places(values or {})
    try:
        loaded = check(_kind(data, source), data, source, places, slips)
    except InputError:
        _require_fitting_kind(data, source)
        raise
    loaded.refuse_mistyped(before, source)
    loaded._source = source
    loaded._as_in_source = not isinstance(scenario, Mapping) and keeps_model(values or {})
    for key, reason in loaded.unused_keys():
        warnings.warn(f"{source}: {key} has no effect, as {reason}.", InputWarning, stacklevel=2)
    return loaded


def locate(scenario: str | os.PathLike[str]) -> Path:
    """The file behind a path or a bundled name. A file of that name wins."""
    if not isinstance(scenario, str | os.PathLike) or "\n" in str(scenario):
        raise InputError(f"scenario: {_no_scenario(scenario)}")
    name, path = os.fspath(scenario), Path(scenario)
    try:
        if path.exists() and not path.is_dir():
            return path
        if name in bundled_names():
            return _BUNDLED / f"{name}.toml"
        if name and (path / "summary.json").is_file():
            return path / "summary.json"
        if name and path.is_dir():
            raise InputError(f"{name}: this folder holds no results. Name a TOML file in it.")
        # Windows hides the endings of files, and Notepad adds one.
        nearby = [file.name for file in path.parent.glob("*.toml*")]
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}). Check the path.") from None
    hint = suggestion(path.stem, bundled_names())
    for file in get_close_matches(f"{path.name.removesuffix('.toml')}.toml", nearby, 1, 0.8):
        hint = f'Did you mean "{path.parent / file}"?'
    raise InputError(f"{name}: no such file or bundled scenario. {hint}")


def source_text(scenario: str) -> str | None:
    """The TOML as its author wrote it, comments and all; `None` for a summary."""
    path = locate(scenario)
    return None if path.suffix.lower() == ".json" else read_text(path, _MAX_BYTES)


def parse_assignment(assignment: str) -> tuple[str, Any]:
    """`KEY=VALUE`, where the value is TOML or else plain text."""
    if assignment.startswith("'") and assignment.endswith("'") and assignment.count("'") == 2:
        assignment = assignment[1:-1]  # cmd.exe passes single quotes on
    key, equals, value = (part.strip() for part in assignment.partition("="))
    if not (key and equals and value):
        raise InputError(
            f"--set {assignment}: write KEY=VALUE, as in predator.mortality=2. If it holds a "
            'space or a bracket, put double quotes around it all: --set "title=My model"'
        )
    if key in ("title", "description") and value[0] not in "\"'":
        return key, value
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        pass
    try:
        return key, float(value)  # .5 and 5. are not TOML, but people type them
    except ValueError:
        return key, value


def _no_scenario(given: object) -> str:
    if isinstance(given, str):
        return "this is the text of a file. Give its path, or tomllib.loads(text)."
    if isinstance(getattr(given, "scenario", None), Scenario):
        return f"this {type(given).__name__} is not a scenario. Give its .scenario attribute."
    what = "None" if given is None else f"this {type(given).__name__}"
    return (
        f"{what} is not a scenario. Give the path of a TOML file, a bundled name such as "
        '"diet-choice", or a dictionary laid out like the file.'
    )


def _with_text_keys(table: Mapping[Any, Any]) -> dict[str, Any]:
    return {
        str(key): _with_text_keys(value) if isinstance(value, Mapping) else value
        for key, value in table.items()
    }


def _parse_summary(text: str, source: str) -> dict[str, Any]:
    try:
        return dict(json.loads(text)["scenario"])
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{source}: holds no scenario. Give a TOML file, or the summary.json of a run."
        ) from None


def _require_fitting_kind(data: Mapping[str, Any], source: str) -> None:
    for kind, model in KINDS.items():
        if data.get("kind") in [*KINDS.keys() - {kind}]:
            with suppress(ValidationError):
                model.model_validate({**data, "kind": kind})
                fix = f'Write kind = "{kind}".'
                raise InputError(f"{source}: kind: the tables are those of another kind. {fix}")


def _kind(data: Mapping[str, Any], source: str) -> type[Scenario]:
    version = data.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{source}: format: {version} is newer than this foragesim, which reads format "
            f"{FORMAT}. Upgrade foragesim."
        )
    kind = data.get("kind")
    if isinstance(kind, str) and kind in KINDS:
        return KINDS[kind]
    if kind is None and not any(isinstance(value, Mapping) for value in data.values()):
        raise InputError(f"{source}: kind: is missing, as are the tables. {suggestion('', KINDS)}")
    if kind is None:  # the check of the likeliest kind says what to add, or to move
        return min(KINDS.values(), key=lambda model: len(problems(model, data)))
    raise InputError(f"{source}: kind: {kind!r} is unknown. {suggestion(str(kind), KINDS)}")
