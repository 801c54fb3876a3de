"""`simulate`."""

from foragesim.cli import options
from foragesim.cli.job import claim_folder, finish, load_scenario


def simulate(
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
    """Simulate the individuals."""
    from foragesim.api.simulate import simulate

    loaded = load_scenario(scenario, assignments)
    folder = claim_folder(out, force, scenario, "simulate")
    result = simulate(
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
