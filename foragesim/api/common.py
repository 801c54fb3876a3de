"""Arguments and progress bars that the commands share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from foragesim.scenarios.base import Scenario
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.fields import number
from foragesim.scenarios.loading import ScenarioLike, load

# Opens a bar with a label, and returns the function that moves it to a share from 0 to 1.
Bars = Callable[[str], Callable[[float], None]]


def resolve(scenario: ScenarioLike, **agent_settings: float | str | None) -> Scenario:
    """The scenario, with the `[agents]` settings that were given as arguments."""
    given = {f"agents.{key}": value for key, value in agent_settings.items() if value is not None}
    return load(scenario, given)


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
