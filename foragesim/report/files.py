"""Result folders. Files appear whole or not at all, and only `force` replaces earlier ones."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from foragesim.report.swapping import require_free, staging_in, swap_in
from foragesim.scenarios.errors import InputError, RunError, disk_advice
from foragesim.scenarios.identity import code_identity, versions

RESULT_FORMAT = 1
SUMMARY = "summary.json"

Content: TypeAlias = bytes | pd.DataFrame | Iterator[pd.DataFrame]  # the last is a table in parts


def require_writable(folder: Path, force: bool) -> None:
    """Refuse a folder now, before any work is spent on what would go into it."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        taken = (folder / SUMMARY).exists()
    except OSError as error:
        raise InputError(f"--out {folder}: {error.strerror}. Choose another folder.") from None
    if not nearest.is_dir():
        raise InputError(f"--out {folder}: {nearest} is a file. Choose a folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"--out {folder}: no permission to write there. Choose another folder.")
    if taken and not force:
        raise InputError(
            f"--out {folder}: holds earlier results. Choose another folder, or replace them "
            "with --force."
        )
    if taken:
        require_free(folder, [SUMMARY, *sorted(_earlier_files(folder))])


def write_folder(
    folder: Path, files: Mapping[str, Content], summary: Mapping[str, Any], force: bool
) -> None:
    """Write `files` and then the summary, whose presence marks the results as complete."""
    require_writable(folder, force)
    for name in files:
        if (folder / name).is_dir() or ((folder / name).exists() and not force):
            raise InputError(
                f"--out {folder}: {name} is there already. Choose another folder, or replace "
                "files with --force."
            )
    origin = {"versions": versions(), "code": code_identity()}
    record = {"format": RESULT_FORMAT, **summary, **origin, "files": sorted(files)}
    text = json.dumps(json_ready(record), indent=2, ensure_ascii=False, allow_nan=False)
    contents = {**files, SUMMARY: f"{text}\n".encode()}
    try:
        with staging_in(folder) as staging:
            for name, content in contents.items():
                _write(staging / name, content)
            earlier = [SUMMARY, *sorted((_earlier_files(folder) | set(files)) - {SUMMARY})]
            old = [name for name in earlier if (folder / name).exists()]
            swap_in(folder, staging, old, list(contents))
    except OSError as error:
        raise RunError(
            f"{folder}: the results could not be written ({error.strerror}). {disk_advice(error)}"
        ) from None


def csv_text(frame: pd.DataFrame, header: bool = True) -> str:
    """A table as CSV, with `true` and `false`, and no text that a spreadsheet would run."""
    frame = frame.copy(deep=False)
    for name, column in frame.items():
        if column.dtype == bool:
            frame[name] = np.where(column, "true", "false")
        elif not pd.api.types.is_numeric_dtype(column):
            frame[name] = column.map(_inert)
    names = [_inert(name) for name in frame.columns] if header else False
    return frame.to_csv(index=False, header=names, float_format="%.12g", lineterminator="\n")


def json_ready(value: Any) -> Any:
    """`value` in JSON's own types, with `None` for numbers that JSON cannot hold."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _inert(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def _write(path: Path, content: Content) -> None:
    if isinstance(content, bytes):
        path.write_bytes(content)
        return
    with path.open("w", encoding="utf-8", newline="") as file:
        for index, part in enumerate([content] if isinstance(content, pd.DataFrame) else content):
            file.write(csv_text(part, header=index == 0))


def _earlier_files(folder: Path) -> set[str]:
    """What the folder's summary lists as its own. A user's other files are never touched."""
    try:
        listed = set(json.loads((folder / SUMMARY).read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return set()
    return listed & {path.name for path in folder.iterdir() if path.is_file()}
