"""The best rule of each form. Handling time does not change which rule is best."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import gammaln

from foragesim.meanfield.leaving.patches import Patches
from foragesim.meanfield.leaving.rates import rate
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError, RunError
from foragesim.scenarios.leaving import (
    LEAST_GIVING_UP_TIME,
    LEAST_SLOPE,
    MAX_STOPS,
    GivingUpRule,
    LinearRule,
    StoppingRule,
)


@lru_cache(maxsize=1024)
def best_rule(patches: Patches, travel_time: float) -> StoppingRule:
    """The stopping rule with the highest rate, by dynamic programming (Green 1990).

    A rate is guessed, the rule that does best against it is found, and that rule's rate is the
    next guess. Every guess is the rate of a real rule, so they rise to the maximum.
    """
    rule = StoppingRule()
    guess = rate(rule, patches, travel_time)
    if patches.clumping <= travel_time:
        return rule  # even an empty patch promises more than the average, to its end
    if patches.mean > 10:  # a round is costly here, and a linear rule is a cheap head start
        _count_stops(patches, guess)  # refuses a hopeless case before any work
        start = 0.5 / patches.mean
        head_start = _climb(patches, travel_time, (start, start), 0.02)
        guess = max(guess, rate(head_start, patches, travel_time))
    for _ in range(100):
        rule = StoppingRule(_Induction(patches, guess).stopping_times())
        previous, guess = guess, rate(rule, patches, travel_time)
        if guess <= previous * (1 + 1e-7):
            return rule
    raise RunError(
        f"the search for the best rule for patches of {patches.mean:g} prey stopped before it had "
        "converged. Use a linear rule with its intercept and slope."
    )


@lru_cache(maxsize=64)
def best_linear_rule(patches: Patches, travel_time: float) -> LinearRule:
    """The best rule of the form of Green's eq. 8."""
    times = best_rule(patches, travel_time).times
    if len(times) <= 2:
        first, second = [*map(float, times), 1.0, 1.0][:2]
        if len(times) < 2 or 2 * second - first >= 1:
            return LinearRule(first, second - first)  # the best of all rules is linear
    # The rate has a kink wherever a stopping time passes 1, so there can be several peaks.
    slopes = (times[1] - times[0], (times[-1] - times[0]) / (len(times) - 1), 1 / len(times))
    peaks = [_climb(patches, travel_time, (times[0], slope), 1e-7) for slope in slopes]
    return max(peaks, key=lambda rule: rate(rule, patches, travel_time))


@lru_cache(maxsize=64)
def best_giving_up_rule(patches: Patches, travel_time: float) -> GivingUpRule:
    """The best giving-up time for a forager that searches at random."""

    def loss(log_time: float) -> float:
        return -rate(GivingUpRule(math.exp(log_time)), patches, travel_time)

    shortest = math.log(LEAST_GIVING_UP_TIME) + 1e-9
    # Walk down from a long time, since short ones are the costly ones to evaluate.
    log_time = math.log(50 + math.log1p(travel_time))
    while log_time - 1 > shortest and loss(log_time - 1) < loss(log_time):
        log_time -= 1
    bounds = (max(log_time - 1, shortest), log_time + 1)
    return GivingUpRule(math.exp(minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-7}).x))


def _climb(
    patches: Patches, travel_time: float, start: tuple[float, float], tolerance: float
) -> LinearRule:
    def rule(logs: Floats) -> LinearRule:
        intercept, slope = np.exp(np.clip(logs, -200, 0))
        return LinearRule(float(intercept), max(float(slope), LEAST_SLOPE))

    simplex = np.log(start) + np.array([[0, 0], [0.3, 0], [0, 0.3]])
    peak = minimize(
        lambda logs: -rate(rule(logs), patches, travel_time),
        simplex[0],
        method="Nelder-Mead",
        options={
            "initial_simplex": simplex,
            "xatol": tolerance,
            "fatol": math.inf,
            "maxiter": 4000,
        },
    )
    if not peak.success:
        raise RunError(
            f"the search for the best linear rule for patches of {patches.mean:g} prey stopped "
            "before it had converged. Give the rule's intercept and slope yourself."
        )
    return rule(peak.x)


def _count_stops(patches: Patches, price: float) -> int:
    """With this many prey found, a patch pays its way to the end."""
    enough = (price * (1 + patches.clumping) - patches.mean) / patches.clumping
    if enough > MAX_STOPS:
        raise InputError(
            f"the best rule for patches of {patches.mean:g} prey has over {MAX_STOPS:,} "
            "stopping times. Use a linear rule with its intercept and slope, or fewer prey."
        )
    return max(math.ceil(enough), 0)


class _Induction:
    """Backward induction on the number of prey found, when time costs `price` prey a unit.

    With x found by time t, going on is worth V(x, t) = (r − price)(1 − t), as for searching to the
    end, plus the option of leaving sooner. That option is a weighted sum of the chances (eq. A7)
    of passing through each later stopping point. The forager leaves when r (1 + V(x + 1, t)) falls
    to the price, and V = 0 there gives the new point's weight. Time needs no grid.
    """

    def __init__(self, patches: Patches, price: float) -> None:
        self.patches, self.price = patches, price
        self.stops = _count_stops(patches, price)
        self.times, self.weights, self.log_reach = np.ones((3, self.stops))
        self.log_rising = patches.log_rising(self.stops + 1)
        self.more = np.arange(1.0, self.stops + 1)
        self.log_factorial = gammaln(self.more + 1)

    def stopping_times(self) -> Floats:
        times = self.times
        for found in reversed(range(self.stops)):
            later = times[found + 1 : found + 4].tolist()
            latest = later[0] if later else 1.0
            guess = 3 * (later[0] - later[1]) + later[2] if len(later) == 3 else latest / 2
            time, option = _falling_root(self._balance(found), guess, latest)
            shortfall = self.price - self.patches.finding_rate(found, time)
            times[found], self.weights[found] = time, shortfall * (1 - time) - option
            self.log_reach[found] = self._log_reach(found, time)
        return times

    def _log_reach(self, found: int, time: float) -> float:
        return self.log_rising[found] - self.patches.log_waiting(found, time)

    def _balance(self, found: int) -> Callable[[float], tuple[float, float, float, float]]:
        """Over time: the gain from staying and its slope, then the option's worth and its slope."""
        later, count = slice(found + 1, None), self.stops - found - 1
        times, weights, more = self.times[later], self.weights[later], self.more[:count]
        log_scale = self.log_reach[later] - self.log_factorial[:count]

        def at(time: float) -> tuple[float, float, float, float]:
            gaps = times - time
            terms = weights * np.exp(more * np.log(gaps) + log_scale - self._log_reach(found, time))
            paces = more / gaps
            option, after_find = float(terms.sum()), float(terms @ paces)
            curvature = float((terms * paces) @ (paces - 1 / gaps))
            finding = self.patches.finding_rate(found, time)
            jump = self.patches.clumping / (1 + self.patches.clumping * time)
            surplus = finding + jump - self.price
            to_end = 1 + surplus * (1 - time)
            slope = after_find - jump * to_end - jump * (finding + jump) * (1 - time) - surplus
            gain = finding * to_end + after_find - self.price
            return gain, finding * slope - curvature, option, finding * option - after_find

        return at


def _falling_root(
    balance: Callable[[float], tuple[float, float, float, float]], guess: float, latest: float
) -> tuple[float, float]:
    """The time before `latest` at which the gain falls to 0, and the option's worth there.

    Newton's method within a bracket. From an extrapolated guess one step is usually enough.
    """
    low, high, time = 0.0, latest, guess
    for _ in range(200):
        if not low < time < high:
            time = (low + high) / 2
        gain, slope, option, option_slope = balance(time)
        step = -gain / slope if slope < 0 else math.inf
        if abs(step) < 1e-4 * min(time, latest - time):
            return time + step, option + option_slope * step
        low, high = (time, high) if gain > 0 else (low, time)
        if high - low < 1e-13 * latest:
            break
        time += step
    return time, option
