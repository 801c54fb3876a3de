"""Between expression trees and SymPy. No text is parsed, so every name is a plain symbol."""

from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import Any

import sympy

from foragesim.scenarios.expressions.tree import Expression, Operation, build, names, product, total

Algebraic = Any  # a SymPy expression

_HIGHEST_POWER = 4
# Looking for common factors takes a time that grows very steeply with these.
_MOST_SYMBOLS, _MOST_TERMS = 12, 40


class Symbols:
    """Products and quotients are opened. Anything else is one opaque symbol, and is kept as typed.

    `order` lists names as they should be printed within a product.
    """

    def __init__(self, order: Sequence[str]) -> None:
        self._ranks = {name: rank for rank, name in enumerate(order)}
        self._symbols: dict[Expression, Algebraic] = {}
        self._meanings: dict[Algebraic, Expression] = {}

    def symbol(self, meaning: Expression) -> Algebraic:
        if meaning not in self._symbols:
            self._symbols[meaning] = symbol = sympy.Symbol(f"s{len(self._symbols)}")
            self._meanings[symbol] = meaning
        return self._symbols[meaning]

    def reads(self, value: Algebraic) -> set[str]:
        """The names that it holds inside opaque symbols."""
        meanings = (self._meanings[symbol] for symbol in value.free_symbols)
        return {name for each in meanings if isinstance(each, Operation) for name in each.names}

    def algebraic(self, expression: Expression, unknowns: Collection[str] = ()) -> Algebraic:
        """Sums are opened too if they hold one of the `unknowns`."""
        match expression:
            case float(number) if abs(number) < float("inf"):
                return sympy.Rational(*Fraction(repr(number)).as_integer_ratio())
            case Operation(operator="*" | "/" | "neg" as operator, operands=operands):
                first, *rest = (self.algebraic(each, unknowns) for each in operands)
                return first * rest[0] ** (1 if operator == "*" else -1) if rest else -first
            case Operation(operator="+") if not expression.names.isdisjoint(unknowns):
                return sympy.Add(*(self.algebraic(each, unknowns) for each in expression.operands))
            case Operation(operator="^", operands=(base, float(power))) if (
                power.is_integer() and abs(power) <= _HIGHEST_POWER
            ):
                return self.algebraic(base, unknowns) ** int(power)
        return self.symbol(expression)

    def tree(self, value: Algebraic) -> Expression:
        if value.is_Symbol:
            return self._meanings[value]
        if value.is_Number:
            size = float(f"{abs(float(value)):.15g}")
            return Operation("neg", size) if value < 0 else size
        if value.is_Add:
            return total(*map(self.tree, self._terms(value)))
        if isinstance(value, sympy.Abs):
            return build("abs", self.tree(value.args[0]))
        if value.is_Pow and value.exp > 0:
            base = self.tree(value.base)
            return (
                build("^", base, float(value.exp)) if value.exp.is_Integer else build("sqrt", base)
            )
        number, rest = value.as_coeff_Mul()
        if number < 0:
            return build("neg", self.tree(-value))
        factors = sorted(sympy.Mul.make_args(rest), key=self._rank)
        below = [1 / each for each in factors if each.is_Pow and each.exp < 0]
        above = [number, *(each for each in factors if not (each.is_Pow and each.exp < 0))]
        return build("/", product(*map(self.tree, above)), product(*map(self.tree, below)))

    def quotient(self, above: Algebraic, below: Algebraic, *, cancel: bool = True) -> Algebraic:
        """Of two sums of products, as a textbook has it: one line, with 1 + ... below it."""
        above, below = without_common_factor([above, below])
        symbols = above.free_symbols | below.free_symbols
        if cancel and len(symbols) <= _MOST_SYMBOLS and terms(above) + terms(below) <= _MOST_TERMS:
            above, below = sympy.cancel((above, below))[1:] if above.is_Add else (above, below)
        lead = self.leading_number(below)
        return _factored(above / lead) / _factored(below / lead)

    def leading_number(self, value: Algebraic) -> Algebraic:
        return min(sympy.Add.make_args(value), key=self._term_rank).as_coeff_Mul()[0]

    def _terms(self, value: Algebraic) -> list[Algebraic]:
        def place(term: Algebraic) -> tuple:
            squared = term.is_Pow and term.base.is_Add and term.exp == 2
            return not squared, bool(term.as_coeff_Mul()[0] < 0), self._term_rank(term)

        return sorted(value.args, key=place)

    def _term_rank(self, term: Algebraic) -> list[float]:
        factors = sympy.Mul.make_args(term.as_coeff_Mul()[1])
        return sorted(map(self._rank, factors), reverse=True)

    def _rank(self, factor: Algebraic) -> float:
        read = [name for each in factor.free_symbols for name in names(self._meanings[each])]
        last = max((self._ranks.get(name, len(self._ranks)) for name in read), default=-1)
        return last if factor.as_base_exp()[0].is_Symbol or not read else last + len(self._ranks)


def terms(value: Algebraic) -> int:
    return len(sympy.Add.make_args(value))


def without_common_factor(values: Sequence[Algebraic]) -> list[Algebraic]:
    """Polynomials in the same ratio, with no division and no symbol that is in every term."""
    expanded = [sympy.expand(value) for value in values]
    powers = [
        t.as_powers_dict() for each in expanded if each != 0 for t in sympy.Add.make_args(each)
    ]
    symbols = set().union(*(each.free_symbols for each in expanded))
    common = sympy.Mul(*(s ** min(each.get(s, 0) for each in powers) for s in symbols))
    return [sympy.expand(each / common) for each in expanded]


def _factored(value: Algebraic) -> Algebraic:
    """With the symbols that all its terms share in front."""
    value = sympy.expand(value)
    if not value.is_Add:
        return value
    rest = without_common_factor([value])[0]
    powers = [term.as_powers_dict() for term in value.args]
    return sympy.Mul(*(s ** min(p.get(s, 0) for p in powers) for s in value.free_symbols), rest)
