"""Formulas as a textbook sets them, in LaTeX or MathML, with their terms in the order written."""

import html
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from foragesim.meanfield.statements.statement import Statement
from foragesim.report.equations import words
from foragesim.scenarios.expressions.tree import COMPARISONS, TIME, Expression, Operation

BRACKETS = "A condition in square brackets is 1 where it holds, and 0 where it does not."

_SMALL = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma"
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_GREEK = {
    word: unicodedata.lookup(
        f"greek {'small' if word.islower() else 'capital'} letter {word.replace('mbda', 'mda')}"
    )
    for word in f"{_SMALL} tau upsilon phi chi psi omega {_CAPITAL}".split()
}
_COMMANDS = {letter: rf"\{word}" for word, letter in _GREEK.items()}
_COMMANDS |= {"ε": r"\varepsilon", "µ": r"\mu"}
_IN_TEXT = {sign: rf"\{sign}" for sign in "#$%&_{}"}
_IN_TEXT |= {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
_IN_TEXT |= {sign: f"${sign}$" for sign in "<>|"} | {k: f"${v}$" for k, v in _COMMANDS.items()}

_LOGIC = ("and", "or", "not")
_SUM, _PRODUCT, _FRACTION, _POWER, _ATOM = range(5)


@dataclass(frozen=True)
class Notation:
    """How each shape is written. In a template, @ stands for the next part."""

    word: Callable[[str], str]
    templates: dict[str, str]
    signs: dict[str, str]

    def put(self, shape: str, *parts: str) -> str:
        first, *rest = self.templates[shape].split("@")
        return first + "".join(part + after for part, after in zip(parts, rest, strict=True))


def _latex_word(word: str) -> str:
    if re.fullmatch("[A-Za-z]|[0-9]+", word):
        return word
    return _COMMANDS.get(word) or rf"\text{{{word.translate(str.maketrans(_IN_TEXT))}}}"


LATEX = Notation(
    _latex_word,
    {
        "number": "@",
        "row": "@",
        "/": r"\frac{@}{@}",
        "^": "{@}^{@}",
        "_": "@_{@}",
        "sqrt": r"\sqrt{@}",
        "abs": r"\left|@\right|",
        "()": r"\left(@\right)",
        "[]": r"\left[@\right]",
        "function": r"\@",
        "d": r"\mathrm{d}\,@",
    },
    {"+": " + ", "-": " - ", "neg": "-", "*": r"\,", "·": r" \cdot ", "×": r" \times ", ",": ", "}
    | {"<": " < ", ">": " > ", "<=": r" \le ", ">=": r" \ge ", "==": " = ", "!=": r" \ne "}
    | {"and": r" \text{ and } ", "or": r" \text{ or } ", "not": r"\text{not } "},
)

_SPACE = '<mspace width="0.2em"/>'
_SHOWN = {"-": "−", "neg": "−", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}
MATHML = Notation(
    lambda word: "<{0}>{1}</{0}>".format("mn" if word.isdigit() else "mi", html.escape(word)),
    {
        "number": "<mn>@</mn>",
        "row": "<mrow>@</mrow>",
        "/": "<mfrac><mrow>@</mrow><mrow>@</mrow></mfrac>",
        "^": "<msup><mrow>@</mrow><mrow>@</mrow></msup>",
        "_": "<msub>@@</msub>",
        "sqrt": "<msqrt>@</msqrt>",
        "abs": "<mrow><mo>|</mo>@<mo>|</mo></mrow>",
        "()": "<mrow><mo>(</mo>@<mo>)</mo></mrow>",
        "[]": "<mrow><mo>[</mo>@<mo>]</mo></mrow>",
        "function": "<mi>@</mi>",
        "d": f'<mi mathvariant="normal">d</mi>{_SPACE}@',
    },
    {s: f"<mo>{html.escape(_SHOWN.get(s, s))}</mo>" for s in (*"+-·×,", "neg", *COMPARISONS)}
    | {word: f"<mtext>&#160;{word}&#160;</mtext>" for word in _LOGIC}
    | {"*": _SPACE},
)


class Typesetter:
    def __init__(self, statement: Statement, notation: Notation) -> None:
        self._statement, self._notation, self._put = statement, notation, notation.put
        self._sign = notation.signs
        looks = {name: _looks(name) for name in dict.fromkeys([*statement.names, TIME, "pi"])}
        repeats = Counter(looks.values())  # such as a1 and a_1, which must stay apart
        self._looks = {n: each if repeats[each] == 1 else (n, "") for n, each in looks.items()}

    def lines(self) -> Iterator[tuple[str, str]]:
        """The two sides of each equation."""
        statement = self._statement
        for name, expression in (*statement.totals.items(), *statement.helpers.items()):
            yield self.name(name), self.set(expression)
        for name, rate in statement.changing.items():
            if statement.scenario.continuous:
                left = self._put("/", *(self._put("d", self.name(n)) for n in (name, TIME)))
            else:
                left = self._put("_", self.name(name), self._notation.word("next"))
            yield left, self.set(rate)
        for expression in statement.balance.values():
            yield self.set(0.0), self.set(expression)

    def name(self, name: str) -> str:
        stem, *lowered = map(self._notation.word, filter(None, self._looks[name]))
        return self._put("_", stem, *lowered) if lowered else stem

    def set(self, expression: Expression, weakest: int = _SUM) -> str:
        text, binding = self._bare(expression)
        return self._put("()", text) if binding < weakest else text

    def _bare(self, expression: Expression) -> tuple[str, int]:
        put, sign = self._put, self._sign
        if isinstance(expression, str):
            return self.name(expression), _ATOM
        if (opposite := _opposite(expression)) is not None:
            return put("row", sign["neg"] + self.set(opposite, _PRODUCT)), _SUM
        if not isinstance(expression, Operation):
            digits, _, power = f"{abs(expression):.12g}".partition("e")
            if not power:
                return put("number", digits), _ATOM
            scale = put("^", put("number", "10"), self.set(float(power)))
            return put("number", digits) + sign["×"] + scale, _PRODUCT
        operator, (first, *rest) = expression.operator, expression.operands
        match operator:
            case "+":
                return self.set(first) + "".join(map(self._term, rest)), _SUM
            case "*":
                ends = _end(first, -1), _end(rest[0], 0)
                long = all(isinstance(end, str) and self._looks[end][0][1:] for end in ends)
                between = sign["·" if long or isinstance(ends[1], float) else "*"]
                if (opposite := _opposite(first)) is not None:
                    return self._bare(Operation("neg", Operation("*", opposite, *rest)))
                return self.set(first, _PRODUCT) + between + self.set(rest[0], _PRODUCT), _PRODUCT
            case "/":
                return put("/", self.set(first), self.set(rest[0])), _FRACTION
            case "^":
                return put("^", self.set(first, _ATOM), self.set(rest[0])), _POWER
            case "sqrt" | "abs":
                return put(operator, self.set(first)), _POWER
        if operator in (*COMPARISONS, *_LOGIC):
            return put("[]", self._condition(expression)), _ATOM
        arguments = sign[","].join(map(self.set, expression.operands))
        return put("function", operator) + put("()", arguments), _POWER

    def _term(self, term: Expression) -> str:
        if (opposite := _opposite(term)) is not None:
            return self._sign["-"] + self.set(opposite, _PRODUCT)
        return self._sign["+"] + self.set(term, _PRODUCT)

    def _condition(self, test: Operation) -> str:
        sides = [
            self._condition(side)
            if test.operator in _LOGIC
            and isinstance(side, Operation)
            and side.operator in COMPARISONS
            else self.set(side)
            for side in test.operands
        ]
        return self._sign[test.operator].join(["", *sides][-2:])


def _opposite(expression: Expression) -> Expression | None:
    """What follows its minus sign, if it has one."""
    if isinstance(expression, Operation):
        return expression.operands[0] if expression.operator == "neg" else None
    return -expression if isinstance(expression, float) and expression < 0 else None


def _end(expression: Expression, side: int) -> Expression:
    """What a factor begins or ends with. Two words need a dot between them, as does a number."""
    while isinstance(expression, Operation) and expression.operator in ("*", "^", "/"):
        expression = expression.operands[side]
    return expression


def _looks(name: str) -> tuple[str, str]:
    """A stem and a subscript."""
    found = re.fullmatch(r"([^\W\d_]+)(?:[_.](\S.*)|([0-9]+))", name)
    stem, lowered = (found[1], found[2] or found[3]) if found else (name, "")
    stem = "t" if name == TIME else _GREEK.get(stem, stem)
    return stem, re.sub(r"(?<=\w)_(?=\w)", ", ", lowered)


def as_latex(statement: Statement) -> str:
    """A fragment for a document that uses amsmath."""
    setter = Typesetter(statement, LATEX)
    said = [statement.title, *words.notes(statement), *[BRACKETS] * bool(statement.comparisons)]
    said += [f"These are not the whole model, as {statement.lacks}."] * bool(statement.lacks)
    rows = " \\\\\n".join(f"  {left} &= {right}" for left, right in setter.lines())
    values = (f"${setter.name(n)} = {setter.set(v)}$" for n, v in statement.parameters.items())
    where = ["with " + ",\n".join(values) + "."] if statement.parameters else []
    return "\n".join(
        [*words.comment("%", *said), r"\begin{align*}", rows, r"\end{align*}", *where, ""]
    )
