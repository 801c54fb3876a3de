"""`simulate` and `run`, which take the same options."""

from collections.abc import Callable

import foragesim
from foragesim.cli import options
from foragesim.cli.job import claim_folder, finish, load_scenario


def _command(name: str, description: str) -> Callable[..., None]:
    def command(
        scenario: options.ScenarioName,
        engine: options.Engine = None,
        size: options.Size = None,
        epsilon: options.Epsilon = None,
        replicates: options.Replicates = None,
        seed: options.Seed = None,
        workers: options.Workers = None,
        max_events: options.MaxEvents = None,
        assignments: options.Set = None,
        out: options.Out = None,
        force: options.Force = False,
        quiet: options.Quiet = False,
    ) -> None:
        loaded = load_scenario(scenario, assignments)
        folder = claim_folder(out, force, scenario, name)
        result = getattr(foragesim, name)(
            loaded,
            engine=engine,
            size=size,
            epsilon=epsilon,
            replicates=replicates,
            seed=seed,
            workers=workers,
            max_events=max_events,
            progress=not quiet,
        )
        finish(result, folder, force, quiet)

    command.__name__, command.__doc__ = name, description
    return command


simulate = _command("simulate", "Simulate the individuals.")
run = _command("run", "Set individuals beside the equations, and write a report.")
