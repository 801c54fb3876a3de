"""Compiled predators against closed forms, and their arrays against their own rules."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import foragesim
from foragesim.agents.tracked import running
from foragesim.agents.tracked.agenda import FIRST
from foragesim.agents.tracked.community import engine
from foragesim.agents.tracked.community.torus import SPOTS
from foragesim.comparison.sizing import Planner
from foragesim.comparison.validation.sampling import choose_engines
from foragesim.scenarios.census import Census
from foragesim.scenarios.parameters import Parameters
from tests.agents.ensembles import make_setup, run
from tests.agents.world.worlds import agrees, community, food, two_foods


def trial(scenario, column, size=500, epsilon=0.1, hold="free", replicates=16):
    values = run("tracked", scenario, replicates, size, epsilon, hold=hold).columns[column][:, -1]
    return values.mean(), values.std(ddof=1) / np.sqrt(replicates)


def law(shape):
    if shape == np.inf:
        return {"handling_distribution": "fixed"}
    return {"handling_distribution": "gamma", "handling_shape": shape}


@pytest.mark.parametrize("shape", [0.05, 0.5, 1, 4, np.inf])
def test_founders_finish_their_meals_as_the_law_says(shape):
    """With no prey left, the share still eating at t is the mean of max(meal − t, 0)."""
    scenario = community({"food": food(1e-3, 1e7, 1)}, law(shape), duration=0.7)
    searching = trial(scenario, "searching", size=400, epsilon=1, hold="nothing")

    def finished(k):
        return 0.7 if k == np.inf else stats.gamma(k, scale=1 / k).expect(lambda h: min(h, 0.7))

    assert agrees(searching, finished(shape))
    assert not agrees(searching, finished(2 * shape if shape < 4 else 2))


@pytest.mark.parametrize("memory", [1, 5, 60])
def test_memory_gives_its_binomial_and_gamma_preference(memory):
    """The first half is left out, as founders' memories do not yet match what they are doing."""

    def expected(length, good=1.3):
        met = np.arange(length + 1)
        chances = stats.binom.pmf(met, length, good / (good + 1))
        return chances @ stats.gamma.sf(met, length, scale=1 / (good + 1))

    scenario = two_foods(1.3, memory=memory).retimed(samples=3)
    preference = trial(scenario, "preference_poor", 100, 0.002)
    assert agrees(preference, expected(memory))
    assert not agrees(preference, expected(2 * memory))


@pytest.mark.parametrize("delay", [0, 0.4])
def test_a_delay_postpones_the_switch_by_its_length(delay):
    good = food(0.5, 1, 0.5, 1e-9, growth="exponential", growth_rate=2)
    prey = {"good": good, "poor": food(5, 1, 1.5, 1e-9)}
    scenario = community(prey, {"initial": 0.1, "decision_delay": delay}, samples=501)
    frame = run("tracked", scenario, 1, 2000, 0.01).frame()
    crossed = frame["time"][frame["good"] >= 1].min()
    switched = frame["time"][frame["attacks_poor"] > 0].max()
    assert switched - crossed == pytest.approx(delay, abs=0.00201)  # one sample


@pytest.mark.parametrize("more", [{}, {"space": {"mixing": 1000}}])
def test_variation_in_skill_lowers_the_mean_response(more):
    scenario = community({"food": food(handling_time=1)}, {"search_variation": 1}, 4, 3, **more)
    intake = trial(scenario, "intake_food", 300, 0.2)
    assert agrees(intake, stats.expon.expect(lambda skill: 2 * skill / (1 + 2 * skill)))
    assert not agrees(intake, 2 / 3)


@pytest.mark.parametrize(("mixing", "size"), [(1, 0.5), (1, 100), (40, 2), (1e4, 20)])
def test_prey_that_are_left_alone_are_met_at_the_well_mixed_rate(mixing, size):
    """They live for less than a leg, so most appear while the predator is on its way."""
    fleeting = {"growth": "exponential", "growth_rate": 0, "attack_probability": 0}
    prey = {"seen": food(2, 1, **fleeting, death_rate=3), "hidden": food(2, 0.25, **fleeting)}
    scenario = community(prey, {"diet": "fixed", "initial": 4}, space={"mixing": mixing})
    for name, rate in (("seen", 1), ("hidden", 0.25)):
        met = trial(scenario, f"encounters_{name}", size, 1, None, int(200 / size**0.6))
        assert agrees(met, 8 * size * rate)
        assert not agrees(met, 8 * size * rate * 1.6)


def replicate_of(setup):
    census = Census(Parameters.of(setup.scenario), setup.size, setup.epsilon)
    return engine.Replicate(setup, census, census.initial(setup.given), 0)


OPTIONS = st.fixed_dictionaries(
    {"duration": st.just(0.3), "prey.preferred.handling_time": st.sampled_from([0, 0.2])},
    optional={
        "space.mixing": st.floats(1, 100),
        "space.clump_size": st.floats(1, 50),
        "predator.search_variation": st.floats(0.01, 1),
        "predator.decision_delay": st.floats(1e-6, 0.2),
        "prey.preferred.conversion": st.floats(0.1, 30),
        "prey.alternative.search_rate": st.sampled_from([0, 0.5]),
    },
)


@pytest.mark.filterwarnings("ignore::foragesim.scenarios.errors.InputWarning")
@settings(max_examples=40, deadline=None)
@given(OPTIONS, st.floats(0.05, 100), st.sampled_from([None, "free", "total", "nothing"]))
def test_everyone_is_where_the_arrays_say(values, size, hold):
    replicate = replicate_of(make_setup("tracked", "diet-choice", size, 0.5, values, hold=hold))
    while running._goes_on(replicate):
        pass
    world, torus, agenda = replicate.world, replicate.torus, replicate.agenda
    living = world.living[: world.rules["living"]]
    predators, entries = world.predators[living], agenda.entries[FIRST : agenda.clock["end"]]
    searching = predators["meal"] < 0
    assert (predators["rank"] == np.arange(len(living))).all()
    assert world.patches["effort"][0] == predators["skill"][searching].sum(dtype=float)
    assert world.prey["handled"].sum() == (~searching).sum()
    assert sorted(entries["who"]) == sorted(living if torus else living[~searching])
    assert (
        entries["time"] >= entries["time"][np.maximum(np.arange(len(entries)) - 1, 0) // 4]
    ).all()
    if torus:
        slots = np.flatnonzero(~np.isnan(torus.spots["x"]))
        spots = torus.spots[slots]
        assert (np.bincount(spots["prey"], minlength=2) == world.prey["count"]).all()
        assert (torus.roster[2 * spots["rank"] + spots["prey"]] == slots).all()
        assert (slots < SPOTS * torus.shape["blocks"]).all()


@pytest.mark.parametrize("name", ["short-memory", "slow-mixing", "patch-game"])
def test_pauses_and_the_length_of_arrays_do_not_change_a_run(name, monkeypatch):
    values = {"duration": 1} | (
        {} if name == "short-memory" else {"predator.search_variation": 0.5}
    )
    values |= {"predator.decision_delay": 0.5} if name == "patch-game" else {}
    usual = run("tracked", name, 1, 300, 0.2, values).frame()
    monkeypatch.setattr(engine, "_STEPS", 1000)
    monkeypatch.setattr(engine, "roomy", lambda needed: int(needed) + 2)
    assert run("tracked", name, 1, 300, 0.2, values).frame().equals(usual)


@pytest.mark.parametrize(
    ("limit", "values", "reason"),
    [
        ("MAX_INDIVIDUALS", {"predator.mortality": 0}, "2000 individuals"),
        ("MAX_INDIVIDUALS", {"prey.preferred.conversion": 1e30}, "2000 individuals"),
        (
            "MAX_INDIVIDUALS",
            {"space.mixing": 2, "prey.preferred.capacity": 1e6},
            "2000 individuals",
        ),
        ("_MAX_NEWS", {"predator.decision_delay": 3}, "within one decision_delay"),
    ],
)
def test_a_run_that_outgrows_its_arrays_stops_with_what_it_has(limit, values, reason, monkeypatch):
    monkeypatch.setattr(engine, limit, 2000)
    values = values | ({"predator.initial": 0} if "space.mixing" in values else {})
    ensemble = run("tracked", "diet-choice", 1, 50, 0.5, values)
    assert reason in ensemble.stopped[0]
    assert np.isfinite(ensemble.densities[0, 0]).all()
    assert np.isnan(ensemble.densities[0, -1]).all()


def test_a_start_beyond_the_limit_is_refused():
    with pytest.raises(foragesim.InputError, match="Lower the size"):
        run("tracked", "short-memory", 1, 1e6, 1, {"predator.memory": 1000})


def test_it_serves_by_default_only_where_counts_cannot():
    plain, spatial = (Planner(foragesim.load(name)) for name in ("diet-choice", "slow-mixing"))
    assert (plain.engines, plain.default_engine) == (["mesa", "exact", "leap"], "exact")
    assert choose_engines(plain, "tracked", None)[0] == ["mesa", "tracked"]
    assert choose_engines(spatial, None, None)[0] == ["mesa", "tracked"]
    assert Planner(spatial.scenario, {"rule": print}).default_engine == "mesa"
