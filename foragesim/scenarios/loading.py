"""From a path or a bundled name to a checked scenario."""

import json
import os
import re
import tomllib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from foragesim.scenarios.base import FORMAT, Scenario
from foragesim.scenarios.checking import check, key_lines, overridden, parse_key
from foragesim.scenarios.community import Community
from foragesim.scenarios.errors import InputError, InputWarning, suggestion
from foragesim.scenarios.leaving import PatchLeaving
from foragesim.scenarios.parasitoids import HostParasitoid
from foragesim.scenarios.text import read_text

ScenarioLike = Scenario | str | os.PathLike[str] | Mapping[str, Any]

KINDS: dict[str, type[Scenario]] = {
    "community": Community,
    "patch-leaving": PatchLeaving,
    "host-parasitoid": HostParasitoid,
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
    if isinstance(scenario, Mapping):
        source, data, places = "scenario", dict(scenario), {}
    else:
        source, path = os.fspath(scenario), locate(scenario)
        text = read_text(path, _MAX_BYTES)
        parse = _parse_summary if path.suffix.lower() == ".json" else _parse_toml
        data, places = parse(text, source), key_lines(text)
    data = overridden(data, values or {}, source)
    places |= {parse_key(key): "as overridden" for key in values or {}}
    loaded = check(_kind(data, source), data, source, places)
    loaded._source = source
    for key, reason in loaded.unused_keys():
        warnings.warn(f"{source}: {key} has no effect, as {reason}.", InputWarning, stacklevel=2)
    return loaded


def locate(scenario: str | os.PathLike[str]) -> Path:
    """The file behind a path or a bundled name. A file of that name wins."""
    name, path = os.fspath(scenario), Path(scenario)
    try:
        if path.exists() and not path.is_dir():
            return path
        if name in bundled_names():
            return _BUNDLED / f"{name}.toml"
        if name and (path / "summary.json").is_file():
            return path / "summary.json"
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}). Check the path.") from None
    hint = suggestion(path.stem, bundled_names())
    raise InputError(f"{name}: no such file or bundled scenario. {hint}")


def source_text(scenario: str) -> str | None:
    """The TOML as its author wrote it, comments and all; `None` for a summary."""
    path = locate(scenario)
    return None if path.suffix.lower() == ".json" else read_text(path, _MAX_BYTES)


def parse_assignment(assignment: str) -> tuple[str, Any]:
    """`KEY=VALUE`, where the value is TOML or else plain text."""
    key, equals, value = (part.strip() for part in assignment.partition("="))
    if not (key and equals and value):
        raise InputError(f"--set {assignment}: write KEY=VALUE, as in predator.mortality=2.")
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


def _parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r"at line (\d+)", str(error))
        lines = text.rstrip().split("\n")
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = lines[number - 1].strip()[:120]
        reason = re.sub(r" \(at .*\)", "", str(error))
        raise InputError(
            f"{source}, line {number}: not valid TOML ({reason}): {line}\n{_toml_fix(line, reason)}"
        ) from None


def _toml_fix(line: str, reason: str) -> str:
    if re.search("[“”‘’]", line):
        return 'Replace the curly quotes with straight ones (").'
    if re.search("[\u00a0\u202f\u200b\u2212\u2013]", line):
        return "Retype the line: it holds a special space or dash."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write decimals with a point, as in 0.5, and no thousands separator."
    if "overwrite" in reason or "twice" in reason:
        return "This is given twice. Remove one."
    return "Write [table] or key = value, with text in double quotes and numbers like 0.5."


def _parse_summary(text: str, source: str) -> dict[str, Any]:
    try:
        return dict(json.loads(text)["scenario"])
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{source}: holds no scenario. Give a TOML file, or the summary.json of a run."
        ) from None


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
    fault = "is missing from the top of the file" if kind is None else f"{kind!r} is unknown"
    raise InputError(f"{source}: kind: {fault}. {suggestion(str(kind or ''), KINDS)}")
