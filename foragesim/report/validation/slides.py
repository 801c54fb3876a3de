"""The `sliding` part in sentences and a figure."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from foragesim.comparison.sliding import mean_path
from foragesim.comparison.validation.parts import CONVERGES, DIFFERS, NOT_JUDGED
from foragesim.comparison.validation.slides import Slides
from foragesim.report import style
from foragesim.report.page import Part, Plate
from foragesim.report.series import ensemble_colour, shade_sliding
from foragesim.report.tables import choice_label, with_error
from foragesim.report.words import percent, plural, setup_name
from foragesim.scenarios.base import Floats

_MOST_PANELS, _MOST_ROWS = 4, 15


def _is_measured(slides: Slides) -> bool:
    return len(slides.rungs) == 3 and slides.verdict != NOT_JUDGED


def figures(slides: Slides) -> dict[str, Any]:
    """For summary.json: each time and choice, and the worst of them."""
    if not _is_measured(slides):
        return {}
    top, bounds = slides.readings[-1], slides.bounds
    rows = [
        {
            "quantity": each.what,
            "during": list(map(float, each.during)),
            "predicted": float(each.predicted),
            "observed": float(each.observed[-1].mean()),
            "error": float(top.error[k]),
            "limit_at_least": float(bounds.at_least[k]),
            "limit_at_most": float(bounds.at_most[k]),
        }
        for k, each in enumerate(slides.quantities)
    ]
    return rows[bounds.worst(slides.tolerance)] | {"quantities": rows}


def reason(slides: Slides) -> str:
    name, tolerance = slides.target.name, percent(slides.tolerance)
    if slides.verdict == NOT_JUDGED:
        if not slides.segments["sliding"].any():
            return f"There is no sliding in {name} during this run."
        if slides.names and not slides.intervals:
            return "The sliding is too brief to be seen. Shorten the run, or raise samples."
        return "No choice that the individuals' results record can be set against this sliding."
    if not _is_measured(slides):
        return "Sliding is judged on runs of three sizes, which do not fit. Raise --budget."
    index = slides.bounds.worst(slides.tolerance)
    worst, top = slides.quantities[index], slides.readings[-1]
    error, observed = top.error[index], worst.observed[-1].mean()
    if slides.verdict == CONVERGES:
        times = [each.is_time for each in slides.quantities]
        what = " and ".join(["times"] * any(times) + ["choices"] * (not all(times)))
        return (
            f"In {plural(len(slides.intervals), 'interval')} of sliding, the individuals' {what} "
            f"came within {percent(np.abs(top.error).max())} of {name}."
        )
    if worst.is_time:
        found = (
            f"The individuals {'start' if worst.what == 'start' else 'stop'} sliding at time "
            f"{observed:.4g}, and {name} at {worst.predicted:.4g}: {percent(abs(error))} of the "
            f"run {'later' if error > 0 else 'earlier'}"
        )
    else:
        found = (
            f"While sliding from time {worst.during[0]:.3g} to {worst.during[1]:.3g}, the "
            f"{choice_label(worst.what)} is {observed:.3f} among the individuals and "
            f"{worst.predicted:.3f} in {name}: {100 * abs(error):.2g} percentage points "
            f"{'higher' if error > 0 else 'lower'}"
        )
    if slides.verdict == DIFFERS:
        return (
            f"{found}, and at least {percent(slides.bounds.at_least[index])} in the limit, which "
            f"is beyond the tolerance of {tolerance}."
        )
    return (
        f"{found}, give or take {percent(top.radius[index])}. That is neither surely within the "
        f"tolerance of {tolerance} nor surely beyond it. Raise --budget or --tolerance, or ask "
        "--only paths,rates."
    )


def shown(slides: Slides) -> list[Part]:
    if not _is_measured(slides):
        return []
    caption = "The individuals' mean choice on the top rung. The model slides at the grey times."

    def error(values: Floats) -> float:
        return float(values.std(ddof=1) / len(values) ** 0.5)

    rows = [
        {
            "measure": f"sliding {each.what}s" if each.is_time else choice_label(each.what),
            "from": each.during[0],
            "to": each.during[1],
            "model": each.predicted,
            "individuals": with_error(each.observed[-1].mean(), error(each.observed[-1])),
        }
        for each in slides.quantities[:_MOST_ROWS]
    ]
    note = "Means ± one standard error. Times are good to one sample. summary.json has every row."
    plate = Plate("sliding", sliding_figure(slides), caption)
    return [reason(slides), plate, pd.DataFrame(rows), note]


def sliding_figure(slides: Slides) -> Figure:
    ensemble, frame = slides.rungs[-1].ensemble, slides.target.solution.frame
    means = {name: mean_path(ensemble, name) for name in slides.names}
    worst = slides.quantities[slides.bounds.worst(slides.tolerance)].what
    varied = [name for name in means if name == worst or np.ptp(np.nan_to_num(means[name][1:]))]
    names = sorted(varied or means, key=lambda name: name != worst)[:_MOST_PANELS]
    figure, axes = style.panels(len(names), height=2.2 + 0.6 / len(names), sharex=True)
    for axis, name in zip(axes, names, strict=True):
        shade_sliding(axis, slides.segments)
        label = setup_name(ensemble.setup)
        axis.plot(slides.scenario.times, means[name], color=ensemble_colour(ensemble), label=label)
        if name in slides.stated:
            axis.plot(
                frame["time"], frame[name], color=style.CLASSICAL, lw=1, label="model on trial"
            )
        axis.set_ylabel(style.plain(choice_label(name)), fontsize=9)
        axis.margins(x=0)
    axes[-1].set_xlabel(style.plain(slides.scenario.time_label))
    style.legend(figure, 3)
    return figure
