"""Programs, scenario files and results from a release keep working.

Each folder here is named after a released commit, which wrote what it holds. Never edit one.
"""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import foragesim
from tests.released import surface

HERE = Path(__file__).parent


def each(pattern):
    paths = sorted(HERE.glob(f"*/{pattern}"))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=[str(p.relative_to(HERE)) for p in paths])


def promised(path, part):
    return json.loads(path.read_text(encoding="utf-8"))[part]


def breaks(old, new):
    """The ways in which a call that fitted the parameters `old` could fail with `new`."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
        elif kind == "POSITIONAL_OR_KEYWORD" and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default is not None and now[name][2] != default:
            yield f"{name} has another default"
    for name in now.keys() - {name for name, *_ in old}:
        if now[name][2] is None and not now[name][1].startswith("VAR_"):
            yield f"{name} is new and has no default"


def holds(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    return whole == part


@pytest.mark.parametrize(
    "changed",
    [lambda b=1: 0, lambda b, a=1: 0, lambda a, b=2: 0, lambda a, b=1, *, c: 0, lambda a, b: 0],
)
def test_a_broken_signature_is_noticed(changed):
    assert list(breaks(surface.parameters(lambda a, b=1: 0), surface.parameters(changed)))


@each("interface.json")
def test_calls_still_fit(path):
    found = {
        name: list(breaks(old, surface.parameters(surface.find(name))))
        for name, old in promised(path, "calls").items()
    }
    assert not {name: faults for name, faults in found.items() if faults}


@each("interface.json")
def test_classes_and_results_keep_their_members(path):
    for name, old in promised(path, "classes").items():
        assert set(old) <= set(surface.members(surface.find(name))), name
    for name, classes in promised(path, "results").items():
        now = [set(surface.members(each)) for each in surface.result_classes(surface.find(name))]
        assert all(any(set(old) <= members for members in now) for old in classes), name


@each("interface.json")
def test_commands_keep_their_flags(path):
    commands = surface.flags()
    for command, old in promised(path, "commands").items():
        now = commands[command]
        for name, was in old.items():
            assert set(was["spellings"]) <= set(now[name]["spellings"]), (command, name)
            assert now[name]["flag"] == was["flag"], (command, name)
            assert now[name]["repeats"] >= was["repeats"], (command, name)
        required = {name for name in now if now[name]["required"]}
        assert required <= {name for name in old if old[name]["required"]}, command


@each("scenarios/*.toml")
def test_scenario_files_open_whole(path):
    assert holds(foragesim.load(path).as_dict(), tomllib.loads(path.read_text(encoding="utf-8")))


@each("results/*/summary.json")
def test_results_open_whole(path):
    assert holds(foragesim.load(path.parent).as_dict(), promised(path, "scenario"))


@each("results/s*/summary.json")
def test_results_can_be_repeated_in_place(path, command):
    shutil.copytree(path.parent, "stored")
    old = json.loads(path.read_text(encoding="utf-8"))
    done = command(old["command"], "stored", "--out", "stored", "--force")
    assert done.status == 0, done.err
    assert old.keys() <= json.loads(Path("stored/summary.json").read_bytes()).keys()
    for table in path.parent.glob("*.csv"):
        before, after = pd.read_csv(table), pd.read_csv(Path("stored", table.name))
        assert list(after.columns[: len(before.columns)]) == list(before.columns)
        assert len(after) == len(before)
        if old["command"] == "solve":
            pd.testing.assert_frame_equal(after[before.columns], before, rtol=1e-6, atol=1e-9)


@pytest.mark.released
@each("programs/*.py")
def test_programs_run(path, tmp_path):
    shutil.copytree(HERE.parents[1] / "examples", tmp_path / "examples")
    done = subprocess.run(
        [sys.executable, path],
        cwd=tmp_path,
        env=os.environ | {"MPLBACKEND": "agg"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
