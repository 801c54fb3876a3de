"""The figures, tables and page of a verdict on outside runs."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from foragesim.comparison.outside.study import OutsideStudy
from foragesim.comparison.validation.parts import DIFFERS
from foragesim.report import style, words
from foragesim.report.equations.section import equations_sections
from foragesim.report.outside import reasons
from foragesim.report.page import Page, Plate, Section, settings_section
from foragesim.report.validation.page import COLUMNS

_MOST_SPECIES = 6
_MOST_SIZES = 5  # labelled on an axis


def ladder_table(study: OutsideStudy) -> pd.DataFrame:
    """A row for each size, in the columns of every ladder, and then the worst species."""
    rows = []
    for rung in study.rungs:
        each = {name: rung.bounds(slice(k, k + 1)) for k, name in enumerate(study.species)}
        worst = max(each, key=lambda name: each[name][0])
        rows.append(
            {"stage": "limit", "engine": "outside", "size": rung.size}
            | dict(zip(("distance", "lower", "upper"), rung.bounds(), strict=True))
            | {
                "replicates": len(rung.runs),
                "noise": rung.cloud().noise,
                "extinct": int((rung.losses <= study.aligned.duration).any(axis=1).sum()),
                "stopped": sum(map(study.aligned.is_short, rung.runs)),
                "worst_species": worst,
                "worst_distance": each[worst][0],
            }
        )
    return pd.DataFrame(rows, columns=list(dict.fromkeys([*COLUMNS, *rows[0]])))


def paths_figure(study: OutsideStudy) -> Figure:
    """A row for each species, the worst first: its densities, and its departure from the model."""
    ranked = sorted(
        study.species, key=lambda name: (name != study.worst, -study.distances[name][0])
    )
    shown = ranked[:_MOST_SPECIES]
    figure, axes = style.panels(len(shown), 2, height=2.7, sharex=True)
    for name, left, right in zip(shown, axes[::2], axes[1::2], strict=True):
        _draw_species(study, name, left, right)
    for axis in axes[-2:]:
        axis.set_xlabel(style.plain(study.scenario.time_label))
    style.legend(figure, 3)
    return figure


def _draw_species(study: OutsideStudy, name: str, left: Axes, right: Axes) -> None:
    index, aligned = study.species.index(name), study.aligned
    left.plot(study.scenario.times, study.target.path[:, index], color=style.INK, label="model")
    most = f"90% of runs of size {words.count(study.top.size)}"
    for rung, colour in reversed(list(zip([study.top, *study.lower], style.SIZES, strict=False))):
        away = rung.departures[:, : rung.reach, index]
        times, label = aligned.times[: rung.reach], f"mean at size {words.count(rung.size)}"
        found = aligned.model(times)[:, index] + away * aligned.scale[index]
        for axis, values in ((left, found), (right, away)):
            axis.plot(times, values.mean(axis=0), color=colour, lw=1.2, label=label)
            if rung is study.top:
                band = np.quantile(values, [0.05, 0.95], axis=0)
                axis.fill_between(times, *band, color=colour, alpha=0.18, lw=0, label=most)
    right.axhline(0, color=style.INK, lw=0.8)
    for edge in (-study.tolerance, study.tolerance):
        right.axhline(edge, color=style.GREY, ls=":", label="tolerance")
    if study.verdict == DIFFERS and name == study.worst:
        span = study.departure
        for axis in (left, right):
            axis.axvspan(span.start, span.end, color=style.MARKED, zorder=0, label="worst stretch")
    right.yaxis.set_major_formatter(PercentFormatter(1))
    left.set_ylabel(style.plain(name))
    right.set_ylabel("runs less model")


def ladder_figure(study: OutsideStudy) -> Figure:
    figure, (axis,) = style.panels(height=3.8)
    sizes = np.array([rung.size for rung in study.rungs])
    for index, name in enumerate(study.species):
        found = np.array([rung.bounds(slice(index, index + 1)) for rung in study.rungs])
        distance, lower, upper = found.T
        above = np.where(np.isfinite(upper), upper - distance, 0)
        bars = np.where(np.isfinite(upper), [distance - np.maximum(lower, distance / 3), above], 0)
        colour, marker = style.colour_and_marker(index)
        label = style.plain(name)
        axis.errorbar(sizes, distance, bars, fmt=f"{marker}--", c=colour, ms=5, lw=1, label=label)
    axis.axhline(study.tolerance, color=style.GREY, ls=":", label="tolerance")
    axis.set_yscale("log")
    axis.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axis.yaxis.set_major_formatter(FuncFormatter(lambda value, _: words.percent(value)))
    axis.yaxis.set_minor_formatter(NullFormatter())
    axis.set(xscale="log", xlabel="size", ylabel="distance", xlim=(sizes[0] / 2, sizes[-1] * 2))
    if len(sizes) <= _MOST_SIZES:
        axis.set_xticks(sizes, list(map(words.count, sizes)))
    axis.xaxis.set_minor_formatter(NullFormatter())
    style.legend(figure, 5)
    return figure


def outside_page(study: OutsideStudy, ladder: pd.DataFrame, judged: object) -> Page:
    paths = Plate(
        "paths",
        paths_figure(study),
        "Left: densities. Right: the runs less the model, as a share of that species' typical "
        "density. Where the model is the limit, larger sizes close in on zero.",
    )
    sizes = Plate(
        "ladder",
        ladder_figure(study),
        "The distance is the root-mean-square difference over runs and times, relative to the "
        "species' typical density, with 99.9% bounds. A line that levels off has met an error "
        "that size cannot remove.",
    )
    by_size = pd.DataFrame(
        {
            "size": ladder["size"].map(words.count),
            "runs": ladder["replicates"],
            "worst species": ladder["worst_species"],
            "its distance": ladder["worst_distance"].map(words.percent),
            "lost a species": ladder["extinct"],
            "ended early": ladder["stopped"],
        }
    )
    by_species = pd.DataFrame(
        {
            "species": name,
            f"distance at size {words.count(study.top.size)}": _share(study.distances[name][0]),
            "the limit is at least this far": _share(limit.at_least),
            "and at most": _share(limit.at_most),
        }
        for name, limit in study.limits.items()
    )
    sections = [
        Section("The runs beside the model", [paths, by_species]),
        Section("The ladder", [sizes, by_size]),
        *equations_sections(judged, study.target.solution.model),
        settings_section(study.scenario, seeded=study.runs.work is not None),
    ]
    return Page(study.scenario.label, reasons.findings(study), sections, study.verdict)


def _share(value: float) -> str:
    return words.percent(value) if math.isfinite(value) else "unknown"
