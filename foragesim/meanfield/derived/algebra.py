"""The equilibrium of one block of fast events, as formulas.

One fraction is the pivot. If the equations are linear in the others, Cramer's rule gives those in
terms of it, and the last equation is a polynomial in the pivot: of degree one or two, with luck.
Whether to try is decided by sizes alone.
"""

import math
from collections.abc import Iterator

import sympy
from sympy.polys.matrices import DomainMatrix

from foragesim.meanfield.derived.symbols import Algebraic, Symbols, terms, without_common_factor
from foragesim.scenarios.expressions.tree import Expression, Operation, fold
from foragesim.scenarios.web.moves import Block

Fractions = dict[str, Algebraic]  # each in terms of the rates, and of those that come before it

MAX_STATES = 20
MAX_TERMS = 600  # the product over the states of their numbers of exits; it bounds every polynomial
MAX_NONLINEAR_TERMS = 64


def solutions(block: Block, symbols: Symbols) -> Iterator[Fractions]:
    """Formulas that may be the attracting equilibrium, the best conditioned first.

    Signs are taken on trust here, so the caller checks a formula against the numerical equilibrium.
    """
    own = block.fractions
    size = math.prod(
        max(1, sum(_terms(move.rate, own) for move in block.moves if move.source == name))
        for name in own
    )
    most = MAX_TERMS if block.reads.isdisjoint(own) else MAX_NONLINEAR_TERMS
    if len(own) > MAX_STATES or size > most:
        return
    unknown = {name: symbols.symbol(name) for name in own}
    balance = dict.fromkeys(own, sympy.S.Zero)
    for move in block.moves:
        flow = symbols.algebraic(move.rate, own) * unknown[move.source]
        if symbols.reads(flow).intersection(own) or not flow.is_polynomial(*unknown.values()):
            return
        balance[move.source] -= flow
        balance[move.target] += flow
    balance = {name: sympy.expand(each) for name, each in balance.items()}
    linear = all(_degree(each, *unknown.values()) <= 1 for each in balance.values())
    roots: list[tuple[float, Fractions]] = []
    for group in block.groups:
        for pivot in group:
            others = [name for name in own if name != pivot]
            equations = [
                balance[n] for g in block.groups for n in g if n != (pivot if g == group else g[0])
            ]
            equations += [sum(unknown[n] for n in g) - 1 for g in block.groups if g != group]
            found = _cramer(equations, [unknown[name] for name in others])
            if found is None:
                continue
            below, above = found[0], dict(zip(others, found[1:], strict=True))
            x = unknown[pivot]
            last = (x - 1) * below + sum(above[name] for name in group if name != pivot)
            if linear and len(group) == len(own):
                weights = [below if name == pivot else above[name].coeff(x) for name in own]
                weights = without_common_factor(weights)
                yield {
                    n: symbols.quotient(w, sum(weights)) for n, w in zip(own, weights, strict=True)
                }
                return
            rest = {name: symbols.quotient(each, below) for name, each in above.items()}
            roots += [
                (rank + below.has(x), {pivot: root} | rest)
                for rank, root in _roots(last, x, symbols)
            ]
    if len(own) == 2:  # the other is what is left, however the rates read it
        for pivot, other in (own, own[::-1]):
            x = unknown[pivot]
            last = balance[pivot].subs(unknown[other], 1 - x)
            roots += [
                (rank + 0.5, {pivot: r, other: 1 - x}) for rank, r in _roots(last, x, symbols)
            ]
    yield from (fractions for _, fractions in sorted(roots, key=lambda root: root[0]))


def _terms(rate: Expression, unknowns: list[str]) -> int:
    """The most that it can have once it is multiplied out."""

    def join(part: Operation, counts: list[int]) -> int:
        if part.names.isdisjoint(unknowns):
            return 1
        return min(
            10**6, {"+": sum(counts), "^": counts[0] ** 4}.get(part.operator, math.prod(counts))
        )

    return fold(rate, lambda _: 1, join)


def _degree(polynomial: Algebraic, *unknowns: Algebraic) -> int:
    powers = (term.as_powers_dict() for term in sympy.Add.make_args(sympy.expand(polynomial)))
    return max(sum(each.get(unknown, 0) for unknown in unknowns) for each in powers)


def _cramer(equations: list[Algebraic], unknowns: list[Algebraic]) -> list[Algebraic] | None:
    """The determinant and then each unknown's numerator, if they are linear and determined."""
    if any(_degree(equation, *unknowns) > 1 for equation in equations):
        return None
    nothing, size = dict.fromkeys(unknowns, sympy.S.Zero), len(unknowns)
    columns = [[equation.coeff(unknown) for equation in equations] for unknown in unknowns]
    columns.append([-equation.xreplace(nothing) for equation in equations])
    ring, entries = sympy.sring([entry for column in columns for entry in column], field=True)
    *left, right = (entries[k : k + size] for k in range(0, len(entries), size))
    matrices = [left, *([*left[:k], right, *left[k + 1 :]] for k in range(size))]
    found = [DomainMatrix(m, (size, size), ring.to_domain()).det().as_expr() for m in matrices]
    return without_common_factor(found) if found[0] != 0 else None


def _roots(
    polynomial: Algebraic, x: Algebraic, symbols: Symbols
) -> Iterator[tuple[int, Algebraic]]:
    """Of a x² + b x = c, as 2c / (b + √(b² + 4ac)), which holds at a = 0 too. With a rank."""
    if (polynomial := without_common_factor([polynomial])[0]) == 0:
        return
    if _degree(polynomial, x) not in (1, 2):
        return
    c, b, a = (polynomial.coeff(x, power) for power in range(3))
    lead = -symbols.leading_number(c)
    a, b, c = (sympy.expand(each / lead) for each in (a, b, -c))
    if a == 0:
        yield 0, symbols.quotient(c, b)
        return
    square = sympy.expand(b**2 + 4 * a * c) if terms(b) <= 2 else None
    root = sympy.sqrt(b**2 + 4 * a * c)
    for mirrored in (b - 2 * c, b + 2 * c):  # rounding could make a perfect square negative
        if square is not None and sympy.expand(mirrored**2 - square) == 0:
            root = sympy.Abs(mirrored, evaluate=False)
    mixed = [any(t.as_coeff_Mul()[0] < 0 for t in sympy.Add.make_args(each)) for each in (b, c)]
    yield 2 * mixed[0] + 4 * mixed[1], sympy.Mul(2, c, 1 / (b + root))
