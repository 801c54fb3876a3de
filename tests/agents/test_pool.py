"""A real Dask scheduler and two worker processes, on loopback."""

import os
import signal

import pandas as pd
import pytest

import foragesim
from foragesim.agents.ensemble import run_ensemble
from foragesim.agents.pool import open_pool
from foragesim.comparison.sizing import Planner

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
pytestmark = pytest.mark.xdist_group("cluster")
SMALL = foragesim.load("handled-prey", {"agents.size": 150, "agents.replicates": 4})


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    loopback = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local, **loopback) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def test_a_sweep_on_the_cluster_equals_the_local_one(client):
    vary = {"predator.mortality": [0.4, 0.5, 0.6]}
    there = foragesim.sweep(SMALL, vary, scheduler=client.scheduler.address).points
    pd.testing.assert_frame_equal(there, foragesim.sweep(SMALL, vary).points, check_exact=True)


def test_a_ladder_on_the_cluster_equals_the_local_one(client):
    settings = {"budget": 0.6, "tolerance": 0.2}
    there = foragesim.validate("host-parasitoid", scheduler=client, **settings).ladder
    assert len(there) >= 3
    here = foragesim.validate("host-parasitoid", workers=1, **settings).ladder
    pd.testing.assert_frame_equal(there, here, check_exact=True)


def test_an_ensemble_survives_the_death_of_a_worker(client):
    setup, _ = Planner(SMALL).plan("mesa")
    victims = [next(iter(client.run(os.getpid).values()))]
    killed_at = []

    def kill_midway(share):
        if share > 0 and victims:
            os.kill(victims.pop(), signal.SIGKILL)
            killed_at.append(share)

    with open_pool(None, client) as pool:
        there = run_ensemble(setup, 24, pool, kill_midway).frame()
    assert 0 < killed_at[0] < 1
    pd.testing.assert_frame_equal(there, run_ensemble(setup, 24, 1).frame(), check_exact=True)


def test_something_that_is_no_scheduler_is_refused():
    with pytest.raises(foragesim.InputError, match="neither an address"):
        foragesim.simulate(SMALL, scheduler=8786)
