"""Made-up trials, laid out as labs and databases keep them."""

import io
from pathlib import Path

import pandas as pd
import pytest

from foragesim.fitting.estimation import fit_response
from foragesim.fitting.groups import split
from foragesim.fitting.reading import Reading, read_trials
from foragesim.fitting.responses import RESPONSES, with_mortality
from foragesim.scenarios.errors import InputError
from tests.fitting.support import quietly_fit

TRIALS = Path(__file__).parent / "trials"
DISC = RESPONSES["holling2"]
FORAGE = (TRIALS / "units-in-cells.csv").read_text("utf-8")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / "trials.csv").write_text(content, "utf-8")
        return read_trials(path, Reading(False, **options))

    return read


@pytest.mark.parametrize(
    ("file", "options", "values", "log_likelihood"),
    [
        ("two-species.csv", {"where": ["Species=big"]}, (0.31249, 0.28659), -18.4416),
        ("two-species.csv", {"where": ["species != BIG"]}, (0.10599, 2.86978), -28.7374),
        ("controls-with-deaths.csv", {}, (0.32420, 1.89315, 0.01397), -34.3651),
        ("controls-marked-by-label.csv", {}, (0.77623, 0.19810), -17.6214),
        (
            "four-predators-no-column.tab",
            {"predators": 4, "duration": 10},
            (0.01401, 0.43816),
            -20.6854,
        ),
        ("temperature-named-T.csv", {"duration": 6}, (0.10856, 0.57260), -37.9591),
    ],
)
def test_the_right_values(file, options, values, log_likelihood):
    trials = read_trials(TRIALS / file, Reading(False, **options))
    fit = fit_response(with_mortality(DISC) if trials.background_deaths else DISC, trials, "")
    assert fit.values == pytest.approx(values, abs=1e-5)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)


def test_background_deaths_reach_the_tables_the_agents_and_the_scenario():
    result = quietly_fit(TRIALS / "controls-with-deaths.csv", models="holling2", duration="24/2")
    assert result.fits["mortality"][0] == pytest.approx(0.01397, abs=1e-5)
    assert result.scenario.prey["prey"].death_rate == pytest.approx(0.01397, abs=1e-5)
    assert len(result.trials) == 20
    densest = result.replay.iloc[-1]  # where over half of the losses are not meals
    assert densest["agents_mean"] == pytest.approx(densest["formula"], rel=0.1)


def test_what_is_assumed_is_said():
    result = quietly_fit(TRIALS / "temperature-named-T.csv", models="holling1")
    assert "1 predator in each (assumed" in " ".join(result.findings)
    assert "'T' is taken to be the duration" in " ".join(result.summary["warnings"])


@pytest.mark.parametrize("columns", [{}, {"prey": "Original.x", "eaten": "Original.y"}])
def test_a_database_with_units_in_its_cells(read, columns):
    trials = read(FORAGE, columns=columns)
    assert trials.rows.iloc[0].tolist() == [3, 1, 12, 1.98, 5, 0.26]
    assert (len(trials.rows), trials.time_unit) == (5, "h")


def test_a_database_says_row_by_row_what_its_numbers_are(read):
    assert read(FORAGE.replace(",SE,", ",SD,")).rows["se"].iloc[0] == pytest.approx(0.26 / 5**0.5)
    with pytest.raises(InputError, match="the error is 'Range'"):
        read(FORAGE.replace(",SE,", ",Range,"))
    with pytest.raises(InputError, match="is in 'Prey eaten per day'"):
        read(FORAGE.replace("Prey eaten", "Prey eaten per day"))


def test_a_header_is_not_sought_among_the_data(read):
    with pytest.raises(InputError) as refusal:
        read(FORAGE.replace("Original.", "").replace("Trial.duration", "span"))
    for missing in ("--prey-column", "--eaten-column", "--duration", "are 'Pred.per.arena', 'x'"):
        assert missing in str(refusal.value)


@pytest.mark.parametrize(
    ("header", "se"),
    [
        ("mean eaten,se,mass,mass se", 0.3),
        ("mean eaten,mass se,mass,eaten se", 0.7),
        ("mean eaten,rate,mass,SE", None),
        ("mass,SE,mean eaten,sem", 0.7),
    ],
)
def test_a_standard_error_goes_with_its_own_column(read, header, se):
    rows = read(f"N0,Time,n,{header}\n9,1,4,2.5,0.3,4.5,0.7\n").rows
    assert rows["se"].dropna().tolist() == ([se] if se else [])


@pytest.mark.parametrize(
    "header",
    [
        "Nstart,Neaten,x",
        "n_prey_initial,n_prey_eaten,n_prey_remaining",
        "Starting density,x,Number alive",
        "N,Ne,x",
        "Hosts,No. parasitised,x",
        "Host density,No. of hosts parasitized,x",
        "Daphnia density,Daphnia eaten,mass eaten",
        "eggs_start,eggs_eaten,crab_density",
        "Density,Clam_Consumed,End",
        "Initial,proportion eaten,Final",
    ],
)
def test_names_from_published_tables(read, header):
    assert read(f"{header}\n9,2,7\n", duration=1).rows.iloc[0, :4].tolist() == [9, 1, 1, 2]


@pytest.mark.parametrize(
    ("content", "caution"),
    [
        ("Density (ind/L),Eaten,Time\n20,8,1", "is in 'ind/L'"),
        ("N0,NE,Time,\n20,8,1,0.4", "after 'Time' have no name"),
        ("Density,Consumed (mg),Time\n20,8,1", "is in 'mg'"),
        ("Density,Eaten,Time,Hours\n20,8,1030,24", "and not 'Hours'"),
        ("Density,Eaten,Time,Control dead\n20,8,1,2", "needs a row of its own"),
        ("Predator number,N0,NE,Time\n1,9,2,1\n2,9,2,1\n3,9,2,1", "--predators 1"),
        ("heat,N0,NE,Time\nwarm,20,14,1\ncontrol,20,4,1", "--controls none"),
    ],
)
def test_a_doubtful_reading_is_said(read, content, caution):
    assert caution in " ".join(read(content).cautions)


@pytest.mark.parametrize(
    ("content", "fix"),
    [
        ("Density,Alive,Dead,Time\n20,10,1,1", "do not add up"),
        ("Density,Rep1,Rep2,Time\n20,8,9,1", "need to be stacked"),
        ("Density,Eaten,Time\n20,8,10:30", "or give --duration"),
        ("Density,Percent eaten,Time\n20,8,1", "--eaten-column"),
    ],
)
def test_a_refusal_gives_the_fix(read, content, fix):
    with pytest.raises(InputError, match=fix):
        read(content)


@pytest.mark.parametrize(("cells", "counts"), [((0, 1, 2), [0, 1, 2]), ((1, 2, 3), [1, 1, 1])])
def test_numbers_of_predators_are_told_from_numbered_predators(read, cells, counts):
    trials = read("PredNo,N0,Ndead,Time\n" + "".join(f"{each},9,2,1\n" for each in cells))
    assert trials.table["predators"].tolist() == counts


@pytest.mark.parametrize(
    ("column", "trial", "label", "predators"),
    [
        *[("Predator", "fish", x, 0) for x in ("Control", "no predator", "CTRL_b", "none", "NA")],
        ("Predator present", "Y", "N", 0),
        ("Control", "no", "yes", 0),
        ("Predator infected", "yes", "no", 1),
        ("Predation", "1", "0", 1),
    ],
)
def test_controls_are_known_by_a_label(read, column, trial, label, predators):
    trials = read(f"{column},N0,NE,Time\n{trial},20,9,1\n{label},20,1,1\n")
    assert trials.table["predators"].tolist() == [1, predators]


def test_controls_may_lack_a_duration_or_a_count(read):
    text = "rep,N0,NE,Time\n1,20,9,2\ncontrol 1,20,1,\ncontrol 2,20,NA,2\n"
    trials = read(text)
    assert trials.controls["time"].tolist() == [2]
    assert list(trials.left_out) == [4]
    with pytest.raises(InputError, match="line 3: 'Time' is empty"):
        read(text + "2,20,9,4\n")


@pytest.mark.parametrize(("lost", "controls"), [((2, 3, 4, 4), 0), ((1, 2, 5, 9), 12)])
def test_losses_that_level_off_show_a_predator(read, lost, controls):
    rows = [
        f"control,{n},{k},1\nwarm,{n},9,1\n" for n, k in zip((10, 20, 40, 80), lost, strict=True)
    ]
    assert len(read("heat,N0,NE,Time\n" + "".join(rows * 3)).controls) == controls


def test_the_control_of_another_treatment_is_a_trial(read):
    text = "dose,N0,NE,Time\nhigh,20,6,1\ncontrol,20,9,1\n"
    assert read(text).controls.empty
    assert '--controls "dose=control"' in read(text).cautions[-1]
    for stated in ("control", "dose=control"):
        assert len(read(text, controls=stated).controls) == 1
    assert read(text.replace(",9,", ",0,"), controls="none").controls.empty
    assert read("dose,P0,N0,NE,Time\nhigh,1,20,9,1\ncontrol,1,20,1,1\n").controls.empty


def test_controls_serve_the_groups_that_they_can():
    text = "Predator,Temp,P0,N0,NE,Time\n" + "".join(
        f"{name},{heat},{int(name != 'control')},20,3,1\n"
        for name in ("fly", "caddis", "control")
        for heat in (10, 5)
    )

    def rows(**options):
        trials = read_trials(pd.read_csv(io.StringIO(text)), Reading(False, **options))
        return {group: each.table.index.tolist() for group, each in split(trials).items()}

    assert rows(by=["Predator", "Temp"])["caddis", "5"] == [4, 6]
    assert list(rows(by=["Temp"])) == [("5",), ("10",)]
    assert rows(where=["Predator=fly", "Temp=10.0"]) == {(): [1, 5]}
    assert rows(where=["Predator=fly", "Predator=caddis", "P0=1"]) == {(): [1, 2, 3, 4]}


def test_only_selected_rows_need_be_possible_and_each_needs_its_group(read):
    text = "sp,N0,NE,Time\na,9,2,1\nb,9,NA,1\n,9,3,1\n"
    assert len(read(text, where=["sp=a"]).rows) == 1
    with pytest.raises(InputError, match="line 4: 'sp' is empty"):
        read(text, by=["sp"])


def test_a_slip_in_a_label_makes_no_group_of_its_own(read):
    labels = ["mâle"] * 4 + ["Ma\u0302le.", "AA", "Aa"]
    trials = read("sp,N0,NE,Time\n" + "".join(f"{each},9,2,1\n" for each in labels), by=["sp"])
    assert list(split(trials)) == [("mâle",), ("AA",), ("Aa",)]
