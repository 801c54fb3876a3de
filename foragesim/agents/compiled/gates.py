"""The foragers' decisions, from the counts that they see. `scenarios.table` defines them."""

import math
from typing import Any

from foragesim.agents.compiled.draws import exp, log
from foragesim.agents.compiled.formulas import follow
from foragesim.agents.compiled.lanes import (
    Reals,
    Rows,
    anywhere,
    inlined,
    larger,
    load,
    smaller,
    spread,
    store,
    where,
)
from foragesim.agents.compiled.layout import Records, Rules


@inlined
def product(term: Any, state: Rows) -> Reals:
    pair = load(state, term.actor) * load(state, term.partner)
    return pair * (term.coefficient * load(state, term.gate))


@inlined
def sum_of(terms: Records, first: int, last: int, state: Rows) -> Reals:
    total = spread(0.0, state)
    for k in range(first, last):
        total += product(terms[k], state)
    return total


@inlined
def decide(rules: Rules, state: Rows) -> None:
    """Sets the gates of a state from its counts, and from the time in its row `rules.clock`."""
    if len(rules.levels):
        follow(rules.levels, state, rules.fault)
    for threshold in rules.thresholds:
        plenty = spread(0.0, state)
        for k in range(threshold.first, threshold.last):
            plenty += rules.terms[k].coefficient * load(state, rules.terms[k].actor)
        if threshold.precision == math.inf:
            attack = where(plenty < threshold.limit, 1.0, where(plenty <= plenty, 0.0, plenty))
        else:
            attack = where(plenty > 0.0, 1.0 / (1.0 + exp(threshold.precision * log(plenty))), 1.0)
        store(state, threshold.plenty, plenty)
        store(state, threshold.gate, attack)
        store(state, threshold.gate + 1, 1.0 - attack)
    if len(rules.formulas):
        follow(rules.formulas, state, rules.fault)
    for choice in rules.choices:
        _rank_patches(rules, choice, state)
        for k in range(choice.first_move, choice.last_move):
            move = rules.moves[k]
            store(state, move.gate, load(state, move.origin_worse) * load(state, move.target_best))


@inlined
def has_fault(rules: Rules, state: Rows) -> bool:
    return len(rules.formulas) > 0 and anywhere(load(state, rules.fault) > 0.0)


@inlined
def renew_formulas(rules: Rules, state: Rows) -> None:
    """Like `decide`, but every decision stays as it is."""
    if len(rules.levels) + len(rules.formulas):
        follow(rules.levels, state, rules.fault)
        follow(rules.formulas, state, rules.fault)


@inlined
def _rank_patches(rules: Rules, choice: Any, state: Rows) -> None:
    highest = spread(-math.inf, state)
    for k in range(choice.first_patch, choice.last_patch):
        patch = rules.patches[k]
        gain = sum_of(rules.terms, patch.first, patch.middle, state)
        if patch.middle < patch.last:
            gain = gain / (1.0 + sum_of(rules.terms, patch.middle, patch.last, state))
        store(state, patch.fitness, patch.constant + gain)
        highest = larger(patch.constant + gain, highest)
    unclaimed = spread(1.0, state)
    for k in range(choice.first_patch, choice.last_patch):
        patch = rules.patches[k]
        worse = load(state, patch.fitness) < highest - choice.margin
        store(state, patch.worse, where(worse, 1.0, 0.0))
        store(state, patch.best, where(worse, 0.0, unclaimed))
        unclaimed = where(worse, unclaimed, 0.0)


@inlined
def average_gates(rules: Rules, start: Rows, end: Rows, middle: Rows) -> bool:
    """Sets each gate of `middle` to the share of a step that it is open, and says if any changes.

    A decision that differs between `start` and `end` flips once, where the straight line between
    them crosses its threshold. Deciding at the start alone would delay every flip by half a step.
    """
    changed = False
    for threshold in rules.thresholds:
        flip = spread(0.5, start)
        if threshold.precision == math.inf:
            plenty = load(start, threshold.plenty)
            flip = _within_step((threshold.limit - plenty) / (load(end, threshold.plenty) - plenty))
        changed |= _differs(start, end, threshold.gate)
        attack = _blend(start, end, threshold.gate, flip)
        store(middle, threshold.gate, attack)
        store(middle, threshold.gate + 1, 1.0 - attack)
    for choice in rules.choices:
        flip = _within_step(overtaking(rules, choice, start, end))
        for k in range(choice.first_move, choice.last_move):
            gate = rules.moves[k].gate
            changed |= _differs(start, end, gate)
            store(middle, gate, _blend(start, end, gate, flip))
    return changed


@inlined
def overtaking(rules: Rules, choice: Any, start: Rows, end: Rows) -> Reals:
    """The share of the way from `start` to `end` at which another patch becomes best, or NaN."""
    lead_before, lead_after = spread(0.0, start), spread(0.0, start)  # the old best's over the new
    for k in range(choice.first_patch, choice.last_patch):
        patch = rules.patches[k]
        sign = load(start, patch.best) - load(end, patch.best)
        lead_before += sign * load(start, patch.fitness)
        lead_after += sign * load(end, patch.fitness)
    return lead_before / (lead_before - lead_after)


@inlined
def _differs(start: Rows, end: Rows, row: int) -> bool:
    return anywhere(load(start, row) != load(end, row))


@inlined
def _within_step(share: Reals) -> Reals:
    return smaller(larger(share, 0.0), 1.0)  # and 0 for NaN


@inlined
def _blend(start: Rows, end: Rows, row: int, flip: Reals) -> Reals:
    return load(end, row) + flip * (load(start, row) - load(end, row))
