"""`app`."""

from typing import Annotated

from typer import Argument, Option

from foragesim.cli import options
from foragesim.cli.job import load_scenario
from foragesim.scenarios.errors import InputError


def page(
    scenario: Annotated[
        str | None,
        Argument(metavar="[SCENARIO]", help="What to open first; by default the first lesson."),
    ] = None,
    port: Annotated[int, Option(help="The port on 127.0.0.1; 0 is any free one.")] = 8765,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    size: options.Size = None,
    epsilon: options.Epsilon = None,
    seed: options.Seed = None,
    assignments: options.Set = None,
) -> None:
    """Watch the foragers in a browser, with sliders and five lessons."""
    from foragesim.app import server

    if scenario is None and (assignments or (size, epsilon, seed) != (None, None, None)):
        raise InputError("--set, --size, --epsilon and --seed change a SCENARIO. Name one.")
    server.require_extra()
    with server.listen(port) as listener:
        from foragesim.api.common import resolve
        from foragesim.app.menu import own_entry
        from foragesim.app.runs import start_run

        first = None
        if scenario is not None:
            first = own_entry(
                resolve(load_scenario(scenario, assignments), seed=seed), size, epsilon
            )
            start_run(first.plan)  # what cannot run is refused here, and not in the browser
        server.serve(listener, first, not no_browser, _announce)


def _announce(address: str) -> None:
    print(f"The page is at {address} (Ctrl+C stops it)", flush=True)
