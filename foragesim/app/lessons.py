"""The five lessons, as the page and the scripts in examples/ show them."""

import textwrap
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from foragesim.scenarios.base import Scenario
from foragesim.scenarios.loading import load


@dataclass(frozen=True)
class Lesson:
    number: int
    title: str
    question: str
    change: str
    look_for: str
    scenario: Scenario
    sliders: list[str]  # dotted keys
    tries: list[dict[str, float]]  # the changes that it asks for
    preference_by_density: bool = False  # drawn against the better prey's density, and not time

    @property
    def heading(self) -> str:
        return f"Lesson {self.number}: {self.title}"

    def variants(self) -> Iterator[tuple[str, Scenario]]:
        """The scenario before and after each change, each with a label."""
        yield "as given", self.scenario
        for changes in self.tries:
            label = ", ".join(f"{key} = {value:g}" for key, value in changes.items())
            yield label, self.scenario.with_values(changes)

    def __str__(self) -> str:
        parts = (self.question, f"Change: {self.change}", f"Look for: {self.look_for}")
        return "\n".join([self.heading, *(textwrap.fill(part, 88) for part in parts)])


def _read() -> dict[str, Lesson]:
    tables = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {
        name: Lesson(number, **table | {"scenario": load(table["scenario"])})
        for number, (name, table) in enumerate(tables.items(), start=1)
    }


LESSONS = _read()
