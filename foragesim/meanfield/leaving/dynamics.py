"""What Green's two population models share: their integration, and an equilibrium's description."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.integrate import DOP853
from scipy.optimize import brentq

from foragesim.scenarios.base import Floats
from foragesim.scenarios.fields import LARGEST

MAX_STEPS = 20_000

PerCapita = Callable[[float, float], tuple[float, float]]


@dataclass(frozen=True)
class Equilibrium:
    """A small disturbance grows at `growth_rate`, and circles in `period` if it circles."""

    prey: float
    predator: float
    slope: float  # of R(N)/N, or of S(P)/P: the quantity in Green's criterion
    growth_rate: float
    period: float | None
    stability: str  # stable, neutral or unstable


def classify(
    prey: float, predator: float, slope: float, jacobian: list[list[float]]
) -> Equilibrium:
    """`jacobian` is that of the logarithms of the densities."""
    leading = max(np.linalg.eigvals(jacobian).astype(complex), key=lambda root: root.real)
    # Derivatives come from differences, which cannot tell a smaller rate from none.
    growth_rate = float(leading.real) if abs(leading.real) > 1e-7 * abs(leading) else 0.0
    return Equilibrium(
        prey,
        predator,
        slope,
        growth_rate,
        period=2 * math.pi / abs(float(leading.imag)) if leading.imag else None,
        stability="neutral" if growth_rate == 0 else "stable" if growth_rate < 0 else "unstable",
    )


def first_crossing(
    function: Callable[[float], float], level: float, low: float, high: float
) -> float | None:
    """The first density from `low` to `high` at which `function` crosses `level`."""
    below = function(low) < level
    while low < high:
        above = min(2 * low, high)
        if (function(above) < level) != below:
            return brentq(lambda x: function(x) - level, low, above, xtol=1e-13 * low)
        low = above
    return None


def integrate(
    per_capita: PerCapita, initial: tuple[float, ...], times: Floats, densest: float = math.inf
) -> tuple[pd.DataFrame, str | None]:
    """The densities at `times`, and why they end early if they do.

    Logarithms are integrated, so that the troughs of a widening spiral stay accurate. The frame
    ends without a reason if the prey pass `densest`.
    """
    present = np.array(initial) > 0
    limits = np.log([min(densest, LARGEST), LARGEST])

    def field(_: float, logs: Floats) -> Floats:
        densities = np.exp(np.minimum(logs, limits + 0.1)) * present
        return np.array(per_capita(*densities.tolist())) * present

    rows, stopped = [np.log(np.where(present, initial, min(densest, 1.0)))], None
    with np.errstate(over="ignore", invalid="ignore"):  # a trial step may go far astray
        solver = DOP853(field, times[0], rows[0], times[-1], rtol=1e-10, atol=1e-10)
        for _ in range(MAX_STEPS):
            if solver.step() is not None:
                stopped = f"the densities changed too fast to follow at time {solver.t:.4g}"
                break
            due = times[len(rows) : np.searchsorted(times, solver.t, side="right")]
            reached = solver.dense_output()(due).T if len(due) else np.empty((0, 2))
            rows.extend(reached[np.logical_and.accumulate((reached <= limits).all(axis=1))])
            if (np.vstack([reached, solver.y]) > limits).any():
                if densest >= LARGEST or solver.y[1] > limits[1]:
                    stopped = f"a density passed {LARGEST:g} after time {times[len(rows) - 1]:.4g}"
                break
            if solver.status == "finished":
                break
        else:
            stopped = f"{MAX_STEPS:,} steps reached only time {solver.t:.4g}"
    frame = pd.DataFrame(np.exp(rows) * present, columns=["prey", "predator"])
    frame.iloc[0] = initial
    frame.insert(0, "time", times[: len(rows)])
    return frame, stopped
