import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foragesim.fitting.reading import Reading, read_trials
from foragesim.scenarios.errors import InputError
from foragesim.tables import sheets
from foragesim.tables.numerals import read_number

CLEAN = "Npredator,Nprey,Nconsumed,Time\n1,5,2,1.5\n2,1200,30,1.5\n"
MEANT = [[5, 1, 1.5, 2], [1200, 2, 1.5, 30]]
HEAD = "N0,NE,Time\n"


@pytest.fixture
def read(tmp_path):
    def read(content, replaced=False, **options):
        path = tmp_path / "trials.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_trials(path, Reading(replaced, **options))

    return read


def numbers(trials):
    return trials.rows.iloc[:, :4].to_numpy().tolist()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.upper().replace("\n", "\r"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", " ; ").replace(".", ",").encode("utf-8-sig"),
        "Prey eaten, by density\n\n" + CLEAN.replace("\n", "\n,,,\n"),
        "sep=;\nP0;N0;NE;Time (h)\n1;5;2;1,5\n2;1.200;30;1,5",
        '"","P0","density","killed","Time"\n"1",1,5,2,1.5\n"2",2,"1,200",30,1.5\n',
        '"P0" "initial" "eaten" "Time"\n"1" 1 5 2 1.5\n"2" 2 1200 30 1.5\n',
        'P0,Prey offered,Prey eaten,time_h,n,note\n1,5,2,1.5,7,"a\nb"\n2,1.2e3,30.0,1.5,7,\n',
        CLEAN.replace("Time\n", "Time\n,per dish,,hours\n") + "# checked\nSource: my notebook\n",
    ],
)
def test_files_as_people_save_them_read_like_the_clean_one(read, content):
    assert numbers(read(content)) == MEANT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (HEAD, "no trials below"),
        ("1,2,3\n4,5,6\n", "--prey-column"),
        ("N0,Eaten (%),Time\n50,20,1\n", "--eaten-column"),
        ("N0,NE\n5,2\n", "--duration"),
        ("N0,density,NE,Time\n5,1,2,1\n", "'N0', 'density' could each be"),
        ("N0,mean eaten,Time\n5,2.5,1\n", "--se-column or --n-column"),
        ("N0,NE,sd,Time\n5,2.5,1,1\n", "--n-column"),
        ("N0,NE,se,Time\n5,5,0,1\n", "line 2: a standard error of 0"),
        ("N0;NE;Time\n1.200;1;1\n", "could be 1.2 or 1200"),
        (HEAD + "5,2,1\n5,6,1\n", "line 3: 6 eaten of 5 offered"),
        (HEAD + "5,-1,1\n", "line 2: 'NE' is -1, which is negative"),
        (HEAD + "5,NA,1\n", "'NA', which is not a number"),
        (HEAD + "5,inf,1\n", "not a number"),
        (HEAD + "5,,1\n", "'NE' is empty"),
        (HEAD + "5,2.5,1\n", "not a whole number"),
        (HEAD + "5,2,0\n", "lasts no time"),
        (HEAD + "5,2,1,5\n", "4 cells under a header of 3"),
        (HEAD + "5,2,1:30\n", "not a number"),
        ("P0,N0,NE,Time\n0,5,1,1\n", "Every row is a control"),
        ("id,N0,NE,Time\na,5,1,1\nTotal,5,1,1\n", "line 3: 'Total' marks a summary"),
        ('N0,NE,Time,note\n5,1,1,"wet\n6,2,1,dry\n', "line 2: a quotation mark"),
        (b"\xd0\xcf\x11\xe0 and so on", "old .xls"),
        (b"PK\x03\x04 and so on", "damaged"),
    ],
)
def test_refusals_name_the_cause(read, content, cause):
    with pytest.raises(InputError) as refusal:
        read(content)
    assert cause in str(refusal.value)


def test_options_name_columns_duration_and_decimal_mark(read):
    columns = {"prey": "kořist", "eaten": "Sežráno", "predators": "dravci"}
    content = "Dravci;Kořist;Sežráno\n1;5;2\n2;1.200;30\n"
    assert numbers(read(content, columns=columns, duration=1.5, decimal="comma")) == MEANT
    with pytest.raises(InputError, match="no column 'x'"):
        read(CLEAN, columns={"time": "x"})
    overruled = read(CLEAN, duration=2, predators=3)
    assert numbers(overruled) == [[5, 3, 2, 2], [1200, 3, 2, 30]]
    assert "--duration is used, and not the column 'Time'." in overruled.cautions


@pytest.mark.parametrize("leave_out", ["4,5", "4-5", [4, 5], "impossible"])
def test_rows_are_left_out_only_on_request_and_named(read, leave_out):
    content = CLEAN + "1,5,6,1\n1,5,x,1\n"
    with pytest.raises(InputError, match="--leave-out 4,5"):
        read(content)
    trials = read(content, leave_out=leave_out)
    assert numbers(trials) == MEANT
    assert list(trials.left_out) == [4, 5]
    assert "4" in trials.cautions[0]


def test_leaving_out_a_line_that_is_not_there_is_refused(read):
    with pytest.raises(InputError, match="'9' is no line"):
        read(CLEAN, leave_out="9")


def test_replaced_prey_may_be_eaten_many_times_over(read):
    assert numbers(read(HEAD + "2.5,60,1\n", replaced=True)) == [[2.5, 1, 1, 60]]


def test_controls_and_a_guess_of_one_predator_are_mentioned(read):
    control, guess = read("wasps,N0,NE,Time\n3,5,2,1\n3,0,0,1\n").cautions
    assert "line 3: a control" in control
    assert "'wasps'" in guess


def test_means_are_pooled_as_their_counts_would_be(read):
    counts = read(HEAD + "9,1,1\n9,3,1\n9,4,1\n9,8,1\n").treatments
    means = read("N0,NE,sd,n,Time\n9,2,1.41421356,2,1\n9,6,2.82842712,2,1\n").treatments
    pd.testing.assert_frame_equal(means, counts)


def test_a_frame_is_read_with_its_index_and_its_rows_counted_from_one():
    frame = pd.DataFrame(MEANT, columns=["N0", "P0", "Time", "NE"])
    assert numbers(read_trials(frame.set_index("N0"), Reading(False))) == MEANT
    with pytest.raises(InputError, match="row 2: 'NE' is empty"):
        read_trials(frame.assign(NE=pd.array([1, None], dtype="Int64")), Reading(False))


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "trials.xlsx"
    book.active.append(["Notes first"])
    sheet = book.create_sheet("Mites")
    for row in (["Title"], [], [None, "N0", "P0", "Time", "NE"], *([None, *r] for r in MEANT)):
        sheet.append(row)
    sheet["D4"] = "1,5"
    book.save(path)
    assert numbers(read_trials(path, Reading(False))) == MEANT
    book.copy_worksheet(sheet)["E4"] = 99
    book.save(path)
    with pytest.raises(InputError, match="--sheet"):
        read_trials(path, Reading(False))
    assert numbers(read_trials(path, Reading(False, sheet="mites"))) == MEANT


def test_size_limits(read, tmp_path):
    with pytest.raises(InputError, match="limit of 5 MB"):
        read(b" " * (sheets.MAX_BYTES + 1))
    with pytest.raises(InputError, match="limit of 20,000 rows"):
        read(HEAD + "5,2,1\n" * (sheets.MAX_ROWS + 1))
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", bytes(sheets.MAX_UNPACKED_BYTES + 1))
    with pytest.raises(InputError, match="limit of 25 MB"):
        read_trials(tmp_path / "big.xlsx", Reading(False))


@given(st.integers(0, 10**12), st.sampled_from([".,", ",.", ", ", ",\u202f", ".'"]))
def test_numbers_survive_any_local_spelling(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate({ord("."): marks[0], ord(","): marks[1]})
    assert read_number(text, marks[0]) == hundredths / 100
