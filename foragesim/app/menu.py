"""What there is to choose from: the lessons, the bundled scenarios and the user's own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from foragesim.api.common import resolve
from foragesim.app.lessons import LESSONS, Lesson
from foragesim.app.plan import Plan, watchable
from foragesim.app.runs import start_run
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.loading import bundled_names, load


@dataclass(frozen=True)
class Entry:
    label: str
    name: str  # for the files that are downloaded
    scenario: Callable[[], Scenario]
    lesson: Lesson | None = None
    size: float | None = None
    epsilon: float | None = None

    @cached_property
    def plan(self) -> Plan:
        return Plan.of(watchable(self.scenario(), self.size, self.epsilon))


def standard_entries() -> list[Entry]:
    lessons = [
        Entry(f"{each.number}. {each.title}", name, partial(load, each.scenario), each)
        for name, each in LESSONS.items()
    ]
    return lessons + [Entry(name, name, partial(load, name)) for name in bundled_names()]


def own_entry(
    given: Scenario, size: float | None, epsilon: float | None, seed: int | None
) -> Entry:
    source, scenario = Path(given.source), resolve(given, seed=seed)
    entry = Entry(f"{source.name} (as given)", source.stem, lambda: scenario, None, size, epsilon)
    start_run(entry.plan)  # what cannot run is refused here, and not in the browser
    return entry
