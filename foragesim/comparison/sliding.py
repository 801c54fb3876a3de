"""What the agents did while the mean field was sliding."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from foragesim.agents.ensemble import Ensemble
from foragesim.comparison.kinds import kind_of, part
from foragesim.meanfield.solution import Solution
from foragesim.scenarios.base import Floats, Scenario

_PARTIAL = 0.005  # a choice this near to 0 or 1 counts as all-or-nothing
COLUMNS = (
    *("start", "end", "agents_start", "agents_end", "off_surface"),
    *("choice", "predicted", "observed", "standard_error"),
)


def choice_columns(scenario: Scenario) -> list[str]:
    """The columns that record decisions."""
    choices = kind_of(scenario).choices
    return part(choices).choice_columns(scenario) if choices else []


def mean_path(ensemble: Ensemble, column: str) -> Floats:
    """The mean over the replicates that have a value at each sample."""
    return nanmean(ensemble.columns[column], axis=0)


def middle_half(times: Floats, start: float, end: float) -> np.ndarray:
    quarter = (end - start) / 4
    return (times >= start + quarter) & (times <= end - quarter)


def compare_sliding(solution: Solution, ensemble: Ensemble) -> pd.DataFrame:
    """A row for each sliding interval and each choice that is partial in it.

    Choices and the distance from the surface are averaged over the interval's middle half. The
    agents slide for as long as the same choices, and no others, are partial among them.
    """
    return pd.DataFrame(_rows(solution, ensemble), columns=list(COLUMNS))


def _rows(solution: Solution, ensemble: Ensemble) -> Iterator[tuple]:
    scenario = ensemble.setup.scenario
    names = [name for name in choice_columns(scenario) if name in solution.frame]
    choices = kind_of(scenario).choices
    if not (choices and names):
        return
    times = scenario.times
    model = solution.frame.reindex(range(len(times)))
    partial_among_agents = np.column_stack([_is_partial(mean_path(ensemble, n)) for n in names])
    for segment in solution.segments[solution.segments["sliding"]].itertuples():
        window = middle_half(times, segment.start, segment.end)
        if window.sum() < 2:
            continue
        predicted = {
            name: _average(model[name].to_numpy(), window, name, solution) for name in names
        }
        partial = np.array([0 < value < 1 for value in predicted.values()])
        start, end = _stretch(times, (partial_among_agents == partial).all(axis=1), window)
        mixed = np.array(names)[partial].tolist()
        agents = {name: values[:, window] for name, values in ensemble.columns.items()}
        gap = math.sqrt(
            nanmean(part(choices).surface_gaps(scenario, agents, model[window], mixed) ** 2)
        )
        for name in mixed:
            observed = nanmean(agents[name], axis=1)
            observed = observed[np.isfinite(observed)]
            error = observed.std(ddof=1) / len(observed) ** 0.5 if len(observed) > 1 else math.nan
            measured = (predicted[name], float(nanmean(observed)), error)
            yield segment.start, segment.end, start, end, gap, name, *measured


def _average(values: Floats, window: np.ndarray, name: str, solution: Solution) -> float:
    # Agents' preferences cover the interval before each sample; the classical one is instantaneous.
    if name.startswith("preference_") and solution.model == "classical":
        values = (values + np.roll(values, 1)) / 2
    return round(float(nanmean(values[window])), 12)


def _is_partial(values: Floats) -> np.ndarray:
    return (values > _PARTIAL) & (values < 1 - _PARTIAL)


def _stretch(times: Floats, matching: np.ndarray, window: np.ndarray) -> tuple[float, float]:
    """The ends of the unbroken run of matching samples around the window's centre."""
    centre = int(np.median(np.flatnonzero(window)))
    if not matching[centre]:
        return math.nan, math.nan
    breaks = np.flatnonzero(~matching)
    first = breaks[breaks < centre].max(initial=-1) + 1
    last = breaks[breaks > centre].min(initial=len(times)) - 1
    return float(times[first]), float(times[last])


def nanmean(values: Floats, axis: int | None = None) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # no predators, so no choices
        return np.nanmean(values, axis=axis)
