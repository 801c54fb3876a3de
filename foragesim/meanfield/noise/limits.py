"""Where the linear-noise approximation fails, and why."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from foragesim.meanfield.noise.equilibrium import Equilibrium
from foragesim.meanfield.noise.moments import Moments
from foragesim.meanfield.noise.rates import Flags, Rates
from foragesim.scenarios.base import Floats

_CLEAR = 2.0  # standard deviations from a switch
_WIDEST = 1 / 3  # standard deviation over density, for a species that can die out
_WIDEST_IF_LINEAR = 0.6  # the formulas are then exact, but say little once many have died out
_MOST_SHIFT = 0.3  # standard deviations; the next term of the variance is about twice its square
_MOST_DISTORTION = 0.15  # of the fading of a typical disturbance
_FEW = 50  # individuals


class Cause(StrEnum):
    """As the column `reason` has it."""

    NO_THEORY = "no theory for this kind"
    LEFT_OUT = "individuals differ from the equations"
    WAITS = "waits are not exponential"
    SLIDING = "sliding"
    NEAR_SWITCH = "near a switch"
    CROSSING = "crossing a switch"
    PAST_SWITCH = "past a switch"  # the spread is still predicted, but the mean is not
    EXTINCTION = "near extinction"
    BIFURCATION = "near a bifurcation"
    PHASE = "phase drift"
    WIDE = "spread too wide"
    UNFOLLOWED = "path not followed"
    RESTLESS = "no stable equilibrium"  # this one concerns the spectrum alone


@dataclass(frozen=True)
class Failure:
    cause: Cause
    species: Flags
    start: float = 0.0
    end: float = np.inf


def at_switches(rates: Rates, moments: Moments, size: float, slides: bool) -> Iterator[Failure]:
    """The replicates must pass a switch together and at once, or else stay clear of it."""
    times = moments.times
    for switch, crossed in enumerate(moments.crossed.T):
        near = (moments.clearance[:, switch] * np.sqrt(size) < _CLEAR) | crossed
        species = rates.switched(switch)
        for first, after in np.flatnonzero(np.diff(near, prepend=0, append=0)).reshape(-1, 2):
            crossings, start = crossed[first:after].sum(), times[first]
            if after == len(times) and slides:
                yield Failure(Cause.SLIDING, species, start)
            elif crossings == 1 or (first == 1 and crossings == 0 and after < len(times)):
                yield Failure(Cause.CROSSING, species, start, times[after - 1])
                yield Failure(Cause.PAST_SWITCH, species, start)
            else:
                yield Failure(Cause.NEAR_SWITCH, species, start)


def too_wide(rates: Rates, mean: Floats, sd: Floats, shift: Floats, one: Floats) -> list[Flags]:
    """Where a species nears zero, and where the rates curve too much across its spread.

    `one` is the density of one individual of each species.
    """
    widest = np.where(rates.curved, _WIDEST, _WIDEST_IF_LINEAR)
    low = rates.mortal & (sd > widest * mean) & (sd > 0)
    return [low, ~(np.abs(shift) <= _MOST_SHIFT * sd + 1e-3 * one)]


def along_path(
    rates: Rates, moments: Moments, mean: Floats, size: float, rest: Equilibrium | None
) -> Iterator[Failure]:
    """`mean` is the path from whole individuals. `rest` is an equilibrium near its end."""
    times, sd = moments.times, np.sqrt(moments.variance.clip(0) / size)
    one = 1 / (size * (rates.members * rates.per_density).max(axis=1))
    low, bent = too_wide(rates, mean, sd, moments.shift / size, one)
    resting = np.zeros(len(times), bool)
    if rest is not None:
        resting = (np.abs(moments.path - rest.densities) <= 3 * sd + 1e-6 * mean).all(axis=1)
    cycles = not rates.table.windows.size and _cycles(times, moments.path)
    for species in np.flatnonzero((low | bent).any(axis=0)):
        k = np.argmax((low | bent)[:, species])
        scarce = rates.mortal[species] and sd[k, species] > 0.75 * _WIDEST * mean[k, species]
        if scarce and (not cycles or mean[: k + 1, species].min() < _FEW * one[species]):
            cause = Cause.EXTINCTION
        else:
            cause = Cause.PHASE if cycles else Cause.BIFURCATION if resting[k] else Cause.WIDE
        yield Failure(cause, rates.influence[species], times[k])
    resting &= np.cumsum((low | bent).all(axis=1)) == 0
    if rest is not None and resting.any() and rates.curved.any():
        amplitudes = np.where(resting, rest.amplitude(sd), 0.0)
        allowed = np.nanmax(amplitudes)
        for _ in range(5):
            distortion = abs(np.abs(rest.fading(allowed, times[-1])).mean() - 1)
            if distortion <= _MOST_DISTORTION:
                break
            allowed *= np.fmax(0.4, 0.85 * np.sqrt(_MOST_DISTORTION / distortion))
        if (amplitudes > allowed).any():
            yield Failure(Cause.BIFURCATION, rates.curved, times[np.argmax(amplitudes > allowed)])


def at_rest(rest: Equilibrium, size: float, present: Flags) -> Iterator[Failure]:
    """The same for a stable equilibrium after a long time, which its spectrum describes."""
    rates, sd = rest.rates, np.sqrt(rest.variance / size)
    for switch in range(len(rates.levels)):
        if rest.clearance(switch) * np.sqrt(size) < _CLEAR:
            yield Failure(Cause.NEAR_SWITCH, rates.switched(switch))
    one = 1 / (size * (rates.members * rates.per_density).max(axis=1))
    low, bent = too_wide(rates, rest.densities, sd, rest.shift / size, one)
    few = rates.mortal & present & (rest.densities < _FEW * one)
    yield Failure(Cause.EXTINCTION, (few & (low | bent | (rest.densities < one))) @ rates.influence)
    yield Failure(Cause.BIFURCATION, (low | bent) @ rates.influence)
    if rates.curved.any() and not (low | bent).all():
        # A change of period counts too, since it blurs the peak.
        left = rest.fading(float(rest.amplitude(sd)), np.inf)
        if not max(abs(np.abs(left).mean() - 1), abs(left.mean() - 1) / 3) <= _MOST_DISTORTION:
            yield Failure(Cause.BIFURCATION, rates.curved)


def _cycles(times: Floats, path: Floats) -> bool:
    """Whether a species goes up and down, and still does so in the second half."""
    late = path[times >= times[-1] / 2]
    passes = np.diff(path > late.mean(axis=0), axis=0).sum(axis=0)
    return bool(((passes >= 3) & (np.ptp(late, axis=0) > 0.1 * late.mean(axis=0))).any())
