"""The search: the lowest deviance, and where a parameter's profile rises too far above it."""

import itertools
import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize

from foragesim.fitting.axes import Axis
from foragesim.fitting.likelihood import Likelihood
from foragesim.fitting.responses import Response
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import RunError

_TIE = 1e-5  # deviances closer than this are the same
_ROUNDS = 6  # of the optimiser, each from where the last one stopped
_SLOPE_STEP = 1e-6
_BEYOND = 20.0  # along a profile, so that another parameter's edge does not pass for a limit
_MOST_STARTS = 1500
_MOST_AT_ONCE = 4000  # candidates times treatments


class Climb(NamedTuple):
    point: Floats
    deviance: float
    settled: bool  # or else the optimiser stopped while it could still improve


class Surface:
    """The deviance over the search's coordinates."""

    def __init__(self, response: Response, likelihood: Likelihood, axes: dict[str, Axis]) -> None:
        self.response, self.likelihood = response, likelihood
        self.names, self.axes = list(axes), list(axes.values())
        self.lows, self.highs = np.array([(axis.low, axis.high) for axis in self.axes]).T
        self.within: list[Floats] = []  # the points of the profiles that lie inside the intervals

    def values(self, points: Floats) -> Floats:
        """Indexed [parameter, candidate], at points indexed [candidate, parameter]."""
        return np.array([axis.value(x) for axis, x in zip(self.axes, points.T, strict=True)])

    def deviance(self, points: Floats) -> Floats:
        batch = max(1, _MOST_AT_ONCE // len(self.likelihood.eaten))
        if len(points) > batch:
            parts = np.array_split(points, math.ceil(len(points) / batch))
            return np.concatenate([self.deviance(part) for part in parts])
        with np.errstate(all="ignore"):
            deviance = self.likelihood.deviance(self.response, self.values(points))
        return np.where(np.isfinite(deviance), np.maximum(deviance, 0), 1e300)

    def around(self, point: Floats, free: list[int]) -> tuple[Floats, Floats]:
        """The deviance at the point and a step to either side of it, and the steps' lengths."""
        steps = _SLOPE_STEP * np.eye(len(point))[free]
        above, below = point + steps, np.maximum(point - steps, self.lows)
        return self.deviance(np.vstack([point, above, below])), (above - below).sum(axis=1)

    def summit(self) -> tuple[Floats, float]:
        """The best point and its deviance. Of points that tie, that with a parameter at 0 wins."""
        starts = self.best_starts({})
        chosen = list(range(min(8 if self.response.web else 4, len(starts))))
        if "threshold" in self.names:  # each gap between the densities tried has its own optimum
            chosen += [*np.unique(starts[:, self.names.index("threshold")], return_index=True)[1]]
        climbs = [self.climb(starts[k]) for k in dict.fromkeys(chosen)]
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

    def _require_settled(self, climb: Climb, sought: str) -> None:
        if not climb.settled:
            raise RunError(
                f"the search for the {sought} of {self.response.name} stopped before it had "
                "converged, so there is no fit to report. Check the trials for mistyped numbers."
            )

    def best_starts(self, held: dict[int, float]) -> Floats:
        """A coarse grid, best first."""
        starts = [[held[k]] if k in held else axis.starts for k, axis in enumerate(self.axes)]
        if math.prod(map(len, starts)) <= _MOST_STARTS:
            grid = np.array(list(itertools.product(*starts)), dtype=float)
        else:
            random = np.random.default_rng(0)
            grid = np.column_stack([random.choice(each, _MOST_STARTS) for each in starts])
        if 0 not in held:
            grid[:, 0] += grid @ [axis.tilt for axis in self.axes]
        return grid[np.argsort(self.deviance(grid))]

    def climb(self, start: Floats, held: tuple[int, ...] = (), beyond: float = 0.0) -> Climb:
        """The local optimum over the parameters not `held`, which may go `beyond` their edges."""
        free = [index for index in range(len(start)) if index not in held]
        point = start.copy()
        if not free:
            return Climb(point, float(self.deviance(point[None])[0]), True)
        steps = np.eye(len(start))[free]
        lows, highs = self.lows, self._highs(beyond)

        # The logarithm tames the cliffs where a model leaves no survivor but the trials do.
        def height_and_slope(x: Floats) -> tuple[float, Floats]:
            point[free] = x
            deviances, lengths = self.around(point, free)
            heights = np.log1p(deviances)
            rise = heights[1 : 1 + len(free)] - heights[1 + len(free) :]
            return heights[0], rise / lengths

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
                return Climb(point, deviance, True)
            # Rounding also stops it, at the optimum itself. Then no small step is any better.
            moves = np.vstack([size * steps for size in (0.1, -0.1, 1e-3, -1e-3)])
            nearby = self.deviance(np.clip(point + moves, lows, highs)).min()
            if max(earlier - deviance, deviance - nearby) <= _TIE * (1 + deviance):
                return Climb(point, deviance, True)
        # Slopes mislead at the kink that a threshold makes, and the simplex needs none.
        found = minimize(
            lambda x: self.deviance(_moved(point, free, x)[None])[0],
            point[free],
            method="Nelder-Mead",
            bounds=bounds,
            options={"fatol": _TIE, "xatol": math.inf, "maxfev": 2000},
        )
        point[free] = found.x
        return Climb(point, float(self.deviance(point[None])[0]), bool(found.success))

    def _highs(self, beyond: float) -> Floats:
        return self.highs + [beyond * axis.stretches for axis in self.axes]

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
                afresh = self.climb(self.best_starts({index: x})[0], (index,), _BEYOND)
                climb = min(climb, afresh, key=lambda climb: climb.deviance)
            if climb.deviance - deviance <= allowance:
                inside.append(climb.point)
                self.within.append(climb.point)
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
        return axis.ceiling if side > 0 else axis.floor

    def _start_near(self, known: list[Floats], index: int, x: float) -> Floats:
        """The best guess at the profile's point at `x`, from points on it that are `known`."""
        nearest = min(known, key=lambda point: abs(point[index] - x))
        shift = x - nearest[index]
        # Ridges run diagonally, as when search rate and interference grow together.
        ways = [(0, 1, -1) if k < 4 and abs(shift) > 0.3 else (0,) for k in range(len(nearest))]
        guesses = nearest + shift * np.array(list(itertools.product(*ways)))
        if len(known) > 1:  # or straight on, from the two nearest
            second = sorted(known, key=lambda point: abs(point[index] - x))[1]
            onward = (nearest - second) * shift / (nearest[index] - second[index])
            guesses = np.vstack([guesses, nearest + onward])
        guesses[:, index] = x
        guesses = np.clip(guesses, self.lows, self._highs(_BEYOND))
        guesses = np.unique(guesses, axis=0)
        return guesses[np.argmin(self.deviance(guesses))]


def _moved(point: Floats, index: int | list[int], x: Floats | float) -> Floats:
    moved = point.copy()
    moved[index] = x
    return moved
