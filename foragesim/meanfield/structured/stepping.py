"""Adaptive steps: backward Euler, extrapolated to fourth order between switches.

A switch is closed in on by bisection and crossed with a short plain step. As switches crowd
together their timing matters less, so that step grows, and it damps the chatter into sliding.
"""

import math

import numpy as np

from foragesim.meanfield.structured.implicit import Scratch, add_up, backward_step, outdated
from foragesim.meanfield.structured.system import System
from foragesim.scenarios.base import Floats
from foragesim.scenarios.jit import inner, kernel

# What the clock array holds. HORIZON is the time left to a switch that has been sighted, and
# LULL the time that has lately passed between switches.
TIME, STEP, HORIZON, SINCE_SWITCH, LULL, SOLVES = range(6)
PAUSED, ARRIVED, SWITCHED = range(3)

LARGEST, SMALLEST = 1e100, 1e-250
# The results of 1, 2, 3 and 4 substeps combine into orders 4 and 3.
_FOURTH = (-1 / 6, 4.0, -27 / 2, 32 / 3)
_THIRD = (0.0, 2.0, -9.0, 8.0)
_MEMORY = 0.7  # what is left of LULL after a switch; one crossing can count as two


@kernel
def advance(
    system: System,
    scratch: Scratch,
    state: Floats,
    clock: Floats,
    until: float,
    tolerance: float,
    longest: float,
    response_time: float,
    most_solves: float,
) -> int:
    """Steps until the time `until`, a change in the options in use, or `most_solves` in all."""
    trials = np.empty((len(_FOURTH), len(state)))
    totals = np.empty(len(scratch.totals))
    while clock[SOLVES] < most_solves:
        add_up(system, state, totals)
        for slot in range(system.slots):
            if not state[slot] < LARGEST:
                return PAUSED
        left = until - clock[TIME]
        if left <= 0:
            return ARRIVED
        pace = _pace(system, state, totals) + 1 / until
        plain = math.sqrt(tolerance) / pace  # the longest step that needs no extrapolation
        clock[LULL] = min(max(clock[LULL], clock[SINCE_SWITCH]), response_time)
        timing = min(plain, tolerance / pace * response_time / clock[LULL])
        step = min(clock[STEP], max(clock[HORIZON] / 2, timing), 0.5 / pace, longest)
        step = left if left <= step else min(step, left / 2)

        jump = _try(system, scratch, state, step, timing, trials, clock)
        if jump * step > timing * 1.001:
            if jump <= 1:
                clock[HORIZON] = step
                continue
            clock[STEP] = step / 4  # Newton's method failed
            if step > timing or not _force(system, scratch, state, step, trials[-1], clock):
                continue
            clock[STEP] = 2 * step
        elif step > plain or not (jump > 0 or _sliding(system, state)):
            error = _extrapolate(system, trials, totals, tolerance)
            proposal = step * min(5.0, max(0.1, 0.8 / (error + 1e-30) ** 0.25))
            if error <= 1 and step > 2 * timing and outdated(system, scratch, trials[-1]):
                clock[HORIZON] = step  # the plain steps lagged, and fell short of the switch
                continue
            if error <= 1:
                clock[STEP] = max(proposal, clock[STEP]) if proposal > step else proposal
            elif step > timing:
                clock[STEP] = proposal
                continue
            else:
                clock[STEP] = 2 * timing
        else:
            clock[STEP] = max(clock[STEP], 4 * step)

        switched = _jump(system, state, trials[-1]) > 0
        for entry in range(1, len(state)):
            state[entry] = trials[-1, entry] if trials[-1, entry] > SMALLEST else 0.0
        clock[TIME] = until if step == left else clock[TIME] + step
        clock[SINCE_SWITCH] += step
        clock[HORIZON] -= step
        if switched or clock[HORIZON] <= 0:
            clock[HORIZON] = math.inf
        if switched:
            clock[SINCE_SWITCH], clock[LULL] = 0.0, _MEMORY * clock[LULL]
            clock[STEP] = 4 * step  # a long step now would swallow the overshoot
            return SWITCHED
    return PAUSED


@inner
def _try(
    system: System,
    scratch: Scratch,
    state: Floats,
    step: float,
    timing: float,
    trials: Floats,
    clock: Floats,
) -> float:
    """Crosses `step` in 1, 2, 3 and 4 substeps. Gives the largest jump, or infinity on failure."""
    jump = 0.0
    for level in range(len(trials)):
        trial = trials[level]
        for entry in range(len(state)):
            trial[entry] = state[entry]
        for _ in range(level + 1):
            clock[SOLVES] += 1
            if not backward_step(system, scratch, trial, step / (level + 1), np.True_):
                return math.inf
            jump = max(jump, _jump(system, state, trial))
            if jump * step > timing * 1.001:
                return jump
    return jump


@inner
def _force(
    system: System, scratch: Scratch, state: Floats, step: float, trial: Floats, clock: Floats
) -> bool:
    """A step with the decisions of its start, for where none are consistent with its end."""
    for entry in range(len(state)):
        trial[entry] = state[entry]
    clock[SOLVES] += 1
    return backward_step(system, scratch, trial, step, np.False_)


@inner
def _sliding(system: System, state: Floats) -> bool:
    in_use = 0
    for entry in range(system.unknowns, len(state)):
        in_use += state[entry] > 0
    return in_use >= len(system.first_option)


@inner
def _jump(system: System, before: Floats, after: Floats) -> float:
    """The largest change of weight if other options are in use, and otherwise 0."""
    jump, switched = 0.0, False
    for entry in range(system.unknowns, len(before)):
        switched |= (before[entry] > 0) != (after[entry] > 0)
        jump = max(jump, abs(after[entry] - before[entry]))
    return min(jump, 1.0) if switched else 0.0


@inner
def _extrapolate(system: System, trials: Floats, totals: Floats, tolerance: float) -> float:
    """Puts the fourth-order result in the last trial, and gives its error over what is allowed.

    An error in how a species is divided soon fades, so that may be larger than one in its total.
    """
    drift, worst = np.zeros(len(totals)), 0.0
    for slot in range(1, system.slots):
        correction, error = 0.0, 0.0
        for level in range(len(_FOURTH)):
            difference = trials[level, slot] - trials[-1, slot]
            correction += _FOURTH[level] * difference
            error += (_FOURTH[level] - _THIRD[level]) * difference
        trials[-1, slot] += correction
        species = system.species[slot]
        if species >= 0:
            drift[species] += error / totals[species] / tolerance
            worst = max(worst, abs(error) / totals[species] / tolerance ** (2 / 3))
    for error in drift:
        worst = max(worst, abs(error))
    return worst


@inner
def _pace(system: System, state: Floats, totals: Floats) -> float:
    """The highest per-capita rate of gain or loss of any species; moves within one do not count."""
    flows = np.zeros((len(totals), 2))
    for transition in range(len(system.coefficients)):
        rate = system.coefficients[transition]
        for factor in range(3):
            rate *= state[system.factors[transition, factor]]
        for species in range(len(totals) if rate > 0 else 0):
            net = 0
            for k in range(system.first_change[transition], system.first_change[transition + 1]):
                if system.species[system.changes[k, 0]] == species:
                    net += system.changes[k, 1]
            flows[species, 0 if net > 0 else 1] += rate * abs(net)
    pace = 0.0
    for species in range(len(totals)):
        pace = max(pace, max(flows[species, 0], flows[species, 1]) / totals[species])
    return pace
