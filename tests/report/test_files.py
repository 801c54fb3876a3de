import errno
import json

import pandas as pd
import pytest

from foragesim import InputError, RunError
from foragesim.report.files import csv_text, write_folder


def test_a_failed_write_keeps_the_earlier_results_whole(tmp_path):
    def runs_out_of_space():
        yield pd.DataFrame({"x": [2]})
        raise OSError(errno.ENOSPC, "No space left on device")

    write_folder(tmp_path, {"a.csv": pd.DataFrame({"x": [1]})}, {}, force=False)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(RunError, match="No space"):
        write_folder(tmp_path, {"b.csv": b"new", "a.csv": runs_out_of_space()}, {}, force=True)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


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
