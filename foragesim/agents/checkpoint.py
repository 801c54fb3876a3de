"""Finished pieces of work on disk, so that a broken run can go on and memory stays flat."""

import hashlib
import json
import os
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from foragesim.scenarios.errors import RunError

Piece = Mapping[str, Any]  # arrays, by name


def digest(description: Any) -> str:
    """A short name for a job. Another release may compute it differently, so that counts too."""
    text = json.dumps([version("foragesim"), description], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


class Checkpoint:
    """One job's pieces, in a subfolder named after that job, so that jobs cannot be mixed up."""

    def __init__(self, folder: str | os.PathLike[str], job: Any) -> None:
        self._folder = Path(folder, digest(job))

    def names(self) -> list[str]:
        return [path.stem for path in self._folder.glob("*.npz")]

    def save(self, name: str, piece: Piece) -> None:
        draft = self._folder / f"{name}.part"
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
                "Free some space."
            ) from None

    def load(self, name: str) -> dict[str, Any]:
        path = self._folder / f"{name}.npz"
        try:
            with np.load(path) as piece:
                return dict(piece)
        except (OSError, ValueError, EOFError, BadZipFile) as error:
            raise RunError(f"{path}: is damaged ({error}). Delete it, and resume.") from None
