import errno
import json
import os
from pathlib import Path

import pandas as pd
import pytest

from foragesim import InputError, RunError
from foragesim.report import swapping
from foragesim.report.files import csv_text, require_writable, write_folder
from foragesim.scenarios.identity import code_identity


def test_a_failed_write_keeps_the_earlier_results_whole(tmp_path):
    def runs_out_of_space():
        yield pd.DataFrame({"x": [2]})
        raise OSError(errno.ENOSPC, "No space left on device")

    write_folder(tmp_path, {"a.csv": pd.DataFrame({"x": [1]})}, {}, force=False)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(RunError, match="No space"):
        write_folder(tmp_path, {"b.csv": b"new", "a.csv": runs_out_of_space()}, {}, force=True)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def lock(monkeypatch, path, from_move=0):
    """As Windows does while Excel has the file open."""
    replace, moves = os.replace, []

    def refusing(source, target):
        moves.append(source)
        if len(moves) > from_move and path in (Path(source), Path(target)) and path.exists():
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(swapping, "_PAUSES", ())


def everything_in(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("from_move", [0, 4, 8], ids=["at the start", "later", "after all checks"])
@pytest.mark.parametrize("name", ["a.csv", "only-old.csv", "z.csv", "summary.json"])
def test_a_locked_file_is_named_and_the_earlier_set_stays(tmp_path, monkeypatch, name, from_move):
    write_folder(tmp_path, dict.fromkeys(["a.csv", "only-old.csv", "z.csv"], b"old"), {}, False)
    before = everything_in(tmp_path)
    lock(monkeypatch, tmp_path / name, from_move)
    with pytest.raises(RunError, match=f"{name}: cannot be replaced.*close it"):
        write_folder(tmp_path, dict.fromkeys(["a.csv", "only-new.csv", "z.csv"], b"new"), {}, True)
    assert everything_in(tmp_path) == before


def test_a_locked_file_is_found_before_any_work(tmp_path, monkeypatch):
    write_folder(tmp_path, {"a.csv": b"old"}, {}, force=False)
    lock(monkeypatch, tmp_path / "a.csv")
    with pytest.raises(RunError, match=r"a\.csv"):
        require_writable(tmp_path, force=True)


@pytest.mark.parametrize("moves", range(9))
def test_ctrl_c_at_any_move_keeps_the_earlier_set(tmp_path, monkeypatch, moves):
    write_folder(tmp_path, {"a.csv": b"old"}, {}, force=False)
    before, replace, count = everything_in(tmp_path), os.replace, iter(range(99))

    def interrupted(source, target):
        replace(source, target)
        if next(count) == moves:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_folder(tmp_path, {"a.csv": b"new", "b.csv": b"new"}, {}, force=True)
    assert everything_in(tmp_path) == before


def test_files_are_staged_in_an_ordinary_folder_and_name_their_code(tmp_path):
    def table():
        (staging,) = (tmp_path / "out").iterdir()
        assert staging.stat().st_mode == (tmp_path / "out").stat().st_mode
        yield pd.DataFrame({"x": [1]})

    write_folder(tmp_path / "out", {"a.csv": table()}, {}, force=False)
    assert json.loads((tmp_path / "out/summary.json").read_text())["code"] == code_identity()


def test_a_users_file_of_the_same_name_is_not_replaced(tmp_path):
    (tmp_path / "a.csv").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        write_folder(tmp_path, {"a.csv": b"new"}, {}, force=False)
    assert (tmp_path / "a.csv").read_text() == "mine"


def test_force_removes_nothing_outside_the_folder(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "precious").write_text("mine")
    (tmp_path / "out/summary.json").write_text(json.dumps({"files": ["../precious"]}))
    write_folder(tmp_path / "out", {}, {"value": float("nan")}, force=True)
    assert (tmp_path / "precious").exists()
    assert json.loads((tmp_path / "out/summary.json").read_text())["value"] is None


def test_spreadsheets_are_given_no_formulas():
    frame = pd.DataFrame({"=name": ["=1+1", "plain"], "x": [-1.0, 2.0], "flag": [True, False]})
    assert csv_text(frame) == "'=name,x,flag\n'=1+1,-1,true\nplain,2,false\n"
