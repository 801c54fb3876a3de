import math
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import foragesim
from foragesim import InputError
from foragesim.comparison.kinds import solve_model
from foragesim.meanfield.derived import model, written
from foragesim.meanfield.solution import NoSuchModel
from tests.meanfield.derived import examples, webs
from tests.meanfield.derived.webs import hunter, logistic, move, predation, web

REFERENCE = pd.read_csv(Path(__file__).with_name("reference.csv"))
CASES = {
    "diet-and-quarrels": examples.diet,
    "diet-and-quarrels-convex": lambda: examples.diet().with_values(
        {"equations.sliding": "convex"}
    ),
    "food-chain": examples.food_chain,
    "harvest": examples.harvest,
    "hiding": examples.hiding,
    "quarrels": examples.quarrels,
    "quarrels-on-trial": examples.quarrels,
    "stages": examples.stages,
}


@cache
def solved(case):
    return solve_model(CASES[case](), "written" if "trial" in case else "classical")


def equations(initial, duration=5, **table):
    """Keys that are species are their rates of change."""
    table = {key + "'" * (key in initial): value for key, value in table.items()}
    species = {name: {"initial": density} for name, density in initial.items()}
    return web(species, None, duration, equations=table)


def alone(duration=5, initial=1, **table):
    return web({"x": {"initial": initial, **table}}, duration=duration)


def last(scenario):
    solution = solve_model(scenario)
    assert solution.stopped is None
    return solution.frame.iloc[-1]


@pytest.mark.parametrize("case", CASES)
def test_the_examples_meet_their_references(case):
    frame, rows = solved(case).frame, REFERENCE[REFERENCE.case == case]
    found = [np.interp(row.time, frame.time, frame[row.species]) for row in rows.itertuples()]
    assert len(found) >= 10
    assert found == pytest.approx(rows.density.tolist(), rel=1e-7)
    assert solved(case).figures == {}


@pytest.mark.parametrize(
    ("case", "start", "end"),
    [
        ("diet-and-quarrels", 1.765068, 2.900021),
        ("diet-and-quarrels-convex", 1.765068, 3.420462),
        ("harvest", 1.208436, 11.635902),
    ],
)
def test_they_slide_when_they_should(case, start, end):
    segments = solved(case).segments
    assert segments.sliding.tolist() == [False, True, False]
    assert [segments.start[1], segments.end[1]] == pytest.approx([start, end], abs=1e-6)


def test_the_columns_are_species_then_states_then_preferences():
    states = ["searching", "on_preferred", "on_alternative", "quarrelling"]
    states = [f"predator.{state}" for state in states]
    for case in ("diet-and-quarrels", "diet-and-quarrels-convex"):
        frame = solved(case).frame
        species = ["preferred", "alternative", "predator"]
        assert list(frame) == ["time", *species, *states, "preference_take_alternative"]
        np.testing.assert_allclose(frame[states].sum(axis=1), frame.predator)


def test_an_optimal_diet_agrees_with_the_hand_written_model():
    ours, theirs = (
        solve_model(s) for s in (examples.diet(a2=2, b=0, m=8), foragesim.load("diet-choice"))
    )
    pairs = {name: name for name in ("preferred", "alternative", "predator")}
    pairs["predator.searching"] = "searching"
    pairs["preference_take_alternative"] = "preference_alternative"
    assert theirs.frame.preference_alternative.between(0.01, 0.99).any()
    np.testing.assert_allclose(ours.frame[[*pairs]], theirs.frame[[*pairs.values()]], 1e-7, 1e-8)


@pytest.mark.parametrize(("rule", "p", "q"), [("equivalent", 0.5, 0.6), ("convex", 0.25, 0.72)])
def test_sliding_on_two_surfaces_at_once(rule, p, q):
    start = {"x": 1, "y": 1, "first": 0, "second": 0}
    table = {"p": "x > 1", "q": "2 * y >= 2", "x": "0.25 - p * (x / 3 > 1 / 3)", "sliding": rule}
    end = last(equations(start, 1, **table, y="0.18 - p * q^2", first="p", second="q"))
    assert [end.x, end.y, end["first"], end.second] == pytest.approx([1, 1, p, q], rel=1e-8)


def test_comparisons_on_one_boundary_are_one_decision_within_an_event():
    cull = {"rate": "2 + 2 * (x / 2 >= 0.5)", "when": "x > 1", "dies": True}
    assert last(alone(immigration=1, events={"cull": cull})).preference_cull == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("arrivals", "gain"),
    [
        ("1e4 * exp(-((time - 61.7) / 1e-4)^2)", math.sqrt(math.pi)),
        ("1e5 * (abs(time - 61.7) < 1e-5)", 2),
        ("max(0, 1 - 1e3 * abs(time - 3))", 1e-3),
        ("sin(pi * time / 5) > 0.5", 100 / 3),
        ("(time > 99) * sqrt(time - 99)", 2 / 3),
    ],
)
def test_no_pulse_is_stepped_over(arrivals, gain):
    assert last(equations({"x": 1}, 100, x=arrivals)).x - 1 == pytest.approx(gain, rel=1e-6)


def test_a_pulse_in_a_fast_rate_is_seen_too():
    pulse = "1e3 * max(0, 1 - 1e3 * abs(time - 3))"
    events = {"wake": move("asleep", "awake", pulse), "sleep": move("awake", "asleep", 1e3)}
    events["die"] = {"from": "awake", "rate": 1e3, "dies": True}
    end = last(alone(states=["asleep", "awake"], events=events))
    assert math.log(end.x) == pytest.approx(-2 * (1 - math.log(2)), rel=1e-7)


def test_a_deep_trough_keeps_its_precision():
    assert last(equations({"x": 1}, 2, x="200 * (time - 1) * x")).x == pytest.approx(1, rel=1e-7)


def test_a_threshold_that_an_absent_or_constant_species_sits_on_is_no_surface():
    events = {"a": {"rate": 1, "when": "ghost > 0", "dies": True}}
    events["b"] = {"rate": 0.2, "when": "food >= 2", "dies": True}
    others = {"ghost": logistic("ghost", 0), "food": {"initial": 2, "constant": True}}
    assert last(web({"x": {"initial": 1, "events": events}} | others)).x == pytest.approx(
        1 / math.e
    )


def test_a_threshold_may_be_a_ratio_to_a_species_that_has_yet_to_arrive():
    end = last(equations({"x": 0, "y": 0}, x=1, y="2 / x > 1"))
    assert end.y == pytest.approx(2)


def test_a_stock_can_run_out():
    assert last(equations({"x": 1}, x="-sqrt(x)")).x == pytest.approx(0, abs=1e-8)
    assert last(equations({"x": 1}, x="-(x > 0)")).x == pytest.approx(0, abs=1e-8)


def test_growth_rates_and_intakes_can_be_asked_for_at_any_densities():
    scenario = examples.quarrels()
    derived, claimed = model.dynamics(scenario), written.dynamics(scenario)
    state = derived.state_at({"prey": 5, "predator": 0})
    for each in (derived, claimed):
        assert each.intake("predator", "prey", state) == pytest.approx(6 / 2.8)
        assert each.field(0, state) == pytest.approx([5 / 6, 0])
    staged = model.dynamics(examples.stages())
    per_head = staged.intake("predator", "prey", staged.state_at({"predator": 8}))
    assert per_head == pytest.approx(5 / 8 * 2.4 / 1.72)


@pytest.mark.parametrize(
    ("species", "why"),
    [
        (webs.CONFORMISTS, "herd have more than one equilibrium"),
        (webs.TWO_ENDS, "herd have more than one equilibrium"),
        (webs.ROCK_PAPER_SCISSORS, "herd cycle"),
        (webs.WATCHERS, "events.go makes a comparison on herd.out"),
    ],
)
def test_fast_events_that_do_not_settle_have_no_classical_model(species, why):
    with pytest.raises(NoSuchModel, match=why):
        solve_model(web(species))


def test_nor_do_those_that_gain_a_second_equilibrium_on_the_way():
    growing = {"herd": webs.CONFORMISTS["herd"] | {"initial": 0.01, "immigration": 0.1}}
    assert last(web(growing, duration=0.5))["herd.left"] == pytest.approx(0.03)
    with pytest.raises(NoSuchModel, match="more than one"):
        solve_model(web(growing))
    go, come = move("in", "out", 1, when="food < 3"), move("out", "in", 1, when="food > 4")
    with pytest.raises(NoSuchModel, match=r"more than one equilibrium \(at time 1\.0"):
        solve_model(
            web(webs.herd({"in": 1, "out": 0}, go=go, come=come) | {"food": logistic("food")})
        )


def test_a_wait_of_another_law_changes_the_limit_only_if_it_is_slow_or_can_be_cut_short():
    def reasons(**events):
        meal = move("handling", "searching", after=0.3, offspring=0.5, distribution="fixed")
        solution = solve_model(web(predation(hunter(finish=meal, **events)), duration=1))
        found = solution.figures.get("not_the_limit", [])
        assert all(any(reason in note for note in solution.notes) for reason in found)
        return " ".join(found)

    assert reasons() == ""
    theft = move("searching", "handling", 2, meets="predator.handling", partner_to="searching")
    assert "events.steal can cut short" in reasons(steal=theft)
    starving = {"from": "searching", "after": 2, "distribution": "gamma", "dies": True}
    assert "delay" in reasons(starve=starving | {"shape": 3})
    assert reasons(starve=starving | {"shape": 1}) == ""


def test_a_mood_leaves_the_model_unchanged_but_keeps_the_fast_states_from_settling():
    moody, plain = (
        solve_model(examples.diet(moods, b=0).retimed(1.6, 5)) for moods in (("", "_keen"), ("",))
    )
    assert plain.segments.sliding.any()
    np.testing.assert_allclose(moody.frame.predator, plain.frame.predator, 1e-8)
    assert "do not settle" in moody.figures["not_the_limit"][0]
    assert plain.figures == {}


@pytest.mark.parametrize(
    ("event", "fault"),
    [
        ({"rate": "2 - time"}, r"events.death.rate: .* is negative .* at time 2\b"),
        ({"rate": "sqrt(2 - time)"}, r"events.death.rate: .* is undefined at time 2\b"),
        ({"rate": "1 - 2 * (abs(time - 3) < 1e-6)"}, r"is negative .* at time 3\b"),
        ({"rate": 1, "chance": "time / 4"}, r"chance: .* is above 1 .* at time 4\b"),
        ({"after": "x - 1"}, r"after: .* is 0 at time 0\b"),
        ({"rate": "1 + sqrt(x - 0.5)"}, r"is undefined at time 0.4\d*, x = 0.5"),
    ],
)
def test_a_rate_that_goes_wrong_is_named_with_its_time(event, fault):
    with pytest.raises(InputError, match=fault):
        solve_model(alone(events={"death": event | {"dies": True}}))


def test_a_fast_rate_that_turns_negative_is_named_too():
    with pytest.raises(InputError, match=r"capture.rate: .* is negative .* at time 1\b"):
        solve_model(web(predation(hunter(a="1 - time"))))


def test_written_equations_that_are_undefined_or_explode_say_so():
    with pytest.raises(InputError, match=r"equations.\"y'\" is undefined at time 0, where x = 0"):
        solve_model(equations({"x": 0, "y": 1}, x=1, y="y / x"))
    assert "undefined at time 2" in solve_model(equations({"x": 1}, x="sqrt(2 - time)")).stopped
    assert "without bound by time 1" in solve_model(equations({"x": 1}, x="x^2")).stopped


@pytest.mark.study
def test_solving_needs_no_sympy():
    code = (
        "import sys, foragesim.cli.commands; from tests.meanfield.derived.examples import hiding; "
        "foragesim.solve(hiding()); foragesim.solve('diet-choice'); exit('sympy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[3])
