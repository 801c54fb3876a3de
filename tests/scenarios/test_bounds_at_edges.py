"""Bounds and windows where an expression stops being defined."""

from foragesim.scenarios.expressions.bounds import UNTIL, bounds, windows
from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.expressions.parsing import parse


def test_a_divisor_that_rises_to_nought_is_bounded_on_the_right_side():
    highest = bounds(parse("min(100, -(1 / (time - 1)))"))[1]
    assert evaluate(highest, {"time": 0.9, UNTIL: 1.0}) == 100


def test_a_season_that_turns_undefined_needs_few_windows():
    assert len(windows([parse("sqrt(0.5 - time)")], 1.0)) < 400
