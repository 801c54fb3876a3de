"""`handout`: recorded runs as one page that needs no Python, server or network."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from foragesim.agents.pool import as_pool
from foragesim.api.common import progress_bars, require_positive
from foragesim.api.result import Result
from foragesim.app import colours
from foragesim.app.lessons import LESSONS
from foragesim.app.menu import Entry, lesson_entries, own_entry
from foragesim.app.notes import notes_page
from foragesim.app.page import packed, page_html
from foragesim.report import style
from foragesim.report.files import Content
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.loading import ScenarioLike, load

MOST_BYTES = 15_000_000

Task = tuple[Entry, tuple[int, ...]]  # and the stop of each of its controls


@dataclass(frozen=True, repr=False, eq=False)
class HandoutResult(Result):
    html: str  # the students' page
    runs: pd.DataFrame  # each recording's `name`, `settings` and `finding`
    _entries: list[Entry]

    @property
    def findings(self) -> list[str]:
        first, *more = self._entries
        subject = f"{1 + len(more)} lessons" if more else f"“{first.title}”"
        megabytes = len(self.html.encode()) / 1e6
        return [
            f"handout.html plays {len(self.runs)} recorded runs of {subject}. Give it to students: "
            f"it is one file of {megabytes:.1f} MB, and opens in a browser with no network.",
            "notes.html is for you. It says what each run showed, and holds any answers.",
        ]

    def plot(self) -> Figure:
        """The equations of the first lesson or scenario."""
        plan = self._entries[0].plan
        figure, (axis,) = style.panels()
        for name in plan.scenario.species:
            colour = colours.species(plan.scenario, name)
            axis.plot(plan.path["time"], plan.path[name], "--", c=colour, label=style.plain(name))
        axis.set(xlabel=style.plain(plan.scenario.time_label), ylabel="density in the equations")
        style.legend(figure)
        return figure

    def _summary(self) -> dict[str, Any]:
        scenarios = {entry.name: entry.plan.scenario.as_dict() for entry in self._entries}
        return {"command": "handout", "scenarios": scenarios, "runs": self.runs.to_dict("records")}

    def _files(self) -> dict[str, Content]:
        notes = notes_page(self._entries, self.runs).html()
        return {"handout.html": self.html.encode(), "notes.html": notes.encode()}


def handout(
    scenario: ScenarioLike | int | None = None,
    *,
    size: float | None = None,
    epsilon: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> HandoutResult:
    """Record all the lessons, or one by its name or number, or any scenario.

    `save(folder)` then writes handout.html for students, and notes.html for the lecturer.
    """
    require_positive(workers=workers)
    entries = _entries(scenario, size, epsilon, seed)
    tasks = [
        (entry, stops)
        for entry in entries
        for stops in product(*(range(len(control.stops)) for control in entry.controls))
    ]
    with progress_bars(progress) as bar:
        done = _record_all(tasks, workers, bar(f"recording {len(tasks)} runs"))
    films: dict[str, dict[str, str]] = {entry.name: {} for entry in entries}
    rows = []
    for entry, stops in tasks:
        films[entry.name][",".join(map(str, stops))], finding = done[entry.name, stops]
        chosen = zip(entry.controls, stops, strict=True)
        settings = "; ".join(f"{each.label}: {each.stops[stop]:.12g}" for each, stop in chosen)
        rows.append({"name": entry.name, "settings": settings, "finding": finding})
    html = page_html(entries, films)
    if (length := len(html.encode())) > MOST_BYTES:
        raise InputError(
            f"the hand-out would take {length / 1e6:.0f} MB, and the limit is "
            f"{MOST_BYTES / 1e6:g}. Give the scenario fewer samples or generations, with --set."
        )
    return HandoutResult(html, pd.DataFrame(rows), entries)


def lesson_named(given: object) -> str | None:
    """The key of the lesson with this name or number. A file of that name comes first."""
    if not isinstance(given, str | int):
        return None
    names = (key for key, each in LESSONS.items() if str(given) in (key, str(each.number)))
    return next((key for key in names if not Path(str(given)).is_file()), None)


def _entries(
    given: Any, size: float | None, epsilon: float | None, seed: int | None
) -> list[Entry]:
    lesson = lesson_named(given)
    if given is None or lesson:
        if (size, epsilon, seed) != (None, None, None):
            raise InputError("--size, --epsilon and --seed change a SCENARIO, and not the lessons.")
        return [entry for entry in lesson_entries() if lesson in (None, entry.name)]
    try:
        scenario = load(str(given) if isinstance(given, int) else given)
    except InputError as problem:
        if not isinstance(given, str | int) or Path(str(given)).suffix:
            raise
        lessons = ", ".join(f"{each.number} or {key}" for key, each in LESSONS.items())
        raise InputError(f"{problem} The lessons are {lessons}.") from None
    return [own_entry(scenario, size, epsilon, seed)]


def _record_all(
    tasks: list[Task], workers: int | None, tick: Callable[[float], None]
) -> dict[tuple[str, tuple[int, ...]], tuple[str, str]]:
    pool, done = as_pool(workers), {}
    for (entry, stops), answer in pool.completed(_record, tasks, pool.is_local(False, len(tasks))):
        done[entry.name, stops] = answer
        tick(len(done) / len(tasks))
    return done


def _record(task: Task) -> tuple[str, str]:
    """The packed film, and what it showed."""
    film = task[0].film(task[1], live=False, tick=lambda share: None)
    findings = [panel[0]["finding"] for panel in film["panels"][:3]]
    said = [*[each for each in findings if each][:2], *(text for _, text in film["notices"])]
    return packed(film), " ".join(said)
