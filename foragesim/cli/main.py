"""The `foragesim` command."""

import io
import sys
import warnings
from typing import Any

import typer

from foragesim.cli.agents import run, simulate
from foragesim.cli.analyse import analyse
from foragesim.cli.app import page
from foragesim.cli.fit import fit
from foragesim.cli.reproduce import reproduce
from foragesim.cli.response import response
from foragesim.cli.scenarios import list_scenarios, show
from foragesim.cli.solve import solve
from foragesim.cli.sweep import sweep
from foragesim.cli.validate import validate
from foragesim.scenarios.errors import InputError, InputWarning, RunError

FAILURE, BAD_INPUT = 1, 2

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command("list")(list_scenarios)
app.command()(show)
app.command()(solve)
app.command()(simulate)
app.command()(run)
app.command()(validate)
app.command()(response)
app.command()(sweep)
app.command()(analyse)
app.command()(reproduce)
app.command()(fit)
app.command("app")(page)


def _print_version(wanted: bool) -> None:
    if wanted:
        import foragesim

        print(f"foragesim {foragesim.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """Individual foragers beside the equations that claim to describe them.

    Start with: foragesim run diet-choice
    """


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # ε and ř, on a terminal that lacks them
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="foragesim")
        except (InputError, RunError) as problem:
            print(f"error: {problem}", file=sys.stderr)
            sys.exit(BAD_INPUT if isinstance(problem, InputError) else FAILURE)
        except MemoryError:
            print("error: out of memory. Lower --size, --replicates or samples.", file=sys.stderr)
            sys.exit(FAILURE)
