"""The lessons, as the page, the lecturer's notes and the scripts in examples/ show them."""

import textwrap
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from foragesim.scenarios.base import Scenario
from foragesim.scenarios.loading import load


@dataclass(frozen=True)
class Lesson:
    number: int
    title: str
    about: str  # the situation, and the words that the question needs
    question: str
    choices: list[str]  # the predictions on offer
    right: int  # the number of the right one, from 1
    change: str
    look_for: str  # the answer, in brief
    why: str
    equation: str
    symbols: str
    pitfall: str  # this and the next are for the lecturer
    discussion: tuple[str, str]  # a further question, and its answer
    scenario: Scenario
    controls: list[tuple[str, str, list[float]]]  # a dotted key, its label and its values
    tries: list[dict[str, float]]  # the changes that it asks for
    panels: list[str]  # the key one first
    runs: int = 1

    @property
    def heading(self) -> str:
        return f"Lesson {self.number}: {self.title}"

    def variants(self) -> Iterator[tuple[str, Scenario]]:
        """The scenario before and after each change, each with a label."""
        yield "as given", self.scenario
        for changes in self.tries:
            label = ", ".join(f"{key} = {value:g}" for key, value in changes.items())
            yield label, self.scenario.with_values(changes)

    def for_students(self) -> dict[str, Any]:
        shown = "question choices right change look_for why equation symbols"
        return {name: getattr(self, name) for name in shown.split()}

    def __str__(self) -> str:
        parts = (self.about, self.question, f"Change: {self.change}", f"Look for: {self.look_for}")
        return "\n".join([self.heading, *(textwrap.fill(part, 88) for part in parts)])


def _read() -> dict[str, Lesson]:
    tables = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {
        name: Lesson(number, **table | {"scenario": load(table["scenario"])})
        for number, (name, table) in enumerate(tables.items(), start=1)
    }


LESSONS = _read()
