"""Period and amplitude, which stay comparable when paths drift apart in phase."""

import math

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from foragesim.agents.ensemble import Ensemble
from foragesim.scenarios.base import Floats

_LAST_CYCLES = 3
_FLAT = 1e-3  # a swing below this share of the mean density is no cycle


def period_and_amplitude(times: Floats, density: Floats) -> tuple[float, float]:
    """Over the last few whole cycles, with the amplitude from trough to peak; NaN if none."""
    density = density[np.isfinite(density)]
    late = density[len(density) // 2 :]
    if len(density) < 3 or np.ptp(late) <= _FLAT * late.mean():
        return math.nan, math.nan
    peaks = find_peaks(density, prominence=0.4 * np.ptp(late))[0][-_LAST_CYCLES - 1 :]
    if len(peaks) < 2:
        return math.nan, math.nan
    before, top, after = density[peaks - 1], density[peaks], density[peaks + 1]
    # A parabola through three samples places each peak between them.
    curvature = np.minimum(before - 2 * top + after, -np.finfo(float).tiny)
    moments = times[peaks] + (times[1] - times[0]) * (before - after) / (2 * curvature)
    return float(np.diff(moments).mean()), float(np.ptp(density[peaks[0] : peaks[-1] + 1]))


def compare_cycles(reference: Floats, ensemble: Ensemble) -> pd.DataFrame:
    """A row for each species that cycles in `reference` [sample, species], and each measure."""
    scenario, rows = ensemble.setup.scenario, []
    for index, name in enumerate(scenario.species):
        predicted = period_and_amplitude(scenario.times, reference[:, index])
        if math.isnan(predicted[0]):
            continue
        observed = pd.DataFrame(
            [period_and_amplitude(scenario.times, path) for path in ensemble.columns[name]]
        )
        for column, measure in enumerate(("period", "amplitude")):
            values = observed[column]
            rows.append(
                (name, measure, predicted[column], values.mean(), values.sem(), values.count())
            )
    columns = ["species", "measure", "predicted", "observed", "standard_error", "cycling"]
    return pd.DataFrame(rows, columns=columns)
