"""The printed formulas are the models that `solve` solves."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from foragesim import load
from foragesim.comparison.kinds import solve_model, statement_of
from foragesim.meanfield.classical.model import equations
from foragesim.meanfield.leaving.model import functional_response
from foragesim.scenarios.expressions.evaluation import evaluate
from tests.meanfield.classical.communities import community, prey


def values_at(statement, densities):
    """Of every helper, and of each rate under its name with a prime."""
    values = {**statement.parameters, **dict(zip(statement.rates, densities, strict=True))}
    for name, expression in statement.helpers.items():
        values[name] = float(evaluate(expression, values))
    return values | {f"{n}'": float(evaluate(e, values)) for n, e in statement.rates.items()}


def random_community(random, movement, diet):
    patches = {"one patch": 1, "game": 2}.get(movement, int(random.integers(2, 5)))

    def rates():
        return random.uniform(0.3, 3, patches).tolist()

    def food(**more):
        odds = {"attack_probability": random.uniform()} if diet == "fixed" else {}
        return prey(1, rates(), rates(), conversion=rates(), **odds, **more)

    foods = [food(movement="best-patch")]
    if movement not in ("game", "fleeing"):
        growths = ({"capacity": 5}, {}, {"growth": "constant"})
        foods = [
            food(
                handling_time=random.choice([0, 0.1, 0.4, 1]),
                patch=int(random.integers(min(patches, 3))) + 1,
                **growths[random.integers(3)],
            )
            for _ in range(random.integers(1, 7))
        ]
    more = {"precision": 3} if diet == "gradual" else {}
    if movement in ("fixed", "fleeing"):
        more |= {"movement": "fixed", "patch_shares": random.dirichlet([1] * patches).tolist()}
    return community(foods, 1, rates(), patches=patches, diet=diet, **more)


@pytest.mark.parametrize("diet", ["optimal", "gradual", "fixed"])
@pytest.mark.parametrize("movement", ["one patch", "fixed", "best-patch", "fleeing", "game"])
@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_a_communitys_formulas_are_its_hand_written_model(movement, diet, seed):
    random = np.random.default_rng(seed)
    scenario = random_community(random, movement, diet)
    statement, model = statement_of(scenario), equations(scenario)
    for densities in np.exp(random.normal(-0.5, 1.5, (4, len(scenario.species)))):
        found, regime = values_at(statement, densities), model.tied(densities)
        rates = [found[f"{name}'"] for name in scenario.species]
        assert rates == pytest.approx(model.rates(regime, densities) * densities)
        corners = np.array([[options[0] for options in regime]])
        intakes = model.behaviour(densities[None], corners, np.ones((1, 1))).intake[0]
        assert [found[name] for name in statement.intakes] == pytest.approx(intakes)


@pytest.mark.parametrize("name", ["nicholson-bailey", "host-parasitoid", "proportional-attacks"])
def test_the_maps_give_the_next_generation(name):
    scenario = load(name, {"generations": 1})
    found = values_at(statement_of(scenario), scenario.initial_densities)
    following = solve_model(scenario).frame.iloc[1]
    assert [found["host'"], found["parasitoid'"]] == pytest.approx(
        following[["host", "parasitoid"]]
    )


@pytest.mark.parametrize("rule", [{}, {"leaving_rule": "fixed-time", "residence_time": 0.3}])
def test_leaving_rules_that_ignore_the_catch_have_a_formula(rule):
    rule = {"leaving_rule": "exhaustive", "handling_time": 0.07} | rule
    scenario = load("patch-leaving", {f"predator.{key}": value for key, value in rule.items()})
    found = values_at(statement_of(scenario), [3.5, 1.0])
    assert found["intake"] == pytest.approx(functional_response(scenario, 3.5))
