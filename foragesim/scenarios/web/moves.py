"""The fast events as moves between states, with each stage's total held fixed.

Expressions here name a stage's total by the stage's name, and a state by the `fraction` of its
stage that is in it. Fractions make sense in an empty stage too: they describe the first to arrive.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any

from foragesim.scenarios.expressions.tree import (
    Expression,
    Operation,
    fold,
    names,
    product,
    substitute,
    total,
)
from foragesim.scenarios.web.description import Event, Stage, Web


def fraction(state: str) -> str:
    return f"`{state}`"  # no file can hold this name


@dataclass(frozen=True)
class Move:
    source: str  # a fraction
    target: str
    rate: Expression  # for each individual in the source


@dataclass(frozen=True)
class Block:
    """Stages whose fast events read each other's states, and so settle together."""

    stages: tuple[Stage, ...]
    moves: tuple[Move, ...]

    @property
    def groups(self) -> list[list[str]]:
        """Each stage's fractions, which add up to 1."""
        return [[fraction(state) for state in stage.states] for stage in self.stages]

    @property
    def fractions(self) -> list[str]:
        return [name for group in self.groups for name in group]

    @property
    def reads(self) -> frozenset[str]:
        return frozenset().union(*(names(move.rate) for move in self.moves))


def on_stages(web: Web, expression: Expression) -> Expression:
    """With each state's density as its stage's total times its fraction."""
    stage_of = {state: stage for stage in web.stages for state in stage.states}

    def leaf(name: float | str) -> Expression:
        if not isinstance(name, str) or name not in stage_of:
            return name
        stage = stage_of[name]
        return product(stage.name, fraction(name)) if stage.states[1:] else stage.name

    def join(part: Operation, operands: list[Expression]) -> Expression:
        if part.operator != "+":
            return Operation(part.operator, *operands)
        for stage in web.stages:  # the sum of all a stage's states is its total
            states = [leaf(state) for state in stage.states]
            if stage.states[0] in part.names and all(state in operands for state in states):
                operands[operands.index(states[0])] = stage.name
                for state in states[1:]:
                    operands.remove(state)
        return total(*operands)

    return fold(expression, leaf, join)


def without_sums(expression: Expression, stages: Iterable[Stage]) -> Expression:
    """With each species that has several of these stages as the sum of them."""
    parts: dict[str, list[str]] = {}
    for stage in stages:
        parts.setdefault(stage.species.name, []).append(stage.name)
    return substitute(expression, {name: total(*own) for name, own in parts.items()})


def stage_totals(stages: Iterable[Stage], by_state: Mapping[str, Any]) -> dict[str, Any]:
    return {stage.name: sum(by_state[state] for state in stage.states) for stage in stages}


def as_given(web: Web) -> dict[str, float]:
    return {state: species.initial[state] for state, species in web.states.items()}


def fast_blocks(web: Web) -> list[Block]:
    """Each comes after those that it reads. Stages with a single state are in none."""
    moves = _moves(web)
    stages = [stage for stage in web.stages if stage.states[1:]]
    place = {fraction(state): k for k, stage in enumerate(stages) for state in stage.states}
    reads = [{k} for k in range(len(stages))]
    for move in moves:
        reads[place[move.source]] |= {place[name] for name in names(move.rate) if name in place}
    for k in range(len(stages)):
        reads = [own | reads[k] if k in own else own for own in reads]
    circles = [tuple(j for j in sorted(own) if k in reads[j]) for k, own in enumerate(reads)]
    before = {circle: [circles[j] for j in sorted(reads[circle[0]])] for circle in circles}
    order = TopologicalSorter({c: [b for b in others if b != c] for c, others in before.items()})
    return [
        Block(tuple(stages[k] for k in c), tuple(m for m in moves if place[m.source] in c))
        for c in order.static_order()
    ]


def _moves(web: Web) -> list[Move]:
    others: dict[tuple[Event, bool, str, str], list[Expression]] = {}
    for flux in web.fluxes:
        if (event := flux.event) and flux.fast:
            sides = (
                (flux.origin, event.to, flux.met or 1.0),
                (flux.met, event.partner_to, flux.origin or 1.0),
            )
            for passive, (source, target, other) in enumerate(sides):
                if source and target and source != target:
                    others.setdefault((event, bool(passive), source, target), []).append(other)
    return [
        Move(fraction(source), fraction(target), on_stages(web, product(pace(event), total(*met))))
        for (event, _, source, target), met in others.items()
    ]


def pace(event: Event) -> Expression:
    """How often one individual goes ahead with it, for each unit of its partners' density."""
    rate = event.rate if event.after in (None, 1) else Operation("/", 1.0, event.after)  # unrounded
    return product(1.0 if event.gate is None else event.gate, rate)
