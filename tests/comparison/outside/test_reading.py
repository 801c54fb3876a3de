import csv

import mesa
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foragesim import InputError
from foragesim.comparison.outside.columns import Reading
from foragesim.comparison.outside.reading import read_runs
from foragesim.tables import blocks
from tests.comparison.outside.support import SPECIES, table

TIDY = table(sizes=(100, 4000), runs=2, times=np.arange(5) / 2)
PREAMBLE = """\
"BehaviorSpace results (NetLogo 6.4.0)","Table version 2.0"
"Wolves, sheep.nlogo"
"sizes"
"01/05/2026 06:37:48:683 -0300"
"min-pxcor","max-pxcor","min-pycor","max-pycor"
"-17","17","-17","17"
"""
NETLOGO = {"size_column": "area", "time_step": 0.5}


def read(source, **reading):
    return read_runs(source, SPECIES, Reading(**reading))


def content(found):
    return sorted((run.size, run.times.tolist(), run.counts.tolist()) for run in found.runs)


def behavior_space(frame=TIDY):
    columns = {
        "[run number]": frame["size"] + frame["run"],
        "area": frame["size"],
        "initial-number-sheep": frame["size"],
        "show-energy?": "false",
        "[step]": (frame["time"] * 2).astype(int),
        "count sheep": frame["sheep"],
        "count wolves": frame["wolf"],
        "[energy] of wolves": "[1 2 3]",
    }
    interleaved = pd.DataFrame(columns).sort_values("[step]", kind="stable")
    return PREAMBLE + interleaved.to_csv(index=False, quoting=csv.QUOTE_ALL)


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "runs.csv").write_bytes(text.encode(encoding))
        return tmp_path / "runs.csv"

    return save


EXPECTED = sorted(
    (size, run["time"].tolist(), run[["sheep", "wolf"]].to_numpy().tolist())
    for (size, _), run in TIDY.groupby(["size", "run"])
)
LONG = TIDY.melt(["size", "run", "time"], var_name="species", value_name="count")


@pytest.mark.parametrize(
    ("text", "encoding", "reading"),
    [
        (behavior_space(), "utf-8", NETLOGO),
        (behavior_space().replace("\n", "\r\n"), "utf-16", NETLOGO),
        (behavior_space(TIDY[:10]) + behavior_space(TIDY[10:]), "utf-8-sig", NETLOGO),
        (TIDY.to_csv(), "utf-8", {}),
        ("My runs\n\n" + TIDY.to_csv(sep=";", decimal=",", index=False) + "\nEnd\n", "utf-8", {}),
        (TIDY.to_csv(sep=" ", index_label=False), "utf-8", {}),
        (LONG.to_csv(sep="\t", index=False), "utf-8", {}),
    ],
    ids=["netlogo", "windows", "joined", "pandas", "german", "r", "long"],
)
def test_tables_of_every_form_give_the_same_runs(saved, text, encoding, reading):
    assert content(read(saved(text, encoding), **reading)) == EXPECTED


def test_a_workbook_is_read_from_the_sheet_with_runs(tmp_path):
    with pd.ExcelWriter(tmp_path / "runs.xlsx") as book:
        pd.DataFrame({"note": ["hello"]}).to_excel(book, sheet_name="about")
        TIDY.to_excel(book, sheet_name="runs", startrow=2, startcol=1, index=False)
    assert content(read(tmp_path / "runs.xlsx")) == EXPECTED


@given(st.permutations(range(len(TIDY))), st.integers(20, 200))
def test_neither_the_order_of_rows_nor_the_blocks_matter(order, cells):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "BLOCK_CELLS", cells)
        assert content(read(TIDY.iloc[[*order, *order[:3]]])) == EXPECTED


class Flock(mesa.Model):
    def __init__(self, area, seed=None):
        super().__init__()
        for _ in range(area):
            mesa.Agent(self)
        reporters = {"Sheep": lambda model: len(model.agents), "Wolves": "steps"}
        self.datacollector = mesa.DataCollector(reporters, {"age": "unique_id"})
        self.datacollector.collect(self)

    def step(self):
        mesa.Agent(self)
        self.datacollector.collect(self)


@pytest.mark.filterwarnings("ignore")
def test_batch_run_repeats_each_step_for_its_agents(saved):
    options = {"max_steps": 3, "data_collection_period": 1, "display_progress": False}
    rows = mesa.batch_run(Flock, {"area": [2, 5]}, iterations=2, **options)
    found = read(saved(pd.DataFrame(rows).to_csv()), size_column="area")
    paths = [[[area + step, step] for step in range(4)] for area in (2, 2, 5, 5)]
    assert [counts for _, _, counts in content(found)] == paths
    assert f"count once: {len(rows) - 16}." in " ".join(found.notes)


def test_runs_with_other_settings_are_pooled_only_on_request():
    sweep = pd.concat([TIDY.assign(growth=1.0), TIDY.assign(growth=2.0, run=TIDY["run"] + 2)])
    with pytest.raises(InputError, match=r"'growth' is 1, 2\. Choose with --where"):
        read(sweep)
    assert content(read(sweep, where={"growth": "1.0"})) == EXPECTED
    assert len(read(sweep, where={"growth": "any"}).runs) == 8


def test_a_setting_that_changes_with_size_is_named_unless_in_proportion():
    found = read(TIDY.assign(founders=TIDY["size"] / 2, growth=1 + (TIDY["size"] > 100)))
    assert "not in proportion: 'growth'." in found.notes[-1]


def changed(line, text):
    lines = TIDY.to_csv(index=False).splitlines()
    lines[line - 1] = text
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (changed(4, "100,0,1.0,many,3"), r"line 4: 'sheep' \('many'\) is not a number"),
        (changed(4, "100,0,1.0,-1,3"), "line 4: 'sheep' .* is negative"),
        (changed(4, "100,,1.0,1,3"), "line 4: run '' of size 100 has one step"),
        (changed(4, ",0,1.0,1,3"), "line 4: 'size' is missing"),
        (changed(4, "100,0,1.0,1,200,3"), "line 4: has more cells"),
        (changed(4, "100,0,1.0,1,2,3,4,5,6"), "line 4: has more cells"),
        (changed(21, '100,0,1.0,1,"2'), "line 21: a quotation mark"),
        (changed(4, "100,0,0.5,1,3"), "lines 3 and 4 give different counts"),
        (changed(1, "size,batch,time,sheep,wolf"), "differ in 'batch'"),
        (changed(1, "size,run,time,sheep,fox"), "--species wolf=COLUMN"),
        (changed(1, "area,run,time,sheep,wolf"), "--size-column"),
        (changed(1, "size,run,when,sheep,wolf"), "--time-column"),
        (TIDY[TIDY["time"] == 2].to_csv(), "one time only"),
        (PREAMBLE + '"[run number]","1","1"\n"[steps]","5","5"\n', '"Table output"'),
        ("size,run,time,sheep,wolf\n", "has no runs"),
        ("", "is empty"),
    ],
    ids=lambda value: value[:30],
)
def test_faults_are_named_with_their_fix(saved, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(text))


def test_a_missing_count_costs_one_step_and_is_reported(saved):
    found = read(saved(changed(4, "100,0,1.0,NA,3")))
    assert sorted(len(run.times) for run in found.runs) == [4, 5, 5, 5]
    assert "Steps left out for lack of a species' count: 1." in found.notes
