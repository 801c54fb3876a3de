"""`solve`."""

from typing import Annotated

from typer import Option

from foragesim.cli import options
from foragesim.cli.job import claim_folder, finish, load_scenario


def solve(
    scenario: options.ScenarioName,
    model: Annotated[
        str, Option(metavar="classical|structured", help="The papers' limit, or the one at ε.")
    ] = "classical",
    epsilon: options.Epsilon = None,
    assignments: options.Set = None,
    out: options.Out = None,
    force: options.Force = False,
    quiet: options.Quiet = False,
) -> None:
    """Solve the equations: the mean field."""
    from foragesim.api.solve import solve

    loaded = load_scenario(scenario, assignments)
    folder = claim_folder(out, force, scenario, "solve")
    finish(solve(loaded, model=model, epsilon=epsilon), folder, force, quiet)
