"""A model in SBML level 3 version 2: a rate rule for each variable, and a rule for each helper."""

import html
from collections.abc import Mapping
from typing import Any

from foragesim.meanfield.statements.statement import Statement
from foragesim.report.equations import words
from foragesim.scenarios.errors import InputError, RunError
from foragesim.scenarios.expressions.tree import COMPARISONS, TIME, Expression, Operation

_NO_UNIT = "dimensionless"  # a scenario does not say what its units are
_PLACE = "habitat"
# SBML allows these as identifiers, but the formula parsers of programs that read it do not.
_RESERVED = "time pi true false inf nan infinity notanumber exponentiale avogadro and or not xor"
_ELEMENTS = {"+": "plus", "neg": "minus", "*": "times", "/": "divide", "^": "power", "log": "ln"}
_ELEMENTS |= {"sqrt": "root", "<": "lt", "<=": "leq", ">": "gt", ">=": "geq", "==": "eq"}
_ELEMENTS |= {"!=": "neq"}
_LOGIC = ("and", "or", "not")
_TIME = (
    '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol>'
)
_MATH = (
    '<math xmlns="http://www.w3.org/1998/Math/MathML" '
    'xmlns:sbml="http://www.sbml.org/sbml/level3/version2/core">{}</math>'
)


def as_sbml(statement: Statement) -> str:
    words.require_whole(statement, "SBML")
    if not statement.scenario.continuous:
        raise InputError(
            f"{statement.scenario.source}: SBML has no discrete generations. Use --as r."
        )
    try:
        import libsbml
    except ImportError:
        raise RunError(
            'SBML needs the sbml extra. Install it with: pip install "python-libsbml>=5.20.2"'
        ) from None
    own = words.identifiers(statement, [*_RESERVED.split(), _PLACE])
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    _set(model, Name=_plain(statement.title), TimeUnits=_NO_UNIT, SubstanceUnits=_NO_UNIT)
    _set(model, ExtentUnits=_NO_UNIT, Notes=_notes(statement))
    _set(model.createCompartment(), Id=_PLACE, Size=1, Constant=True, Units=_NO_UNIT)
    model.getCompartment(0).setSpatialDimensions(3)
    for name, density in statement.initial.items():
        species = model.createSpecies()
        _set(species, Id=own[name], Name=name, Compartment=_PLACE, InitialConcentration=density)
        _set(species, HasOnlySubstanceUnits=False, BoundaryCondition=False, Constant=False)
    helpers = {**statement.totals, **statement.helpers}
    for name in (*statement.parameters, *helpers):
        parameter = model.createParameter()
        _set(parameter, Id=own[name], Name=name, Units=_NO_UNIT, Constant=name not in helpers)
        if name not in helpers:
            parameter.setValue(statement.parameters[name])
    rules = ((model.createAssignmentRule, helpers), (model.createRateRule, statement.rates))
    for create, table in rules:
        for name, expression in table.items():
            math = libsbml.readMathMLFromString(_MATH.format(_number(expression, own)))
            _set(create(), Variable=own[name], Math=math)
    return libsbml.writeSBMLToString(document)


def _set(element: Any, **attributes: Any) -> None:
    """libsbml reports a refusal by a code, and not by an exception."""
    for name, value in attributes.items():
        if value is None or getattr(element, f"set{name}")(value):
            raise RunError(
                f"libsbml refused the {name} of a {element.getElementName()}. Use --as r."
            )


def _plain(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _notes(statement: Statement) -> str:
    said = [statement.title, *words.notes(statement, sliding=False)]
    said += [f"Warning: {words.NO_SLIDING}"] * statement.has_thresholds
    said.append(f"Simulate it from time 0 to {statement.scenario.times[-1]:g}.")
    paragraphs = "".join(f"<p>{html.escape(_plain(each), quote=False)}</p>" for each in said)
    return f'<body xmlns="http://www.w3.org/1999/xhtml">{paragraphs}</body>'


def _applied(operator: str, *operands: str) -> str:
    return f"<apply><{_ELEMENTS.get(operator, operator)}/>{''.join(operands)}</apply>"


def _number(expression: Expression, own: Mapping[str, str]) -> str:
    """In content MathML, where a condition is no number."""
    if isinstance(expression, str):
        builtin = {TIME: _TIME, "pi": "<pi/>"}
        return f"<ci>{own[expression]}</ci>" if expression in own else builtin[expression]
    if not isinstance(expression, Operation):
        return f'<cn sbml:units="{_NO_UNIT}">{expression!r}</cn>'
    if expression.operator in (*COMPARISONS, *_LOGIC):
        piece = f"<piece>{_number(1.0, own)}{_condition(expression, own)}</piece>"
        return f"<piecewise>{piece}<otherwise>{_number(0.0, own)}</otherwise></piecewise>"
    return _applied(expression.operator, *(_number(each, own) for each in expression.operands))


def _condition(expression: Expression, own: Mapping[str, str]) -> str:
    if not (isinstance(expression, Operation) and expression.operator in (*COMPARISONS, *_LOGIC)):
        expression = Operation("!=", expression, 0.0)
    write = _condition if expression.operator in _LOGIC else _number
    return _applied(expression.operator, *(write(each, own) for each in expression.operands))
