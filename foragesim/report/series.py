"""Densities over time: equations as lines, agents as bands, sliding as shade."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from foragesim.agents.ensemble import Ensemble
from foragesim.meanfield.solution import Solution
from foragesim.report import style, words
from foragesim.scenarios.base import Floats, Scenario


def time_series(
    scenario: Scenario,
    solutions: Sequence[Solution],
    ensembles: Sequence[Ensemble],
    apart: bool = False,
    predicted: Sequence[Floats | None] = (),
) -> Figure:
    """A panel for each species. The first solution's sliding intervals are shaded.

    Replicates that fork are drawn `apart`, since their mean is the path of none.
    `predicted` has the edges of a band [edge, sample, species] for each ensemble, or `None`.
    """
    species = scenario.species
    columns = 1 if len(species) <= 4 else 3
    figure, axes = style.panels(math.ceil(len(species) / columns), columns, height=2.1, sharex=True)
    for axis in axes[len(species) :]:
        axis.remove()
    for axis, name in zip(axes, species, strict=False):
        if solutions:
            shade_sliding(axis, solutions[0].segments)
        for ensemble in ensembles:
            draw_band(axis, scenario.times, ensemble.columns[name], ensemble, apart)
        for ensemble, edges in zip(ensembles, predicted, strict=False):
            if edges is not None:
                label = [f"predicted 90%, N = {words.count(ensemble.setup.size)}"] * 2
                colour, lines = ensemble_colour(ensemble), edges[..., species.index(name)].T
                axis.plot(scenario.times, lines, ":", color=colour, label=label, zorder=2.4)
        for solution in solutions:
            draw_solution(axis, solution.frame["time"], solution.frame[name], solution)
        axis.set_ylabel(style.plain(name))
        axis.margins(x=0)
        if solutions:
            use_log_if_wide(axis, solutions[0].frame[name].to_numpy())
    for axis in axes[: len(species)][-columns:]:
        axis.set_xlabel(style.plain(scenario.time_label))
        axis.tick_params(labelbottom=True)
    figure.supylabel("density", fontsize=10)
    style.legend(figure, 3)
    return figure


def use_log_if_wide(axis: Axes, values: Floats, which: str = "y") -> None:
    if values.min() > 0 and values.max() > 1e3 * values.min():
        axis.set(**{f"{which}scale": "log"})


def shade_sliding(axis: Axes, segments: pd.DataFrame) -> None:
    for row in segments[segments["sliding"]].itertuples():
        axis.axvspan(row.start, row.end, color=style.SHADE, lw=0, zorder=0, label="sliding")


def ensemble_colour(ensemble: Ensemble) -> str:
    return style.MESA if ensemble.setup.traits.python else style.COMPILED


def draw_band(
    axis: Axes, times: Floats, values: Floats, ensemble: Ensemble, apart: bool = False
) -> None:
    """The mean with the middle 90% of replicates; few replicates are drawn one by one."""
    colour, label = ensemble_colour(ensemble), words.ensemble_name(ensemble)
    if apart or len(values) < 8:
        axis.plot(times, values.T, color=colour, lw=0.8, alpha=0.75, label=[label] * len(values))
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # samples that no replicate reached
        low, high = np.nanquantile(values, [0.05, 0.95], axis=0)
        mean = np.nanmean(values, axis=0)
    axis.fill_between(times, low, high, color=colour, alpha=0.25, lw=0, zorder=2.1)
    axis.plot(times, mean, color=colour, lw=1.8, label=label, zorder=2.2)


def draw_solution(axis: Axes, x: pd.Series, y: pd.Series, solution: Solution) -> None:
    colour, dashes = (
        (style.STRUCTURED, (0, (4, 2)))
        if solution.model == "structured"
        else (style.CLASSICAL, "-")
    )
    label = style.plain(f"{solution.model} model")
    axis.plot(x, y, color=colour, ls=dashes, lw=1.3, label=label, zorder=2.5)
