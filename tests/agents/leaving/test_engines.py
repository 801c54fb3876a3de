"""One suite for the three engines. Tolerances are 4.5 standard errors."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest

import foragesim
from foragesim.agents.ensemble import run_ensemble
from foragesim.agents.leaving.habitat import Habitat
from foragesim.agents.leaving.mesa_engine import watch_visits
from foragesim.agents.leaving.world import PatchWorld
from foragesim.comparison.distance import densities, distance
from foragesim.comparison.sizing import Planner
from foragesim.meanfield.leaving import equilibrium, functional_response
from foragesim.meanfield.leaving.model import solve

GREEN = foragesim.load("patch-leaving")
ENGINES = ["mesa", "exact", "leap"]
RULES = {
    "optimal": {},
    "handling": {"predator.handling_time": 0.1},
    "giving-up": {"predator.leaving_rule": "giving-up", "predator.giving_up_time": 0.2},
    "fixed-time": {"predator.leaving_rule": "fixed-time", "predator.residence_time": 0.3},
    "poisson": {
        "prey.aggregation": None,
        "predator.leaving_rule": "listed",
        "predator.stopping_times": [0.2, 0.2, 0.7],
    },
    "proportional": {"prey.aggregation_law": "proportional"},
    "power": {"prey.aggregation_law": "power", "prey.aggregation_exponent": 0.4},
    "always-best": {"predator.leaving_rule": "always-best"},
}


def setup_of(values, engine, size, epsilon, **more):
    return Planner(GREEN.with_values(values)).setup(engine, size, epsilon, **more)


def errors_apart(values, expected):
    return np.abs(values.mean(axis=0) - expected) / (
        values.std(axis=0, ddof=1) / len(values) ** 0.5
    )


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("rule", RULES)
def test_a_trial_at_another_density_gives_the_functional_response(rule, engine):
    original = setup_of(RULES[rule], engine, 8 if engine == "mesa" else 100, 1.0, hold="free")
    trial = original.scenario.with_values({"prey.initial": 8, "duration": 20, "samples": 2})
    columns = run_ensemble(replace(original, scenario=trial, step=40), 40, 1).columns
    intake, expected = columns["intake_prey"], functional_response(original.scenario, 8)
    assert np.isnan(intake[:, 0]).all()
    assert (columns["prey"] == 8).all() and (columns["predator"] == 0.5).all()
    assert errors_apart(intake[:, 1], expected) < 4.5
    assert errors_apart(intake[:, 1], expected * (1.25 if engine == "mesa" else 1.07)) > 4.5


@pytest.mark.study
@pytest.mark.parametrize("rule", ["optimal", "handling", "giving-up", "always-best"])
def test_many_mesa_individuals_reach_the_rate_within_a_percent(rule):
    original = setup_of(RULES[rule], "mesa", 20, 1.0, hold="free")
    trial = original.scenario.with_values({"prey.initial": 8, "duration": 400, "samples": 2})
    intake = run_ensemble(replace(original, scenario=trial), 40, 1).columns["intake_prey"][:, 1]
    expected = functional_response(original.scenario, 8)
    assert errors_apart(intake, expected) < 4.5
    assert intake.mean() == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("rule", ["optimal", "handling", "fixed-time"])
def test_foragers_start_in_their_long_run_state(rule):
    setup = setup_of(RULES[rule] | {"duration": 0.3, "samples": 4}, "exact", 4000, 1.0, hold="free")
    intake = run_ensemble(setup, 16, 1).columns["intake_prey"][:, 1:]
    assert errors_apart(intake, functional_response(setup.scenario, 5)).max() < 4.5


def endings(engine, values, size, epsilon, replicates):
    values = values | {"duration": 1.5, "samples": 2, "predator.initial": 1}
    setup = setup_of(values, engine, size, epsilon, stream=(ENGINES.index(engine),))
    return run_ensemble(replace(setup, step=4), replicates, 1).densities[:, -1]


def errors_between(a, b):
    variance = sum(each.var(axis=0, ddof=1) / len(each) for each in (a, b))
    return (np.abs(a.mean(axis=0) - b.mean(axis=0)) / np.sqrt(variance)).max()


def test_mesa_individuals_live_and_die_like_compiled_ones():
    values = {"predator.handling_time": 0.1, "predator.conversion": 0.3}
    mesa = endings("mesa", values, 20, 1.0, 40)
    assert errors_between(mesa, endings("exact", values, 20, 1.0, 400)) < 4.5
    other = endings("exact", values | {"predator.mortality": 1.4}, 20, 1.0, 400)
    assert errors_between(mesa, other) > 4.5


@pytest.mark.parametrize("rule", ["optimal", "giving-up"])
def test_leaping_keeps_the_effect_of_slow_behaviour(rule):
    values = RULES[rule] | RULES["handling"] | {"predator.conversion": 0.4}
    exact, leap = endings("exact", values, 1000, 0.5, 16), endings("leap", values, 1e7, 0.5, 16)
    assert errors_between(exact, leap) < 4.5
    assert errors_between(exact, endings("leap", values, 1e7, 0.01, 16)) > 4.5


@pytest.mark.parametrize(
    ("values", "settles"),
    [
        ({}, True),
        (RULES["proportional"], False),
        ({"predator.handling_time": 0.05, "predator.conversion": 0.14}, False),
        ({"predator.handling_time": 0.1, "predator.conversion": 0.43}, True),
    ],
)
def test_populations_settle_or_spiral_as_the_slope_predicts(values, settles):
    scenario = GREEN.with_values({"prey.aggregation_at": 5, "predator.tuned_for": 5} | values)
    balance = equilibrium(scenario)
    assert (balance.slope > 0) == settles
    start = {"prey.initial": 1.15 * balance.prey, "predator.initial": balance.predator}
    scenario = scenario.with_values(start | {"duration": 2 * balance.period, "samples": 81})
    paths = run_ensemble(Planner(scenario).setup("leap", 1e8, 0.003), 2, 1).densities
    swing = np.log(paths / [balance.prey, balance.predator]) ** 2
    growth = swing[:, 41:].mean(axis=(1, 2)) / swing[:, 1:41].mean(axis=(1, 2))
    assert (growth < 0.5).all() if settles else (growth > 2).all()
    assert distance(paths, densities(solve(scenario).frame, scenario.species, 81)) < 0.02
    exhaustive = solve(scenario.with_values({"predator.leaving_rule": "exhaustive"}))
    assert distance(paths, densities(exhaustive.frame, scenario.species, 81)) > 0.1


@pytest.mark.study
@pytest.mark.parametrize(
    ("name", "settles"), [("leaving-settles", True), ("leaving-spirals", False)]
)
def test_exact_populations_settle_or_spiral(name, settles):
    scenario = foragesim.load(name)
    balance = equilibrium(scenario)
    paths = run_ensemble(Planner(scenario).setup("exact", 2000, 0.03), 8, 1).densities
    swing = np.log(paths / [balance.prey, balance.predator]) ** 2
    growth = swing[:, -70:].mean() / swing[:, :70].mean()
    assert growth < 0.25 if settles else growth > 4


@pytest.mark.parametrize("engine", ENGINES)
def test_a_replicate_depends_only_on_its_number(engine):
    setup = setup_of({"duration": 1, "samples": 3}, engine, 20, 0.3, step=8)
    run = setup.module.run_batch
    together, alone = (run(setup, span, lambda _: None) for span in (range(3), range(2, 3)))
    np.testing.assert_array_equal(together.columns["prey"][2], alone.columns["prey"][0])
    assert len({tuple(row) for row in together.columns["prey"]}) == 3


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("growth", [0.5, -0.5])
def test_each_species_alone_grows_or_dies_at_its_rate(engine, growth):
    values = {"duration": 1, "samples": 2, "prey.growth_rate": growth}
    for absent, column, expected in [
        ("predator", 0, 5 * np.exp(growth)),
        ("prey", 1, 0.5 / np.exp(0.8)),
    ]:
        setup = setup_of(values | {f"{absent}.initial": 0}, engine, 60, 1.0, step=20)
        ends = run_ensemble(setup, 24, 1).densities[:, -1]
        assert (ends[:, 1 - column] == 0).all()
        assert errors_apart(ends[:, column], expected) < 4.5


@pytest.mark.parametrize("engine", ENGINES)
def test_prey_that_run_out_stay_at_zero(engine):
    values = {"predator.initial": 30, "duration": 3, "samples": 7}
    ensemble = run_ensemble(setup_of(values, engine, 2, 1.0, step=4), 3, 1)
    assert (ensemble.densities >= 0).all()
    assert ensemble.extinctions()["prey"] == 3


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("limit", [10, 3000])
def test_the_event_limit_stops_a_run_cleanly(engine, limit):
    ensemble = run_ensemble(setup_of({}, engine, 20, 0.1, max_events=limit), 1, 1)
    assert ensemble.stopped == [f"it reached the limit of {limit} events"]
    assert ensemble.events[0] - limit in (0, 1)
    assert ensemble.densities[0, 0] == pytest.approx([5, 0.5])
    assert np.isnan(ensemble.densities[0, -1]).all()


@pytest.mark.parametrize("engine", ENGINES)
def test_a_litter_beyond_all_room_stops_a_run_cleanly(engine):
    planned = setup_of({}, engine, 20, 1.0)
    setup = replace(planned, scenario=GREEN.with_values({"predator.conversion": 1e30}))
    assert (
        run_ensemble(setup, 1, 1).stopped[0].startswith(("it reached the limit", "the densities"))
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_prey_beyond_the_tabled_rules_stop_a_run(engine):
    setup = setup_of(RULES["always-best"], engine, 2, 1.0)
    setup = replace(setup, scenario=setup.scenario.with_values({"prey.initial": 5000}))
    assert "best rules" in run_ensemble(setup, 1, 1).stopped[0]


@pytest.mark.parametrize("engine", ENGINES)
def test_the_forecast_counts_the_events(engine):
    planner = Planner(GREEN.with_values({"duration": 2, "samples": 11}))
    setup = planner.setup(engine, 200, 0.1)
    assert run_ensemble(setup, 1, 1).events[0] == pytest.approx(
        planner.forecast(setup, 1).events, rel=0.4
    )


def test_every_visit_ends_on_the_stopping_boundary():
    setup = setup_of({"predator.handling_time": 0.1}, "mesa", 1, 1.0)
    rule, visits = setup.given.rule_at(5), watch_visits(setup, 300)
    assert len(visits) == 300
    assert {0.0748, 1.0} < {round(visit.searched, 4) for visit in visits}
    for finds, searched in visits:
        assert searched == rule.leaves_at(len(finds))
        assert all(time < rule.leaves_at(before) for before, time in enumerate(finds))


def test_a_world_steps_by_output_intervals_and_is_freed():
    world = PatchWorld(Habitat.of(setup_of({"predator.handling_time": 0.1}, "mesa", 80, 0.3)), 1)
    world.step()
    assert list(world.frame()["time"]) == [0, 0.2]
    assert {forager.activity for forager in world.agents} == {"travelling", "searching", "handling"}
    assert all(0 <= forager.searched <= 1 for forager in world.agents)
    watched = weakref.ref(world)
    del world
    gc.collect()
    assert watched() is None


def test_a_diet_rule_is_refused():
    with pytest.raises(foragesim.InputError, match="only community"):
        foragesim.simulate(GREEN, rule=lambda predator, prey: 1)
