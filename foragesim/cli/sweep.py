"""`sweep`."""

from typing import Annotated, Any

from typer import Option

import foragesim
from foragesim.cli import options
from foragesim.cli.job import load_scenario
from foragesim.cli.resuming import run_resumable
from foragesim.scenarios.errors import InputError


def sweep(
    scenario: options.ScenarioName,
    vary: Annotated[
        list[str],
        Option(metavar="KEY=FROM:TO:STEPS", help="Or KEY=A,B,C. Several keys make a grid."),
    ],
    engine: options.Engine = None,
    size: options.Size = None,
    epsilon: options.Epsilon = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    max_events: options.MaxEvents = None,
    assignments: options.Set = None,
    out: options.Out = None,
    force: options.Force = False,
    resume: options.Resume = False,
    quiet: options.Quiet = False,
) -> None:
    """Map persistence, amplitude and distance over a grid of parameters."""
    from foragesim.scenarios.varying import parse_axis

    loaded, axes = load_scenario(scenario, assignments), dict(map(parse_axis, vary))
    if len(axes) < len(vary):
        raise InputError("--vary: a key is given twice. Give each once.")
    settings: dict[str, Any] = {"engine": engine, "size": size, "epsilon": epsilon}
    settings |= {"replicates": replicates, "seed": seed, "max_events": max_events}
    run_resumable(
        lambda kept: foragesim.sweep(
            loaded,
            axes,
            **settings,
            workers=workers,
            scheduler=scheduler,
            checkpoint=kept,
            progress=not quiet,
        ),
        {"command": "sweep", "scenario": loaded.as_dict(), "vary": repr(axes), **settings},
        scenario,
        out,
        force=force,
        resume=resume,
        quiet=quiet,
    )
