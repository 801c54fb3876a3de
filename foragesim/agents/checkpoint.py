"""Finished pieces of work on disk, so that a broken run can go on and memory stays flat."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import numpy as np

from foragesim.scenarios.errors import RunError, disk_advice
from foragesim.scenarios.identity import code_identity, short_hash, versions

Piece = Mapping[str, Any]  # arrays, by name


def digest(description: Any) -> str:
    """A short name for a job, then one for the code and libraries that compute it."""
    job, code = json.dumps(description, sort_keys=True), (code_identity(), versions())
    return f"{short_hash(job)[:12]}-{short_hash(code)[:10]}"


class Checkpoint:
    """One job's pieces, in a subfolder named after that job, so that jobs cannot be mixed up."""

    def __init__(self, folder: str | os.PathLike[str], job: Any) -> None:
        self._folder = Path(folder, digest(job))

    def names(self) -> list[str]:
        """Of the pieces that are whole. A damaged one is simply computed again."""
        return [path.stem for path in self._folder.glob("*.npz") if _is_whole(path)]

    def save(self, name: str, piece: Piece) -> None:
        draft = self._folder / f"{name}.{os.getpid()}"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                np.savez(file, **piece)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(draft.with_suffix(".npz"))
        except OSError as error:
            raise RunError(
                f"{self._folder.parent}: finished work could not be stored ({error.strerror}). "
                + disk_advice(error)
            ) from None

    def load(self, name: str) -> dict[str, Any]:
        path = self._folder / f"{name}.npz"
        try:
            with np.load(path) as piece:
                return dict(piece)
        except (OSError, ValueError, EOFError, BadZipFile) as error:
            raise RunError(f"{path}: is damaged or gone ({error}). Resume the run.") from None


def _is_whole(path: Path) -> bool:
    try:
        with ZipFile(path) as piece:
            return piece.testzip() is None
    except (OSError, ValueError, EOFError, RuntimeError, BadZipFile):
        return False
