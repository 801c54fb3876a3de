"""How a command states its options, and the options that several commands take."""

from collections.abc import Callable
from inspect import Parameter, Signature
from pathlib import Path
from typing import Any

from typer import Argument, Option

from foragesim.scenarios.engines import ENGINES

REQUIRED = ...
ENGINE_NAMES = "|".join(ENGINES)


def option(
    kind: Any, text: str, metavar: str | None = None, default: Any = None, *flags: str, **more: Any
) -> tuple[Any, Any]:
    return kind, Option(default, *flags, help=text, metavar=metavar, **more)


def flag(text: str, *flags: str) -> tuple[Any, Any]:
    return option(bool, text, None, False, *flags)


def argument(metavar: str, text: str, default: Any = REQUIRED) -> tuple[Any, Any]:
    return str, Argument(default, metavar=metavar, help=text)


_SHARED = {
    "scenario": argument("SCENARIO", "A TOML file, a bundled name, or a folder of results."),
    "engine": option(str, "How the individuals are simulated.", ENGINE_NAMES),
    "size": option(float, "N: predators per unit of density."),
    "epsilon": option(float, "ε: how brief behaviour is beside birth and death; 1 is literal."),
    "replicates": option(int, "Independent runs."),
    "seed": option(int, "One seed gives one result."),
    "workers": option(int, "Cores to use; all by default."),
    "scheduler": option(str, "Run on this Dask scheduler, not on local cores.", "ADDRESS"),
    "max_events": option(float, "Stop each replicate after this many events (steps, for leap)."),
    "set": option(list[str], "Change a value: prey.preferred.capacity=10.", "KEY=VALUE"),
    "out": option(Path, "Where to write; by default a new folder in results/.", "DIR"),
    "force": flag("Replace earlier results in --out.", "--force"),
    "resume": flag("Complete a broken run in --out.", "--resume"),
    "quiet": flag("Print only warnings and errors.", "--quiet", "-q"),
}


def takes(shared: str = "", /, **own: tuple[Any, Any]) -> Callable[..., Any]:
    """Gives a command's function its `own` options, and the `shared` ones that are named."""
    stated = own | {key: _SHARED[key] for key in sorted(shared.split(), key=list(_SHARED).index)}
    parameters = [
        Parameter(key, Parameter.KEYWORD_ONLY, annotation=kind, default=default)
        for key, (kind, default) in stated.items()
    ]

    def decorate(function: Any) -> Any:
        function.__signature__ = Signature(parameters)
        return function

    return decorate
