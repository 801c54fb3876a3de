"""A real Dask scheduler and two worker processes, on loopback."""

import os
import signal
import sys
from contextlib import contextmanager

import pandas as pd
import pytest

import foragesim
from foragesim.agents.ensemble import run_ensemble
from foragesim.agents.pool import Pool, open_pool
from foragesim.comparison.sizing import Planner
from foragesim.scenarios.errors import InputWarning
from tests.agents.own_code import CHANGES, fox, require_same_as_here  # noqa: F401

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("cluster")]
SMALL = foragesim.load("handled-prey", {"agents.size": 150, "agents.replicates": 4})


@contextmanager
def loopback_client(workers):
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    loopback = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False}}
    with (
        distributed.LocalCluster(
            n_workers=workers, threads_per_worker=1, **local, **loopback
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


@pytest.fixture(scope="module")
def client():
    with loopback_client(2) as connected:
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


@pytest.mark.filterwarnings("error::foragesim.scenarios.errors.InputWarning")
@pytest.mark.parametrize("change", ["class attribute", "helper reloaded"])
def test_the_cluster_runs_code_that_it_could_not_import(client, fox, change):  # noqa: F811
    require_same_as_here(CHANGES[change](fox), scheduler=client)


def test_a_worker_with_another_foragesim_is_refused(client):
    def add_file(present):
        from foragesim.scenarios import identity

        identity._AT_IMPORT.pop("extra.py", None)
        identity._AT_IMPORT.update({"extra.py": "0"} if present else {})

    client.run(add_file, True)
    try:
        with pytest.raises(foragesim.RunError, match="has another foragesim"):
            foragesim.sweep(SMALL, {"predator.mortality": [0.4]}, scheduler=client)
    finally:
        client.run(add_file, False)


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


@pytest.mark.study
def test_a_worker_without_foragesim_gets_one_sentence():
    def hide_foragesim():
        class Absent:
            def find_spec(self, name, *_):
                if name == "foragesim":
                    raise ModuleNotFoundError(name=name)

        for name in [name for name in sys.modules if name.startswith("foragesim")]:
            del sys.modules[name]
        sys.meta_path.insert(0, Absent())

    with loopback_client(1) as client:
        client.run(hide_foragesim)
        with pytest.raises(foragesim.RunError, match=r"^a Dask worker has no foragesim"):
            foragesim.simulate(SMALL, scheduler=client)


def test_a_cluster_without_workers_says_so_and_ends(monkeypatch):
    monkeypatch.setenv("FORAGESIM_WORKER_WAIT", "1.9")
    with (
        loopback_client(0) as client,
        pytest.warns(InputWarning, match=r"no workers. Waiting up to 1.9 seconds"),
        pytest.raises(foragesim.RunError, match=r"no workers for 1.9 seconds"),
    ):
        foragesim.simulate(SMALL, scheduler=client)


@pytest.mark.filterwarnings("ignore:the Dask cluster has no workers")
def test_work_is_split_for_workers_that_join_later():
    setup, _ = Planner(SMALL).plan("exact")
    with loopback_client(0) as client, open_pool(None, client) as pool:
        client.cluster.scale(1)
        ensemble = run_ensemble(setup, 16, pool)
    assert len(list(ensemble.batches())) == 16
    here = run_ensemble(setup, 16, 1).frame()
    pd.testing.assert_frame_equal(ensemble.frame(), here, check_exact=True)


@pytest.mark.study
@pytest.mark.filterwarnings("ignore:the Dask cluster has no workers")
def test_a_run_outlasts_every_worker_that_it_began_with():
    """As when all of SLURM's jobs expire, and new ones start after a while."""
    setup, _ = Planner(SMALL).plan("mesa")
    with loopback_client(1) as client:
        first, calls = set(client.nthreads()), []

        def expire_and_return(share):
            if share > 0:
                calls.append(share)
                if len(calls) in (1, 30):
                    client.cluster.scale(int(len(calls) > 1))

        there = run_ensemble(setup, 60, Pool(4, client), expire_and_return).frame()
        assert first.isdisjoint(client.nthreads())
    assert calls[29] < 1
    pd.testing.assert_frame_equal(there, run_ensemble(setup, 60, 1).frame(), check_exact=True)


def test_something_that_is_no_scheduler_is_refused():
    with pytest.raises(foragesim.InputError, match="neither an address"):
        foragesim.simulate(SMALL, scheduler=8786)
