"""The command to try next, written so that it works as typed."""

import re
import sys
from dataclasses import dataclass

from foragesim.scenarios.base import Scenario
from foragesim.scenarios.errors import InputError


@dataclass(frozen=True)
class Step:
    purpose: str  # completes "Next, ..."
    command: str
    scenario: Scenario
    options: tuple[str, ...] = ()

    def typed(self, results: str) -> str:
        """A scenario that `--set` has changed is read back from `results`."""
        source = self.scenario.source if self.scenario.as_in_source else results
        source = f"./{source}" if source.startswith("-") else source
        return " ".join(map(quoted, ["foragesim", self.command, source, *self.options]))

    def in_report(self) -> tuple[str, str]:
        """The words and the command. A report may be moved, so it does not name its folder."""
        place = "" if self.scenario.as_in_source else ", in the folder of this report"
        return f"Next, {self.purpose}{place}:", self.typed("summary.json")


def with_individuals(purpose: str, command: str, scenario: Scenario) -> Step | None:
    """`None` for a scenario that has only equations."""
    try:
        scenario.require_individuals()
    except InputError:
        return None
    return Step(purpose, command, scenario)


def quoted(word: str) -> str:
    """Double quotes suit every shell, unless the word holds what a Unix shell expands in them."""
    if re.fullmatch(r"[\w./:=+,-]+", word):
        return word
    if sys.platform != "win32" and re.search(r'["$`]|!(?!=)', word):
        return "'" + word.replace("'", "'\"'\"'") + "'"
    return '"' + word.replace('"', '""') + '"'
