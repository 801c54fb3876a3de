"""Replacing one set of files by another, so that a folder holds one whole set afterwards.

Windows refuses to move, replace or delete a file that Excel has open.
"""

import shutil
import time
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from foragesim.scenarios.errors import RunError, disk_advice

_STAGING = ".foragesim-writing-"
_EARLIER = ".foragesim-earlier-"
_PAUSES = (0.05, 0.1, 0.2, 0.4)  # virus scanners and sync programs hold new files for a moment


@contextmanager
def staging_in(folder: Path) -> Iterator[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    _remove_all(folder, _STAGING)  # of a run that was killed
    staging = _new_folder(folder, _STAGING)
    try:
        yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def require_free(folder: Path, names: Iterable[str]) -> None:
    """Moving a file onto itself changes nothing, and fails if it is locked."""
    for name in names:
        try:
            _move(folder / name, folder / name)
        except OSError as error:
            raise RunError(_refusal(folder / name, error, "Nothing was changed.")) from None


def swap_in(folder: Path, staging: Path, old: Sequence[str], new: Sequence[str]) -> None:
    """Move the `old` files out and then the `new` ones in, in order, or else undo it all."""
    require_free(folder, old)
    aside = _new_folder(folder, _EARLIER)
    moves = [(folder / name, aside / name) for name in old]
    moves += [(staging / name, folder / name) for name in new]
    done = 0
    try:
        for source, target in moves:
            _move(source, target)
            done += 1
    except BaseException as problem:
        state = _undo(moves[: done + 1], aside)
        if isinstance(problem, OSError):
            raise RunError(_refusal(folder / moves[done][0].name, problem, state)) from None
        raise
    _remove_all(folder, _EARLIER)


def _undo(moves: list[tuple[Path, Path]], aside: Path) -> str:
    """Says how things stand afterwards."""
    try:
        for source, target in reversed(moves):
            if not source.exists():
                _move(target, source)
    except OSError:
        return f"Earlier files that could not be put back are in {aside}."
    shutil.rmtree(aside, ignore_errors=True)
    return "Nothing was changed."


def _refusal(path: Path, error: OSError, state: str) -> str:
    locked = "If it is open in Excel or another program, close it and try again."
    advice = locked if isinstance(error, PermissionError) else disk_advice(error)
    return f"{path}: cannot be replaced ({error.strerror}). {state} {advice}"


def _move(source: Path, target: Path) -> Path:
    for pause in _PAUSES:
        try:
            return source.replace(target)
        except PermissionError:
            time.sleep(pause)
    return source.replace(target)


def _new_folder(parent: Path, prefix: str) -> Path:
    """Not by `mkdtemp`: on Windows its files stay closed to other users, wherever they move."""
    folder = parent / f"{prefix}{uuid.uuid4().hex[:8]}"
    folder.mkdir()
    return folder


def _remove_all(folder: Path, prefix: str) -> None:
    for found in folder.glob(f"{prefix}*"):
        shutil.rmtree(found, ignore_errors=True)
