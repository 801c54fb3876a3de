"""Measurements beside predictions, extinction against its law, and the command."""

import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

import foragesim
from foragesim.comparison.fluctuations.tallies import Spread
from tests.agents.web.webs import web


def birth_death(b, d, duration=2, samples=5, initial=1, **more):
    events = {"birth": {"rate": b, "offspring": 1}, "death": {"rate": d, "dies": True}} | more
    return web(duration, samples, x={"initial": initial, "events": events})


def extinct_line(b, d, time):
    growth = np.exp((b - d) * time)
    return d * (growth - 1) / (b * growth - d)


def measure(scenario, size, replicates, **more):
    return foragesim.fluctuations(
        scenario, size=size, replicates=replicates, seed=1, **{"workers": 1} | more
    )


def errors(table, figure, against=None):
    """Observed less predicted, in standard errors, where both are known."""
    gaps = table[f"observed_{figure}"] - table[against or f"predicted_{figure}"]
    error = table[f"observed_{figure}_se"]
    return (gaps / error)[error > 0].dropna()


def test_the_theory_holds_for_many_and_fails_for_few():
    scenario = birth_death(2, 1, 8, crowding={"rate": "x", "dies": True})
    many, few = (measure(scenario, size, 6000).fluctuations for size in (300, 25))
    assert errors(many, "sd").abs().max() < 3.5 and errors(many, "mean").abs().max() < 3.5
    assert errors(many, "mean", "structured").max() < -3.5
    assert errors(few, "sd").iloc[-1] > 3.5


@pytest.mark.parametrize(
    ("name", "changes", "size", "epsilon"),
    [
        ("handled-prey", {"duration": 4}, 400, 0.5),
        (
            "diet-choice",
            {"duration": 1, "predator.diet": "gradual", "predator.precision": 4},
            400,
            0.3,
        ),
        ("stages", {"duration": 1.5}, 300, 0.3),
    ],
)
def test_foragers_spread_as_predicted(name, changes, size, epsilon):
    scenario = foragesim.load(name, changes | {"samples": 5})
    table = measure(scenario, size, 1500, epsilon=epsilon).fluctuations
    assert table["predicted_sd"].notna().all()
    assert errors(table, "sd").abs().max() < 3.5 and errors(table, "mean").abs().max() < 3.5
    assert errors(table, "mean", "classical").abs().max() > 5  # the shift that is due to ε


def test_chance_keeps_cycles_going_at_the_predicted_period():
    result = measure("noisy-cycles", 10_000, 128)
    near_peak = result.spectrum.query("0 < frequency < 0.06")
    gaps = errors(near_peak, "power", "as_sampled")
    assert len(gaps) > 20 and (gaps**2).mean() < 2
    assert_allclose(result.peaks["observed_period"], result.peaks["predicted_period"], 0.06)
    other = foragesim.load("noisy-cycles", {"parameters.r": 0.3})
    wrong = np.interp(
        near_peak["frequency"],
        *measure(other, 10_000, 1)
        .spectrum.query("species == 'prey'")[["frequency", "as_sampled"]]
        .to_numpy()
        .T,
    )
    assert (
        errors(near_peak.assign(wrong=wrong).query("species == 'prey'"), "power", "wrong") ** 2
    ).mean() > 9


def test_extinction_follows_the_birth_death_law():
    table = measure(birth_death(1, 0.8), 3, 4000).extinction
    assert list(table) == ["time", "species", "probability", "low", "high"]
    later = table.iloc[1:]
    for death_rate, agrees in ((0.8, True), (0.9, False)):
        law = extinct_line(1, death_rate, later["time"]) ** 3
        gaps = (later["probability"] - law) / np.sqrt(law * (1 - law) / 4000)
        assert (gaps.abs().max() < 3.5) == agrees
    assert table.iloc[0, 2:].tolist() == pytest.approx([0, 0, 1 - 0.025 ** (1 / 4000)])


def test_the_smallest_safe_population_is_that_of_the_law():
    result = measure(birth_death(1, 0.8, initial=0.5), 10, 8, risk=0.035)
    fewest = np.ceil(np.log(0.035) / np.log(extinct_line(1, 0.8, 2)))
    assert result.smallest_size == fewest / 0.5
    assert f"{fewest:.0f} 'x' at the start" in result.findings[-1]
    assert result.findings[0].endswith(f"start with about {fewest:.0f} individuals of 'x'.")


def test_replicates_that_stop_early_widen_the_bound():
    result = measure(birth_death(3, 0.1, 5), 20, 50, max_events=500)
    assert result.extinction["high"].iloc[-1] == 1
    assert result.fluctuations["replicates"].iloc[-1] == 0
    assert "stopped early" in result.findings[-1]


def test_workers_change_nothing_and_memory_stays_flat():
    scenario = birth_death(1, 1, samples=201)
    one, three = (measure(scenario, 20, 150, workers=n) for n in (1, 3))
    for name in ("fluctuations", "spectrum", "extinction"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(three, name), check_exact=True)
    peaks = []
    for replicates in (320, 3200):
        tracemalloc.start()
        measure(scenario, 20, replicates)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


@given(arrays(float, st.tuples(st.integers(2, 150), st.just(2)), elements=st.floats(0, 100)))
def test_running_sums_give_the_mean_and_variance(values):
    spread = Spread()
    for part in np.array_split(values, 3):
        spread.add(part)
    assert_allclose(spread.figures()["mean"], values.mean(axis=0), atol=1e-9)
    assert_allclose(spread.figures()["variance"], values.var(axis=0, ddof=1), atol=1e-8)


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [
        ("host-parasitoid", {}, "no theory for this kind"),
        ("patch-leaving", {"duration": 1}, "no theory for this kind"),
        (
            "handled-prey",
            {"duration": 1, "predator.handling_distribution": "fixed"},
            "waits are not exponential",
        ),
    ],
)
def test_without_a_theory_there_is_the_measurement_alone(name, changes, reason):
    result = measure(foragesim.load(name, changes), 30, 4)
    table = result.fluctuations
    assert set(table["reason"]) == {reason} and table["predicted_sd"].isna().all()
    assert table["observed_sd"].max() > 0
    assert any(line.startswith("There is no prediction") for line in result.findings)


def test_the_command_writes_its_tables_and_refuses_what_would_mislead(command, tmp_path):
    short = ("fluctuations", "handled-prey", "--set", "duration=2", "--size", 50, "--workers", 1)
    assert command(*short, "--replicates", 20, "--risk", 0.5, "--out", "out").status == 0
    columns = "time,species,predicted_mean,predicted_sd,observed_mean,observed_sd,observed_mean_se"
    assert (tmp_path / "out/fluctuations.csv").read_text(encoding="utf-8-sig").startswith(columns)
    summary = json.loads((tmp_path / "out/summary.json").read_bytes())
    assert {"spectrum.csv", "extinction.csv", "risk.csv", "report.html"} <= set(summary["files"])
    for option in (("--engine", "leap"), ("--engine", "sample"), ("--risk", 5), ("--risk", 0)):
        refused = command(*short, *option)
        assert refused.status == 2 and option[0] in refused.err


def test_a_sweep_maps_the_risk_but_not_from_leaps():
    vary = {"species.x.events.death.rate": [0.5, 1.5]}
    exact, leap = (
        foragesim.sweep(birth_death(1, 1), vary, engine=engine, size=2, replicates=600, workers=1)
        for engine in ("exact", "leap")
    )
    law = extinct_line(1, np.array([0.5, 1.5]), 2) ** 2
    assert (abs(exact.points["risk"] - law) < 3.5 * np.sqrt(law * (1 - law) / 600)).all()
    assert (exact.points["risk_low"] < exact.points["risk_of_x"]).all()
    assert leap.points["risk"].isna().all() and "--engine exact" in " ".join(leap.findings)


def test_the_band_of_a_run_holds_nine_replicates_in_ten():
    scenario = foragesim.load("handled-prey", {"duration": 1, "samples": 3})
    result = foragesim.run(scenario, size=100, replicates=1000, workers=1)
    final = result.agents.query("time == 1")["predator"]
    lines = [line for line in result.plot().axes[1].lines if "predicted" in line.get_label()]
    low, high = (line.get_ydata()[-1] for line in lines[-2:])
    assert final.between(low, high).mean() == pytest.approx(0.9, abs=0.04)
