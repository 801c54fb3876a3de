import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from foragesim.comparison.kinds import solve_model
from foragesim.meanfield.derived.formulas import formulas
from foragesim.meanfield.derived.model import dynamics
from foragesim.meanfield.derived.written import dynamics as written_dynamics
from foragesim.meanfield.solution import NoSuchModel
from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.expressions.parsing import unparse
from tests.meanfield.derived import examples, webs
from tests.meanfield.derived.webs import hunter, logistic, move, predation, web


def pasted_back(scenario):
    found = formulas(scenario)
    assert not found.balance
    table = {**found.helpers, **{f"{name}'": rate for name, rate in found.rates.items()}}
    return scenario.with_values({"equations": {key: unparse(e) for key, e in table.items()}})


def assert_same_model(scenario):
    """Also where a species is absent, and at any shares."""
    derived, pasted = dynamics(scenario), written_dynamics(pasted_back(scenario))
    random = np.random.default_rng(0)
    assert len(derived.boundaries) == len(pasted.boundaries)
    states = random.lognormal(0, 1, (len(derived.names) + 3, len(derived.names)))
    np.fill_diagonal(states, 0)
    for state in states:
        time = random.uniform(0, 5)
        np.testing.assert_allclose(
            pasted.field(time, state), derived.field(time, state), 1e-7, 1e-9
        )
        for pair in derived.feeding:
            expected = pytest.approx(derived.intake(*pair, state, time), rel=1e-7, abs=1e-9)
            assert pasted.intake(*pair, state, time) == expected


@pytest.mark.parametrize(
    ("scenario", "intake"),
    [
        (
            web(predation(hunter(a="a", h="h")), {"a": 1, "h": 1}),
            "a * prey / (1 + a * h * prey)",
        ),
        (
            web(
                {"N": logistic("N"), "S": hunter("N", a="lambda", h="E / I")},
                dict(E=1, I=2, **{"lambda": 3}),
            ),
            "I * lambda * N / (I + E * lambda * N)",
        ),
        (examples.hiding(), "a * prey / (1 + a * h * prey + b * tau * predator)"),
    ],
)
def test_intakes_read_as_a_textbook_has_them(scenario, intake):
    assert unparse(formulas(scenario).helpers["intake"]) == intake


def test_a_quadratic_is_solved_in_the_form_that_holds_without_quarrels():
    assert unparse(formulas(examples.quarrels()).helpers["fraction_searching"]) == (
        "2 / (1 + a * h * prey + sqrt((1 + a * h * prey)^2 + 8 * b * w * predator))"
    )


@pytest.mark.parametrize("name", webs.ODD)
def test_odd_webs_have_formulas_that_agree_with_the_numerical_equilibrium(name):
    assert_same_model(web(webs.ODD[name]))


def test_pasted_formulas_slide_as_the_derived_model_does():
    segments = solve_model(pasted_back(examples.diet()), "written").segments
    assert segments.end.tolist() == pytest.approx([1.765068, 2.900021, 4], abs=1e-6)
    scenario = web(webs.ODD["and, or"])
    derived, pasted = solve_model(scenario), solve_model(pasted_back(scenario), "written")
    assert derived.segments.sliding.any()
    np.testing.assert_allclose(pasted.frame, derived.frame[list(pasted.frame)], 1e-8)


def test_without_a_formula_there_is_the_balance_to_solve():
    crowding = move("searching", "handling", "exp(predator.searching)")
    scenario = web(predation(hunter(crowd=crowding)))
    found, start = formulas(scenario), solve_model(scenario.retimed(0.01)).frame.iloc[0]
    values = {name: start[state] / start.predator for state, name in found.fractions.items()}
    assert found.balance.keys() == values.keys()
    for equation in found.balance.values():
        assert evaluate(equation, values | start.to_dict()) == pytest.approx(0, abs=1e-12)


def test_there_are_no_formulas_without_a_classical_model():
    with pytest.raises(NoSuchModel):
        formulas(web(webs.ROCK_PAPER_SCISSORS))


@st.composite
def random_webs(draw):
    """A ring of states with shortcuts, some of them meals, and perhaps one that meets its kind."""
    states = ["s0", "s1", "s2", "s3"][: draw(st.integers(2, 4))]
    rates = st.sampled_from(["k", "1 / k", 0.5, "1 + prey", "k * (prey > 1) + 0.1", "exp(-time)"])
    pairs = st.permutations(states).map(lambda order: order[:2])
    ways = [*zip(states, [*states[1:], states[0]], strict=True), *draw(st.lists(pairs, max_size=2))]
    events = {f"e{k}": move(*way, draw(rates)) for k, way in enumerate(ways)}
    events["e1"]["offspring"] = "k"
    events["eat"] = move(*draw(pairs), draw(rates), meets="prey.exposed", kills=True)
    if draw(st.booleans()):
        origin, to = draw(pairs)
        events["meet"] = move(origin, to, "k", meets=f"predator.{origin}")
        events["meet"] |= {"partner_to": to} if draw(st.booleans()) else {}
    predator = {"initial": 1, "states": states, "events": events}
    return web(predation(predator, webs.hiders()), {"k": draw(st.floats(0.01, 100))})


@settings(max_examples=10, deadline=None, derandomize=True, database=None)
@given(random_webs())
def test_formulas_agree_with_the_numerical_equilibrium_on_random_webs(scenario):
    assert_same_model(scenario)
