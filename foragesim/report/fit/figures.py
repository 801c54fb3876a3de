"""The fitted curves over the trials, and the agents' replay beside them."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from foragesim.fitting.bands import Band
from foragesim.fitting.estimation import Fit
from foragesim.fitting.responses import RESPONSES
from foragesim.fitting.study import Analysis, Study
from foragesim.report import style
from foragesim.report.words import plural
from foragesim.scenarios.base import Floats

MAX_PANELS = 9
_MOST_MEANS = 30  # more would bury the curves
_GROUP_COLOURS = (*style.PALETTE, style.INK, style.GREY)
_MODEL_COLOURS = (style.SKY, *style.PALETTE[:5], style.GREY, style.INK)
_DASHES = (":", "-", "-.", "-", "--", "--", "-.", "--")
_LOOKS = dict(zip(RESPONSES, zip(_MODEL_COLOURS, _DASHES, strict=True), strict=True))


def fitted_curves(analysis: Analysis) -> Figure:
    """A panel for each number of predators, and for each duration where there are few."""
    trials, comparison = analysis.trials, analysis.comparison
    if trials.prey_names:
        return _two_prey(analysis)
    parts = panel_rows(analysis)
    shown = np.unique(np.linspace(0, len(parts) - 1, MAX_PANELS).round().astype(int))
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    rows = math.ceil(len(shown) / columns)
    figure, axes = style.panels(rows, columns, height=4.2 if len(shown) == 1 else 3.0)
    bands = {group: Band(fit) for group, fit in comparison.fits.items()} if comparison else {}
    for axis, index in zip(axes, shown, strict=False):
        part = parts[index]
        predators, time = part["predators"].iloc[0], part["time"].median()
        for k, (group, band) in enumerate(bands.items()):
            own = part[part.index.isin(band.fit.likelihood.trials.rows.index)]
            if len(own):
                colour = _GROUP_COLOURS[k % len(_GROUP_COLOURS)]
                dashes = ("-", "--", ":", "-.")[k // len(_GROUP_COLOURS) % 4]
                _draw_trials(axis, band.fit, own, time, colour)
                label = style.plain(", ".join(group)[:40])
                _draw_band(axis, band, (_offered(own), predators, time), colour, dashes, label)
        if not bands:
            _draw_models(axis, analysis.first, part, time)
        duration = f"scaled to time {time:.3g}" if part["time"].nunique() > 1 else f"time {time:g}"
        duration = f"{duration} {trials.time_unit}".strip()
        axis.set_title(f"{plural(int(predators), 'predator')}, {duration}", fontsize=10)
        axis.set_xlim(left=0)
        axis.set_ylim(0, min(axis.get_ylim()[1], 1.6 * part["eaten"].max() or math.inf))
    for axis in axes[len(shown) :]:
        axis.remove()
    style.legend(figure, columns=4)
    return _labelled(figure, analysis)


def _labelled(figure: Figure, analysis: Analysis) -> Figure:
    lost = "prey eaten or dead" if analysis.trials.background_deaths else "prey eaten"
    figure.supxlabel("prey offered", fontsize=10)
    figure.supylabel(f"{lost}, all predators together", fontsize=10)
    return figure


def panel_rows(analysis: Analysis) -> list[pd.DataFrame]:
    rows = pd.concat([study.trials.rows for study in analysis.studies.values()])
    by_both = rows.groupby(["predators", "time"])
    groups = by_both if by_both.ngroups <= MAX_PANELS else rows.groupby("predators")
    return [group for _, group in groups]


def _offered(rows: pd.DataFrame) -> Floats:
    return np.linspace(0, 1.03, 120)[1:] * rows["prey"].max()


def _moved(fit: Fit, rows: pd.DataFrame, **design: float) -> Floats:
    """What moves these trials to a panel's design, in proportion to the fit."""
    trials = fit.likelihood.trials
    there, here = (
        fit.response.eaten(
            tuple(each[trials.design].to_numpy().T), fit.values, trials.prey_replaced
        )
        for each in (rows.assign(**design), rows)
    )
    return np.divide(there, here, out=np.ones(len(rows)), where=here > 0)


def _draw_trials(
    axis: Axes, fit: Fit, rows: pd.DataFrame, time: float, colour: str | None = None
) -> None:
    """Without a colour of their own, they get a place in the legend."""
    are_means, scale = fit.likelihood.trials.means, _moved(fit, rows, time=time)
    eaten, labels = rows["eaten"] * scale, (None, None) if colour else ("trial", "mean ± SE")
    if are_means:
        prey, means, errors = rows["prey"], eaten, rows["se"] * scale
    else:
        look: dict[str, Any] = {"color": colour or style.GREY, "alpha": 0.45, "label": labels[0]}
        (dots,) = axis.plot(rows["prey"], eaten, ".", **look)
        dots.set(clip_on=False, rasterized=len(rows) > 500)
        pooled = eaten.groupby(rows["prey"]).agg(["mean", "sem"]).dropna()
        prey, means, errors = pooled.index, pooled["mean"], pooled["sem"]
    if are_means or 0 < len(means) <= _MOST_MEANS:
        look = {"fmt": "o", "ms": 4, "color": colour or style.INK, "label": labels[1]}
        axis.errorbar(prey, means, errors, zorder=3, **look)


def _draw_band(
    axis: Axes, band: Band, design: tuple[Any, ...], colour: str, dashes: str, label: str
) -> None:
    eaten, low, high = band.at(design)
    axis.fill_between(design[0], low, high, color=colour, alpha=0.18, lw=0)
    axis.plot(design[0], eaten, dashes, color=colour, lw=2.2, label=label)


def _draw_models(axis: Axes, study: Study, rows: pd.DataFrame, time: float) -> None:
    trials, design = study.trials, (_offered(rows), rows["predators"].iloc[0], time)
    _draw_trials(axis, study.best, rows, time)
    for k, fit in enumerate(study.fits):
        name = style.plain(fit.response.name)
        colour, dashes = _LOOKS.get(name, (style.PALETTE[(k + 2) % len(style.PALETTE)], "-"))
        if fit is study.best:
            label = f"{name} ({'best, ' * bool(study.fits[1:])}95% band)"
            _draw_band(axis, study.band, design, colour, dashes, label)
        else:
            curve = fit.response.eaten(design, fit.values, trials.prey_replaced)
            axis.plot(design[0], curve, dashes, color=colour, lw=1.3, label=name)
    if trials.background_deaths:
        controls = trials.controls[trials.controls["prey"] <= design[0][-1]]
        lost = controls["eaten"] * _moved(study.best, controls, time=time)
        axis.plot(controls["prey"], lost, "x", ms=4, color=style.GREY, clip_on=False)
        curve = study.band.at((design[0], 0.0, time))[0]
        axis.plot(design[0], curve, color=style.GREY, lw=1, label="controls (×)")


def _two_prey(analysis: Analysis) -> Figure:
    """A panel for each prey, and a row for each group. Colours tell how many of the other."""
    studies, names = list(analysis.studies.items())[:MAX_PANELS], analysis.trials.prey_names
    figure, axes = style.panels(len(studies), 2, height=3.0 if studies[1:] else 4.2)
    for place, axis in enumerate(axes):
        (group, study), kind = studies[place // 2], place % 2
        rows = study.trials.rows[study.trials.rows["kind"] == kind]
        if rows.empty:
            continue
        predators, time = rows["predators"].mode()[0], rows["time"].median()
        levels = np.unique(rows["other"])
        levels = levels[np.unique(np.linspace(0, len(levels) - 1, 5).round().astype(int))]
        nearest = abs(np.log1p(rows[["other"]].to_numpy()) - np.log1p(levels)).argmin(axis=1)
        eaten = rows["eaten"] * _moved(study.best, rows, predators=predators, time=time)
        for k, (other, colour) in enumerate(zip(levels, style.PALETTE, strict=False)):
            means = eaten[nearest == k].groupby(rows["prey"][nearest == k]).agg(["mean", "sem"])
            axis.errorbar(means.index, means["mean"], means["sem"], fmt="o", ms=4, color=colour)
            design = (_offered(rows), predators, time, other, kind)
            _draw_band(axis, study.band, design, colour, "-", f"{other:g}")
        axis.legend(
            title=style.plain(f"with {names[1 - kind][:20]}"),
            fontsize=8,
            title_fontsize=8,
            frameon=False,
        )
        title = [*group, names[kind], plural(int(predators), "predator"), f"time {time:.3g}"]
        axis.set_title(style.plain(", ".join(title)[:60]), fontsize=10)
        axis.set(xlim=(0, None), ylim=(0, min(axis.get_ylim()[1], 1.6 * eaten.max() or math.inf)))
    return _labelled(figure, analysis)


def replayed(analysis: Analysis) -> Figure:
    """The trials against the agents, treatment by treatment."""
    names = analysis.trials.prey_names
    parts = []
    for group, study in analysis.studies.items():
        if study.replay:
            own = study.replay.frame()
            label = [plural(int(count), "predator") for count in own["predators"]]
            label = [names[int(kind)] for kind in own["kind"]] if names else label
            parts.append(own.assign(label=", ".join(group)[:40] or label).sort_values("predators"))
    frame = pd.concat(parts)
    has_spread = frame["observed_sd"].notna().any()
    figure, axes = style.panels(1, 1 + has_spread, height=4.0, width=9.0 if has_spread else 6.0)
    few = frame["label"].nunique() <= len(_GROUP_COLOURS)
    for colour, (name, part) in zip(
        _GROUP_COLOURS, frame.groupby("label", sort=False) if few else [("", frame)], strict=False
    ):
        look: dict[str, Any] = {"fmt": "o", "ms": 4.5, "color": colour}
        errors = part["observed_se"].fillna(0)
        axes[0].errorbar(
            part["agents_mean"], part["observed_mean"], errors, label=style.plain(name), **look
        )
        if has_spread:
            axes[1].errorbar(part["agents_sd"], part["observed_sd"], **look)
    for axis, measure in zip(axes, ("mean eaten", "standard deviation"), strict=False):
        top = max(axis.get_xlim()[1], axis.get_ylim()[1])
        axis.plot([0, top], [0, top], color=style.GREY, lw=1, zorder=0)
        axis.set(xlim=(-0.02 * top, top), ylim=(-0.02 * top, top))
        axis.set(xlabel=f"{measure}, agents", ylabel=f"{measure}, trials")
    style.legend(figure)
    return figure
