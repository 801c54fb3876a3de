"""A user's code gives the same on two workers as on one."""

import os
import sys
import threading

import numpy as np
import pandas as pd
import pytest

from foragesim.scenarios.errors import InputWarning
from tests.agents.own_code import CHANGES, agents, fox, require_same_as_here  # noqa: F401

# A warning means that the workers were not used.
pytestmark = pytest.mark.filterwarnings("error::foragesim.scenarios.errors.InputWarning")


@pytest.mark.parametrize("change", CHANGES)
def test_workers_run_the_code_that_is_in_memory(fox, change):  # noqa: F811
    require_same_as_here(CHANGES[change](fox), workers=2)


def test_a_reused_worker_forgets_an_attribute_that_was_deleted(fox):  # noqa: F811
    fox.Fox.taste, fox.Base.taste = 0.1, 0.9
    agents(predator=fox.Fox, workers=2)
    del fox.Fox.taste
    require_same_as_here({"predator": fox.Fox}, workers=2)


def test_a_reused_worker_follows_the_folder_and_the_environment(tmp_path, monkeypatch):
    def rule(predator, prey):
        return float(os.environ["TASTE"]) if os.listdir() == ["here"] else 0.0  # noqa: PTH208

    agents(rule=lambda predator, prey: 0.1, workers=2)
    (tmp_path / "here").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TASTE", "0.9")
    require_same_as_here({"rule": rule}, workers=2)


def test_a_module_imported_inside_a_rule_is_not_read_from_disk(fox):  # noqa: F811
    def by_late_import(predator, prey):
        import fox_helper

        return fox_helper.TASTE

    fox.fox_helper.TASTE = 0.9
    with pytest.warns(InputWarning, match="inside by_late_import"):
        require_same_as_here({"rule": by_late_import}, workers=2)


def test_a_rule_that_cannot_be_pickled_runs_here():
    lock = threading.Lock()
    with pytest.warns(InputWarning, match="cannot be copied"):
        require_same_as_here({"rule": lambda predator, prey: 0.9 - lock.locked()}, workers=2)


def test_replicates_do_not_get_copies_of_one_random_generator():
    def tossing():
        coin = np.random.default_rng(1)
        return lambda predator, prey: coin.random() < 0.5

    with pytest.warns(InputWarning, match="outlasts a replicate"):
        two = agents(rule=tossing(), workers=2)
    pd.testing.assert_frame_equal(two, agents(rule=tossing(), workers=1), check_exact=True)


class Starved(Exception):
    def __init__(self, who, when):
        super().__init__(f"{who} at {when}")
        self.lock = threading.Lock()


def test_an_exception_that_cannot_be_pickled_reads_as_with_one_worker():
    def rule(predator, prey):
        raise Starved(predator.unique_id, predator.model.now)

    def failure(workers):
        with pytest.raises(Starved) as caught:
            agents(rule=rule, workers=workers)
        return str(caught.value), caught.traceback[-1].name

    assert failure(2) == failure(1)


@pytest.mark.study
def test_a_rule_that_fails_only_on_workers_runs_here():
    here = os.getpid()
    with pytest.warns(InputWarning, match="on a worker alone"):
        require_same_as_here(
            {"rule": lambda *_: 0.9 if os.getpid() == here else sys.exit()}, workers=2
        )
