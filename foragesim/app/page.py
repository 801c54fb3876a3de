"""The Solara page. Mesa's own controller plays, steps and resets a `Playback`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from html import escape
from itertools import groupby
from pathlib import Path
from typing import Any

import reacton.ipyvuetify as v
import solara
from mesa.visualization.solara_viz import ModelController
from mesa.visualization.utils import update_counter

from foragesim.app.knobs import Knob, knobs_for
from foragesim.app.menu import Entry, standard_entries
from foragesim.app.plan import Plan
from foragesim.app.playback import Playback
from foragesim.report.files import csv_text
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.errors import InputError, RunError

ENTRIES = standard_entries()  # the page opens on the first

_SPEEDS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.5, 1.0, 2.0, 4.0)
_PAUSE, _GENERATION_PAUSE = 30, 400  # milliseconds between frames


@dataclass(frozen=True, eq=False)
class _Choice:
    entry: Entry
    plan: Plan
    speed: float = 1.0

    @property
    def arguments(self) -> dict[str, Any]:
        """Of a `Playback`. Mesa's Reset button builds one from these."""
        lesson = self.entry.lesson
        return {
            "plan": self.plan,
            "before": self.entry.plan,
            "preference_by_density": bool(lesson and lesson.preference_by_density),
            "speed": self.speed,
        }

    @property
    def pause(self) -> float:
        if self.plan.scenario.continuous:
            return _PAUSE
        return _GENERATION_PAUSE / max(self.speed, 0.1)


class _Session:
    """What one browser tab has chosen, and the playback that it watches."""

    def __init__(self) -> None:
        first = _Choice(ENTRIES[0], ENTRIES[0].plan)
        self.choice = solara.reactive(first)
        self.playback = solara.reactive(Playback(**first.arguments))
        self.arguments, self.pause = solara.reactive(first.arguments), solara.reactive(first.pause)
        self.problem = solara.reactive("")
        # Counters that make components start afresh: after a finished run, and after a refusal.
        self.runs, self.refusals = solara.reactive(0), solara.reactive(0)

    def open(self, label: str) -> None:
        entry = next(entry for entry in ENTRIES if entry.label == label)
        self._restart(lambda: _Choice(entry, entry.plan, self.choice.value.speed))

    def turn(self, knob: Knob, value: float) -> None:
        choice = self.choice.value
        scenario = choice.plan.scenario
        self._restart(lambda: replace(choice, plan=Plan.of(knob.turned(scenario, value))))

    def set_speed(self, speed: float) -> None:
        self.playback.value.speed = speed
        self._adopt(replace(self.choice.value, speed=speed))

    def close(self) -> None:
        self.playback.peek().running = False

    def _restart(self, choose: Callable[[], _Choice]) -> None:
        try:
            choice = choose()
            playback = Playback(**choice.arguments)
        except (InputError, RunError) as problem:
            self.problem.value = f"That change was not made. {problem}"
            self.refusals.value += 1
            return
        finished = not self.playback.value.running
        self.playback.value, self.problem.value = playback, ""
        self._adopt(choice)
        self.runs.value += finished

    def _adopt(self, choice: _Choice) -> None:
        self.arguments.value, self.pause.value = choice.arguments, choice.pause
        self.choice.value = choice


@solara.component
def Page() -> None:
    session = solara.use_memo(_Session, [])
    solara.use_effect(lambda: session.close, [])
    with solara.Div(classes=["foragesim"]):
        solara.Title("foragesim")
        solara.Style(Path(__file__).with_suffix(".css").read_text(encoding="utf-8"))
        Sidebar(session)
        with solara.Div(classes=["main"]):
            solara.HTML(unsafe_innerHTML=_heading(session.choice.value), classes=["heading"])
            Board(session)


@solara.component
def Layout(children: list[solara.Element] = []) -> solara.Element:  # noqa: B006
    """Replaces Solara's frame, so that the page has the whole window."""
    return solara.Div(children=children)


@solara.component
def Sidebar(session: _Session) -> None:
    choice = session.choice.value
    entry, attempt = choice.entry, f"{choice.entry.label} {session.refusals.value}"
    knobs = solara.use_memo(lambda: knobs_for(entry.plan.scenario), [entry.label])
    steps_per_frame, draw_apart = solara.use_reactive(1), solara.use_reactive(False)
    # A solara.Div would overlook a child whose key alone has changed.
    with v.Html(tag="div", class_="sidebar"):
        labels = [each.label for each in ENTRIES]
        solara.Select("Lesson or scenario", labels, entry.label, session.open, dense=True).key(
            f"menu {session.refusals.value}"
        )
        with v.Html(tag="div", class_="player"):
            ModelController(
                session.playback,
                model_parameters=session.arguments,
                play_interval=session.pause,
                render_interval=steps_per_frame,
                use_threads=draw_apart,
            ).key(f"player {session.runs.value}")
        Slider("speed", _SPEEDS, choice.speed, session.set_speed)
        first = entry.lesson.sliders if entry.lesson else []
        Sliders(knobs, first, choice.plan.scenario, session.turn).key(f"sliders {attempt}")
        Downloads(entry.name, session.playback)


@solara.component
def Board(session: _Session) -> solara.Element:
    """The one part that is redrawn for every frame."""
    update_counter.get()
    playback, problem = session.playback.value, session.problem.value
    view, end = playback.view, playback.plan.scenario.times[-1]
    unit = playback.plan.scenario.time_label
    clock = f"{unit} {view.now:.4g} of {end:g}" + ("" if playback.running else ": finished")
    notices = [("clock", clock), *([("warning", problem)] if problem else []), *view.notices[:4]]
    status = "".join(f'<span class="{kind}">{escape(text)}</span>' for kind, text in notices)
    charts = "".join(chart.html() for chart in view.charts)
    return solara.HTML(
        unsafe_innerHTML=f'<div class="status">{status}</div><div class="charts">{charts}</div>',
        classes=["board"],
    )


def _heading(choice: _Choice) -> str:
    lesson, scenario = choice.entry.lesson, choice.plan.scenario
    if lesson is None:
        return f"<h1>{escape(scenario.label)}</h1><p>{escape(scenario.description)}</p>"
    parts = {"Question": lesson.question, "Change": lesson.change, "Look for": lesson.look_for}
    cards = "".join(f"<p><b>{name}</b> {escape(text)}</p>" for name, text in parts.items())
    return f'<h1>{escape(lesson.heading)}</h1><div class="lesson">{cards}</div>'


@solara.component
def Slider(
    label: str, stops: tuple[float, ...], value: float, on_value: Callable[[float], None]
) -> solara.Element:
    """Shows each value that it is dragged over, and reports only the one where it is let go."""
    index, set_index = solara.use_state(stops.index(value))
    solara.use_effect(lambda: set_index(stops.index(value)), [value])
    slider = v.Slider(
        v_model=index,
        on_v_model=set_index,
        min=0,
        max=len(stops) - 1,
        dense=True,
        hide_details=True,
    )
    v.use_event(slider, "change", lambda _widget, _event, chosen: on_value(stops[chosen]))
    words = solara.Div(children=[solara.Text(label), solara.Text(f"{stops[index]:g}")])
    return solara.Div(children=[words, slider], classes=["knob"])


@solara.component
def Sliders(
    knobs: list[Knob], first: list[str], scenario: Scenario, on_turn: Callable[[Knob, float], None]
) -> solara.Element:
    """`first` are the keys that a lesson asks to change."""

    def slider(knob: Knob, label: str) -> solara.Element:
        return Slider(label, knob.stops, knob.read(scenario), lambda value: on_turn(knob, value))

    children = [solara.Text("to change", classes=["group"])] if first else []
    children += [slider(k, f"{k.group}: {k.label}") for key in first for k in knobs if k.key == key]
    for table, group in groupby((k for k in knobs if k.key not in first), lambda k: k.table):
        heading = solara.Text(": ".join(table), classes=["group"])
        children += [heading, *(slider(knob, knob.label) for knob in group)]
    return solara.Div(children=children, classes=["knobs"])


@solara.component
def Downloads(name: str, playback: solara.Reactive[Playback]) -> solara.Element:
    files = {
        "Scenario": (f"{name}.toml", lambda: playback.peek().plan.scenario.as_toml()),
        "Agents": (f"{name}-agents.csv", lambda: playback.peek().agents_csv()),
        "Equations": (f"{name}-meanfield.csv", lambda: csv_text(playback.peek().plan.path)),
    }
    buttons = [
        solara.FileDownload(
            text,
            filename,
            children=[solara.Button(label, icon_name="mdi-download", text=True, small=True)],
        )
        for label, (filename, text) in files.items()
    ]
    return solara.Div(children=buttons, classes=["downloads"])
