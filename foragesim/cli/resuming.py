"""Commands whose finished work is kept in the result folder until the results are whole."""

import contextlib
import json
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from foragesim.cli.job import claim_folder, finish
from foragesim.scenarios.errors import InputError, RunError

if TYPE_CHECKING:
    from foragesim.api.result import Result

_UNFINISHED = ".unfinished"


def run_resumable(
    compute: Callable[[Path], "Result"],
    request: dict[str, Any],
    source: str,
    out: Path | None,
    *,
    force: bool,
    resume: bool,
    quiet: bool,
) -> None:
    """`request` holds whatever decides the results; `compute` is given the checkpoint folder."""
    from foragesim.agents.checkpoint import digest

    if resume and (out is None or force):
        raise InputError("--resume: give --out with the folder to complete, and no --force.")
    folder = claim_folder(out, force or resume, source, request["command"]).expanduser()
    kept, job = folder / _UNFINISHED, digest(request)
    started = {path.parent.parent.name for path in kept.glob("*/*/*.npz")}
    complete = _job_of_summary(folder)
    if job not in started and (started or (resume and complete is not None)):
        if complete == job and resume:
            print(f"{folder} is complete already.", file=sys.stderr)
            return
        if not force:
            raise InputError(
                f"--out {folder}: holds work on another scenario, with other options, or by "
                "another version. Repeat that command exactly, choose another folder, or discard "
                "it with --force and no --resume."
            )
    if force:
        shutil.rmtree(kept, ignore_errors=True)
    try:
        # Files of this job that a broken run had already moved into place are ours to replace.
        finish(compute(kept / job), folder, force or job in started, quiet, job=job)
    except (KeyboardInterrupt, RunError):
        if any(kept.glob("*/*/*.npz")):
            print(f"Finished work is kept. To go on, add: --out {folder} --resume", file=sys.stderr)
        raise
    with contextlib.suppress(OSError):
        shutil.rmtree(kept)


def _job_of_summary(folder: Path) -> str | None:
    """`None` if the folder holds no results, and an empty text if they name no job."""
    try:
        return str(json.loads((folder / "summary.json").read_bytes())["job"])
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError):
        return ""
