"""The equilibrium of one block of fast events, found numerically, and whether it is alone."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from foragesim.scenarios.base import Floats
from foragesim.scenarios.expressions.cases import comparisons
from foragesim.scenarios.expressions.evaluation import as_function, derivative
from foragesim.scenarios.expressions.tree import Expression, names
from foragesim.scenarios.web.moves import Block

CYCLES = "cycle, and never settle"
SEVERAL = "have more than one equilibrium"
SWITCHES = "depend on a comparison that reads a fast state"
UNDEFINED = "have a rate that is negative or undefined"

_MOST_STEPS = 300
_NEWTON_STEPS = 12
_RANDOM_STARTS = 4
_SAME = 1e-5  # fractions that differ by less are one equilibrium


class Settling:
    """Works on a list of values, one for each name in `order`, and writes its fractions there."""

    def __init__(
        self, block: Block, numeric: Callable[[Expression], Expression], order: Sequence[str]
    ) -> None:
        self.block, own = block, block.fractions
        self._place = slice(order.index(own[0]), order.index(own[-1]) + 1)
        self._totals = [order.index(stage.name) for stage in block.stages]
        self.rates = rates = [numeric(move.rate) for move in block.moves]
        self._rates = [as_function(rate, order) for rate in rates]
        self._ways = [(own.index(move.source), own.index(move.target)) for move in block.moves]
        self._slopes = [
            (k, own.index(name), as_function(derivative(rate, name), order))
            for k, rate in enumerate(rates)
            for name in own
            if name in names(rate)
        ]
        read = {name for rate in rates for test in comparisons(rate) for name in test.names}
        self._switches = bool(read.intersection(own))
        self._linear = not self._slopes
        self._members = np.array([[name in group for name in own] for group in block.groups], float)
        self._even = (self._members / self._members.sum(1, keepdims=True)).sum(0)
        self._sources = np.array([source for source, _ in self._ways], dtype=int)
        self._steps = np.zeros((len(own), len(rates)))
        for k, (source, target) in enumerate(self._ways):
            self._steps[[source, target], k] = -1, 1
        self._latest: Floats | None = None

    def is_empty(self, values: list[float]) -> bool:
        return not any(values[place] for place in self._totals)

    def forget(self, values: list[float]) -> None:
        values[self._place] = [math.nan] * len(self._even)

    def settle(self, values: list[float]) -> None:
        """Finds an equilibrium, near the last one if it can. The fractions are NaN if it fails."""
        found: Sequence[float] | None
        if self._linear:
            found = _stationary(len(self._even), self._ways, [rate(values) for rate in self._rates])
        else:
            with np.errstate(all="ignore"):
                end = None if self._latest is None else self._relax(values, self._latest, math.inf)
                # A state that has emptied may fill again, as when an infection can spread.
                if end is None or (end.min() < 1e-9 and not self._attracts(values, end)):
                    end = self._relax(values, self._even)
            self._latest, found = end, None if end is None else end.tolist()
        if found is None or math.isnan(sum(found)):
            found = self._even.tolist() if self.is_empty(values) else [math.nan] * len(self._even)
        values[self._place] = found

    def obstacle(self, values: list[float]) -> str | None:
        """Why there is no single attracting equilibrium. If there is one, it is written down.

        Nonlinear events are followed from near each pure state, and from seeded random mixtures.
        """
        if self._switches:
            return SWITCHES
        values[self._place] = self._even.tolist()
        rates = [rate(values) for rate in self._rates]
        if not all(math.isfinite(rate) and (rate > -1e-12 or not self._linear) for rate in rates):
            return UNDEFINED
        if self._linear:
            self.settle(values)
            return SEVERAL if math.isnan(values[self._place][0]) else None
        size = len(self._even)
        mixtures = np.random.default_rng(0).exponential(size=(_RANDOM_STARTS, size)) ** 2
        starts = np.vstack([self._even, np.eye(size) + 1e-3, mixtures])
        starts /= starts @ self._members.T @ self._members
        with np.errstate(all="ignore"):
            ends = [self._relax(values, start) for start in starts]
            stable = [end for end in ends if end is not None and self._attracts(values, end)]
        if not stable:
            return CYCLES
        if np.ptp(stable, axis=0).max() > _SAME:
            return SEVERAL
        self._latest, values[self._place] = stable[0], stable[0].tolist()
        return None

    def _motion(self, values: list[float], fractions: Floats) -> tuple[Floats, Floats]:
        """Each move's flow, and the derivatives [fraction, fraction] of the rates of change."""
        values[self._place] = shares = fractions.tolist()
        rates = np.array([rate(values) for rate in self._rates])
        slopes = np.zeros((len(rates), len(shares)))
        slopes[np.arange(len(rates)), self._sources] = rates
        for move, place, slope in self._slopes:
            slopes[move, place] += slope(values) * shares[self._ways[move][0]]
        return rates * fractions[self._sources], self._steps @ slopes

    def _relax(self, values: list[float], start: Floats, step: float = 0.0) -> Floats | None:
        """Implicit steps that lengthen until they are Newton's, which an infinite `step` is."""
        here, identity = start, np.eye(len(start))
        for _ in range(_NEWTON_STEPS if step else _MOST_STEPS):
            flows, jacobian = self._motion(values, here)
            change, fastest = self._steps @ flows, np.abs(jacobian).max()
            if not math.isfinite(fastest):
                return None
            if (np.abs(change) <= 1e-15 * (np.abs(self._steps) @ flows)).all():
                return here
            step = step or 0.3 / fastest
            # The fullest state of each stage gives its equation up to keep the sum at 1.
            matrix, fullest = identity / step - jacobian, (self._members * here).argmax(1)
            matrix[fullest], change[fullest] = self._members, 1 - self._members @ here
            sizes = np.abs(matrix).max(1)
            try:
                move = np.linalg.solve(matrix / sizes[:, None], change / sizes)
            except np.linalg.LinAlgError:
                return None
            if step < math.inf and not (here + move > -1e-14).all():
                step /= 4
                continue
            here = np.maximum(here + move, 0.0)
            if step * fastest > 1e14 and (np.abs(move) <= 1e-8 * here + 1e-16).all():
                return here
            step *= 3 if np.abs(move).max() > 1e-4 else 30
        return None

    def _attracts(self, values: list[float], fractions: Floats) -> bool:
        jacobian = self._motion(values, fractions)[1]
        roots = np.linalg.eigvals(np.nan_to_num(jacobian))
        rounding = 1e-12 * np.abs(jacobian).max()
        # Each stage's fixed total gives a root of 0. Undamped oscillations do not attract.
        swings = np.abs(roots.imag) > 1e4 * rounding
        return bool((roots.real <= np.where(swings, -1e-7 * np.abs(roots), rounding)).all())


def _stationary(
    size: int, ways: list[tuple[int, int]], paces: list[float]
) -> Sequence[float] | None:
    """Of a Markov chain, or `None` if it has several.

    Grassmann, Taksar and Heyman's elimination never subtracts, so rates of any size are safe.
    """
    exits: dict[int, dict[int, float]] = {state: {} for state in range(size)}
    for (source, target), pace in zip(ways, paces, strict=True):
        if pace:
            exits[source][target] = exits[source].get(target, 0.0) + pace
    removed = []
    while len(exits) > 1:
        state = next((each for each in reversed(exits) if sum(exits[each].values())), None)
        if state is None:
            return None
        onward = exits.pop(state)
        leaving = sum(onward.values())
        entries = {other: row.pop(state) / leaving for other, row in exits.items() if state in row}
        for other, entry in entries.items():
            for target, pace in onward.items():
                if target != other:
                    exits[other][target] = exits[other].get(target, 0.0) + entry * pace
        removed.append((state, entries))
    weights = [1.0] * size
    for state, entries in reversed(removed):
        weights[state] = sum(weights[other] * entry for other, entry in entries.items())
    whole = sum(weights)
    return [weight / whole for weight in weights] if whole else None
