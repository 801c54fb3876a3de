"""Worker processes on this machine."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import foragesim
from foragesim.agents.pool import Pool

UPDATED_MEANWHILE = """
import importlib, pathlib, foragesim
from foragesim.agents.pool import Pool
from foragesim.scenarios import census

def attempt():
    try: print([answer for _, answer in Pool(1).completed(abs, [-1], False)])
    except foragesim.RunError as error: print(error)

attempt()
file = pathlib.Path(census.__file__)
file.write_text(file.read_text() + "# updated")
attempt()  # both still hold the earlier code
importlib.reload(census)
attempt()
"""
KILLED = """
import os, time
from foragesim.agents.pool import Pool

def work(_):
    print(os.getpid(), flush=True)
    time.sleep(60)

list(Pool(1).completed(work, [0], False))
"""


def test_a_worker_with_other_code_is_refused(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(foragesim.__file__).parent, tmp_path / "foragesim", ignore=ignored)
    command = [sys.executable, "-c", UPDATED_MEANWHILE]
    lines = subprocess.check_output(command, cwd=tmp_path, text=True, timeout=120).splitlines()
    assert lines[:2] == ["[1]", "[1]"]
    assert "Restart Python" in lines[2]


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_busy_worker_ends_with_its_killed_parent():
    def alive():
        try:
            return Path(f"/proc/{worker}/stat").read_text().split()[2] != "Z"
        except OSError:
            return False

    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", KILLED], **pipes) as parent:
        worker = int(parent.stdout.readline())
        parent.kill()
    for _ in range(200):
        if not alive():
            return
        time.sleep(0.1)
    os.kill(worker, signal.SIGKILL)
    pytest.fail("the worker outlived its parent")


def test_an_exception_that_cannot_be_rebuilt_is_named_and_not_blamed_on_memory():
    class Starved(Exception):
        def __init__(self, who, when):
            super().__init__(f"{who} at {when}")

    def work(task):
        raise Starved(task, 2)

    with pytest.raises(foragesim.RunError, match="Starved: 1 at 2"):
        list(Pool(1).completed(work, [1], False))
