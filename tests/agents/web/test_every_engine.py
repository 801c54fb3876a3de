"""What a food web means, against closed forms, on every engine."""

import re
from math import erf

import numpy as np
import pytest

from foragesim import InputError
from tests.agents.ensembles import SIGNIFICANT
from tests.agents.web.webs import ENGINES, errors_from, hunters, run, web

pytestmark = pytest.mark.parametrize("engine", ENGINES)


def birth_death(start, duration, death=0.11, **more):
    events = {"birth": {"rate": 0.1, "offspring": 1}, "death": {"rate": death, "dies": True}}
    scenario = web(duration, x={"initial": start, "events": events} | more)
    growth = np.exp(-0.01 * scenario.times[1:])
    return scenario, start * growth, start * 21 * growth * (1 - growth)


def immigration(arrivals, batch, as_written=None, **more):
    """`arrivals` batches in unit time, whose members die at the rate 0.1."""
    table = {"initial": 0, "immigration": arrivals * batch, "batch": as_written or batch}
    scenario = web(50, x=table | {"events": {"death": {"rate": 0.1, "dies": True}}} | more)
    kept = np.exp(-0.1 * scenario.times[1:])
    mean = batch * arrivals / 0.1 * (1 - kept)
    return scenario, mean, mean + batch * (batch - 1) * arrivals * (1 - kept**2) / 0.2


def meets_closed_form(engine, case, replicates):
    """By the criteria of Evans, Gillespie & Wilkinson (2008), with one chance miss allowed."""
    scenario, mean, variance = case
    gaps = run(engine, scenario, replicates).columns["x"][:, 1:] - mean
    of_mean = np.sqrt(replicates / variance) * gaps.mean(axis=0)
    of_variance = np.sqrt(replicates / 2) * ((gaps**2).mean(axis=0) / variance - 1)
    return np.sum(~(abs(of_mean) < 3)) + np.sum(~(abs(of_variance) < 5)) <= 1


CLOSED_FORMS = {
    "birth-death from 100": lambda: birth_death(100, 50),
    "birth-death from 10": lambda: birth_death(10, 50),
    "immigration-death": lambda: immigration(1, 1),
    "batch immigration": lambda: immigration(1, 5),
}
LONGER = {
    "birth-death from 10,000": lambda: birth_death(10_000, 3),
    "birth-death of agents": lambda: birth_death(100, 50, states=["alive"]),
    "batches of agents": lambda: immigration(1, 5, states=["alive"]),
    "immigration of a crowd": lambda: immigration(100, 1),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms(engine, name):
    assert meets_closed_form(engine, CLOSED_FORMS[name](), 100)


@pytest.mark.study
@pytest.mark.parametrize("name", CLOSED_FORMS | LONGER)
def test_closed_forms_in_full(engine, name):
    assert meets_closed_form(engine, (CLOSED_FORMS | LONGER)[name](), 1000)


def test_a_wrong_death_rate_or_batch_misses_the_closed_form(engine):
    assert not meets_closed_form(engine, birth_death(100, 50, death=0.12), 60)
    assert not meets_closed_form(engine, immigration(1, 2, as_written=10), 60)


INTEGRALS = {
    "1 + sin(2 * pi * time)": lambda t: t + (1 - np.cos(2 * np.pi * t)) / (2 * np.pi),
    "1e6 * (time > 0.3137 and time < 0.313701)": lambda t: 1.0 * (t > 0.3137),
    "1e4 * exp(-(1e4 * (time - 0.5123))^2)": lambda t: np.pi**0.5 * (t > 0.5123),
    "3 * (time > cue / 2)": lambda t: 3 * np.maximum(t - 0.5, 0),
    "exp(-(time - cue)^2)": lambda t: np.pi**0.5 / 2 * (np.vectorize(erf)(t - 1) + erf(1)),
}


@pytest.mark.parametrize("rate", INTEGRALS)
def test_rates_that_change_with_time_meet_their_integrals(engine, rate):
    scenario = web(
        cue={"initial": 1, "constant": True},
        arriving={"initial": 0, "immigration": rate},
        dying={"initial": 1, "events": {"death": {"rate": rate, "dies": True}}},
    )
    size, replicates = 1000, 4
    columns = run(engine, scenario, replicates, size).columns
    integral = INTEGRALS[rate](scenario.times)
    alive = np.exp(-integral)

    def score(name, mean, variance):
        error = np.sqrt(variance / size / replicates) + 1e-9
        return np.max(abs(columns[name].mean(axis=0) - mean) / error)

    assert score("arriving", integral, integral) < SIGNIFICANT
    assert score("dying", alive, alive * (1 - alive)) < SIGNIFICANT
    assert score("arriving", 1.2 * integral, integral) > SIGNIFICANT


def test_a_chance_and_a_brood_may_change_with_time_too(engine):
    lay = {"rate": 2, "chance": "time", "offspring": "3 * time", "meets": "cue"}
    scenario = web(
        cue={"initial": 1, "constant": True},
        x={
            "initial": {"adult": 1},
            "states": ["egg", "adult"],
            "events": {"lay": lay | {"from": "adult"}},
        },
    )
    columns = run(engine, scenario, 30, 50).columns
    assert errors_from(columns["x.egg"][:, -1], 2) < SIGNIFICANT
    assert errors_from(columns["preference_lay"][:, 1:], scenario.times[1:] - 0.1) < SIGNIFICANT


@pytest.mark.parametrize(
    ("states", "origin", "met"),
    [
        (None, None, "x"),
        ("ab", None, "x"),
        ("ab", "a", "x"),
        ("ab", None, "x.a"),
        ("ab", "a", "x.a"),
    ],
)
def test_nobody_meets_itself(engine, states, origin, met):
    """Two that each meet the other at the rate 1 last for 1/2, and the winner lives on."""
    fight = {"meets": met, "rate": 1, "kills": True} | ({"from": origin} if origin else {})
    table = {"initial": 2, "events": {"fight": fight}}
    if states:
        table["states"] = list(states)
        table["events"]["never"] = {"from": "a", "rate": 0, "to": "b"}
    scenario = web(2, 3, x=table)
    left = run(engine, scenario, 150).columns["x"]
    assert left.min() == 1
    both = np.exp(-2)
    assert abs((left[:, 1] == 2).mean() - both) < SIGNIFICANT * np.sqrt(both * (1 - both) / 150)


def test_a_name_in_an_expression_counts_everyone(engine):
    scenario = web(40, x={"initial": 1, "events": {"crowding": {"rate": "x", "dies": True}}})
    assert not run(engine, scenario, 3).columns["x"][:, -1].any()


@pytest.mark.parametrize("brood", [1, 2.5])
def test_one_draw_decides_a_death_and_its_offspring(engine, brood):
    sting = {"from": "searching", "meets": "host", "rate": 0.5, "kills": True, "to": "resting"}
    events = {
        "sting": sting | {"offspring": brood},
        "recover": {"from": "resting", "after": 0.3, "to": "searching"},
    }
    wasp = {"initial": 1, "states": ["searching", "resting"], "events": events}
    columns = run(engine, web(host={"initial": 2}, wasp=wasp), 8, 20, 0.1).columns
    killed, born = np.round(20 * (2 - columns["host"])), np.round(20 * (columns["wasp"] - 1))
    assert killed[:, -1].min() > 5
    assert np.all((np.floor(brood) * killed <= born) & (born <= np.ceil(brood) * killed))
    assert errors_from(born[:, -1] - brood * killed[:, -1], 0) < SIGNIFICANT


def test_a_constant_species_stays_as_it_is(engine):
    eat = {"meets": "food", "rate": 3, "kills": True, "offspring": 0.2}
    food = {"initial": {"a": 1, "b": 2}, "states": ["a", "b"], "constant": True}
    food["events"] = {"death": {"rate": 1, "dies": True}}
    columns = run(engine, web(food=food, x={"initial": 1, "events": {"eat": eat}}), 2, 10).columns
    assert np.all(columns["food.a"] == 1) and np.all(columns["food.b"] == 2)
    assert columns["x"][:, -1].min() > 1


def test_a_trial_holds_everyone_and_gives_hollings_intake(engine):
    columns = run(engine, hunters(), 10, 40, 0.1, hold="free").columns
    assert np.all(columns["prey"] == 2) and np.all(columns["predator"] == 1)
    intake = columns["intake_predator_prey"][:, 2:].mean(axis=1)
    assert errors_from(intake, 2.4 / (1 + 2.4 * 0.3)) < SIGNIFICANT < errors_from(intake, 2.4)


@pytest.mark.parametrize(
    ("field", "text", "fault", "when"),
    [
        ("rate", "0.5 - time", "negative", 0.5),
        ("rate", "sqrt(0.5 - time)", "undefined", 0.5),
        ("rate", "0.5 - clock", "negative", 0.5),
        ("rate", "1 / (clock < 0.5)", "undefined", 0.5),
        ("rate", "1 - 2 * (time > 0.5 and time < 0.501)", "negative", 0.5),
        ("after", "1 - 2 * (time > 0.5)", "-1", 0.5),
        ("chance", "2 * time", "above 1", 0.5),
        ("offspring", "0.5 - clock", "negative", 0.5),
    ],
)
def test_a_bad_value_names_its_event_and_time(engine, field, text, fault, when):
    event = {"offspring": 0.1} | ({} if field == "after" else {"rate": 1}) | {field: text}
    scenario = web(
        clock={"initial": 0, "immigration": 1}, x={"initial": 1, "events": {"odd": event}}
    )
    with pytest.raises(
        InputError, match=rf"species\.x\.events\.odd\.{field}: .* is {fault}"
    ) as error:
        run(engine, scenario, 1, 3000)
    assert float(re.search(r"at time ([\d.]*\d)", str(error.value))[1]) == pytest.approx(
        when, abs=0.06
    )


def test_a_rate_that_nobody_uses_may_be_undefined(engine):
    scenario = web(20, x={"initial": 3, "events": {"death": {"rate": "3 / x", "dies": True}}})
    assert not run(engine, scenario, 2).columns["x"][:, -1].any()


@pytest.mark.parametrize("epsilon", [1, 0.25])
def test_those_that_a_small_epsilon_spares_move_on(engine, epsilon):
    eaten = {"from": "held", "after": 0.1, "dies": True, "survivor_to": "free"}
    table = {"initial": {"held": 1}, "states": ["free", "held"], "events": {"eaten": eaten}}
    columns = run(engine, web(3, x=table), 16, 50, epsilon).columns
    assert not columns["x.held"][:, -1].any()
    assert errors_from(columns["x"][:, -1], 1 - epsilon) < SIGNIFICANT
    assert errors_from(columns["x"][:, -1], 1) > SIGNIFICANT
