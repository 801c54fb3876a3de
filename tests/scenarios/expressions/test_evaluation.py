"""Every way of working an expression out must give the same number."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from foragesim.scenarios.expressions.bounds import UNTIL, bounds, windows
from foragesim.scenarios.expressions.cases import by_cases, plain_comparisons
from foragesim.scenarios.expressions.evaluation import as_function, derivative, evaluate
from foragesim.scenarios.expressions.parsing import parse, unparse
from foragesim.scenarios.expressions.tree import COMPARISONS, Operation, parts

SMOOTH = ("+", "*", "/", "^")
ROUGH = ("min", "max", "and", "or", *COMPARISONS)
UNARY = ("neg", "exp", "log", "sqrt", "sin", "cos", "abs")


def expressions(unary=(*UNARY, "not"), binary=SMOOTH * 2 + ROUGH):
    return st.recursive(
        st.sampled_from(["x", "time", "x", "time", 0.0, 1.0, 2.0, 3.0, 0.5, -1.0, -1.5]),
        lambda inner: (
            st.builds(Operation, st.sampled_from(unary), inner)
            | st.builds(Operation, st.sampled_from(binary), inner, inner)
        ),
        max_leaves=8,
    )


fuzz = settings(max_examples=150)
numbers = st.sampled_from([0.0, 1.0, 2.0, 0.37, 1.83, 4.21])


def same(value):
    return pytest.approx(float(value), nan_ok=True, rel=1e-9, abs=1e-12)


def defined(expression, values):
    return all(np.all(np.abs(evaluate(part, values)) < 1e4) for part in parts(expression))


@fuzz
@given(expressions(), numbers, numbers)
def test_text_functions_and_cases_mean_the_same(expression, x, time):
    values = {"x": x, "time": time}
    expected = same(evaluate(expression, values))
    assert float(evaluate(parse(unparse(expression)), values)) == expected
    assert as_function(expression, ["x", "time"])([x, time]) == expected
    if defined(expression, values):
        assert as_function(by_cases(expression), ["x", "time"])([x, time]) == expected
        assert float(evaluate(plain_comparisons(expression), values)) == expected


@fuzz
@given(expressions(UNARY, (*SMOOTH, "min", "max")), st.sampled_from([0.37, 1.83]))
def test_derivatives_match_differences(expression, x):
    step = 1e-6
    around = {"x": x + step * np.array([-1, 0, 1]), "time": 0.71}
    assume(defined(expression, around))
    low, _, high = evaluate(expression, around) + np.zeros(3)
    slope = float(evaluate(derivative(expression, "x"), {"x": x, "time": 0.71}))
    assume(math.isfinite(slope))  # as at the root of 0
    assert slope == pytest.approx((high - low) / (2 * step), rel=1e-4, abs=1e-5)


@fuzz
@given(expressions(), numbers, numbers, st.sampled_from([0.01, 0.6, 7.0]))
def test_bounds_hold_at_every_time_between(expression, x, start, length):
    expression = plain_comparisons(expression)
    during = {"x": x, "time": np.linspace(start, start + length, 41)}
    assume(defined(expression, during))
    values = evaluate(expression, during)
    ends = {"x": x, "time": start, UNTIL: start + length}
    low, high = (evaluate(limit, ends) for limit in bounds(expression))
    assert not np.any(values < low - 1e-9)
    assert not np.any(values > high + 1e-9)


def test_a_brief_pulse_gets_windows_of_its_own():
    edges = windows([by_cases(parse("(time > 3.14159) * (time < 3.1416)"))], 100.0)
    assert ((edges > 3.14159) & (edges < 3.1416)).any()


def test_a_rate_can_step_every_month():
    months = parse(" + ".join(f"{k + 1} * ({k} <= time < {k + 1})" for k in range(12)))
    times = np.arange(0, 12, 0.5)
    assert (evaluate(by_cases(months), {"time": times}) == np.floor(times) + 1).all()
