"""The steps around every command: load, claim the folder, then save and report."""

import itertools
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from foragesim.api.result import Result
    from foragesim.scenarios.base import Scenario


def load_scenario(name: str, assignments: list[str] | None) -> "Scenario":
    from foragesim.scenarios.loading import load, parse_assignment

    return load(name, dict(map(parse_assignment, assignments or [])))


def claim_folder(out: Path | None, force: bool, source: str, command: str) -> Path:
    """The folder to write, checked before any work. Without `--out` it is a new one."""
    from foragesim.report.files import require_writable

    if out is None:
        first = Path("results", f"{Path(source).stem}-{command}")
        later = (first.with_name(f"{first.name}-{number}") for number in itertools.count(2))
        out = first if force or not first.exists() else next(p for p in later if not p.exists())
    require_writable(out.expanduser(), force)
    return out


def finish(result: "Result", folder: Path, force: bool, quiet: bool, **extra: str) -> None:
    """Save and report. `extra` goes into the summary."""
    folder = result._write(folder, force, extra)
    if not quiet:
        first, *details = result.findings
        print(first, *[""] * bool(details), *details, "", sep="\n")
        report = folder / "report.html"
        print(f"Open {report}" if report.exists() else f"Results are in {folder}")
        if step := result._step():
            print(f"Next, {step.purpose}: {step.typed(folder.as_posix())}")
