"""Maximum likelihood, and intervals by profile likelihood."""

import itertools
import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize
from threadpoolctl import threadpool_limits

from foragesim.fitting.likelihood import Likelihood
from foragesim.fitting.responses import Response
from foragesim.fitting.trials import Trials
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError, RunError

CHI_SQUARE_95 = 3.841458820694124
_TIE = 1e-5  # deviances closer than this are the same
_ROUNDS = 6  # of the optimiser, each from where the last one stopped
_SLOPE_STEP = 1e-6
_BEYOND = 20.0  # along a profile, so that another parameter's edge does not pass for a limit


@dataclass(frozen=True)
class Estimate:
    """With its 95% interval, which ends at 0 or infinity where the trials set no limit."""

    value: float
    low: float
    high: float

    @property
    def identified(self) -> bool:
        return self.low > 0 and math.isfinite(self.high)


@dataclass(frozen=True)
class Fit:
    response: Response
    estimates: dict[str, Estimate]
    log_likelihood: float
    dispersion: float

    @property
    def aic(self) -> float:
        return 2 * len(self.estimates) - 2 * self.log_likelihood

    @property
    def values(self) -> Floats:
        return np.array([estimate.value for estimate in self.estimates.values()])

    def value(self, parameter: str) -> float:
        """0 for a parameter that the response does without."""
        return self.estimates[parameter].value if parameter in self.estimates else 0.0


@dataclass(frozen=True)
class _Axis:
    """A parameter as the search sees it: free of units, and logarithmic.

    One that may vanish is unit × (e^x − 1), so that 0 is within reach and is no plateau.
    """

    unit: float
    low: float
    high: float
    starts: tuple[float, ...]

    @property
    def may_vanish(self) -> bool:
        return self.low == 0

    def value(self, x: Floats | float) -> Floats:
        return self.unit * (np.expm1(x) if self.may_vanish else np.exp(x))


# L-BFGS-B hands tiny matrices to BLAS, whose threads then cost several times the work.
@threadpool_limits.wrap(limits=1, user_api="blas")
def fit_response(response: Response, trials: Trials, only: str | None = None) -> Fit:
    """The best parameters. Each gets an interval, unless `only` names the one that needs it.

    Where trials vary more than the likelihood assumes, intervals widen as for a quasi-likelihood.
    """
    if not trials.rows["eaten"].any():
        raise InputError(
            f"{trials.source}: nothing was eaten in any trial, so there is nothing to fit. "
            "Is --eaten-column the right one?"
        )
    likelihood = Likelihood(trials)
    surface = _Surface(response, likelihood)
    best, deviance = surface.summit()
    dispersion = likelihood.dispersion(deviance, len(best))
    allowance = CHI_SQUARE_95 * float(np.fmax(dispersion, 1))
    estimates = {}
    for index, (name, axis) in enumerate(zip(response.parameters, surface.axes, strict=True)):
        low, high = (
            surface.limit(best, deviance, allowance, index, side)
            if only in (None, name)
            else math.nan
            for side in (-1, 1)
        )
        estimates[name] = Estimate(float(axis.value(best[index])), low, high)
    return Fit(response, estimates, likelihood.log_likelihood(deviance), dispersion)


def _axes(response: Response, likelihood: Likelihood) -> list[_Axis]:
    prey, predators, time = likelihood.design
    intake = likelihood.eaten / (predators * time)
    # The search rate that would give the observed intakes without handling or depletion.
    unhindered = response.intake(prey, predators, *(1.0, 0.0, 1.0)[: len(response.parameters)])
    search_rate = np.exp(np.log((intake / unhindered)[intake > 0]).mean())
    axes = {
        "search_rate": _Axis(search_rate, -20, 20, (-1, 0, 1, 2, 3.5, 6, 10)),
        "handling_time": _Axis(0.01 / intake.max(), 0, 18, (0, 2.5, 3.5, 4.2, 4.6, 5, 6)),
        "interference": _Axis(0.1 / predators.max(), 0, 16, (0, 2, 4, 7)),
        "doubling_factor": _Axis(1.0, -3, 3, (-0.7, 0, 0.7)),
    }
    return [axes[name] for name in response.parameters]


class _Climb(NamedTuple):
    point: Floats
    deviance: float
    settled: bool  # or else the optimiser stopped while it could still improve


class _Surface:
    """The deviance over the search's coordinates."""

    def __init__(self, response: Response, likelihood: Likelihood) -> None:
        self.response, self.likelihood = response, likelihood
        self.axes = _axes(response, likelihood)

    def deviance(self, points: Floats) -> Floats:
        """At points indexed [candidate, parameter]."""
        values = np.array([axis.value(x) for axis, x in zip(self.axes, points.T, strict=True)])
        with np.errstate(all="ignore"):
            deviance = self.likelihood.deviance(self.response, values)
        return np.where(np.isfinite(deviance), np.maximum(deviance, 0), 1e300)

    def summit(self) -> tuple[Floats, float]:
        """The best point and its deviance. Of points that tie, that with a parameter at 0 wins."""
        climbs = [self.climb(start) for start in self._best_starts({})[:4]]
        best = min(climbs, key=lambda climb: climb.deviance)
        held: list[int] = []
        for index in reversed(range(len(self.axes))):
            if self.axes[index].may_vanish:
                simpler = self.climb(_moved(best.point, index, 0), (*held, index))
                if simpler.deviance <= best.deviance + _TIE:
                    self._require_settled(best, "best fit")
                    best, held = simpler, [*held, index]
        self._require_settled(best, "best fit")
        return best.point, best.deviance

    def _require_settled(self, climb: _Climb, sought: str) -> None:
        if not climb.settled:
            raise RunError(
                f"the search for the {sought} of {self.response.name} stopped before it had "
                "converged, so there is no fit to report. Check the trials for mistyped numbers."
            )

    def _best_starts(self, held: dict[int, float]) -> Floats:
        """A coarse grid, best first."""
        starts = [[held[k]] if k in held else axis.starts for k, axis in enumerate(self.axes)]
        grid = np.array(list(itertools.product(*starts)), dtype=float)
        parts = np.array_split(grid, math.ceil(len(grid) / 32))
        return grid[np.argsort(np.concatenate([self.deviance(part) for part in parts]))]

    def climb(self, start: Floats, held: tuple[int, ...] = (), beyond: float = 0.0) -> _Climb:
        """The local optimum over the parameters not `held`, which may go `beyond` their edges."""
        free = [index for index in range(len(start)) if index not in held]
        point = start.copy()
        if not free:
            return _Climb(point, float(self.deviance(point[None])[0]), True)
        steps = np.eye(len(start))[free]
        lows, highs = np.array([(axis.low, axis.high + beyond) for axis in self.axes]).T

        # The logarithm tames the cliffs where a model leaves no survivor but the trials do.
        def height_and_slope(x: Floats) -> tuple[float, Floats]:
            point[free] = x
            above = point + _SLOPE_STEP * steps
            below = np.maximum(point - _SLOPE_STEP * steps, lows)
            heights = np.log1p(self.deviance(np.vstack([point, above, below])))
            rise = heights[1 : 1 + len(free)] - heights[1 + len(free) :]
            return heights[0], rise / (above - below).sum(axis=1)

        bounds = list(zip(lows[free], highs[free], strict=True))
        options = {"ftol": 1e-9 if beyond else 1e-14, "gtol": 1e-8, "maxfun": 300}
        deviance = math.inf
        for _ in range(_ROUNDS):
            found = minimize(
                height_and_slope, point[free], jac=True, bounds=bounds, options=options
            )
            point[free] = found.x
            earlier, deviance = deviance, float(self.deviance(point[None])[0])
            if found.success:
                return _Climb(point, deviance, True)
            # Rounding also stops it, at the optimum itself. Then no small step is any better.
            moves = np.vstack([size * steps for size in (0.1, -0.1, 1e-3, -1e-3)])
            nearby = self.deviance(np.clip(point + moves, lows, highs)).min()
            if max(earlier - deviance, deviance - nearby) <= _TIE * (1 + deviance):
                return _Climb(point, deviance, True)
        return _Climb(point, deviance, False)

    def limit(
        self, best: Floats, deviance: float, allowance: float, index: int, side: int
    ) -> float:
        """Where the profile of one parameter has risen by `allowance`, below or above `best`."""
        axis, inside = self.axes[index], [best]
        edge = axis.high if side > 0 else axis.low

        @cache
        def excess(x: float) -> float:
            if x == best[index]:
                return -math.sqrt(allowance)
            climb = self.climb(self._start_near(inside, index, x), (index,), _BEYOND)
            if climb.deviance - deviance > allowance and len(best) > 1:
                # The neighbour's point may lie on a plateau, or on the lesser of two ridges.
                afresh = self.climb(self._best_starts({index: x})[0], (index,), _BEYOND)
                climb = min(climb, afresh, key=lambda climb: climb.deviance)
            if climb.deviance - deviance <= allowance:
                inside.append(climb.point)
            else:  # a climb cut short would make the interval too narrow
                self._require_settled(climb, "intervals")
            # The root of the rise is nearly linear in x, which suits the root finder.
            return math.sqrt(max(climb.deviance - deviance, 0)) - math.sqrt(allowance)

        near, stride = float(best[index]), 0.25
        while near != edge:
            far = float(np.clip(near + side * stride, axis.low, axis.high))
            if excess(far) > 0:
                return float(axis.value(brentq(excess, near, far, xtol=1e-5)))
            near, stride = far, 2 * stride
        return math.inf if side > 0 else 0.0

    def _start_near(self, known: list[Floats], index: int, x: float) -> Floats:
        """The best guess at the profile's point at `x`, from points on it that are `known`."""
        nearest = min(known, key=lambda point: abs(point[index] - x))
        shift = x - nearest[index]
        # Ridges run diagonally, as when search rate and interference grow together.
        guesses = nearest + shift * np.array(
            list(itertools.product((0, 1, -1), repeat=len(nearest)))
        )
        guesses = guesses[: len(guesses) if abs(shift) > 0.3 else 1]
        guesses[:, index] = x
        guesses = np.clip(guesses, *np.array([(a.low, a.high + _BEYOND) for a in self.axes]).T)
        guesses = np.unique(guesses, axis=0)
        return guesses[np.argmin(self.deviance(guesses))]


def _moved(point: Floats, index: int, x: float) -> Floats:
    return np.where(np.arange(len(point)) == index, x, point)
