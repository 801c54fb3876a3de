"""Foragers that are followed, find by find, to stand for a population too large to follow.

Two devices keep a sample's own luck small, and neither changes what is expected. Its patches are
drawn at evenly spread quantiles. And the foragers it stands for are credited with the prey to be
expected in the ground that it covered, not with its own lucky or unlucky finds there.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, gammainccinv, gammaincinv

from foragesim.agents.leaving import moves
from foragesim.agents.leaving.habitat import Habitat
from foragesim.agents.leaving.moves import (
    ARRIVING,
    CATCHING,
    HANDLING,
    LEAVING,
    Habits,
    Records,
    catch,
    enter,
    leave,
    search,
)
from foragesim.agents.serial_batch import Halted
from foragesim.scenarios.base import Floats
from foragesim.scenarios.jit import kernel

_EVENTS_PER_TICK = 5_000_000

# Quantiles are tabled against the log odds, and against log k.
_WIDEST_ODDS, _PER_ODDS, _PER_LOG_K = 24, 32, 32
_ODDS = np.linspace(-_WIDEST_ODDS, _WIDEST_ODDS, 2 * _WIDEST_ODDS * _PER_ODDS + 1)

# Steps that fill the unit square evenly: the inverse powers of the plastic number.
_PLASTIC = 1.324717957244746
_QUALITY_STRIDE, _FIRST_FIND_STRIDE = 1 / _PLASTIC, 1 / _PLASTIC**2

_TALLY = np.dtype(
    [(name, "f8") for name in ("quality_at", "first_find_at", "captures", "exposure", "handlers")]
    + [(name, "i8") for name in ("events", "next")],
    align=True,
)


class Catch(NamedTuple):
    """For one forager, on average."""

    prey: float
    meals: float  # finished


class Sample:
    def __init__(
        self, habitat: Habitat, count: int, limit: float, rng: np.random.Generator
    ) -> None:
        self.habitat, self.limit, self.rng = habitat, limit, rng
        self.habits, self.rules = moves.pack(habitat)
        self.foragers = moves.setting_out(count, habitat, rng)
        self._tallies = np.zeros(1, _TALLY)
        self.tally = self._tallies[0]
        self.tally["quality_at"], self.tally["first_find_at"] = rng.random(2)

    def forage(
        self, span: tuple[float, float], density: float, evenly: bool, waiting: Callable[[], None]
    ) -> Catch:
        """Follow everyone through `span`. Unless `evenly`, every draw is left to chance."""
        strategy, tally = self.habitat.strategy, self.tally
        rule = bisect_left(strategy.ceilings, density)
        if rule == len(strategy.rules):
            raise Halted(strategy.outgrown)
        stops = self.rules.starts[rule], self.rules.starts[rule + 1] - 1
        patches = _log_qualities(strategy.prey.aggregation_for(density)), density
        tally["captures"] = tally["exposure"] = tally["handlers"] = tally["next"] = 0
        _take_stock(self.foragers, self._tallies, self.habits, span[0], -1.0)
        fixed = self.foragers, self._tallies, self.habits, self.rules.times, self.rng
        while not _sweep(*fixed, *stops, *patches, evenly, span[1], self._pause()):
            if tally["events"] >= self.limit:
                raise Halted(f"it reached the limit of {self.limit:g} events")
            waiting()
        _take_stock(self.foragers, self._tallies, self.habits, span[1], 1.0)
        prey = max(float(tally["exposure" if evenly else "captures"]), 0.0)
        meals = max(prey - float(tally["handlers"]), 0.0)
        return Catch(prey / len(self.foragers), meals / len(self.foragers))

    def renew(self, newborn_share: float, now: float) -> None:
        """Let the newborn take their share of the places."""
        count = len(self.foragers)
        if newborn := self.rng.binomial(count, newborn_share):
            places = self.rng.choice(count, newborn, replace=False, shuffle=False)
            self.foragers["doing"][places], self.foragers["due"][places] = ARRIVING, now

    def resize(self, count: int) -> None:
        """Drop or copy foragers at random."""
        self.foragers = np.resize(self.rng.permutation(self.foragers), count)

    def _pause(self) -> int:
        return int(min(self.tally["events"] + _EVENTS_PER_TICK, math.ceil(self.limit)))


@lru_cache(maxsize=4)
def _log_qualities(k: float) -> Floats:
    """Logarithms of the quantiles, at `_ODDS`, of the gamma distribution with mean 1."""
    if not 0 < k < 1e12:
        return np.zeros(len(_ODDS))
    row, share = divmod(math.log(max(k, 1e-12)) * _PER_LOG_K, 1)
    return (1 - share) * _tabled(row) + share * _tabled(row + 1)


@lru_cache(maxsize=1024)
def _tabled(row: float) -> Floats:
    k, half = math.exp(row / _PER_LOG_K), len(_ODDS) // 2
    low, high = gammaincinv(k, expit(_ODDS[:half])), gammainccinv(k, expit(-_ODDS[half:]))
    return np.log(np.maximum(np.append(low, high) / k, 1e-100))


@kernel(_nrt=False)
def _sweep(
    foragers: Records,
    tallies: Records,
    habits: Habits,
    times: Floats,
    rng: np.random.Generator,
    first_stop: int,
    last_stop: int,
    log_qualities: Floats,
    density: float,
    evenly: bool,
    until: float,
    pause: int,
) -> bool:
    """Runs each forager in turn to `until`. False if it paused first."""
    tally = tallies[0]
    while tally.next < len(foragers):
        forager = foragers[tally.next]
        while forager.due < until:
            if tally.events >= pause:
                return False
            tally.events += 1
            if forager.doing == LEAVING:
                tally.exposure += forager.quality * _covered(forager.searched, habits)
                leave(forager, habits)
                continue
            if forager.doing == ARRIVING:
                tally.quality_at = _wrap(tally.quality_at + _QUALITY_STRIDE)
                tally.first_find_at = _wrap(tally.first_find_at + _FIRST_FIND_STRIDE)
                if not evenly:
                    tally.quality_at, tally.first_find_at = rng.random(), rng.random()
                odds = math.log(tally.quality_at / (1 - tally.quality_at))
                at = min(max((odds + _WIDEST_ODDS) * _PER_ODDS, 0.0), len(log_qualities) - 1.001)
                low, high = log_qualities[int(at)], log_qualities[int(at) + 1]
                quality = density * math.exp(low + (at - int(at)) * (high - low))
                enter(forager, quality, first_stop, last_stop)
                chance = -math.log(1 - tally.first_find_at)
            else:
                if forager.doing == CATCHING:
                    tally.captures += 1
                    catch(forager, habits)
                    if habits.handling_time > 0:
                        continue
                chance = rng.standard_exponential()
            search(forager, times[forager.stop], habits, chance)
        tally.next += 1
    return True


@kernel(_nrt=False)
def _take_stock(
    foragers: Records, tallies: Records, habits: Habits, now: float, sign: float
) -> Any:
    """Adds the visits and meals that are under way to the tally, or takes them off."""
    tally = tallies[0]
    for index in range(len(foragers)):
        forager = foragers[index]
        if forager.doing == ARRIVING:
            continue
        searched = forager.searched
        if forager.doing == HANDLING:
            tally.handlers += sign
        else:
            searched -= (forager.due - now) / habits.search_time
        tally.exposure += sign * forager.quality * _covered(searched, habits)


@kernel(inline="always")
def _covered(searched: float, habits: Habits) -> float:
    return -math.expm1(-searched) if habits.at_random else searched


@kernel(inline="always")
def _wrap(share: float) -> float:
    return share - int(share)
