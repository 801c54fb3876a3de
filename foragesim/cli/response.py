"""`response`."""

from typing import Annotated

from typer import Option

from foragesim.cli import options
from foragesim.cli.job import claim_folder, finish, load_scenario


def response(
    scenario: options.ScenarioName,
    densities: Annotated[
        str | None,
        Option(metavar="1,2,5", help="Of the first prey; by default around its initial density."),
    ] = None,
    hold: Annotated[
        str, Option(metavar="free|total", help="Keep free prey fixed, or free plus handled prey.")
    ] = "free",
    predators: Annotated[
        float | None, Option(metavar="Y", help="Their density; by default the scenario's.")
    ] = None,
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
    """Run feeding trials, and compare them with the predicted functional response."""
    from foragesim.api.response import response
    from foragesim.scenarios.loading import parse_assignment

    loaded = load_scenario(scenario, assignments)
    folder = claim_folder(out, force, scenario, "response")
    # Trials pass over the file's own sizes, but those given with --set are meant for them.
    assigned = dict(map(parse_assignment, assignments or []))
    result = response(
        loaded,
        densities,
        hold=hold,
        predators=predators,
        engine=engine,
        size=assigned.get("agents.size") if size is None else size,
        epsilon=assigned.get("agents.epsilon") if epsilon is None else epsilon,
        replicates=assigned.get("agents.replicates") if replicates is None else replicates,
        seed=seed,
        workers=workers,
        max_events=max_events,
        progress=not quiet,
    )
    finish(result, folder, force, quiet)
