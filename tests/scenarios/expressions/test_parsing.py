"""The grammar: what text means, and that any other text is a plain error."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.expressions.parsing import MAX_DEPTH, parse, quoted, unparse
from foragesim.scenarios.expressions.tree import Operation, names

PIECES = "+ - * / ^ ** ( ) ( ) , < <= == != = and or not neg x y.z `a 1 2.5 1e . exp min ` − π ²"
fuzz = settings(max_examples=200)


@fuzz
@given(st.text() | st.lists(st.sampled_from([*PIECES.split(), " ", " "])).map("".join))
def test_any_text_is_an_expression_or_a_value_error(text):
    try:
        expression = parse(text)
    except ValueError as problem:
        assert str(problem).endswith((".", "?"))
    else:
        assert parse(unparse(expression)) == expression


@fuzz
@given(st.text(st.characters(exclude_characters="`"), min_size=1))
def test_any_name_can_be_typed(name):
    assert parse(f"2 * {quoted(name)}") == Operation("*", 2.0, name)


@pytest.mark.parametrize("name", ["Müller–Lyer", "π_max", "π", "a·b", "m²", "and", "my prey.young"])
def test_typeset_signs_in_a_name_are_kept(name):
    assert parse(quoted(name)) == name


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("2^3^2", 512),
        ("2 ** 3 * 2", 16),
        ("2^-1 * 4", 2),
        ("8 / 4 / 2", 1),
        ("8 / 4 * 2", 4),
        ("8 - 4 - 2", 2),
        ("8 - -2", 10),
        ("1 + 1 > 1", 1),
        ("3 > 2 > 1", 1),
        ("1 < 3 < 2", 0),
        ("not 1 > 2", 1),
        ("not 0 and 0", 0),
        ("1 or 1 and 0", 1),
        ("(2 > 1) * 3", 3),
        ("min(3, 2, 1) + max(1, 2)", 3),
        ("log(exp(2))", 2),
        (".5 + 5. + 1E1", 15.5),
        ("3² − 2 × 1e−1", 8.8),
        ("cos(π)", -1),
    ],
)
def test_precedence_is_that_of_r_and_python(text, value):
    assert evaluate(parse(text), {"pi": math.pi}) == pytest.approx(value)


def test_famous_letters_are_plain_names():
    text = "e + E + I + N + S + beta + gamma + lambda + oo + nan + inf + neg + exp + if"
    assert names(parse(text)) == set(text.split(" + "))


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ('__import__("os")', "is no function"),
        ("().__class__.__bases__", "cannot be read"),
        ("x.y.z", "cannot be read"),
        ("lambda: 1", "cannot be read"),
        ("[x for x in y]", "round brackets"),
        ("x if y else z", "no sign between"),
        ("blend(1, 2, 3)", "is no function"),
        ("2 x", r"Write \*"),
        ("r(1 - x)", r"write r \* \("),
        ("exq(x)", "Did you mean 'exp'"),
        ("ln(x)", r"log\(x\)"),
        ("0,5", "decimals with a point"),
        ("exp(0,5)", "decimals with a point"),
        ("x = 2", "=="),
        ("x => 2", ">="),
        ("x > 1 & y > 1", "Write and"),
        ("(x", "Close it"),
        ("`my prey", "second backtick"),
        ("x +", "Complete it"),
        ("", "Complete it"),
        ("min(x)", "two or more"),
        ("1e999", "too large"),
    ],
)
def test_other_text_is_refused_with_a_fix(text, advice):
    with pytest.raises(ValueError, match=advice):
        parse(text)


@pytest.mark.parametrize(
    "text",
    [
        "(" * 4000 + "x" + ")" * 4000,
        "-" * 9000 + "x",
        "not " * 2000 + "x",
        "x^" * 4000 + "x",
        "x*" * 4000 + "x",
        "x<" * 4000 + "x",
        "exp(" * 1500 + "x" + ")" * 1500,
        "min(" + "x," * 4000 + "x)",
        "x+" * 6000 + "x",
    ],
    ids=lambda text: text[:6],
)
def test_huge_expressions_are_refused(text):
    with pytest.raises(ValueError, match=f"nested more than {MAX_DEPTH}|Shorten"):
        parse(text)


def test_a_long_sum_is_not_deep():
    assert evaluate(parse("x+" * 3000 + "x"), {"x": 1.0}) == 3001
