"""Preferences or patch shares over time."""

import math
from collections.abc import Sequence

from matplotlib.figure import Figure

from foragesim.comparison.side_by_side import SideBySide
from foragesim.report import style
from foragesim.report.series import draw_band, draw_solution, shade_sliding
from foragesim.report.tables import choice_label


def choices_figure(run: SideBySide, names: Sequence[str]) -> Figure:
    columns = 1 if len(names) <= 3 else 2
    rows = math.ceil(len(names) / columns)
    figure, axes = style.panels(rows, columns, height=3.2 if rows == 1 else 2.1, sharex=True)
    large = run.ensembles[0]
    for axis, name in zip(axes, names, strict=False):
        shade_sliding(axis, run.smooth.segments)
        draw_band(axis, run.scenario.times, large.columns[name], large)
        for solution in (run.smooth, *run.solutions[1:]):
            draw_solution(axis, solution.frame["time"], solution.frame[name], solution)
        axis.set_title(style.plain(choice_label(name)), fontsize=10, loc="left")
        axis.set_ylim(-0.04, 1.04)
        axis.margins(x=0)
    for axis in axes[len(names) :]:
        axis.remove()
    figure.supxlabel("time", fontsize=10)
    style.legend(figure)
    return figure
