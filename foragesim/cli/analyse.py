"""`analyse`."""

from typing import Annotated

from typer import Option

from foragesim.cli import options
from foragesim.cli.job import claim_folder, finish, load_scenario


def analyse(
    scenario: options.ScenarioName,
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=FROM:TO", help="Follow them over a range: predator.mortality=1:5."),
    ] = None,
    assignments: options.Set = None,
    out: options.Out = None,
    force: options.Force = False,
    quiet: options.Quiet = False,
) -> None:
    """Find thresholds, equilibria and cycles, and how they change with a parameter."""
    from foragesim.api.analyse import analyse
    from foragesim.scenarios.errors import InputError

    if vary and len(vary) > 1:
        raise InputError("--vary: one parameter is followed at a time. Fix the others with --set.")
    loaded = load_scenario(scenario, assignments)
    folder = claim_folder(out, force, scenario, "analyse")
    finish(
        analyse(loaded, vary=vary[0] if vary else None, progress=not quiet), folder, force, quiet
    )
