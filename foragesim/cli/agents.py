"""`simulate` and `run`, which take the same options."""

from collections.abc import Callable

import foragesim
from foragesim.cli import options
from foragesim.cli.job import load_scenario
from foragesim.cli.resuming import run_resumable


def _command(name: str, description: str) -> Callable[..., None]:
    def command(
        scenario: options.ScenarioName,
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
        loaded = load_scenario(scenario, assignments)
        settings = {"engine": engine, "size": size, "epsilon": epsilon}
        settings |= {"replicates": replicates, "seed": seed, "max_events": max_events}
        run_resumable(
            lambda kept: getattr(foragesim, name)(
                loaded,
                **settings,
                workers=workers,
                scheduler=scheduler,
                checkpoint=kept,
                progress=not quiet,
            ),
            {"command": name, "scenario": loaded.as_dict(), **settings},
            scenario,
            out,
            force=force,
            resume=resume,
            quiet=quiet,
        )

    command.__name__, command.__doc__ = name, description
    return command


simulate = _command("simulate", "Simulate the individuals.")
run = _command("run", "Set individuals beside the equations, and write a report.")
