"""The long-term rate of finding prey under a leaving rule."""

import math
from functools import lru_cache

import numpy as np
from scipy.integrate import quad
from scipy.special import digamma, gammaln

from foragesim.meanfield.leaving.patches import Patches
from foragesim.scenarios.base import Floats
from foragesim.scenarios.fields import number
from foragesim.scenarios.leaving import GivingUpRule, LinearRule, Rule, StoppingRule, argument


def rate(rule: Rule, patches: Patches, travel_time: float, handling_time: float = 0.0) -> float:
    """Prey found per unit of time spent travelling, searching and handling (Green 1990, eq. 7)."""
    argument("travel_time", number(0, above=True), travel_time)
    argument("handling_time", number(0), handling_time)
    if patches.mean == 0:
        return 0.0
    found, searched = mean_visit(rule, patches)
    return found / (searched + travel_time + handling_time * found)


def mean_visit(rule: Rule, patches: Patches) -> tuple[float, float]:
    """The prey found and the time spent searching in an average visit: EG and ET."""
    if isinstance(rule, GivingUpRule):
        return _random_visit(rule.time, patches)
    return _systematic_visit(rule, patches)


def _systematic_visit(rule: StoppingRule, patches: Patches) -> tuple[float, float]:
    """Green 1990, eqs. A13 and A14."""
    if rule.leaves_at(0) == 0:
        return 0.0, 0.0
    times = rule.times[: int(min(patches.most, len(rule.times)))]
    if len(times) == 0:
        return patches.mean * rule.longest, rule.longest
    leaving = patches.chances(times) * _still_there(rule)[: len(times)]
    saved = leaving * (rule.longest - times)
    missed = saved @ patches.finding_rate(np.arange(len(times)), times)
    return (
        max(float(patches.mean * rule.longest - missed), 0.0),
        max(float(rule.longest - saved.sum()), 0.0),
    )


@lru_cache(maxsize=32)
def _still_there(rule: StoppingRule) -> Floats:
    """p(x)/v(x): the chance of not having left, given exactly x prey before time t(x).

    Those prey lie uniformly whatever the patches are like, so dividing Green's recursion A2 by
    v(x) leaves binomial terms that belong to the rule alone and serve at every density.
    """
    times = rule.times
    if isinstance(rule, LinearRule):
        return rule.intercept / times  # the ballot theorem
    found = np.arange(len(times), dtype=float)
    log_factorial = gammaln(found + 1)
    log_volume = found * np.log(times) - log_factorial
    staying = np.ones(len(times))
    with np.errstate(divide="ignore"):  # equal times leave no room for a prey between them
        for x in range(1, len(times)):
            between = found[x:0:-1] * np.log(times[x] - times[:x]) - log_factorial[x:0:-1]
            staying[x] -= staying[:x] @ np.exp(between + log_volume[:x] - log_volume[x])
    return staying


def _random_visit(patience: float, patches: Patches) -> tuple[float, float]:
    """Averages over the number of prey in the patch (the model of Murdoch & Oaten 1975)."""
    found, searched = _by_number_of_prey(patience)
    length = int(min(patches.most, len(found)))
    chances = patches.chances(np.ones(length))
    if length < len(found):
        return float(chances @ found[:length]), float(chances @ searched[:length])
    # In fuller patches nobody gives up early: the nth prey is always found, and takes 1/n.
    prey = np.arange(length)
    missed, extra = prey - found, searched - (digamma(prey + 1) + np.euler_gamma)
    return (
        max(float(patches.mean - missed[-1] - chances @ (missed - missed[-1])), 0.0),
        float(_mean_harmonic_number(patches) + extra[-1] + chances @ (extra - extra[-1])),
    )


@lru_cache(maxsize=8)
def _by_number_of_prey(patience: float) -> tuple[Floats, Floats]:
    """EG and ET in patches of 0, 1, 2, … prey, up to where a first find is certain."""
    found, searched = [0.0], [patience]
    for prey in range(1, math.ceil(40 / patience) + 2):
        success = -math.expm1(-prey * patience)
        found.append(success * (1 + found[-1]))
        searched.append(success * (1 / prey + searched[-1]))
    return np.array(found), np.array(searched)


def _mean_harmonic_number(patches: Patches) -> float:
    """The mean of 1 + 1/2 + … + 1/n, which is the mean time to find all n prey at random."""

    def some_left(time: float) -> float:
        return -math.expm1(-patches.log_waiting(0, math.exp(-time)))

    bend = math.log1p(patches.mean + patches.clumping)
    return quad(some_left, 0, bend + 36, points=[bend], epsabs=1e-12, epsrel=1e-11, limit=200)[0]
