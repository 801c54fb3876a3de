"""The gallery: for each paper its figures, and the table of its claims."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from foragesim.papers.catalogue import Chapter
from foragesim.papers.exhibits import Claim, DiagramPanel, Exhibit, Panel, Trace
from foragesim.report import style
from foragesim.report.analysis.figures import draw_diagram
from foragesim.report.page import Page, Part, Plate, Section
from foragesim.report.words import plural

_COLUMNS = [
    "paper",
    "source",
    "claim",
    "paper_value",
    "our_value",
    "result",
    "as_documented",
    "note",
]
_LOOKS: dict[str, dict[str, Any]] = {
    "model": {"color": style.CLASSICAL, "lw": 1.1, "zorder": 3},
    "other": {"color": style.VERMILION, "lw": 1.2, "ls": (0, (4, 2)), "zorder": 3},
    "third": {"color": style.GREEN, "lw": 1.3, "zorder": 3},
    "fourth": {"color": style.PURPLE, "lw": 1.3, "ls": "-.", "zorder": 3},
    "stable": {"color": style.INK, "lw": 2, "zorder": 4},
    "unstable": {"color": style.VERMILION, "lw": 2, "zorder": 4},
    "sliding": {"color": style.SLIDING, "lw": 6, "zorder": 1.5, "solid_capstyle": "butt"},
    "guide": {"color": style.GREY, "lw": 1, "ls": ":", "zorder": 1.8},
    "agents": {"color": style.SKY, "lw": 2.6, "zorder": 2},
    "extremes": {
        "color": style.SKY,
        "mec": style.INK,
        "marker": "D",
        "ms": 7,
        "ls": "",
        "zorder": 5,
    },
    "mark": {"color": style.INK, "marker": "o", "ms": 5, "ls": "", "zorder": 4},
}
_MEASURED: dict[str, dict[str, Any]] = {
    "measured": {"fmt": "o", "color": style.COMPILED},
    "sharing": {"fmt": "s", "color": style.PURPLE},
}
_CONTOURS = (60, 70, 80, 90, 95, 99)


def claims_table(chapters: Sequence[Chapter]) -> pd.DataFrame:
    rows = [
        (
            chapter.paper.name,
            c.source,
            c.statement,
            c.theirs,
            c.ours,
            _result(c),
            c.as_documented,
            c.fault or None,
        )
        for chapter in chapters
        for c in chapter.claims
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def findings(chapters: Sequence[Chapter], quick: bool) -> list[str]:
    lines, surprises = [], []
    for chapter in chapters:
        claims, authors = chapter.claims, chapter.paper.authors
        known = dict.fromkeys(c.source for c in claims if c.fault and not c.holds)
        failing = f" The known faults are in: {'; '.join(known)}." if known else ""
        lines.append(
            f"{authors}: {sum(bool(c.holds) for c in claims)} of {plural(len(claims), 'claim')} "
            f"hold. Individuals are tested in {sum(c.on_individuals for c in claims)}.{failing}"
        )
        surprises += [
            f"NOT AS DOCUMENTED. {authors}, {c.source}: “{c.statement}” {_result(c)}. Paper: "
            f"{c.theirs}. Ours: {c.ours}."
            for c in claims
            if not c.as_documented
        ]
    if quick:
        lines.append("This was a quick run, with fewer cases, longer steps and rougher agents.")
    return [_headline(chapters, len(surprises)), *lines, *surprises]


def _headline(chapters: Sequence[Chapter], surprises: int) -> str:
    holds = [bool(claim.holds) for chapter in chapters for claim in chapter.claims]
    found = f"Of {plural(len(holds), 'claim')} tested, {sum(holds)} hold."
    if surprises:
        return f"{found} That is not what was expected, in the {plural(surprises, 'case')} below."
    rest = ": the rest are known faults of the papers, such as misprints" * (not all(holds))
    return f"{found} Everything came out as documented{rest}."


def gallery_page(chapters: Sequence[Chapter], quick: bool) -> Page:
    faults = [
        {"paper": chapter.paper.authors} | _row(c)
        for chapter in chapters
        for c in chapter.claims
        if not c.holds
    ]
    sections = [
        Section(
            chapter.paper.authors,
            [
                f"“{chapter.paper.title}”",
                *(part for exhibit in chapter.exhibits for part in _parts(chapter, exhibit)),
                pd.DataFrame(map(_row, chapter.claims)),
            ],
        )
        for chapter in chapters
    ]
    failing = [Section("Claims that fail", [pd.DataFrame(faults)])] if faults else []
    title = "The five papers" if len(chapters) > 1 else chapters[0].paper.authors
    return Page(f"{title}, recomputed", findings(chapters, quick), [*failing, *sections])


def file_name(chapter: Chapter, exhibit: Exhibit) -> str:
    return f"{chapter.paper.name}-{re.sub(r'[^a-z0-9]+', '-', exhibit.name.lower())}"


def _parts(chapter: Chapter, exhibit: Exhibit) -> list[Part]:
    caption = f"{exhibit.name}. {exhibit.caption}"
    if exhibit.chosen:
        caption += f" Our choice: {exhibit.chosen[0].lower()}{exhibit.chosen[1:]}"
    if isinstance(exhibit.content, pd.DataFrame):
        return [caption, exhibit.content]
    return [Plate(file_name(chapter, exhibit), draw(exhibit.content), caption)]


def _row(claim: Claim) -> dict[str, str]:
    mark = "✓" if claim.holds else "✗"
    note = claim.fault if claim.as_documented else "Not as documented."
    return {
        "where": claim.source,
        "claim": claim.statement,
        "the paper's": claim.theirs,
        "ours": claim.ours,
        "result": f"{mark}\u00a0{_result(claim)}" + (f". {note}" if note else ""),
    }


def _result(claim: Claim) -> str:
    return "holds" if claim.holds else "fails"


def draw(panels: Sequence[Panel | DiagramPanel]) -> Figure:
    """Timelines that lead a figure are stacked across its width, above the other panels."""
    stacked = next((k for k, panel in enumerate(panels) if panel.axes[0] != "time"), 0)
    rest = len(panels) - stacked
    layout = [[k, k] for k in range(stacked)]
    if rest == 3:
        layout, heights = [[0, 1], [0, 2]], [2.3, 2.3]
    else:
        layout += [[k, min(k + 1, len(panels) - 1)] for k in range(stacked, len(panels), 2)]
        heights = [1.35] * stacked + [3.8] * math.ceil(rest / 2)
    figure = style.ResultFigure(figsize=(style.WIDTH, sum(heights) + 0.5), layout="constrained")
    solid: Any = {k: {"projection": "3d"} for k, panel in enumerate(panels) if len(panel.axes) == 3}
    mosaic: Any = layout
    axes = figure.subplot_mosaic(mosaic, height_ratios=heights, per_subplot_kw=solid)
    for number, (axis, panel) in enumerate(zip(axes.values(), panels, strict=True)):
        _draw_panel(axis, panel)
        if number < stacked - 1:
            axis.set(xlabel="", xticklabels=[])
    style.legend(figure, 4 if isinstance(panels[0], DiagramPanel) else 5)
    return figure


def _draw_panel(axis: Any, panel: Panel | DiagramPanel) -> None:
    axis.set_title(panel.title, fontsize=10)
    axis.set(**{f"{which}label": label for which, label in zip("xyz", panel.axes, strict=False)})
    axis.tick_params(labelsize=9)
    if len(panel.axes) == 2:
        axis.spines[["top", "right"]].set_visible(False)
    if isinstance(panel, DiagramPanel):
        draw_diagram(axis, panel.diagram, panel.species)
        for trace in panel.traces:
            _draw_flat(axis, trace)
    elif len(panel.axes) == 3:
        _draw_solid(axis, panel)
    else:
        for trace in panel.traces:
            _draw_flat(axis, trace)
        axis.set(**{f"{which}scale": "log" for which in panel.logarithmic})
        if panel.axes[0] == "time":
            axis.margins(x=0)


def _draw_flat(axis: Axes, trace: Trace) -> None:
    if trace.role == "contours":
        lines = axis.contour(
            trace.x, trace.y, trace.z, _CONTOURS, colors=style.BLUE, linewidths=0.9
        )
        axis.clabel(lines, fmt="%d", fontsize=8)
    elif trace.role == "region":
        axis.fill(trace.x, trace.y, color=style.GREEN, alpha=0.2, lw=0, label=trace.label)
    elif trace.role in _MEASURED:
        look: dict[str, Any] = {"ms": 4.5, "zorder": 4} | _MEASURED[trace.role]
        axis.errorbar(trace.x, trace.y, 2 * trace.z, label=f"{trace.label} ± 2 s.e.", **look)
    else:
        axis.plot(trace.x, trace.y, label=trace.label, **_LOOKS[trace.role])


def _draw_solid(axis: Any, panel: Panel) -> None:
    """Three-dimensional axes have no logarithmic scale, so logarithms are drawn instead."""
    axis.computed_zorder = False
    for trace in panel.traces:
        y = np.log10(trace.y) if panel.logarithmic else trace.y
        look = _LOOKS[trace.role] | (
            {"lw": 0.5} if panel.logarithmic and trace.role == "agents" else {}
        )
        axis.plot(trace.x, y, trace.z, label=trace.label, **look)
    if panel.logarithmic:
        axis.set_ylabel(f"log₁₀ {panel.axes[1]}")
    for scale in (axis.xaxis, axis.yaxis, axis.zaxis):
        scale.set_major_locator(MaxNLocator(4))
        scale.labelpad = 0
    axis.tick_params(labelsize=8, pad=0)
    axis.view_init(22, 35 if panel.traces[0].role == "guide" else -55)
    axis.set_box_aspect(None, zoom=0.85)
