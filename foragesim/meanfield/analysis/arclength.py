"""Pseudo-arclength continuation (Keller 1977), which follows a curve of solutions through folds.

A point is the logarithms of the densities, then the place on the parameter's axis.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from foragesim.meanfield.analysis.axis import LENGTH
from foragesim.meanfield.analysis.newton import shortest_solution
from foragesim.scenarios.base import Floats

_SHORTEST = 2e-4
_SHARPEST = 0.45  # radians in one step
_MOST_STEPS = 400


@dataclass(frozen=True, eq=False)
class Node:
    """A solution on a curve."""

    point: Floats
    slopes: Floats  # of the residual
    found: Any  # the equilibrium or the cycle
    character: Hashable  # changes at a bifurcation
    size: float = np.inf  # the curve ends where this would reach zero

    @property
    def place(self) -> float:
        return float(self.point[-1])

    @property
    def tangent(self) -> Floats:
        return np.linalg.svd(self.slopes)[2][-1]


class Curve(ABC):
    @abstractmethod
    def tolerance(self, work: Any) -> float:
        """The residual that counts as none."""

    @abstractmethod
    def evaluate(self, point: Floats, near: Any) -> tuple[Floats, Any] | None:
        """The residual, and the work behind it. `near` is what was found at a point close by."""

    @abstractmethod
    def differentiate(self, point: Floats, residual: Floats, work: Any) -> Floats: ...

    @abstractmethod
    def node(self, point: Floats, slopes: Floats, work: Any) -> Node: ...

    def ending(self, nodes: list[Node]) -> str | None:
        """Why the curve goes no further, if that is so."""
        recent = np.array([node.point for node in nodes[-5:]])
        moves = recent[-1] - recent[0]
        if np.abs(moves[:-1]).max(initial=0) > 3 and np.ptp(recent[:, -1]) < 1e-3 * LENGTH:
            return "vanishes" if moves[np.abs(moves).argmax()] < 0 else "unbounded"
        return None


def solve_across(
    curve: Curve, guess: Floats, normal: Floats, near: Any, slopes: Floats | None = None
) -> Node | None:
    """The solution in the plane through `guess`, by Broyden's method."""
    point, last = guess, None
    for _ in range(12):
        evaluated = curve.evaluate(point, near)
        if evaluated is None or not np.isfinite(evaluated[0]).all():
            return None
        residual, work = evaluated
        size = np.abs(residual).max()
        if size < curve.tolerance(work):
            slopes = curve.differentiate(point, residual, work)
            return curve.node(point, slopes, work) if np.isfinite(slopes).all() else None
        if last is not None and size > 2 * np.abs(last[1]).max():
            return None
        if slopes is None or (last is not None and size > 0.5 * np.abs(last[1]).max()):
            slopes = curve.differentiate(point, residual, work)
        elif last is not None and (moved := point - last[0]).any():
            slopes = slopes + np.outer(residual - last[1] - slopes @ moved, moved) / (moved @ moved)
        step = shortest_solution(np.vstack([slopes, normal]), np.append(-residual, 0.0))
        if not np.abs(step).max() < 1.5:
            return None
        last, point = (point, residual), point + step
        point[-1] = np.clip(point[-1], 0, LENGTH)
    return None


def solve_at(curve: Curve, guess: Floats, near: Any) -> Node | None:
    """The solution with the parameter held."""
    return solve_across(curve, guess, np.eye(len(guess))[-1], near)


def walk(curve: Curve, seed: Node, sign: int, stride: float) -> tuple[list[Node], str]:
    """The nodes from `seed` in one direction, and why they end. `stride` scales the steps."""
    nodes, tangent, length = [seed], sign * seed.tangent, 0.05 * stride
    while len(nodes) < _MOST_STEPS:
        here = nodes[-1]
        if here.place == (LENGTH if tangent[-1] > 0 else 0):
            return nodes, "range"
        length = min(length, _longest(nodes, tangent, stride))
        following = _step(curve, here, tangent, length, _bend(nodes, tangent))
        turn = following and _angle(tangent, following.point - here.point)
        if following is None or (turn and turn > _SHARPEST * stride**0.5 / 2 and length > 0.01):
            if length > _SHORTEST:
                length /= 2.5
                continue
            following, turn = _round_corner(curve, here, tangent), 1.0
            if following is None:
                return nodes, "lost"
        nodes.append(following)
        tangent = following.tangent * np.sign(following.tangent @ (following.point - here.point))
        length *= 1.8 if (turn or 0) < _SHARPEST * stride**0.5 / 4 else 1.0
        if len(nodes) > 4 and _passes(seed.point, here.point, following.point):
            return [*nodes[:-1], seed], "closed"
        if reason := curve.ending(nodes):
            return nodes, reason
    return nodes, "lost"


def changes(curve: Curve, before: Node, after: Node, halvings: int) -> Iterator[tuple[Node, Node]]:
    """Close pairs of nodes on either side of each change of character between these two."""
    if before.character == after.character:
        return
    middle, chord = None, after.point - before.point
    if halvings and chord.any():
        guess, normal = before.point + chord / 2, chord / np.linalg.norm(chord)
        for side in (before, after):  # at a corner only one side's slopes may serve
            middle = middle or solve_across(curve, guess, normal, side.found, side.slopes)
    if middle is None:
        yield before, after
        return
    yield from changes(curve, before, middle, halvings - 1)
    yield from changes(curve, middle, after, halvings - 1)


def _longest(nodes: list[Node], tangent: Floats, stride: float) -> float:
    in_density = 1.2 if abs(tangent[-1]) < 0.01 else min(0.4 * stride, 1.0)
    limits = np.append(np.full(len(tangent) - 1, in_density), 0.13 * stride)
    length = float((limits / (np.abs(tangent) + 1e-12)).min())
    length = min(length, 0.1 + 0.2 * stride) if abs(tangent[-1]) >= 0.01 else length
    size = nodes[-1].size
    if np.isinf(size):
        return length
    if len(nodes) == 1:
        return min(length, size / 4)
    fall = (nodes[-2].size - size) / np.linalg.norm(nodes[-1].point - nodes[-2].point)
    return min(length, 0.6 * size / fall) if fall > 0 else length


def _bend(nodes: list[Node], tangent: Floats) -> Floats:
    """The second-order term of a parabola through the last two nodes, unless it is a corner."""
    if len(nodes) < 2:
        return 0 * tangent
    back = nodes[-2].point - nodes[-1].point
    along = back @ tangent
    smooth = nodes[-2].character == nodes[-1].character and _angle(-back, tangent) < 0.3
    return (back - along * tangent) / along**2 if smooth else 0 * tangent


def _step(curve: Curve, here: Node, tangent: Floats, length: float, bend: Floats) -> Node | None:
    guess, normal = here.point + length * tangent + length**2 * bend, tangent
    if (guess[-1] >= LENGTH and tangent[-1] > 0) or (guess[-1] <= 0 and tangent[-1] < 0):
        end = LENGTH if tangent[-1] > 0 else 0.0
        guess = np.append((here.point + tangent * (end - here.place) / tangent[-1])[:-1], end)
        found = solve_at(curve, guess, here.found)
        if found:
            found.point[-1] = end
    else:
        found = solve_across(curve, guess, normal, here.found, here.slopes)
    return found if found and np.linalg.norm(found.point - guess) < 2 * length + 0.01 else None


def _round_corner(curve: Curve, here: Node, tangent: Floats) -> Node | None:
    """Where a cycle grazes a surface the curve has a corner. The far side has its own tangent."""
    for reach in (10 * _SHORTEST, 100 * _SHORTEST):
        beyond = here.point + reach * tangent
        beyond[-1] = np.clip(beyond[-1], 0, LENGTH)
        evaluated = curve.evaluate(beyond, here.found)
        slopes = None if evaluated is None else curve.differentiate(beyond, *evaluated)
        if slopes is None or not np.isfinite(slopes).all():
            continue
        onward = np.linalg.svd(slopes)[2][-1]
        for way in (onward, -onward):
            guess = here.point + reach * way
            if 0 <= guess[-1] <= LENGTH:
                found = solve_across(curve, guess, way, here.found, slopes)
                if found and _angle(-tangent, found.point - here.point) > 0.05:
                    return found
    return None


def _angle(one: Floats, other: Floats) -> float:
    cosine = one @ other / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-300)
    return float(np.arccos(np.clip(cosine, -1, 1)))


def _passes(point: Floats, first: Floats, second: Floats) -> bool:
    """Whether the curve between two neighbouring nodes goes through `point`."""
    chord = second - first
    share = (point - first) @ chord / (chord @ chord + 1e-300)
    off = np.linalg.norm(first + np.clip(share, 0, 1) * chord - point)
    return bool(off <= 0.1 * np.linalg.norm(chord) + 1e-6)


def lies_on(point: Floats, nodes: list[Node]) -> bool:
    return any(_passes(point, a.point, b.point) for a, b in pairwise(nodes))
