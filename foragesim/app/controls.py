"""The sidebar's sliders and downloads."""

from collections.abc import Callable
from itertools import groupby

import reacton.ipyvuetify as v
import solara

from foragesim.app.knobs import Knob
from foragesim.app.playback import Playback
from foragesim.report.files import csv_text
from foragesim.scenarios.base import Scenario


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

    children = [_heading("to change")] if first else []
    children += [slider(k, f"{k.group}: {k.label}") for key in first for k in knobs if k.key == key]
    for table, group in groupby((k for k in knobs if k.key not in first), lambda k: k.table):
        children += [_heading(": ".join(table)), *(slider(knob, knob.label) for knob in group)]
    return solara.Div(children=children, classes=["knobs"])


def _heading(text: str) -> solara.Element:
    return solara.Text(text, classes=["group"])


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
