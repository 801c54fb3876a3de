"""Equilibria and cycles as curves to continue, and the names of what happens along them."""

from typing import Any

import numpy as np

from foragesim.meanfield.analysis.arclength import Curve, Node
from foragesim.meanfield.analysis.axis import LENGTH, Axis
from foragesim.meanfield.analysis.cycles import Cycle, Piece, describe_cycle
from foragesim.meanfield.analysis.equilibria import Equilibrium, describe, imbalance
from foragesim.meanfield.analysis.landscape import Landscape, SpeciesSet
from foragesim.meanfield.analysis.newton import slopes
from foragesim.meanfield.analysis.return_map import FINE, ROUGH, Lap, lap
from foragesim.meanfield.filippov.switching import Active
from foragesim.scenarios.base import Floats

_TINY_CYCLE = 0.02  # amplitude in log density
_HUGE_CYCLE = 40.0
_LONG_CYCLE = 60.0  # periods of a small one


def _inward(point: Floats, step: float) -> float:
    """A step in the parameter that stays within its range."""
    return step if point[-1] < LENGTH / 2 else -step


class EquilibriumCurve(Curve):
    """The equilibria of one regime, whether real or virtual."""

    def __init__(self, axis: Axis, active: Active, present: SpeciesSet, land: Landscape) -> None:
        self.axis, self.active, self.present, self._choices = (
            axis,
            active,
            present,
            land.model.choices,
        )

    def tolerance(self, work: Any) -> float:
        return 1e-11

    def evaluate(self, point: Floats, near: Any) -> tuple[Floats, Any] | None:
        land = self.axis.landscape(float(point[-1]))
        if land.model.choices != self._choices:  # two prey have the same rank here
            return None
        function = imbalance(land, self.active, self.present)
        return function(point[:-1]) if self.present.any() else np.zeros(1), function

    def differentiate(self, point: Floats, residual: Floats, work: Any) -> Floats:
        step = _inward(point, 1e-7)
        moved = self.evaluate(point + step * np.eye(len(point))[-1], None)
        by_place = ((moved[0] if moved else np.nan) - residual) / step
        return np.column_stack(
            [slopes(work, point[:-1]), by_place] if point.size > 1 else [by_place]
        )

    def node(self, point: Floats, slopes: Floats, work: Any) -> Node:
        found = describe(
            self.axis.landscape(float(point[-1])), self.active, self.present, point[:-1]
        )
        return Node(point, slopes, found, equilibrium_character(found))


def equilibrium_character(found: Equilibrium) -> tuple[Any, ...]:
    if found.kind == "virtual":
        return ("virtual",)
    invaders = tuple(k for k, rate in found.invasion.items() if rate > 0)
    return found.identity, int((found.eigenvalues.real > 0).sum()), invaders


def name_equilibrium_change(before: Equilibrium, after: Equilibrium, turns: bool) -> str | None:
    """`turns` says whether the parameter reverses there."""
    one, other = equilibrium_character(before), equilibrium_character(after)
    if one[0] != other[0]:
        return "boundary equilibrium" if before.chooses else None
    if one[2] != other[2]:
        return "transcritical"
    if abs(one[1] - other[1]) == 2:
        return "Hopf"
    return "fold" if turns else "branch point"


class CycleCurve(Curve):
    def __init__(self, axis: Axis, present: SpeciesSet) -> None:
        self.axis, self.present = axis, present

    def tolerance(self, work: Lap) -> float:
        """Beside a Hopf point even a wrong lap closes to the cube of its amplitude."""
        return float(np.clip(1e-5 * work.amplitude**3, 1e-10 if work.rtol == FINE else 1e-7, 1e-6))

    def evaluate(self, point: Floats, near: Cycle | float) -> tuple[Floats, Lap] | None:
        period = near if isinstance(near, float) else near.period
        rtol = FINE if isinstance(near, float) or near.swing < 0.2 else ROUGH
        found = lap(self.axis.landscape(float(point[-1])), self.present, point[:-1], period, rtol)
        return (found.gap, found) if found and found.amplitude > _TINY_CYCLE / 20 else None

    def differentiate(self, point: Floats, residual: Floats, work: Lap) -> Floats:
        step = _inward(point, 1e-6 * min(1.0, 10 * work.amplitude))
        slopes = work.quick_slopes(self.axis.landscape(float(point[-1] + step)))
        slopes[:, -1] /= step
        return slopes - np.eye(*slopes.shape)

    def node(self, point: Floats, slopes: Floats, work: Lap) -> Node:
        found = describe_cycle(work, slopes[:, :-1] + np.eye(len(slopes)))
        invaders = tuple(k for k, factor in found.invasion.items() if factor > 1)
        character = (_sequence(found.pieces), int((np.abs(found.multipliers) > 1).sum()), invaders)
        return Node(point, slopes, found, character, work.amplitude)

    def ending(self, nodes: list[Node]) -> str | None:
        last = nodes[-1]
        if last.size < min(_TINY_CYCLE, nodes[-2].size):
            return "shrinks"
        # A prey that vanishes as the cycle shrinks keeps its amplitude in logarithms.
        if last.found.swing < min(0.01, max(node.found.swing for node in nodes) / 20):
            return "shrinks"
        pace = self.axis.landscape(last.place).pace
        if last.size > _HUGE_CYCLE or last.found.period * pace > 2 * np.pi * _LONG_CYCLE:
            return "unbounded"
        return super().ending(nodes)


def _sequence(pieces: tuple[Piece, ...]) -> tuple[tuple[str, bool], ...]:
    """The regimes in order, from a beginning that does not depend on where the lap starts."""
    names = [(piece.identity, piece.sliding) for piece in pieces]
    return min(tuple(names[k:] + names[:k]) for k in range(len(names)))


def name_cycle_change(before: Cycle, after: Cycle) -> str:
    """Sliding bifurcations have the names of di Bernardo, Kowalczyk and Nordmark (2002)."""
    if _sequence(before.pieces) != _sequence(after.pieces):
        fewer, more = sorted((before.pieces, after.pieces), key=len)
        return _name_new_piece(more, len(more) - len(fewer), single=len(fewer) == 1)
    outside = [np.abs(cycle.multipliers) > 1 for cycle in (before, after)]
    if outside[0].sum() == outside[1].sum():
        return "transcritical of cycles"
    critical = after.multipliers[np.argmax(outside[0] != outside[1])]
    if critical.imag:
        return "torus"
    return "fold of cycles" if critical.real > 0 else "period doubling"


def _name_new_piece(pieces: tuple[Piece, ...], added: int, single: bool) -> str:
    """The new piece is the shortest, since it has only just appeared."""
    at = int(np.argmin([piece.duration for piece in pieces]))
    previous, new, following = (pieces[(at + k) % len(pieces)] for k in (-1, 0, 1))
    if added and previous.regime == following.regime and (added == 2 or single):
        return (
            "grazing-sliding"
            if new.sliding
            else "adding-sliding"
            if previous.sliding
            else "grazing"
        )
    if added == 1 and new.sliding and not (previous.sliding or following.sliding):
        return "crossing-sliding"
    if added == 1 and not new.sliding and following.sliding:
        return "switching-sliding"
    return "change of regimes"
