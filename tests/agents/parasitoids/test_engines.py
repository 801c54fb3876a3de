import gc
import weakref

import numpy as np
import pytest

import foragesim
from foragesim.agents.ensemble import run_ensemble
from foragesim.agents.parasitoids.world import HostWorld
from foragesim.comparison.sizing import Planner
from foragesim.meanfield.parasitoids import equilibrium, solve

MAY = foragesim.load("host-parasitoid")
ENGINES = ["mesa", "exact"]
PROPORTIONAL = {"parasitoid.aggregation_law": "proportional"}
POWER = {"parasitoid.aggregation_law": "power", "parasitoid.aggregation_exponent": 0.5}
FORMS = [{}, {"parasitoid.aggregation": None}, PROPORTIONAL, {"parasitoid.attack_exponent": 0.5}]


def ensemble_of(values, engine, size, replicates, **more):
    setup = Planner(MAY.with_values(values)).setup(engine, size, 1.0, **more)
    return run_ensemble(setup, replicates, 1)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("form", range(len(FORMS)))
def test_a_generation_follows_its_own_map_and_no_other(form, engine):
    life = {"generations": 1, "host.fecundity": 2.5, "parasitoid.conversion": 0.7}
    ends = ensemble_of(life | FORMS[form], engine, 8, 20).densities[:, 1]
    error = ends.std(axis=0, ddof=1) / np.sqrt(len(ends))
    for other, values in enumerate(FORMS):
        expected = solve(MAY.with_values(life | values)).frame.iloc[1, 1:].to_numpy()
        assert ((np.abs(ends.mean(axis=0) - expected) / error).max() < 4.5) == (other == form)


def test_parasitoids_that_meet_most_hosts_attack_as_many_as_the_map_says():
    values = {"generations": 1, "parasitoid.attack_rate": 30, "parasitoid.initial": 0.2}
    ends = ensemble_of(values, "mesa", 10, 16).densities[:, 1, 1]
    assert abs(ends.mean() - 50 * (1 - 13**-0.5)) < 4.5 * ends.std(ddof=1) / 4


@pytest.mark.parametrize(
    ("values", "settles"),
    [
        ({}, True),
        ({"parasitoid.aggregation": 0.8}, True),
        ({"parasitoid.aggregation": 1.25}, False),
        ({"parasitoid.aggregation": None}, False),
        (PROPORTIONAL, False),
        (POWER | {"parasitoid.aggregation_exponent": 0.9}, False),
    ],
)
def test_agents_settle_only_with_a_constant_k_below_1(values, settles):
    balance = equilibrium(MAY.with_values(values))
    generations = 14 if balance.multiplier > 1.1 else 42
    start = {"host.initial": 1.2 * balance.host, "parasitoid.initial": balance.parasitoid}
    paths = ensemble_of(values | start | {"generations": generations}, "exact", 1000, 2).densities
    swing = np.log(paths / [balance.host, balance.parasitoid]) ** 2
    growth = swing[:, -7:].mean(axis=(1, 2)) / swing[:, :7].mean(axis=(1, 2))
    assert (growth < 0.5).all() if settles else (growth > 2).all()


@pytest.mark.parametrize("engine", ENGINES)
def test_a_replicate_depends_only_on_its_number(engine):
    setup = Planner(MAY.with_values({"generations": 3})).setup(engine, 3, 1.0)
    run = setup.module.run_batch
    together, alone = (run(setup, span, lambda _: None) for span in (range(3), range(2, 3)))
    np.testing.assert_array_equal(together.columns["host"][2], alone.columns["host"][0])
    assert len({tuple(row) for row in together.columns["host"]}) == 3


@pytest.mark.parametrize("engine", ENGINES)
def test_limits_and_extinctions_are_reported(engine):
    assert ensemble_of({}, engine, 1, 1, max_events=200).stopped[0].endswith("200 events")
    exploding = ensemble_of({"host.fecundity": 1e20}, engine, 1, 1)
    assert exploding.stopped[0].endswith("individuals")
    assert len(exploding.frame()) == 1
    doomed = ensemble_of({"host.fecundity": 0.1}, engine, 1, 2)
    assert doomed.extinctions() == {"host": 2, "parasitoid": 2}


def test_each_host_has_its_own_risk_and_the_world_is_freed():
    world = HostWorld(MAY, size=100, rng=1)
    risks = np.array([host.risk for host in world.hosts])
    assert abs(risks.mean() - 1) < 4.5 * np.sqrt(2 / 5000)
    assert abs(risks.var() - 2) < 4.5 * np.sqrt(56 / 5000)
    world.step()
    assert len(world.agents) == len(world.hosts) + len(world.parasitoids)
    watched = weakref.ref(world)
    del world
    gc.collect()
    assert watched() is None
