import errno
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from foragesim.agents import checkpoint
from foragesim.agents.compiled import exact
from foragesim.scenarios import identity

ENSEMBLE = ("simulate", "handled-prey", "--size", 50, "--replicates", 200, "--workers", 1)
SWEEP = (
    *("sweep", "handled-prey", "--vary", "predator.mortality=0.3:0.6:6"),
    *("--vary", "prey.mite.capacity=3,4", "--size", 3000, "--replicates", 4, "--workers", 1),
)


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in Path(folder).iterdir()}


def break_after(monkeypatch, pieces, problem):
    savez, saved = np.savez, []

    def failing(file, **arrays):
        if len(saved) == pieces:
            file.write(b"half a piece")
            raise problem
        saved.append(savez(file, **arrays))

    monkeypatch.setattr(checkpoint.np, "savez", failing)


@pytest.mark.parametrize(
    ("problem", "status"), [(KeyboardInterrupt(), 130), (OSError(errno.ENOSPC, "No space"), 1)]
)
def test_a_broken_ensemble_resumes_to_the_same_bytes(command, monkeypatch, problem, status):
    command(*ENSEMBLE, "--out", "whole")
    with monkeypatch.context() as patch:
        break_after(patch, 1, problem)
        broken = command(*ENSEMBLE, "--out", "broken")
    assert broken.status == status
    assert "--resume" in broken.err
    assert not Path("broken/summary.json").exists()

    refused = command(*ENSEMBLE, "--set", "predator.mortality=1", "--out", "broken", "--resume")
    assert refused.status == 2
    assert "another scenario" in refused.err

    run_batch, repeated = exact.run_batch, []
    monkeypatch.setattr(exact, "run_batch", lambda *a: repeated.extend(a[1]) or run_batch(*a))
    assert command(*ENSEMBLE, "--workers", 2, "--out", "broken", "--resume").status == 0
    assert contents("broken") == contents("whole")
    assert 0 < len(repeated) < 200

    assert "complete" in command(*ENSEMBLE, "--out", "broken", "--resume").err
    assert command(*ENSEMBLE, "--seed", 5, "--out", "broken", "--resume").status == 2


def test_work_by_other_code_is_not_resumed(command, monkeypatch):
    with monkeypatch.context() as patch:
        break_after(patch, 1, KeyboardInterrupt())
        assert '--out "my run" --resume' in command(*ENSEMBLE, "--out", "my run").err
    monkeypatch.setitem(identity._AT_IMPORT, "added.py", "0")
    refused = command(*ENSEMBLE, "--out", "my run", "--resume")
    assert refused.status == 2
    assert "another version of foragesim" in refused.err


def test_damaged_and_overlapping_pieces_change_no_byte(command, monkeypatch):
    command(*ENSEMBLE, "--out", "whole")
    for workers, folder in ((1, "broken"), (5, "other")):
        with monkeypatch.context() as patch:
            break_after(patch, 3, KeyboardInterrupt())
            command(*ENSEMBLE, "--workers", workers, "--out", folder)
    damaged, *_ = sorted(Path("broken").rglob("*.npz"))
    damaged.write_bytes(damaged.read_bytes()[:-100])
    for piece in Path("other").rglob("*.npz"):
        piece.rename(damaged.with_name(piece.name))
    assert command(*ENSEMBLE, "--out", "broken", "--resume").status == 0
    assert contents("broken") == contents("whole")


def start(*arguments):
    command = [sys.executable, "-m", "foragesim", *map(str, arguments)]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="kills a process group")
def test_a_killed_sweep_resumes_to_the_same_bytes(command):
    import os

    assert command(*SWEEP, "--out", "whole").status == 0
    with start(*SWEEP, "--out", "broken") as process:
        while process.poll() is None and not any(Path("broken").rglob("*.npz")):
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGKILL)
    assert not Path("broken/sweep.csv").exists()
    assert command(*SWEEP, "--out", "broken", "--resume").status == 0
    assert contents("broken") == contents("whole")

    table = pd.read_csv("whole/sweep.csv")
    assert table["predator.mortality"].tolist()[:3] == [0.3, 0.3, 0.36]
    assert table["mean_mite"].corr(table["model_mean_mite"]) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "few"), [("exact", 128), ("mesa", 20)])
def test_memory_does_not_grow_with_replicates(command, engine, few):
    def peak(replicates):
        tracemalloc.start()
        command(
            *("simulate", "handled-prey", "--engine", engine, "--size", 2, "--workers", 1),
            *("--set", "samples=41", "--set", "duration=1", "--replicates", replicates),
        )
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)
    output_per_replicate = 41 * 9 * 8
    assert peak(6 * few) - peak(few) < 5 * few * output_per_replicate
