"""A model as text: an `[equations]` table wherever it can be one."""

import tomllib
import warnings

import tomli_w

from foragesim.meanfield.statements.statement import Statement
from foragesim.report.equations import words
from foragesim.scenarios.base import FORMAT
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.expressions.parsing import quoted, unparse
from foragesim.scenarios.loading import load


def as_text(statement: Statement) -> str:
    if reason := statement.unpastable or _refusal(statement):
        advice, body = f"This cannot be pasted back, as {reason}.", _plain(statement)
    elif _has_table(statement):
        advice = "Put this table at the end of the scenario's file, in place of any [equations]."
        body = _table(statement)
    else:
        advice = (
            "This is a scenario file. Save it, change what you like, and put it on trial with "
            "foragesim validate SCENARIO --against FILE."
        )
        body = [*_preamble(statement), *_table(statement)]
    heading = words.comment("#", statement.title, *words.notes(statement), advice)
    return "\n".join([*heading, "", *body, ""])


def _has_table(statement: Statement) -> bool:
    return "equations" in type(statement.scenario).model_fields


def _refusal(statement: Statement) -> str:
    """Why a file could not hold it, such as its size or a name."""
    if _has_table(statement):
        data = statement.scenario.as_dict() | tomllib.loads("\n".join(_table(statement)))
    else:
        data = tomllib.loads("\n".join([*_preamble(statement), *_table(statement)]))
    try:
        with warnings.catch_warnings(action="ignore"):
            load(data)
    except InputError as problem:
        return f"a file would be refused ({str(problem).splitlines()[0].partition(': ')[2]})"
    return ""


def _entry(key: str, value: object) -> str:
    return tomli_w.dumps({key: value}).rstrip("\n")


def _remarked(line: str, remark: str | None) -> str:
    return f"{line}  # {remark}" if remark else line


def _preamble(statement: Statement) -> list[str]:
    scenario = statement.scenario
    top = {"format": FORMAT, "kind": "food-web", "title": statement.title}
    top |= {"duration": float(scenario.times[-1]), "samples": len(scenario.times)}
    lines = [tomli_w.dumps(top), "[parameters]"]
    lines += [_remarked(_entry(n, v), statement.keys[n]) for n, v in statement.parameters.items()]
    species = {
        name: {"initial": density} | ({"constant": True} if name in statement.constant else {})
        for name, density in statement.initial.items()
    }
    return [*lines, "", tomli_w.dumps({"species": species})]


def _table(statement: Statement) -> list[str]:
    lines = ["[equations]"]
    if statement.sliding != "equivalent":
        lines.append(_entry("sliding", statement.sliding))
    for name, expression in statement.helpers.items():
        if name in statement.intakes:
            lines += words.comment("#", words.response(statement, name))
        lines.append(_entry(name, unparse(expression)))
    return lines + [_entry(f"{name}'", unparse(e)) for name, e in statement.changing.items()]


def _plain(statement: Statement) -> list[str]:
    lines = [
        _remarked(f"{quoted(name)} = {unparse(value)}", statement.keys.get(name))
        for name, value in statement.parameters.items()
    ]
    lines += [""] * bool(lines)
    for name, expression in (*statement.totals.items(), *statement.helpers.items()):
        if name in statement.intakes:
            lines += words.comment("#", words.response(statement, name))
        lines.append(f"{quoted(name)} = {unparse(expression)}")
    left = "{}'" if statement.scenario.continuous else "next {}"
    lines += [f"{left.format(quoted(n))} = {unparse(e)}" for n, e in statement.changing.items()]
    if statement.balance:
        lines += [
            "",
            *words.comment("#", f"The fast balance gives {', '.join(statement.balance)}:"),
        ]
        lines += [f"0 = {unparse(expression)}" for expression in statement.balance.values()]
    return lines
