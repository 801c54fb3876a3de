"""Arguments and progress bars that the commands share."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from inspect import Parameter, signature
from typing import TYPE_CHECKING, Any, TypedDict, TypeVar, cast

from foragesim.scenarios.base import Scenario
from foragesim.scenarios.engines import ENGINES
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.fields import number
from foragesim.scenarios.loading import ScenarioLike, load

if TYPE_CHECKING:
    from foragesim.meanfield.solution import Solution

# Opens a bar with a label, and returns the function that moves it to a share from 0 to 1.
Bars = Callable[[str], Callable[[float], None]]
Function = TypeVar("Function", bound=Callable[..., Any])


class AgentOptions(TypedDict, total=False):
    """The arguments of the functions that run agents. `simulate` explains them."""

    engine: str | None
    size: float | None
    epsilon: float | None
    replicates: int | None
    seed: int | None
    workers: int | None
    scheduler: Any
    checkpoint: str | os.PathLike[str] | None
    max_events: float | None
    predator: type | None
    rule: Any
    progress: bool


def agent_options(*without: str) -> Callable[[Function], Function]:
    """Spells out a function's `**options` for `help()`, fills in their defaults and checks them."""
    keyword = Parameter.KEYWORD_ONLY
    shared = [
        Parameter(name, keyword, default=False if kind is bool else None, annotation=kind)
        for name, kind in AgentOptions.__annotations__.items()
        if name not in without
    ]

    def decorate(function: Function) -> Function:
        *own, _ = signature(function).parameters.values()
        spelled_out = signature(function).replace(parameters=[*own, *shared])

        @wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            call = spelled_out.bind(*arguments, **keywords)
            call.apply_defaults()
            require_positive(workers=call.kwargs["workers"], max_events=call.kwargs["max_events"])
            return function(*call.args, **call.kwargs)

        checked.__signature__ = spelled_out  # type: ignore[attr-defined]
        return cast(Function, checked)

    return decorate


def chosen(options: Mapping[str, Any], names: str = "size epsilon replicates seed") -> dict:
    return {name: options[name] for name in names.split()}


def resolve(scenario: ScenarioLike, **agent_settings: float | str | None) -> Scenario:
    """The scenario, with the `[agents]` settings that were given as arguments."""
    given = {f"agents.{key}": value for key, value in agent_settings.items() if value is not None}
    return load(scenario, given)


def with_options(scenario: ScenarioLike, options: Mapping[str, Any]) -> Scenario:
    """A size that the file chose for whole populations does not carry over to a sample."""
    loaded, engine = resolve(scenario, **chosen(options)), options["engine"]
    sampled = engine in [name for name, traits in ENGINES.items() if traits.sampled]
    if sampled and options["size"] is None and engine != loaded.agents.engine:
        return loaded.with_values({"agents.size": None})
    return loaded


def require_positive(**options: float | None) -> None:
    for name, value in options.items():
        try:
            if value is not None:
                number(0, above=True)(value)
        except ValueError as problem:
            raise InputError(f"--{name.replace('_', '-')}: {problem}") from None


def heading(command: str, scenario: Scenario) -> dict[str, Any]:
    """The first entries of a summary."""
    return {"command": command, "scenario": scenario.as_dict(), "seed": scenario.agents.seed}


def caveats(solution: "Solution") -> dict[str, Any]:
    """For a summary: why the model is not the individuals' limit, if it is known not to be."""
    return {key: value for key, value in solution.figures.items() if key == "not_the_limit"}


@contextmanager
def progress_bars(shown: bool) -> Iterator[Bars]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
    visible = shown and (console.is_terminal or console.is_jupyter)
    with Progress(*columns, console=console, transient=True, disable=not visible) as display:

        def bar(label: str) -> Callable[[float], None]:
            for finished in display.task_ids[:-3]:
                display.remove_task(finished)
            task = display.add_task(label, total=1.0)
            return lambda share: display.update(task, completed=share)

        yield bar
