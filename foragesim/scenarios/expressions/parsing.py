"""From text to an expression, and back. The grammar here is all that a file can ask for."""

import math
import re
from functools import lru_cache, reduce

from foragesim.scenarios.errors import suggestion
from foragesim.scenarios.expressions.tree import COMPARISONS, FUNCTIONS, Expression, Operation

MAX_LENGTH = 10_000
MAX_DEPTH = 60
KEYWORDS = ("and", "or", "not", "π")

_WORD = r"[^\W\d²³][^\W²³]*"
_NAME = rf"(?:{_WORD}|`[^`]+`)(?:\.(?:{_WORD}|`[^`]+`))?"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|{_NAME}|\*\*|[<>=!]=|=[<>]|<>|&&|\|\||\S")
# What a word processor or a paper's PDF makes of these signs.
_TYPESET = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="})
_TYPESET |= str.maketrans({"÷": "/", "≠": "!=", "²": "^2 ", "³": "^3 "})
_SPELLINGS = {"**": "^", "π": "pi"}

_OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(9)
_BINDING = {"or": _OR, "and": _AND, "not": _NOT, "+": _SUM, "*": _PRODUCT, "/": _PRODUCT}
_BINDING |= {"neg": _SIGN, "^": _POWER} | dict.fromkeys(COMPARISONS, _COMPARE)
_MEANT = {
    "=": "Compare with ==, < or >.",
    **dict.fromkeys(("=<", "=>", "<>"), "Write <=, >= or !=."),
    "`": "Close the name with a second backtick.",
    "!": "Write not.",
    "%": "Write a share as a number from 0 to 1.",
    ",": "Write decimals with a point, as in 0.5.",
    ")": "Remove it, or add the bracket that it closes.",
    **dict.fromkeys(("&", "&&"), "Write and."),
    **dict.fromkeys(("|", "||"), "Write or."),
    **dict.fromkeys("[]{}", "Use round brackets."),
}
_OTHER_SPELLINGS = {"ln": "log(x)", "pow": "x^y", "ifelse": "(x > 1) * a + (x <= 1) * b"}
_OTHER_SPELLINGS |= {"log10": "log(x) / log(10)", "tan": "sin(x) / cos(x)"}


@lru_cache(maxsize=4096)
def parse(text: str) -> Expression:
    """Raises `ValueError`, with the fix, where the text is no expression."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"has {len(text):,} characters. Shorten it to {MAX_LENGTH:,}.")
    pieces = text.split("`")  # every second one is a name, to be kept as it is
    pieces[::2] = (piece.translate(_TYPESET) for piece in pieces[::2])
    parser = _Parser(_TOKEN.findall("`".join(pieces)))
    expression = parser.expression(_OR, 0)
    parser.expect("")
    return expression


class _Parser:
    """Precedence climbing, with the precedence of R and Python: -x^2 is -(x^2)."""

    def __init__(self, tokens: list[str]) -> None:
        self._tokens, self._place = [*(_SPELLINGS.get(t, t) for t in tokens), ""], 0

    @property
    def _next(self) -> str:
        return self._tokens[self._place]

    def _take(self) -> str:
        self._place += 1
        return self._tokens[self._place - 1]

    def expect(self, wanted: str) -> None:
        token, before = self._next, self._tokens[self._place - 1]
        if token == wanted:
            self._take()
        elif not token:
            raise ValueError("leaves a bracket open. Close it.")
        elif token == "(" or re.fullmatch(f"{_NUMBER}|{_NAME}", token):
            raise ValueError(
                f"has no sign between {before!r} and {token!r}. Write * for a product, and leave "
                "units out."
            )
        else:
            raise self._stray(token)

    def _stray(self, token: str) -> ValueError:
        fix = _MEANT.get(token, "Use numbers, names, + - * / ^, comparisons and round brackets.")
        return ValueError(f"cannot be read at {token!r}. {fix}")

    def expression(self, weakest: int, nesting: int) -> Expression:
        _require_shallow(nesting)
        left = self._operand(nesting + 1)
        while (binding := self._binding()) >= weakest:
            if binding == _SUM:
                terms = [left]
                while self._binding() == _SUM:
                    sign, term = self._take(), self.expression(_PRODUCT, nesting + 1)
                    terms.append(term if sign == "+" else Operation("neg", term))
                left = Operation("+", *terms)
            elif binding == _COMPARE:  # 1 < x < 2 means both
                tests: list[Expression] = []
                while self._binding() == _COMPARE:
                    sign, right = self._take(), self.expression(_SUM, nesting + 1)
                    tests, left = [*tests, Operation(sign, left, right)], right
                left = _in_pairs("and", tests)
            else:
                sign, stronger = self._take(), _SIGN if binding == _POWER else binding + 1
                left = Operation(sign, left, self.expression(stronger, nesting + 1))
            _require_shallow(left.depth if isinstance(left, Operation) else 0)
        return left

    def _binding(self) -> int:
        if self._next in ("not", "neg"):
            return -1
        return _SUM if self._next == "-" else _BINDING.get(self._next, -1)

    def _operand(self, nesting: int) -> Expression:
        token = self._take()
        if token == "(":
            inner = self.expression(_OR, nesting)
            self.expect(")")
            return inner
        if token in ("+", "-", "not"):
            inner = self.expression(_NOT if token == "not" else _SIGN, nesting)
            return inner if token == "+" else Operation("neg" if token == "-" else token, inner)
        if re.fullmatch(_NUMBER, token):
            if not math.isfinite(number := float(token)):
                raise ValueError(f"holds {token[:30]}, which is too large. Choose other units.")
            return number
        if not token:
            raise ValueError("ends where a number or a name should follow. Complete it.")
        if token in KEYWORDS or not re.fullmatch(_NAME, token):
            raise self._stray(token)
        return self._call(token, nesting) if self._next == "(" else token.replace("`", "")

    def _call(self, name: str, nesting: int) -> Expression:
        if name in _OTHER_SPELLINGS:
            raise ValueError(f"{name!r} is no function here. Write {_OTHER_SPELLINGS[name]}.")
        if name not in FUNCTIONS:
            raise ValueError(
                f"{name!r} is no function. {suggestion(name, FUNCTIONS)} For a product, write "
                f"{name} * (...)."
            )
        arguments: list[Expression] = []
        while not arguments or self._next == ",":
            self._take()
            arguments.append(self.expression(_OR, nesting))
        self.expect(")")
        several = name in ("min", "max")
        if several != (len(arguments) > 1):
            raise ValueError(
                f"{name} needs two or more values. Put commas between them."
                if several
                else f"{name} takes one value. Remove the others, or write decimals with a point."
            )
        return _in_pairs(name, arguments) if several else Operation(name, *arguments)


def _in_pairs(operator: str, operands: list[Expression]) -> Expression:
    _require_shallow(len(operands))
    return reduce(lambda left, right: Operation(operator, left, right), operands)


def _require_shallow(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise ValueError(f"is nested more than {MAX_DEPTH} deep. Simplify it.")


def quoted(name: str) -> str:
    """As it must be typed: between backticks if it has spaces or signs."""
    return name if re.fullmatch(_NAME, name) and name not in KEYWORDS else f"`{name}`"


def unparse(expression: Expression, weakest: int = _OR) -> str:
    """Text that `parse` reads as this expression."""
    if isinstance(expression, str):
        return quoted(expression)
    if not isinstance(expression, Operation):
        text = repr(expression).removesuffix(".0")
        return f"({text})" if text[0] == "-" and weakest > _SIGN else text
    operator, (first, *rest) = expression.operator, expression.operands
    binding = _BINDING.get(operator, _ATOM)
    if binding == _ATOM:
        text = f"{operator}({', '.join(map(unparse, expression.operands))})"
    elif not rest:
        text = ("-" if operator == "neg" else "not ") + unparse(first, binding)
    elif operator == "^":
        text = f"{unparse(first, _ATOM)}^{unparse(rest[0], _POWER)}"
    else:
        text = unparse(first, binding + (binding in (_SUM, _COMPARE)))
        for term in rest:
            if operator == "+" and isinstance(term, Operation) and term.operator == "neg":
                text += f" - {unparse(term.operands[0], binding + 1)}"
            else:
                text += f" {operator} {unparse(term, binding + 1)}"
    return f"({text})" if binding < weakest else text
