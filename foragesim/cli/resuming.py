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
    job = digest(request)
    if resume and out and _is_complete(out.expanduser(), job):
        print(f"{out} is complete already.", file=sys.stderr)
        return
    folder = claim_folder(out, force or resume, source, request["command"]).expanduser()
    kept = folder / _UNFINISHED
    started = {path.parent.parent.name for path in kept.glob("*/*/*.npz")}
    complete = _job_of_summary(folder)
    found = started | ({complete} if resume and complete is not None else set())
    if found and job not in started and not force:
        raise InputError(
            f"--out {folder}: {_whose(found, job)}, choose another folder, or discard it with "
            "--force and no --resume."
        )
    if force:
        shutil.rmtree(kept, ignore_errors=True)
    try:
        # Files of this job that a broken run had already moved into place are ours to replace.
        finish(compute(kept / job), folder, force or job in started, quiet, job=job)
    except (KeyboardInterrupt, RunError):
        if any(kept.glob("*/*/*.npz")):
            step = "replace --force with" if force else "add"
            advice = f'To go on, {step}: --out "{folder}" --resume'
            print(f"Finished work is kept. {advice}", file=sys.stderr)
        raise
    with contextlib.suppress(OSError):
        shutil.rmtree(kept)


def _is_complete(folder: Path, job: str) -> bool:
    return _job_of_summary(folder) == job and not any(folder.glob(f"{_UNFINISHED}/{job}/*/*.npz"))


def _whose(found: set[str], job: str) -> str:
    if any(other.partition("-")[0] == job.partition("-")[0] for other in found):
        return (
            "holds work by another version of foragesim or of its libraries, which may compute "
            "other numbers. Go back to that version"
        )
    return (
        "holds work on another scenario, with other options, or by another version. Repeat that "
        "command exactly"
    )


def _job_of_summary(folder: Path) -> str | None:
    """`None` if the folder holds no results, and an empty text if they name no job."""
    try:
        return str(json.loads((folder / "summary.json").read_bytes())["job"])
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError):
        return ""
