"""The table of transitions as flat arrays, which is how the kernels read it.

A kernel's *state* is an array of rows: the census's slots, then for each gate its value and one
minus its value, then what the gates were decided on, and a `Program`'s working.
Records name rows by number.
"""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from foragesim.agents.compiled.lanes import Rows, rows
from foragesim.scenarios.census import ONE
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.expressions.bounds import UNTIL, bounds
from foragesim.scenarios.expressions.cases import comparisons
from foragesim.scenarios.expressions.program import CHECK, Program
from foragesim.scenarios.expressions.tree import TIME, Expression, Operation, difference
from foragesim.scenarios.table import Formula, Move, Table, Term, Threshold, Transition

Records = NDArray[Any]


def record_type(reals: str = "", indices: str = "", words: str = "") -> np.dtype:
    """Indices are unsigned, which spares Numba its test for negative ones."""
    groups = (("f8", reals), ("u8", words), ("u4", indices))
    return np.dtype([(name, kind) for kind, names in groups for name in names.split()], align=True)


# coefficient × state[actor] × state[partner] × state[gate]
PRODUCT = record_type("coefficient", "actor partner gate")
# Its plenty is the sum of terms[first:last], and is kept in the row `plenty`. It is open while
# that is under `limit`.
THRESHOLD = record_type("precision limit", "gate plenty first last")
# constant + Σ terms[first:middle] / (1 + Σ terms[middle:last]). The rows `best` and `worse` say
# whether this is the best patch, and whether it is not as good as the best.
PATCH = record_type("constant", "fitness best worse first middle last")
CHOICE = record_type("margin", "first_patch last_patch first_move last_move")
MOVE = record_type(indices="gate origin_worse target_best")
# Each firing of `parent` also adds state[young] to `slot`. See `Transition`.
LITTER = record_type(indices="transition parent young slot")


class Rules(NamedTuple):
    """What `gates.decide` reads."""

    terms: Records
    thresholds: Records
    patches: Records
    choices: Records
    moves: Records
    levels: Records  # the steps that lead to what formulas compare
    formulas: Records  # and those from there to the formulas' values
    clock: int  # the row of the time at which formulas are taken; the next holds `UNTIL`
    fault: int  # the row that names a formula which is undefined, by its gate's number plus 1


class Layout:
    """`rates` has a `PRODUCT` for each transition, and `program.height` rows make a state."""

    def __init__(self, table: Table) -> None:
        self.table = table
        formulas = {k: gate for k, gate in enumerate(table.gates) if isinstance(gate, Formula)}
        clock = table.census.slots + 2 * (len(table.gates) - len(formulas))
        self._inputs: dict[Expression, int] = {TIME: clock, UNTIL: clock + 1}
        self._fault = clock + 2
        self.program = Program(clock + 3, self._inputs, table.densities)
        self._terms: list[tuple[float, int, int, int]] = []
        self._patches: list[tuple[float, int, int, int, int, int, int]] = []
        self._moves: list[tuple[int, int, int]] = []
        self._formula_rows: dict[int, int] = {}
        thresholds = [
            self._threshold(number, gate)
            for number, gate in enumerate(table.gates)
            if isinstance(gate, Threshold)
        ]
        tests = (test for each in formulas.values() for test in comparisons(each.value))
        thresholds += map(self._comparison, dict.fromkeys(tests))
        levels = self.program.take()
        self._formula_rows = {k: self._checked(k, each.value) for k, each in formulas.items()}
        choices = [self._choice(number) for number in range(len(table.choices))]
        self.rules = Rules(
            np.array(self._terms, PRODUCT),
            np.array(thresholds, THRESHOLD),
            np.array(self._patches, PATCH),
            np.array(choices, CHOICE),
            np.array(self._moves, MOVE),
            levels,
            self.program.take(),
            clock,
            self._fault,
        )
        self.rates = np.array([self._rate(t) for t in table.transitions], PRODUCT)
        litters = (
            (k, t.litter, min(t.change)) for k, t in enumerate(table.transitions) if t.litter
        )
        self.litters = np.array(
            [(k, parent, self.gate_row(size), slot) for k, (parent, size), slot in litters], LITTER
        )

    def is_solitary(self, transition: int) -> bool:
        """Whether its rate is a coefficient times one count."""
        return bool(self.rates["partner"][transition] == self.rates["gate"][transition] == ONE)

    @cached_property
    def order(self) -> list[int]:
        """The transitions that `exact` chooses among, solitary ones first. Litters just follow."""
        events = (k for k, each in enumerate(self.table.transitions) if each.litter is None)
        return sorted(events, key=lambda k: not self.is_solitary(k))

    @property
    def change_bits(self) -> int:
        """How many bits hold any change of a count."""
        steps = (abs(step) for each in self.table.transitions for step in each.change.values())
        if (largest := max(steps, default=1)) >= 2**51:
            raise InputError(
                f"one event would yield {largest:.0e} young. Lower conversion or offspring."
            )
        return largest.bit_length() + 1

    def new_state(self, width: int) -> Rows:
        state = rows(self.program.height, width)
        for value, row in self.program.constants.items():
            state["lanes"][row] = value
        return state

    def gate_row(self, gate: int | None, refusal: bool = False) -> int:
        if gate is None:
            return ONE
        return self._formula_rows.get(gate, self.table.census.slots + 2 * gate + refusal)

    def ceilings(self) -> tuple[Records, Records]:
        """Steps that stand alone, and `rates` that then hold the most that each can be in a window.

        Both are empty if no rate depends on time.
        """
        if not self.table.windows.size:
            return self.program.take(), self.rates[:0]
        self.program.rows, rates = dict(self._inputs), self.rates.copy()
        gates = self.table.gates
        most = {k: self._checked(k, bounds(gates[k].value)[1]) for k in self._formula_rows}  # type: ignore[union-attr]
        rates["gate"] = [most.get(t.gate, ONE) for t in self.table.transitions]  # type: ignore[arg-type]
        return self.program.take(), rates

    def _checked(self, gate: int, value: Expression) -> int:
        row, needed = self.program.row(value), getattr(self.table.gates[gate], "needed", None)
        if needed is None:
            return row
        # In a lane that has ended, ONE holds 0.
        guard = ONE if isinstance(needed, float) else self.program.row(needed)
        return self.program.step(CHECK, row, guard, gate + 1)

    def _rate(self, transition: Transition) -> tuple[float, int, int, int]:
        gate = self.gate_row(transition.gate, transition.refusal)
        return transition.coefficient, transition.actor, transition.partner, gate

    def _add_terms(self, terms: Iterable[Term]) -> int:
        self._terms += [(t.coefficient, t.slot, ONE, self.gate_row(t.gate)) for t in terms]
        return len(self._terms)

    def _threshold(self, number: int, gate: Threshold) -> tuple[float, float, int, int, int, int]:
        first = len(self._terms)
        last = self._add_terms(Term(weight, slot) for slot, weight in gate.weights.items())
        return gate.precision, 1.0, self.gate_row(number), self.program.new_row(), first, last

    def _comparison(self, test: Operation) -> tuple[float, float, int, int, int, int]:
        last = self._add_terms([Term(1.0, self.program.row(difference(*test.operands)))])
        gate, _refusal, plenty = (self.program.new_row() for _ in range(3))
        self.program.rows[test] = gate
        return math.inf, 0.0, gate, plenty, last - 1, last

    def _choice(self, choice: int) -> tuple[float, int, int, int, int]:
        first_patch, first_move = len(self._patches), len(self._moves)
        best, worse = [], []
        for fitness in self.table.choices[choice].fitness:
            best.append(self.program.new_row())
            worse.append(self.program.new_row())
            first = len(self._terms)
            middle, last = self._add_terms(fitness.numerator), self._add_terms(fitness.denominator)
            self._patches.append(
                (fitness.constant, self.program.new_row(), best[-1], worse[-1], first, middle, last)
            )
        self._moves += [
            (self.gate_row(number), worse[gate.origin], best[gate.target])
            for number, gate in enumerate(self.table.gates)
            if isinstance(gate, Move) and gate.choice == choice
        ]
        return self.table.margin, first_patch, len(self._patches), first_move, len(self._moves)
