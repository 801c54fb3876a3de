"""One suite for every engine of a community."""

import tracemalloc
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from foragesim.agents.ensemble import run_ensemble
from tests.agents.ensembles import SIGNIFICANT, disagreement, make_setup, run, score

WHOLE = ("mesa", "exact", "leap", "tracked")  # these have births and deaths, and so their chance
ENGINES = (*WHOLE, "sample")
every_engine = pytest.mark.parametrize("engine", ENGINES)
DSMTS = Path(__file__).parents[3] / "shared" / "data" / "dsmts"


def birth_death(start, birth=0.1, death=0.11):
    return {
        "duration": 50,
        "samples": 6,
        "predator.initial": 0,
        "prey.mite.initial": start,
        "prey.mite.growth": "exponential",
        "prey.mite.capacity": None,
        "prey.mite.growth_rate": birth - death,
        "prey.mite.death_rate": birth,
    }


def birth_death_moments(start, times, birth=0.1, death=0.11):
    growth = np.exp((birth - death) * times)
    return start * growth, start * (birth + death) / (birth - death) * growth * (growth - 1)


def suite_scores(counts, mean, variance):
    """Z and Y of the Discrete Stochastic Model Test Suite (Evans, Gillespie & Wilkinson 2008)."""
    n = len(counts)
    z = np.sqrt(n) * (counts.mean(axis=0) - mean) / np.sqrt(variance)
    y = np.sqrt(n / 2) * (((counts - mean) ** 2).mean(axis=0) / variance - 1)
    return np.abs(z).max(), np.abs(y).max()


@pytest.mark.parametrize(
    ("engine", "start"),
    [
        *((engine, start) for engine in WHOLE for start in (10, 100)),
        ("exact", 10_000),
        ("leap", 10_000),
    ],
)
def test_birth_and_death_have_their_exact_moments(engine, start):
    ensemble = run(engine, "handled-prey", 1000, values=birth_death(start))
    counts, times = ensemble.columns["mite"][:, 1:], ensemble.setup.scenario.times[1:]
    z, y = suite_scores(counts, *birth_death_moments(start, times))
    assert z < 3
    assert y < 5
    assert suite_scores(counts, *birth_death_moments(start, times, death=0.12))[0] > 3
    assert suite_scores(counts, *birth_death_moments(start, times, 0.2, 0.21))[1] > 5


@pytest.mark.skipif(not DSMTS.exists(), reason="the published tables are not at hand")
@pytest.mark.parametrize(("case", "start"), [("01", 100), ("04", 10), ("05", 10_000)])
def test_the_closed_forms_match_the_published_tables(case, start):
    means, deviations = (
        pd.read_csv(DSMTS / f"dsmts-001-{case}-{part}.csv").to_numpy() for part in ("mean", "sd")
    )
    mean, variance = birth_death_moments(start, means[:, 0])
    assert mean == pytest.approx(means[:, 1], rel=1e-4)
    assert np.sqrt(variance) == pytest.approx(deviations[:, 1], rel=1e-4)


@pytest.mark.parametrize(
    ("engine", "size"),
    [("mesa", 50), ("sample", 20), ("tracked", 100), ("exact", 500), ("leap", 5), ("leap", 1e6)],
)
@pytest.mark.parametrize("density", [2, 20])
def test_intake_is_hollings_type_two(engine, size, density):
    values = {"prey.mite.initial": density, "predator.initial": 1, "samples": 3}
    values["duration"] = 20 if engine in ("mesa", "sample") else 100
    trial = run(engine, "handled-prey", 16, size, values=values, hold="free")
    intake = trial.columns["intake_mite"][:, -1]
    error = intake.std(ddof=1) / np.sqrt(len(intake))

    def miss(handling_time):
        return abs(intake.mean() - 1.27 * density / (1 + 1.27 * handling_time * density)) / error

    assert miss(0.13) < SIGNIFICANT < miss(0.17)
    assert (trial.densities == [density, 1]).all()


@every_engine
def test_trials_conserve_what_they_hold(engine):
    total = run(engine, "handled-prey", 4, 100, values={"duration": 2}, hold="total").columns
    held = total["mite"] + total["predator"] - total["searching"]
    assert held == pytest.approx(np.full_like(held, held[0, 0]))
    assert total["mite"].std() > 0

    nothing = run(engine, "handled-prey", 4, 100, values={"duration": 30}, hold="nothing").columns
    assert (nothing["mite"][:, -1] == 0).all()
    assert (nothing["attacks_mite"].sum(axis=1) == 150).all()


@pytest.mark.parametrize("engine", WHOLE)
def test_starving_predators_die_out_on_time_and_stay_dead(engine):
    values = {"prey.mite.initial": 0, "predator.initial": 20, "duration": 8, "samples": 9}
    ensemble = run(engine, "handled-prey", 500, values=values)
    predators = ensemble.columns["predator"]
    assert (np.diff(predators) <= 0).all()
    assert (predators >= 0).all()
    assert ensemble.stopped == [None] * 500

    def miss(mortality):
        chance = (1 - np.exp(-mortality * 8)) ** 20
        extinct = ensemble.extinctions()["predator"]
        return abs(extinct - 500 * chance) / np.sqrt(500 * chance * (1 - chance))

    assert miss(0.5) < SIGNIFICANT < miss(0.4)


# For each kind of decision: a scenario that exercises it, and a change that must be noticed.
GRADUAL = {"predator.diet": "gradual", "predator.precision": 3}
CASES = {
    "diet": ("diet-choice", {"duration": 0.8}, {"predator.diet": "fixed"}),
    "gradual": ("diet-choice", {"duration": 0.8, **GRADUAL}, {"predator.precision": 100}),
    "patches": ("patch-choice", {"duration": 2}, {"predator.movement": "fixed"}),
    "game": ("patch-game", {"duration": 1}, {"prey.grazer.search_rate": [2, 1]}),
    "handled": ("handled-prey", {"duration": 8}, {"prey.mite.handling_time": 0.2}),
}


@cache
def case_ensemble(engine, case, replicates, size, epsilon, changed=False):
    name, values, change = CASES[case]
    values = values | {"samples": 3} | (change if changed else {})
    return run(engine, name, replicates, size, epsilon, values, seed=ENGINES.index(engine))


def assert_agrees_with_exact(ensemble, case, replicates):
    setup = ensemble.setup
    extra = [name for name in ensemble.columns if name.startswith("attacks")]
    exact = case_ensemble("exact", case, replicates, setup.size, setup.epsilon)
    assert max(disagreement(ensemble, exact, extra)) < SIGNIFICANT
    changed = case_ensemble("exact", case, replicates // 4, setup.size, setup.epsilon, True)
    assert disagreement(ensemble, changed, extra)[0] > SIGNIFICANT


@pytest.mark.parametrize(
    ("case", "size", "epsilon"),
    [("diet", 20, 0.3), ("gradual", 20, 0.3), ("patches", 20, 0.3), ("game", 10, 0.5)],
)
@pytest.mark.parametrize(("engine", "replicates"), [("mesa", 200), ("tracked", 400)])
def test_individuals_agree_with_exact_in_mean_and_variance(case, size, epsilon, engine, replicates):
    assert_agrees_with_exact(case_ensemble(engine, case, replicates, size, epsilon), case, 2000)


@pytest.mark.parametrize("case", [case for case in CASES if case != "game"])
def test_a_sample_follows_the_mean_of_a_large_population(case):
    """The two part by a term of order ε, so the population's behaviour is made faster still."""
    sample = case_ensemble("sample", case, 12, 20, 0.01).densities[:, 1:]
    same, changed = (case_ensemble("leap", case, 12, 1e9, 1e-3, c).densities for c in (False, True))
    # With so few replicates, Student's t needs 6.2 errors for the chance that SIGNIFICANT has.
    assert score(sample, same[:, 1:]) < 6.2 < score(sample, changed[:, 1:])


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("size", "epsilon"), [(10, 0.3), (100, 0.1), (3000, 1)])
def test_leap_agrees_with_exact_in_mean_and_variance(case, size, epsilon):
    assert_agrees_with_exact(case_ensemble("leap", case, 256, size, epsilon), case, 512)


@pytest.mark.study
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("size", "epsilon"), [(100, 0.03), (1000, 0.1), (10_000, 1)])
def test_leap_agrees_with_exact_in_large_ensembles(case, size, epsilon, request):
    if (case, size) == ("game", 1000):
        request.applymarker(pytest.mark.xfail(reason="a step error of 0.2%; see docs/engines.md"))
    assert_agrees_with_exact(case_ensemble("leap", case, 4000, size, epsilon), case, 4000)


@pytest.mark.study
def test_shorter_steps_remove_the_leap_s_error_in_the_game():
    setup = replace(case_ensemble("leap", "game", 1, 1000, 0.1).setup, step=1 / 8)
    assert_agrees_with_exact(run_ensemble(setup, 4000), "game", 4000)


def test_a_wrong_variance_is_noticed():
    small, large = (case_ensemble("exact", "handled", 512, size, 1) for size in (1000, 3000))
    assert disagreement(small, large)[1] > SIGNIFICANT


def short_setup(engine, **more):
    return make_setup(engine, "diet-choice", 30, 0.3, {"duration": 0.2, "samples": 5}, **more)


def assert_same(one, other, rows=slice(None)):
    for name, values in one.columns.items():
        np.testing.assert_array_equal(values, other.columns[name][rows])
    np.testing.assert_array_equal(one.events, other.events[rows])


@every_engine
def test_replicates_seeds_and_streams_are_all_distinct(engine):
    setups = [short_setup(engine), short_setup(engine, seed=2), short_setup(engine, stream=(1,))]
    paths = np.concatenate([run_ensemble(setup, 20, workers=1).densities for setup in setups])
    assert len(np.unique(paths, axis=0)) == 60


@every_engine
def test_a_replicate_does_not_depend_on_workers_or_on_its_company(engine):
    setup = short_setup(engine)
    many = run_ensemble(setup, 21, workers=1)
    assert_same(run_ensemble(setup, 21, workers=2), many)
    for span in (range(1), range(3, 10), range(19, 21)):
        batch = setup.module.run_batch(setup, span, lambda _: None)
        assert_same(batch, many, slice(span.start, span.stop))


@pytest.mark.slow
@every_engine
def test_memory_does_not_grow_with_events(engine):
    def peak(duration):
        values = {"duration": duration, "samples": 3}
        setup = make_setup(
            engine, "handled-prey", {"mesa": 50, "sample": 50}.get(engine, 1000), values=values
        )
        tracemalloc.start()
        events = run_ensemble(setup, 1, workers=1).events[0]
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return events, most

    peak(1)  # imports and compiles
    (few, before), (many, after) = peak(15), peak(150)
    assert many > 5 * few
    assert after - before < 2 * (many - few)  # in bytes, so not even one number an event


@every_engine
def test_a_run_stops_at_its_limit_with_what_it_has(engine):
    whole = run(engine, "handled-prey", 3, 50)
    cut = run(engine, "handled-prey", 3, 50, max_events=1000)
    assert all("limit" in reason and "1000" in reason.replace(",", "") for reason in cut.stopped)
    reached = np.isfinite(cut.columns["mite"])
    assert reached[:, :5].all()
    assert not reached[:, -1].any()
    for name, values in cut.columns.items():
        np.testing.assert_array_equal(values[reached], whole.columns[name][reached])
        assert np.isnan(values[~reached]).all()


@every_engine
def test_a_long_run_can_be_cancelled(engine):
    setup = make_setup(engine, "handled-prey", 1000, values={"duration": 1e6, "samples": 2})
    shares = []

    def tick(share):
        shares.append(share)
        if len(shares) == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        setup.module.run_batch(setup, range(2), tick)
    assert 0 <= shares[0] <= shares[1] < shares[2] < 0.5
