"""The phase plane, with the threshold and the sliding domain."""

import math

import numpy as np
from matplotlib.axes import Axes

from foragesim.comparison.side_by_side import SideBySide
from foragesim.comparison.sliding import mean_path
from foragesim.meanfield.closed_forms.diet_switch import DietSwitch
from foragesim.meanfield.solution import Solution
from foragesim.report import style, words
from foragesim.report.page import Plate, Section
from foragesim.report.series import draw_solution, ensemble_colour, use_log_if_wide

_MOST_PLANES = 6
_FLAT = 0.02  # a density that changes by less than this share stands still
_NARROWEST = 0.2  # an axis spans at least this share of its middle, lest it magnify noise


def sections(run: SideBySide) -> list[Section]:
    switch, planes = DietSwitch.of(run.scenario), run.scenario.planes[:_MOST_PLANES]
    if switch:
        planes = [(switch.names[0], run.scenario.consumer)]
    if not planes:
        return []
    path = run.smooth.frame
    shown = dict.fromkeys(name for plane in planes for name in plane)
    still = [name for name in shown if np.ptp(path[name]) <= _FLAT * path[name].max()]
    planes = [plane for plane in planes if not set(plane) & set(still)]
    left_out = (
        f"The equations move {', '.join(map(repr, still))} by under {words.percent(_FLAT)}, so a "
        "phase plane would show only a line or noise."
    )
    if not planes:
        return [Section("The phase plane", [left_out])]
    columns = len(planes) if len(planes) <= 3 else math.ceil(len(planes) / 2)
    rows = math.ceil(len(planes) / columns)
    figure, axes = style.panels(rows, columns, height=3.4 if planes[1:] else 4.8)
    for axis, plane in zip(axes, planes, strict=False):
        _draw_plane(axis, run, *plane)
    for axis in axes[len(planes) :]:
        axis.remove()
    caption = "Each point is a state of the system, and time runs along the curves from the dot."
    if run.scenario.planes[_MOST_PLANES:]:
        caption += f" These are the first {_MOST_PLANES} pairs of species."
    if still:
        caption += f" {left_out}"
    if switch:
        caption += _draw_switch(axes[0], switch, run.smooth)
    style.legend(figure, 3)
    heading = "Phase planes" if planes[1:] else "The phase plane"
    return [Section(heading, [Plate("phase-plane", figure, caption)])]


def _draw_plane(axis: Axes, run: SideBySide, prey: str, consumer: str) -> None:
    path, large = run.smooth.frame, run.ensembles[0]
    axis.plot(
        mean_path(large, prey),
        mean_path(large, consumer),
        color=ensemble_colour(large),
        lw=1.8,
        label=f"mean of {words.ensemble_name(large)}",
    )
    for solution in (run.smooth, *run.solutions[1:]):
        draw_solution(axis, solution.frame[prey], solution.frame[consumer], solution)
    axis.plot(path[prey][0], path[consumer][0], "o", color=style.INK, label="start", zorder=3)
    if (sliding := sliding_samples(run.smooth)).any():
        x, y = (path[name].where(sliding) for name in (prey, consumer))
        axis.plot(x, y, color=style.SLIDING, lw=7, label="sliding", zorder=1.5)
    use_log_if_wide(axis, path[prey].to_numpy(), "x")
    use_log_if_wide(axis, path[consumer].to_numpy(), "y")
    axis.set(xlabel=style.plain(prey), ylabel=style.plain(consumer))
    axis.set(xlim=_widened(*axis.get_xlim()), ylim=_widened(*axis.get_ylim()))


def _widened(low: float, high: float) -> tuple[float, float]:
    middle = (low + high) / 2
    return min(low, middle * (1 - _NARROWEST / 2)), max(high, middle * (1 + _NARROWEST / 2))


def sliding_samples(solution: Solution) -> np.ndarray:
    times, inside = solution.frame["time"].to_numpy(), np.zeros(len(solution.frame), dtype=bool)
    for row in solution.segments[solution.segments["sliding"]].itertuples():
        inside |= (times >= row.start) & (times <= row.end)
    return inside


def _draw_switch(axis: Axes, switch: DietSwitch, solution: Solution) -> str:
    preferred, alternative = switch.names
    caption = (
        f" Left of the threshold, at '{preferred}' = {switch.threshold:.4g}, it pays to "
        f"attack '{alternative}' too."
    )
    low, high = axis.get_xlim()
    if not 2 * low - high < switch.threshold < 2 * high - low:  # it would squeeze the paths flat
        return f"{caption} That is far outside this view."
    axis.axvline(switch.threshold, **style.THRESHOLD, label="threshold")
    margin = (high - low) / 30 * (axis.get_xscale() == "linear")
    axis.set_xlim(min(low, switch.threshold - margin), max(high, switch.threshold + margin))
    sliding, densities = sliding_samples(solution), solution.frame[alternative]
    density = densities[sliding].max() if sliding.any() else densities.mean()
    if domain := switch.sliding_domain(density):
        limits = axis.get_ylim()
        axis.vlines(
            switch.threshold,
            *domain,
            color=style.SHADE,
            zorder=1,
            lw=16,
            label="where paths can slide",
        )
        axis.set_ylim(limits)
        caption += (
            f" Paths that meet it between {domain[0]:.3g} and {domain[1]:.3g} predators are "
            f"trapped on it (Křivan 1996, eq. 18, with '{alternative}' at {density:.3g})."
        )
    return caption
