"""A model as an R script for deSolve. It is all ASCII, so that any locale reads it."""

import re
import textwrap
from collections.abc import Mapping

from foragesim.meanfield.statements.statement import Statement
from foragesim.report.equations import words
from foragesim.scenarios.expressions.parsing import unparse
from foragesim.scenarios.expressions.tree import Expression, Operation, fold
from foragesim.scenarios.terminal import in_ascii

# R's own words, the arguments of c(), and what `unparse` would quote. A number may be called c, T
# or exp, since R looks for functions apart from other values.
_RESERVED = (
    "if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA NA_integer_ "
    "NA_real_ NA_character_ NA_complex_ recursive time pi and or not"
)
_LOGIC = {"and": "&", "or": "|", "not": "!"}
_FIXED_STEPS = 20_000


def as_r(statement: Statement) -> str:
    words.require_whole(statement, "R")
    scenario, own = statement.scenario, words.identifiers(statement, _RESERVED.split())
    said = [statement.title, *words.notes(statement, sliding=False)]
    said += [f"{name} is called {word} here." for name, word in own.items() if word != name]
    lines = [*words.comment("#", *map(in_ascii, said)), "", "library(deSolve)", ""]
    for table, values in (("parameters", statement.parameters), ("initial", statement.initial)):
        lines += [f"{table} <- c(", *_listed(values, own, "  "), ")"]
    lines += [
        f"times <- seq(0, {scenario.times[-1]:.15g}, length.out = {len(scenario.times)})",
        "",
        "model <- function(time, state, parameters) {",
        "  with(as.list(c(state, parameters)), {",
    ]
    for name, expression in (*statement.totals.items(), *statement.helpers.items()):
        lines += _assigned(f"    {own[name]} <- ", _code(expression, own))
    lines += ["    list(", "      c(", *_listed(statement.rates, own, " " * 8)]
    lines += ["      )" + "".join(f", {own[n]} = {own[n]}" for n in statement.totals)]
    lines += ["    )", "  })", "}", "", *_solving(statement)]
    columns = [*statement.rates, *statement.totals]
    if any(own[name] != name for name in columns):
        lines.append(f"colnames(solution) <- c({', '.join(map(_string, ['time', *columns]))})")
    lines.append("if (interactive()) plot(solution) else write.csv(solution, row.names = FALSE)")
    return "\n".join([*lines, ""])


def _solving(statement: Statement) -> list[str]:
    call = "solution <- ode(initial, times, model, parameters, {})".format
    if not statement.scenario.continuous:
        return [call('method = "iteration"')]
    if statement.has_thresholds:
        step = statement.scenario.times[-1] / _FIXED_STEPS
        return [
            f"warning({_string(words.NO_SLIDING)})",
            "# Fixed steps cannot stall. As they shrink, they approach Filippov's convex rule.",
            call(f'method = rkMethod("rk4"), hini = {step:.6g}'),
        ]
    rarest = min([1.0, *filter(None, statement.initial.values())])
    return [call(f"rtol = 1e-10, atol = {1e-14 * rarest:.0e}, maxsteps = 1e5")]


def _listed(table: Mapping[str, Expression], own: Mapping[str, str], indent: str) -> list[str]:
    lines: list[str] = []
    for name, expression in table.items():
        lines[-1:] = [f"{line}," for line in lines[-1:]]
        lines += _assigned(f"{indent}{own[name]} = ", _code(expression, own))
    return lines


def _assigned(start: str, code: str) -> list[str]:
    """Within brackets if it is long, since R ends a statement with its line."""
    if len(start + code) < 100:
        return [start + code]
    indent = " " * (len(start) - len(start.lstrip()))
    wrapped = textwrap.wrap(code, 88, break_long_words=False, break_on_hyphens=False)
    return [f"{start}(", *(f"{indent}  {line}" for line in wrapped), f"{indent})"]


def _code(expression: Expression, own: Mapping[str, str]) -> str:
    """Our grammar is R's, but for the words of logic."""
    renamed: Expression = fold(
        expression,
        lambda leaf: own.get(leaf, leaf) if isinstance(leaf, str) else leaf,
        lambda part, operands: Operation(part.operator, *operands),
    )
    return re.sub(r"\b(and|or|not)\b", lambda word: _LOGIC[word[0]], unparse(renamed))


def _string(text: str) -> str:
    plain = (c if " " <= c <= "~" and c not in '"\\' else f"\\U{{{ord(c):x}}}" for c in text)
    return f'"{"".join(plain)}"'
