"""Which regimes could carry a path on from a point where options tie."""

import math
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from foragesim.meanfield.filippov.regime import Regime
from foragesim.meanfield.filippov.switching import Active, Switching
from foragesim.scenarios.base import Floats

_TIE = 4  # bands; wider than the one band by which a regime may overrun its surface
_MOST_LISTED = 32
_MOST_PIVOTS = 400
_TANGENT = 1e-4  # a slower approach than this is left for a trial run to judge


class Junction:
    """A point and the options that tie there. Regimes are screened by first derivatives alone."""

    def __init__(self, system: Switching, time: float, state: Floats, span: float) -> None:
        system.recalibrate()
        self.system, self.time, self.state, self.span = system, time, state, span
        self.tied = system.tied(time, state, _TIE * system.band)

    def candidates(self, previous: Active | None) -> list[Regime]:
        """The regimes that are not plainly impossible, those with the least sliding first."""
        if math.prod(2 ** len(options) - 1 for options in self.tied) <= _MOST_LISTED:
            sets = list(product(*map(_subsets, self.tied)))
        else:
            found = self._pivot(previous)
            nearby = [_toggled(found, self.tied, o) for options in self.tied for o in options]
            sets = [found, *(active for active in nearby if all(active))]
        regimes = [Regime(self.system, active) for active in sets]
        regimes.sort(key=lambda regime: len(regime.followers))
        return [regime for regime in regimes if not self._objections(regime, _TANGENT)]

    def first(self) -> Regime:
        """Some regime that belongs to this point, for a path that cannot leave it."""
        return Regime(self.system, tuple(options[:1] for options in self.tied))

    def _objections(self, regime: Regime, allowance: float) -> list[int]:
        """Options in use that would need a negative weight, or else idle ones that would win."""
        time, state, system = self.time, self.state, self.system
        if regime.sliding:
            weights, _ = regime.weights(time, state)
            fit = weights >= -system.band * regime.weight_sizes(time, state, self.span)
            if not fit.all():
                return np.array(regime.blended)[~fit].tolist()
        idle = [
            option
            for options, used in zip(self.tied, regime.active, strict=True)
            for option in options
            if option not in used
        ]
        return self._overtaking(regime, idle, allowance) if idle else []

    def _overtaking(self, regime: Regime, idle: list[int], allowance: float) -> list[int]:
        time, state, system = self.time, self.state, self.system
        slopes, field = system.slopes(regime.active, idle)(time, state), regime.field(time, state)
        scale = system.scale(state)
        speed = np.abs(field / scale).max() + 1 / self.span
        brisk = speed * (np.abs(slopes[:, :-1]) @ scale) + np.abs(slopes[:, -1])
        losing = slopes @ np.append(field, 1.0) < -allowance * brisk
        return [option for option, lost in zip(idle, losing, strict=True) if lost]

    def _pivot(self, previous: Active | None) -> Active:
        """Murty's rule for complementarity problems: change the first option that objects."""
        if previous is None:  # a blend across many choices has too many corners to start from
            several = sum(len(options) > 1 for options in self.tied) > 2
            previous = self.first().active if several else self.tied
        active = tuple(
            tuple(option for option in options if option in used) or options[:1]
            for options, used in zip(self.tied, previous, strict=True)
        )
        seen = {active}
        for _ in range(_MOST_PIVOTS):
            objections = self._objections(Regime(self.system, active), 1e-12)
            moves = (move for option in objections for move in self._moves(active, option))
            fresh = next((move for move in moves if move not in seen), None)
            if fresh is None:
                break
            seen.add(active := fresh)
        return active

    def _moves(self, active: Active, option: int) -> Iterator[Active]:
        """An idle option takes over if those that it ousts then stay behind. Else it joins them."""
        choice = next(k for k, options in enumerate(self.tied) if option in options)
        if option not in active[choice]:
            crossed = (*active[:choice], (option,), *active[choice + 1 :])
            if not self._overtaking(Regime(self.system, crossed), list(active[choice]), 1e-12):
                yield crossed
        yield _toggled(active, self.tied, option)


def _subsets(options: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    for size in range(1, len(options) + 1):
        yield from combinations(options, size)


def _toggled(active: Active, tied: Active, option: int) -> Active:
    return tuple(
        tuple(o for o in options if (o in used) != (o == option))
        for options, used in zip(tied, active, strict=True)
    )
