"""A few lives in a food web, state by state."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from foragesim.agents.web.engine import life_histories
from foragesim.comparison.side_by_side import SideBySide
from foragesim.report import style
from foragesim.report.page import Plate, Section
from foragesim.report.run.web_behaviour import state_look
from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.expressions.tree import TIME
from foragesim.scenarios.web.schema import FoodWeb

_INDIVIDUALS = 6
_CHANGES = 24  # of state, for each
_MARKS = {"refuse": ("x", "passes over"), "offspring": ("^", "offspring"), "death": ("s", "death")}


def sections(run: SideBySide[FoodWeb]) -> list[Section]:
    mesa, web = run.ensembles[-1], run.scenario.web
    if not mesa.setup.traits.python or not any(each.states[1:] for each in web.species.values()):
        return []
    end = _end(run)
    log = life_histories(mesa.setup, _INDIVIDUALS, 0.0, end)
    if log.empty:
        return []
    log["state"] = log["species"] + "." + log["state"]
    if (log["event"] == "death").sum() == log["individual"].nunique():
        end = 1.05 * log["time"].max() or end  # none lived that long
    seen = [state for state in web.states if state in set(log["state"])]
    colours = {state: state_look(run.scenario, state)[0] for state in seen}
    figure, (axis,) = style.panels(height=3.6)
    lives = log.groupby(["species", "individual"], sort=False)
    for row, (_, life) in enumerate(lives):
        _draw_life(axis, row, life, end, colours)
    axis.set_yticks(range(len(lives)), [style.plain(f"{name} {k}") for (name, k), _ in lives])
    axis.set(xlim=(0, end), ylim=(len(lives) - 0.4, -0.8))
    axis.set_xlabel(style.plain(run.scenario.time_label))
    style.legend(figure)
    caption = "Some of the Mesa individuals in the first replicate, at the start of the run."
    return [Section("A few individuals", [Plate("timelines", figure, caption)])]


def _end(run: SideBySide[FoodWeb]) -> float:
    """Time for the consumer to change its state a number of times."""
    mesa, web = run.ensembles[-1], run.scenario.web
    start = {name: mesa.columns[name][0, 0] for name in (*web.species, *web.states)} | {TIME: 0.0}
    paces = dict.fromkeys(web.species, 0.0)
    for flux in web.fluxes:
        if flux.fast and flux.event and (heads := start[name := flux.event.species.name]):
            paces[name] += np.nan_to_num(evaluate(web.cased(flux.flux), start)) / heads
    pace = paces[run.scenario.consumer] or max(paces.values())
    return min(_CHANGES * mesa.setup.epsilon / pace if pace else np.inf, web.duration)


def _draw_life(
    axis: Axes, row: int, life: pd.DataFrame, end: float, colours: dict[str, str]
) -> None:
    last = life["time"].iloc[-1] if life["event"].iloc[-1] == "death" else end
    entries = life[life["event"].isin(["enter", "born"])]
    for entry, until in zip(entries.itertuples(), [*entries["time"][1:], last], strict=False):
        colour, label = colours[entry.state], style.plain(entry.state)
        axis.barh(row, until - entry.time, 0.4, entry.time, color=colour, label=label)
    for event, (marker, label) in _MARKS.items():
        if len(times := life.loc[life["event"] == event, "time"]):
            heights = np.full(len(times), row - 0.33)
            axis.plot(times, heights, marker, ms=4, color=style.INK, label=label)
