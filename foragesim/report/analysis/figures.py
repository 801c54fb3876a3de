"""The phase portrait and the bifurcation diagram."""

import math
from collections.abc import Iterator
from itertools import chain, groupby, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from foragesim.meanfield.analysis.cycles import Cycle
from foragesim.meanfield.analysis.diagram import Branch, Diagram, Station
from foragesim.meanfield.analysis.equilibria import Equilibrium
from foragesim.meanfield.analysis.survey import Survey
from foragesim.report import style
from foragesim.report.analysis.tables import Species
from foragesim.report.analysis.words import shown
from foragesim.scenarios.base import Floats
from foragesim.scenarios.web.schema import FoodWeb

_COLOURS = {"stable": style.CLASSICAL, "unstable": style.VERMILION, "neutral": style.PURPLE}
_DASHES = {"stable": "-", "unstable": (0, (4, 2)), "neutral": "-"}
_MOST_PANELS = 6
_MARKERS = "*DsPX^vph<>"


def portrait(survey: Survey) -> Figure:
    if survey.phase_line is not None:
        return _phase_line(survey, *survey.phase_line)
    species, shown = survey.names, _pairs(survey)
    columns = min(len(shown), 3)
    width = style.WIDTH if columns > 1 else 6.5
    figure, axes = style.panels(math.ceil(len(shown) / columns), columns, height=4.2, width=width)
    for axis in axes[len(shown) :]:
        axis.remove()
    for axis, (k, eater) in zip(axes, shown, strict=False):
        for cycle in survey.cycles:
            _draw_cycle(axis, cycle, k, eater)
        for found in survey.equilibria:
            _draw_equilibrium(axis, found, *found.densities[[k, eater]])
        for level in (t.better[k] for t in survey.thresholds if list(t.better) == [k]):
            axis.axvline(level, **style.THRESHOLD, label="threshold")
        axis.set(xlabel=style.plain(species[k]), ylabel=style.plain(species[eater]))
        _frame(axis, survey, k, eater)
    style.legend(figure, 4 if columns > 1 else 3)
    return figure


def _pairs(survey: Survey) -> list[tuple[int, int]]:
    """Each prey against its consumer, and then every other species against the last."""
    # A species with several stages is shown by its last.
    places = {survey.names[k].partition(".")[0]: k for k in survey.changing}
    feeding = survey.scenario.web.feeding if isinstance(survey.scenario, FoodWeb) else []
    pairs = [
        (places[prey], places[eater])
        for eater, prey in feeding
        if eater != prey and {eater, prey} <= places.keys()
    ]
    *others, last = survey.changing
    pairs += [(k, last) for k in others if not {k, last} <= set(chain(*pairs))]
    return pairs[:_MOST_PANELS]


def _phase_line(survey: Survey, densities: Floats, rates: Floats) -> Figure:
    [k] = survey.changing
    figure, [axis] = style.panels(1, 1, height=4.2, width=6.5)
    axis.axhline(0, color=style.GREY, lw=0.8)
    axis.plot(densities, rates, color=style.INK, lw=1.6)
    for found in survey.equilibria:
        if found.kind != "virtual":
            _draw_equilibrium(axis, found, found.densities[k], 0.0)
    axis.set(xlabel=style.plain(survey.names[k]), ylabel="rate of change")
    style.legend(figure, 3)
    return figure


def _frame(axis: Axes, survey: Survey, prey: int, eater: int) -> None:
    """Close in on coexistence, since densities at the edges would dwarf it."""
    groups = [c.densities for c in survey.cycles if c.peak.all()]
    groups += [e.densities[None, :] for e in survey.equilibria if e.densities.all() and groups]
    for k, which in ((prey, "x"), (eater, "y")) if groups else ():
        values = np.concatenate(groups)[:, k]
        low, high = values.min(), values.max()
        if high > 100 * low:
            axis.set(**{f"{which}scale": "log", f"{which}lim": (low / 1.5, high * 1.5)})
        elif high > low:
            axis.set(**{f"{which}lim": (low - 0.12 * (high - low), high + 0.12 * (high - low))})


def _draw_cycle(axis: Axes, cycle: Cycle, prey: int, eater: int) -> None:
    if not cycle.peak[prey]:
        return
    x, y, colour = cycle.densities[:, prey], cycle.densities[:, eater], _COLOURS[cycle.stability]
    label = "neutral cycles" if cycle.stability == "neutral" else f"{cycle.stability} cycle"
    axis.plot(x, y, color=colour, ls=_DASHES[cycle.stability], lw=1.6, label=label)
    if cycle.family == "outermost" and cycle.stability == "neutral":
        axis.fill(x, y, color=colour, alpha=0.15, lw=0)
    if cycle.slides.any() and not cycle.slides.all():
        slid = np.where(cycle.slides, y, np.nan)
        axis.plot(x, slid, color=style.SLIDING, lw=6, zorder=1.5, label="sliding")


def _draw_equilibrium(axis: Axes, found: Equilibrium, x: float, y: float) -> None:
    colour = _COLOURS.get(found.stability, style.GREY)
    look: dict[str, Any] = {
        "marker": "o",
        "color": colour,
        "label": f"{found.stability} equilibrium",
    }
    if found.kind == "virtual":
        look = {"marker": "x", "color": style.GREY, "label": "virtual equilibrium"}
    elif found.stability != "stable":
        look["mfc"] = "white"
    axis.plot(x, y, ls="", zorder=3, **look)


def bifurcation_diagram(diagram: Diagram, species: Species) -> Figure:
    shown = [*range(min(len(species), _MOST_PANELS) - 1), len(species) - 1]
    figure, axes = style.panels(len(shown), height=2.7, sharex=True)
    for axis, k in zip(axes, shown, strict=True):
        draw_diagram(axis, diagram, k)
        axis.set_ylabel(style.plain(species[k]))
    axes[-1].set_xlabel(style.plain(diagram.key))
    style.legend(figure, 4)
    return figure


def draw_diagram(axis: Axes, diagram: Diagram, species: int) -> None:
    """Equilibria as lines, and cycles by their least and greatest density."""
    for branch in diagram.branches:
        _draw_branch(axis, branch, species)
    names = sorted({b.name for b in diagram.bifurcations})
    for event in diagram.bifurcations:
        marker = _MARKERS[names.index(event.name) % len(_MARKERS)]
        heights = _heights(event.found, species)
        look: dict[str, Any] = {"marker": marker, "ms": 9 if marker == "*" else 6, "mew": 0.8}
        axis.plot(
            [event.value] * len(heights),
            heights,
            **look,
            ls="",
            color=style.INK,
            mfc=style.YELLOW,
            zorder=4,
            label=shown(event.name),
        )
    axis.set(xscale="log" if diagram.logarithmic else "linear", xlim=(diagram.low, diagram.high))
    if top := _ceiling(diagram, species):
        axis.set_ylim(-0.04 * top, 1.08 * top)


def _runs(branch: Branch) -> Iterator[tuple[str, list[Station]]]:
    """Stretches of one stability. A point that is neutral only at a bifurcation is no stretch."""

    def look(station: Station) -> str:
        virtual = getattr(station.found, "kind", "") == "virtual"
        return "virtual" if virtual else station.found.stability

    runs = [(stability, list(run)) for stability, run in groupby(branch.stations, look)]
    for (stability, run), (_, later) in pairwise([*runs, ("", [])]):
        if len(run) > 2 or stability in ("stable", "unstable", "virtual"):
            yield stability, run + later[:1]


def _draw_branch(axis: Axes, branch: Branch, species: int) -> None:
    for stability, stations in _runs(branch):
        values = [station.value for station in stations]
        heights = np.array([_heights(station.found, species) for station in stations])
        if stability == "virtual":
            axis.plot(
                values, heights, color=style.GREY, ls=":", lw=0.9, label="virtual equilibrium"
            )
        elif stability in _COLOURS and branch.of_cycles:
            colour, label = _COLOURS[stability], f"{stability} cycle"
            face = "white" if stability == "unstable" else colour
            for edge in heights.T:
                axis.plot(values, edge, "o-", color=colour, mfc=face, ms=3.5, lw=0.8, label=label)
        elif stability in _COLOURS:
            colour = _COLOURS[stability]
            width, label = 0.8 if stability == "unstable" else 2.2, f"{stability} equilibrium"
            axis.plot(values, heights, color=colour, ls=_DASHES[stability], lw=width, label=label)


def _heights(found: Equilibrium | Cycle, species: int) -> list[float]:
    if isinstance(found, Cycle):
        return [found.low[species], found.high[species]]
    return [found.densities[species]]


def _ceiling(diagram: Diagram, species: int) -> float:
    """The top of the plot. A branch that runs off to infinity is cut off."""
    tops = []
    for branch in diagram.branches:
        real = [s for s in branch.stations if getattr(s.found, "kind", "") != "virtual"]
        heights = np.array([_heights(s.found, species)[-1] for s in real])
        if len(real) > 2 and "unbounded" in branch.endings:
            values = np.array([s.value for s in real])
            spans = np.abs(np.gradient(np.log(values) if diagram.logarithmic else values)) + 1e-300
            order = np.argsort(heights)
            heights = heights[order][np.cumsum(spans[order]) <= 0.85 * spans.sum()]
        tops.append(heights.max(initial=0.0))
    return max(tops, default=0.0)
