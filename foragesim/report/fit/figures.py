"""The fitted curves over the trials, and the agents' replay beside them."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from foragesim.fitting.replay import Replay
from foragesim.fitting.responses import RESPONSES
from foragesim.fitting.study import Study
from foragesim.report import style
from foragesim.report.words import plural

MAX_PANELS = 9
_MOST_MEANS = 30  # more would bury the curves
_COLOURS = dict(zip(RESPONSES, (style.SKY, *style.PALETTE[:4]), strict=True))
_DASHES = dict(zip(RESPONSES, (":", "-", "-.", "-", "--"), strict=True))


def fitted_curves(study: Study) -> Figure:
    """A panel for each number of predators, and for each duration where there are few."""
    groups = panel_groups(study)
    shown = np.unique(np.linspace(0, len(groups) - 1, MAX_PANELS).round().astype(int))
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    rows = math.ceil(len(shown) / columns)
    figure, axes = style.panels(rows, columns, height=4.2 if len(shown) == 1 else 3.0)
    for axis, index in zip(axes, shown, strict=False):
        _draw_panel(axis, study, groups[index])
    for axis in axes[len(shown) :]:
        axis.remove()
    figure.supxlabel("prey offered", fontsize=10)
    figure.supylabel("prey eaten, by all predators", fontsize=10)
    style.legend(figure, columns=4)
    return figure


def panel_groups(study: Study) -> list[pd.DataFrame]:
    rows = study.trials.rows
    by_both = rows.groupby(["predators", "time"])
    groups = by_both if by_both.ngroups <= MAX_PANELS else rows.groupby("predators")
    return [group for _, group in groups]


def _draw_panel(axis: Axes, study: Study, rows: pd.DataFrame) -> None:
    trials, best = study.trials, study.best
    predators, time = rows["predators"].iloc[0], rows["time"].median()

    # Trials of other lengths are moved to the panel's, in proportion to the best fit.
    def expected(times: pd.Series | float) -> np.ndarray:
        design = (rows["prey"].to_numpy(), predators, np.asarray(times))
        return best.response.eaten(design, best.values, trials.prey_replaced)

    scale = expected(time) / expected(rows["time"])
    eaten = rows["eaten"] * scale
    if trials.means:
        prey, means, errors = rows["prey"], eaten, rows["se"] * scale
    else:
        (dots,) = axis.plot(rows["prey"], eaten, ".", color=style.GREY, alpha=0.45, label="trial")
        dots.set(clip_on=False, rasterized=len(rows) > 500)
        pooled = eaten.groupby(rows["prey"]).agg(["mean", "sem"]).dropna()
        prey, means, errors = pooled.index, pooled["mean"], pooled["sem"]
    if trials.means or 0 < len(means) <= _MOST_MEANS:
        axis.errorbar(
            prey, means, errors, fmt="o", ms=4, color=style.INK, label="mean ± SE", zorder=3
        )
    offered = np.linspace(0, 1.03, 150)[1:] * rows["prey"].max()
    for fit in study.fits:
        name = fit.response.name
        curve = fit.response.eaten((offered, predators, time), fit.values, trials.prey_replaced)
        label, width = (f"{name} (best)", 2.4) if fit is best and study.fits[1:] else (name, 1.3)
        axis.plot(offered, curve, _DASHES[name], color=_COLOURS[name], lw=width, label=label)
    duration = f"scaled to time {time:.3g}" if rows["time"].nunique() > 1 else f"time {time:g}"
    duration = f"{duration} {trials.time_unit}".strip()
    axis.set_title(f"{plural(int(predators), 'predator')}, {duration}", fontsize=10)
    axis.set_xlim(left=0)
    axis.set_ylim(0, min(axis.get_ylim()[1], 1.6 * eaten.max() or math.inf))


def replayed(replay: Replay) -> Figure:
    """The trials against the agents, treatment by treatment."""
    frame = replay.frame()
    has_spread = frame["observed_sd"].notna().any()
    figure, axes = style.panels(1, 1 + has_spread, height=4.0, width=9.0 if has_spread else 6.0)
    few = frame["predators"].nunique() <= len(style.PALETTE) + 2
    colours = (*style.PALETTE, style.INK, style.GREY)
    for colour, (predators, part) in zip(
        colours, frame.groupby("predators") if few else [(0, frame)], strict=False
    ):
        look: dict[str, Any] = {"fmt": "o", "ms": 4.5, "color": colour}
        label = plural(int(predators), "predator") if few else None
        errors = part["observed_se"].fillna(0)
        axes[0].errorbar(part["agents_mean"], part["observed_mean"], errors, label=label, **look)
        if has_spread:
            axes[1].errorbar(part["agents_sd"], part["observed_sd"], **look)
    for axis, measure in zip(axes, ("mean eaten", "standard deviation"), strict=False):
        top = max(axis.get_xlim()[1], axis.get_ylim()[1])
        axis.plot([0, top], [0, top], color=style.GREY, lw=1, zorder=0)
        axis.set(xlim=(-0.02 * top, top), ylim=(-0.02 * top, top))
        axis.set(xlabel=f"{measure}, agents", ylabel=f"{measure}, trials")
    style.legend(figure)
    return figure
