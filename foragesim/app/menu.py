"""What there is to choose from: the lessons, the bundled scenarios and the user's own."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from foragesim.api.common import resolve
from foragesim.app.film import film_of
from foragesim.app.knobs import Knob, knobs_for
from foragesim.app.lessons import LESSONS, Lesson
from foragesim.app.plan import Plan, watchable
from foragesim.app.recording import Recording, Tick
from foragesim.app.runs import start_run
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.loading import ScenarioLike, bundled_names, load

_SEEDS = 3  # that a scenario's hand-out offers


@dataclass(frozen=True)
class Entry:
    name: str  # in links, and in the names of downloads
    label: str
    scenario: ScenarioLike
    lesson: Lesson | None = None
    size: float | None = None
    epsilon: float | None = None

    @cached_property
    def plan(self) -> Plan:
        scenario = load(self.scenario)
        return Plan.of(scenario if self.lesson else watchable(scenario, self.size, self.epsilon))

    @property
    def title(self) -> str:
        return self.lesson.heading if self.lesson else self.plan.scenario.label

    @cached_property
    def controls(self) -> list[Knob]:
        """The few choices that a hand-out records in every combination."""
        if self.lesson:
            return [_control(key, label, stops) for key, label, stops in self.lesson.controls]
        agents = self.plan.scenario.agents
        assert agents.size
        seeds = [(agents.seed + more) % 2**63 for more in range(_SEEDS)]
        return [
            _control("agents.size", "Size of the habitat", [agents.size / 4, agents.size]),
            _control("agents.seed", "Seed of the random numbers", seeds),
        ]

    def knobs(self, live: bool) -> list[Knob]:
        """A server can record any run, so it offers a slider for every other number too."""
        if not live:
            return self.controls
        controls = self.controls if self.lesson else []
        keys = {control.key for control in controls}
        return controls + [knob for knob in knobs_for(self.plan.scenario) if knob.key not in keys]

    def as_data(self, live: bool) -> dict[str, Any]:
        scenario = self.plan.scenario
        return {
            "title": self.title,
            "about": self.lesson.about if self.lesson else scenario.description,
            "lesson": self.lesson and self.lesson.for_students(),
            "knobs": [
                {
                    "group": ": ".join(knob.table) if knob.group else "",
                    "label": knob.label,
                    "stops": [str(s) if isinstance(s, int) else f"{s:.6g}" for s in knob.stops],
                    "start": knob.stops.index(knob.read(scenario)),
                }
                for knob in self.knobs(live)
            ],
        }

    def film(self, stops: Sequence[int], live: bool, tick: Tick) -> dict[str, Any]:
        """Record the run with each knob at the stop of this number."""
        knobs, scenario = self.knobs(live), self.plan.scenario
        if len(stops) != len(knobs) or not all(
            type(stop) is int and 0 <= stop < len(knob.stops)
            for knob, stop in zip(knobs, stops, strict=True)
        ):
            raise InputError("those settings are not on this page. Load it again.")
        for knob, stop in zip(knobs, stops, strict=True):
            if knob.stops[stop] != knob.read(scenario):
                scenario = knob.turned(scenario, knob.stops[stop])
        plan = self.plan if scenario is self.plan.scenario else Plan.of(scenario)
        replicates, panels = (self.lesson.runs, self.lesson.panels) if self.lesson else (1, [])
        return film_of(Recording(plan, self.plan, replicates, tick), panels)


def _control(key: str, label: str, stops: list[Any]) -> Knob:
    *table, field = key.split(".")
    return Knob("", label, tuple(table), field, None, tuple(stops))


def lesson_entries() -> list[Entry]:
    return [
        Entry(name, f"{each.number}. {each.title}", each.scenario, each)
        for name, each in LESSONS.items()
    ]


def standard_entries() -> list[Entry]:
    entries = lesson_entries()
    for name in bundled_names():
        with suppress(InputError):  # equations alone have nothing to watch
            load(name).require_individuals()
            entries.append(Entry(name, name, name))
    return entries


def own_entry(
    given: ScenarioLike, size: float | None, epsilon: float | None, seed: int | None
) -> Entry:
    scenario = resolve(given, seed=seed)
    source = Path(scenario.source)
    entry = Entry(f"my-{source.stem}", f"{source.name} (as given)", scenario, None, size, epsilon)
    start_run(entry.plan)  # what cannot run is refused here, and not in the browser
    return entry
