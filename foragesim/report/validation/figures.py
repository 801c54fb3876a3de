"""The ladder on log-log axes, and each distance split into its causes."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from foragesim.comparison.validation.orders import PowerLaw, size_distance
from foragesim.comparison.validation.study import Study
from foragesim.comparison.validation.verdict import worst_species
from foragesim.report import style, words
from foragesim.report.validation import sample
from foragesim.report.validation.reasons import order

_LOWEST = 2e-6
_HIGHEST = 2.0  # small populations whose prey escape would flatten the rest
_CAUSES = {
    "noise": ("noise", style.SKY),
    "finite_size": ("finite size", style.BLUE),
    "finite_epsilon": ("finite ε", style.GREEN),
    "mismatch": ("another model", style.VERMILION),
}


def ladder_figure(study: Study, ladder: pd.DataFrame) -> Figure:
    if study.ladder.sampled:
        figure, (axis,) = style.panels(height=4.2)
        _distance_axis(axis, sample.draw(axis, study), study.tolerance)
        style.legend(figure)
        return figure
    climb = ladder[ladder["stage"] == "limit"]
    by_epsilon = bool(study.epsilon_distances) or (study.pinned is None and not climb.empty)
    figure, axes = style.panels(1, 2 if by_epsilon else 1, height=4.6, sharey=True)
    _draw_sizes(axes[0], study, ladder)
    if by_epsilon:
        _draw_epsilons(axes[1], study)
    axis, key = (axes[-1], "epsilon") if study.pinned is None else (axes[0], "size")
    _draw_bounded(
        axis, climb, key, "individuals to the model on trial, climbing", style.VERMILION, "D"
    )
    shown = [
        *ladder["distance"],
        *(size_distance(rung, study.size_limit) for rung in study.sizes),
        *study.epsilon_distances.values(),
    ]
    for axis, key in zip(axes, ("size", "epsilon"), strict=False):
        _distance_axis(axis, shown, study.tolerance)
        drawn = [x for line in axis.lines[:-1] for x in np.ravel(line.get_xdata())] or [1.0]
        limits = (min(drawn) / 1.5, max(drawn) * 1.5)
        axis.set(xlim=limits if key == "size" else limits[::-1], xscale="log")
        axis.xaxis.set_minor_formatter(NullFormatter())
        axis.legend(frameon=False, fontsize=9, loc="upper center", bbox_to_anchor=(0.5, -0.16))
    axes[0].set_ylabel("distance")
    return figure


def _distance_axis(axis: Axes, shown: Iterable[float], tolerance: float) -> None:
    """A logarithmic axis in percent that holds the tolerance, even with nothing else to show."""
    values = np.clip([tolerance, *(value for value in shown if value > _LOWEST)], 0, _HIGHEST)
    axis.set(ylim=(values.min() / 2, values.max() * 2), yscale="log")
    axis.axhline(tolerance, color=style.GREY, ls=":", label="tolerance")
    axis.yaxis.set_minor_formatter(NullFormatter())
    axis.yaxis.set_major_formatter(FuncFormatter(lambda value, _: words.percent(value)))


def _draw_sizes(axis: Axes, study: Study, ladder: pd.DataFrame) -> None:
    axis.set_xlabel("size N")
    if not study.sizes:
        return
    if study.scenario.uses_epsilon:
        first, last = (study.sizes[end].setup.epsilon for end in (0, -1))
        where = f"at ε = {first:g}" if first == last else "as ε falls"
        axis.set_title(f"More individuals, {where}", fontsize=10)
    sizes = [rung.setup.size for rung in study.sizes]
    distances = [size_distance(rung, study.size_limit) for rung in study.sizes]
    limit = "structured" if study.scenario.uses_epsilon else "classical"
    label = f"individuals to {limit} model"
    if study.size_limit is None:
        label = "spread among replicates"
    _draw_law(axis, sizes, distances, study.size_law, label, style.COMPILED)
    rows = ladder[ladder["stage"] == "size"]
    if len(rows) != len(distances) or not np.allclose(rows["distance"], distances):
        _draw_bounded(axis, rows, "size", "individuals to the model on trial", style.PURPLE, "s")


def _draw_epsilons(axis: Axes, study: Study) -> None:
    axis.set_title("Faster behaviour", fontsize=10)
    axis.set_xlabel("ε")
    if found := study.epsilon_distances:
        who = "structured" if study.ladder.has_structured else "individuals' mean"
        label = f"{who} to {'classical model' if study.ladder.plain else 'the model on trial'}"
        _draw_law(
            axis, list(found), list(found.values()), study.epsilon_law, label, style.STRUCTURED
        )


def _draw_law(
    axis: Axes,
    x: Sequence[float],
    distances: Sequence[float],
    law: PowerLaw | None,
    label: str,
    colour: str,
) -> None:
    label += f": order {order(law)}" if law else ""
    axis.plot(x, distances, "o", color=colour, label=label)
    if law:
        axis.plot(x, law.at(np.array(x)), color=colour, lw=1)


def _draw_bounded(
    axis: Axes, rows: pd.DataFrame, key: str, label: str, colour: str, marker: str
) -> None:
    rows = rows[rows["distance"] > 0].astype({"distance": float, "lower": float, "upper": float})
    if rows.empty:
        return
    distance = rows["distance"]
    below = distance - rows["lower"].clip(lower=distance / 3)
    axis.errorbar(
        rows[key],
        distance,
        [below, rows["upper"] - distance],
        fmt=f"{marker}--",
        ms=5,
        mfc="white",
        lw=1,
        color=colour,
        label=label,
    )


def gaps_figure(study: Study) -> Figure:
    """The worst species is drawn last, and boldest."""
    top, names = study.summit.top, study.scenario.species
    assert top
    worst = worst_species(study.summit.species, study.tolerance)
    figure, (axis,) = style.panels(height=3.4)
    axis.axhspan(-study.tolerance, study.tolerance, color=style.MARKED, lw=0, label="tolerance")
    reached = top.cloud.paths.shape[1]
    gaps = top.cloud.paths - study.target.path[:reached] / top.cloud.scale
    for column, name in enumerate(names):
        look: dict = {"color": style.GREY, "lw": 0.8, "label": "other species"}
        if name == worst:
            look = {"color": style.VERMILION, "lw": 2, "label": style.plain(name), "zorder": 3}
        for members in study.summit.branches or [np.arange(len(gaps))]:
            axis.plot(study.scenario.times[:reached], gaps[members, :, column].mean(axis=0), **look)
    axis.set(xlabel=style.plain(study.scenario.time_label), ylabel="individuals less model")
    axis.yaxis.set_major_formatter(PercentFormatter(1))
    axis.margins(x=0)
    style.legend(figure)
    return figure


def causes_figure(study: Study, ladder: pd.DataFrame) -> Figure:
    rows = ladder[ladder["stage"].isin(["size", "limit"])]
    causes = [name for name in _CAUSES if (rows[name].astype(float) > _LOWEST).any()]
    figure, (axis,) = style.panels(height=3.8)
    width = 0.8 / max(len(causes), 1)
    for index, name in enumerate(causes):
        label, colour = _CAUSES[name]
        places = np.arange(len(rows)) + (index + 0.5) * width - 0.4
        axis.bar(places, rows[name].astype(float), width, color=colour, label=label)
    labels = [
        words.count(row.size) + (f"\n{row.epsilon:g}" if study.scenario.uses_epsilon else "")
        for row in rows.itertuples()
    ]
    axis.set_xticks(range(len(rows)), labels, fontsize=8)
    axis.set(xlabel="N, and ε below it" if study.scenario.uses_epsilon else "N", ylabel="distance")
    _distance_axis(axis, rows[causes].to_numpy(dtype=float).ravel(), study.tolerance)
    style.legend(figure, 5)
    return figure
