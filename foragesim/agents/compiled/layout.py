"""The table of transitions as flat arrays, which is how the kernels read it.

A kernel's *state* is an array of rows: the census's slots, then for each gate its value and one
minus its value, then what the gates were decided on. Records name rows by number.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from foragesim.scenarios.census import ONE
from foragesim.scenarios.table import Move, Table, Term, Threshold, Transition

Records = NDArray[Any]


def record_type(reals: str = "", indices: str = "", words: str = "") -> np.dtype:
    """Indices are unsigned, which spares Numba its test for negative ones."""
    groups = (("f8", reals), ("u8", words), ("u4", indices))
    return np.dtype([(name, kind) for kind, names in groups for name in names.split()], align=True)


# coefficient × state[actor] × state[partner] × state[gate]
PRODUCT = record_type("coefficient", "actor partner gate")
# Its plenty is the sum of terms[first:last], and is kept in the row `plenty`.
THRESHOLD = record_type("precision", "gate plenty first last")
# constant + Σ terms[first:middle] / (1 + Σ terms[middle:last]). The rows `best` and `worse` say
# whether this is the best patch, and whether it is not as good as the best.
PATCH = record_type("constant", "fitness best worse first middle last")
CHOICE = record_type("margin", "first_patch last_patch first_move last_move")
MOVE = record_type(indices="gate origin_worse target_best")


class Rules(NamedTuple):
    """What `gates.decide` reads."""

    terms: Records
    thresholds: Records
    patches: Records
    choices: Records
    moves: Records


class Layout:
    """`rates` has a `PRODUCT` for each transition, and a state has `height` rows."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.height = table.census.slots + 2 * len(table.gates)
        self._terms: list[tuple[float, int, int, int]] = []
        self._patches: list[tuple[float, int, int, int, int, int, int]] = []
        self._moves: list[tuple[int, int, int]] = []
        thresholds = [
            self._threshold(number, gate)
            for number, gate in enumerate(table.gates)
            if isinstance(gate, Threshold)
        ]
        choices = [self._choice(number) for number in range(len(table.choices))]
        self.rules = Rules(
            np.array(self._terms, PRODUCT),
            np.array(thresholds, THRESHOLD),
            np.array(self._patches, PATCH),
            np.array(choices, CHOICE),
            np.array(self._moves, MOVE),
        )
        self.rates = np.array([self._rate(t) for t in table.transitions], PRODUCT)

    def gate_row(self, gate: int | None, refusal: bool = False) -> int:
        return ONE if gate is None else self.table.census.slots + 2 * gate + refusal

    def _rate(self, transition: Transition) -> tuple[float, int, int, int]:
        gate = self.gate_row(transition.gate, transition.refusal)
        return transition.coefficient, transition.actor, transition.partner, gate

    def _new_row(self) -> int:
        self.height += 1
        return self.height - 1

    def _add_terms(self, terms: Iterable[Term]) -> int:
        self._terms += [(t.coefficient, t.slot, ONE, self.gate_row(t.gate)) for t in terms]
        return len(self._terms)

    def _threshold(self, number: int, gate: Threshold) -> tuple[float, int, int, int, int]:
        first = len(self._terms)
        last = self._add_terms(Term(weight, slot) for slot, weight in gate.weights.items())
        return gate.precision, self.gate_row(number), self._new_row(), first, last

    def _choice(self, choice: int) -> tuple[float, int, int, int, int]:
        first_patch, first_move = len(self._patches), len(self._moves)
        best, worse = [], []
        for fitness in self.table.choices[choice]:
            best.append(self._new_row())
            worse.append(self._new_row())
            first = len(self._terms)
            middle, last = self._add_terms(fitness.numerator), self._add_terms(fitness.denominator)
            self._patches.append(
                (fitness.constant, self._new_row(), best[-1], worse[-1], first, middle, last)
            )
        self._moves += [
            (self.gate_row(number), worse[gate.origin], best[gate.target])
            for number, gate in enumerate(self.table.gates)
            if isinstance(gate, Move) and gate.choice == choice
        ]
        return self.table.margin, first_patch, len(self._patches), first_move, len(self._moves)
