"""A few predators' lives, event by event."""

import pandas as pd
from matplotlib.axes import Axes

from foragesim.comparison.side_by_side import SideBySide
from foragesim.report import style
from foragesim.report.page import Plate, Section
from foragesim.scenarios.community import Community

_MARKS = {
    "reject": ("x", "passes over"),
    "offspring": ("^", "offspring"),
    "move": (">", "changes patch"),
    "death": ("s", "death"),
}


def sections(run: SideBySide[Community]) -> list[Section]:
    mesa = run.ensembles[-1]
    if not mesa.setup.watch or (log := mesa.lives).empty:
        return []
    start, end = mesa.setup.watch
    colours = {
        name: style.PREY[index % len(style.PREY)] for index, name in enumerate(run.scenario.prey)
    }
    figure, (axis,) = style.panels(height=3.6)
    lives = log.groupby("individual")
    for row, (_, life) in enumerate(lives):
        _draw_life(axis, row, life, end, colours)
    axis.set_yticks(range(len(lives)), [f"predator {number}" for number, _ in lives])
    axis.set(xlim=(start, end), ylim=(len(lives) - 0.4, -0.8), xlabel="time")
    axis.ticklabel_format(axis="x", useOffset=False)
    style.legend(figure)
    caption = (
        "Some of the Mesa individuals in the first replicate, over a short stretch of the run. "
        "Each meal or refusal is one predator's own decision."
    )
    return [Section("A few predators", [Plate("timelines", figure, caption)])]


def _draw_life(
    axis: Axes, row: int, life: pd.DataFrame, end: float, colours: dict[str, str]
) -> None:
    last = life["time"].iloc[-1] if life["event"].iloc[-1] == "death" else end
    axis.hlines(row, life["time"].iloc[0], last, color=style.GREY, lw=1, label="searching")
    closings = life.loc[life["event"] == "finish", "time"]
    for event in life.itertuples():
        colour = colours.get(event.prey, style.INK)
        if event.event in ("attack", "handle"):
            stop = min(closings[closings >= event.time], default=last)
            label = style.plain(f"eats {event.prey}")
            # The edge keeps a meal that takes no time visible.
            axis.barh(
                row, stop - event.time, 0.4, event.time, fc=colour, ec="white", lw=0.4, zorder=2
            )
            axis.vlines(event.time, row - 0.2, row + 0.2, color=colour, lw=2, label=label, zorder=3)
        elif event.event in _MARKS:
            marker, label = _MARKS[event.event]
            label += f" {event.prey}" if event.event == "reject" else ""
            height = row - 0.33 * (event.event in ("offspring", "move"))
            axis.plot(
                event.time, height, marker, ms=5, color=colour, label=style.plain(label), zorder=4
            )
