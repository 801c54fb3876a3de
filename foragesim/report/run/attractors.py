"""The Lyapunov function along every path, the global attractor, and how far agents stray."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from foragesim.agents.ensemble import Ensemble
from foragesim.comparison.side_by_side import SideBySide
from foragesim.meanfield.closed_forms.lyapunov import Attractor, find_attractor
from foragesim.meanfield.solution import Solution
from foragesim.report import series, style, words
from foragesim.report.page import Part, Plate, Section
from foragesim.scenarios.base import Floats

_ON = 1e-3  # a smaller distance is not worth a number
_LATE = 0.75  # the share of the duration that is left for transients


def sections(run: SideBySide) -> list[Section]:
    """Empty unless Proposition 2, 3 or 4 of Boukal & Křivan covers the scenario."""
    attractor = find_attractor(run.scenario)
    if attractor is None or run.smooth.model != "classical":
        return []
    caption = (
        "Left: the Lyapunov function V, a kind of height above the equilibrium. Right: the "
        f"predator against '{run.scenario.species[attractor.prey]}', with a dot at the start"
        + (" and one replicate of each population." if run.ensembles else ".")
    )
    if attractor.proposition == 3:
        caption += " The other prey are out of view, so a path may pass over the attractor."
    parts: list[Part] = [
        _theory(run, attractor),
        Plate("attractor", _figure(run, attractor), caption),
        *(_straying(run, attractor, ensemble) for ensemble in run.ensembles),
        _table(run, attractor),
        f"The table covers the last quarter of the run, from time {_late_start(run):.4g}. Distance "
        "is to the nearest point of the attractor, in log densities, and is shown as a percentage. "
        "Replicates that lost a species or stopped early have no distance and are counted apart.",
    ]
    return [Section("The global attractor", parts)]


def _theory(run: SideBySide, attractor: Attractor) -> str:
    path = _densities(run, run.smooth)
    values, last = attractor.function(path), float(attractor.distance(path[-1]))
    extended = attractor.proposition == 3 and len(run.scenario.species) > 3
    text = (
        f"Proposition {attractor.proposition} of Boukal & Křivan (1999)"
        f"{', extended to more than two patches,' if extended else ''} applies. In the classical "
        "model a function V of the densities never rises, and every solution is drawn to one set: "
        f"{attractor.description}. "
    )
    if not attractor.applies(path).all():
        text += "This path starts with prey and predators in different patches; V may rise until "
        text += "they meet. "
    if not attractor.bounded:
        text += "With the same growth and mortality in every patch, those cycles have any size. "
    elif attractor.level is not None:
        text += f"On its edge V is {attractor.level:.4g}. "
    where = "on the attractor" if last < _ON else f"still {_off(last)} from the attractor"
    return (
        text + f"Here V goes from {values[0]:.4g} to {values[-1]:.4g}, and the path ends {where}."
    )


def _straying(run: SideBySide, attractor: Attractor, ensemble: Ensemble) -> str:
    name, whole = words.ensemble_name(ensemble), _intact(ensemble.densities)
    name, lost = name[0].upper() + name[1:], ensemble.replicates - len(whole)
    if not len(whole):
        return f"{name}: every replicate lost a species or stopped early, so none is measured."
    late = run.scenario.times >= _late_start(run)
    distances = attractor.distance(whole[:, late])
    typical, far = np.quantile(distances, [0.5, 0.95])
    text = f"{name}: late in the run they are "
    if far < _ON:
        text += "on the attractor at least 95% of the time."
    else:
        text += (
            f"off the attractor {words.percent(float((distances >= _ON).mean()))} of the time, "
            + (f"typically by {_off(typical)}, and " if typical >= _ON else "but ")
            + f"seldom (1 time in 20) by more than {_off(far)}."
        )
    if len(whole) > 1:
        ends = attractor.function(whole[:, -1])
        text += (
            f" V ends at {ends.mean():.4g} on average, and noise spreads the replicates around "
            f"that with a standard deviation of {ends.std(ddof=1):.2g}."
        )
    if lost:
        text += (
            f" This leaves out {words.plural(lost, 'replicate')} that lost a species or stopped."
        )
    return text


def _table(run: SideBySide, attractor: Attractor) -> pd.DataFrame:
    times = run.scenario.times
    paths = {
        f"{solution.model} model": _densities(run, solution)[None]
        for solution in run.solutions
        if len(solution.frame) == len(times)
    } | {words.ensemble_name(ensemble): ensemble.densities for ensemble in run.ensembles}
    rows = []
    for name, densities in paths.items():
        late = _intact(densities)[:, times >= _late_start(run)]
        figures: list[object] = [None] * 3
        if len(late):
            distances = np.quantile(attractor.distance(late), [0.5, 0.95])
            figures = [float(attractor.function(late).mean()), *map(_off, distances)]
        rows.append([name, *figures, len(densities) - len(late)])
    columns = ["path", "mean V", "median distance", "95% are within", "left out"]
    return pd.DataFrame(rows, columns=columns)


def _figure(run: SideBySide, attractor: Attractor) -> Figure:
    figure, (over_time, plane) = style.panels(1, 2, height=4.2)
    for ensemble in run.ensembles:
        values = attractor.function(ensemble.densities)
        values = np.where(np.isfinite(values), values, np.nan)
        series.draw_band(over_time, run.scenario.times, values, ensemble)
        replicate, colour = ensemble.densities[0], series.ensemble_colour(ensemble)
        plane.plot(replicate[:, attractor.prey], replicate[:, -1], color=colour, lw=0.9, alpha=0.8)
    prey = run.scenario.species[attractor.prey]
    for solution in [run.smooth, *run.solutions[1:]]:
        values = attractor.function(_densities(run, solution))
        series.draw_solution(over_time, solution.frame["time"], pd.Series(values), solution)
        series.draw_solution(plane, solution.frame[prey], solution.frame["predator"], solution)
    start = run.scenario.initial_densities
    plane.plot(start[attractor.prey], start[-1], "o", color=style.INK, ms=5, zorder=3)
    _draw_attractor(over_time, plane, attractor)
    over_time.set(xlabel="time", ylabel="Lyapunov function V")
    over_time.margins(x=0)
    over_time.set_ylim(bottom=0)
    plane.set(xlabel=style.plain(prey), ylabel="predator")
    series.use_log_if_wide(plane, run.smooth.frame[prey].to_numpy(), "x")
    series.use_log_if_wide(plane, run.smooth.frame["predator"].to_numpy())
    style.legend(figure, 3)
    return figure


def _draw_attractor(over_time: Axes, plane: Axes, attractor: Attractor) -> None:
    if not attractor.bounded:
        return
    x, y = attractor.outline()[:, [attractor.prey, -1]].T
    if attractor.level is None:
        plane.plot(x, y, color=style.PURPLE, lw=6, alpha=0.5, zorder=1, label="global attractor")
        return
    plane.fill(x, y, color=style.PURPLE, alpha=0.25, lw=0, zorder=1, label="global attractor")
    over_time.axhspan(0, attractor.level, color=style.PURPLE, alpha=0.25, lw=0, zorder=1)


def _densities(run: SideBySide, solution: Solution) -> Floats:
    return solution.frame[list(run.scenario.species)].to_numpy()


def _intact(densities: Floats) -> Floats:
    """The replicates that kept every species to the end."""
    return densities[(densities > 0).all(axis=(1, 2))]


def _late_start(run: SideBySide) -> float:
    return _LATE * float(run.scenario.times[-1])


def _off(distance: float) -> str:
    return "under 0.1%" if distance < _ON else words.percent(float(np.expm1(min(distance, 30))))
