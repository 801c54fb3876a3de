"""The `foragesim` command."""

import sys
import warnings
from typing import Any

import typer

from foragesim.cli.commands import app
from foragesim.scenarios.errors import InputError, InputWarning, RunError
from foragesim.scenarios.terminal import spell_out_symbols

FAILURE, BAD_INPUT = 1, 2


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
    spell_out_symbols()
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
