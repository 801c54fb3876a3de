"""Webs that strain the table's formulas, on the compiled engines and the structured model."""

import math

import numpy as np
import pytest

import foragesim
from foragesim.comparison.kinds import solve_model
from foragesim.comparison.sizing import Planner

DEATH = {"rate": 0.1, "dies": True}


def alone(**species):
    file = {"format": 1, "kind": "food-web", "duration": 4, "samples": 5}
    return foragesim.load(file | {"species": {"x": {"initial": 1} | species}})


# Each with its density at the end.
CASES = {
    "a pulse of a thousandth of the run": (
        alone(immigration="1000 * exp(-((time - 2.31) / 0.0005)^2)", events={"d": DEATH}),
        math.exp(-0.4) + 0.5 * math.sqrt(math.pi) * math.exp(-0.169),
    ),
    "a brief season": (
        alone(events={"b": {"rate": 300, "when": "1.0101 < time < 1.0111", "offspring": 1}}),
        math.exp(0.3),
    ),
    "litters that change in size": (
        alone(events={"b": {"rate": 0.2, "offspring": "time"}}),
        math.exp(1.6),
    ),
    "a stiff supply": (alone(initial=0, immigration="max(0, 800 * (2 - x))"), 2),
    "two spellings of one threshold": (
        alone(
            events={
                "harvest": {"rate": 30, "when": "x > 2", "dies": True},
                "birth": {"rate": 1, "when": "x / 4 <= 0.5", "offspring": 1},
            }
        ),
        2,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("scenario", "right"), CASES.values(), ids=CASES)
def test_every_route_reaches_the_closed_form(scenario, right):
    assert solve_model(scenario, "structured", 1).frame["x"].iloc[-1] == pytest.approx(right, 1e-4)

    def ends(engine, size):
        setup = Planner(scenario).setup(engine, size, 1.0)
        return setup.module.run_batch(setup, range(16), lambda _: None).columns["x"][:, -1]

    # What is left at this size is the leap's own step error.
    assert ends("leap", 1e9).mean() == pytest.approx(right, rel=2e-3)
    exact = ends("exact", 3000)
    allowed = 4 * exact.std(ddof=1) / np.sqrt(len(exact)) + 1 / 3000
    assert abs(exact.mean() - right) < allowed < abs(exact.mean() - 1.05 * right)
