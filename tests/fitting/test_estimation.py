import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from foragesim.fitting import surface
from foragesim.fitting.estimation import CHI_SQUARE_95, fit_response
from foragesim.fitting.reading import Reading, read_trials
from foragesim.fitting.responses import ADJUSTED_HANDLED, RESPONSES
from foragesim.scenarios.errors import InputError, RunError
from tests.fitting.support import as_means, fitted, from_formula

DATA = Path(__file__).parents[3] / "shared" / "data" / "feeding-trials"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the published trials are not bundled")
DISC, HINDERED = RESPONSES["holling2"], RESPONSES["beddington-deangelis"]


@needs_data
@pytest.mark.parametrize(
    ("file", "hour", "replaced", "response", "published", "log_likelihood"),
    [
        ("Hossie_2016_ev", 1, False, DISC, (0.0856195, 0.190946), -205.43019),
        ("Hossie_2016_ev", 1, False, HINDERED, (0.441195, 0.196936, 1.40256), -150.01090),
        ("Chant_1966", 60, False, HINDERED, (7.21739, 0.00122268, 0.782895), -225.09184),
        ("Elliot_2005_i5", 60, True, DISC, (0.0655164, 0.0503330), -1461.80427),
        ("Elliot_2005_i5", 60, True, HINDERED, (0.215440, 0.0468476, 0.911444), -1173.74032),
    ],
)
def test_the_fits_of_novak_and_stouffer(file, hour, replaced, response, published, log_likelihood):
    fit = fit_response(response, read_trials(DATA / f"{file}.csv", Reading(replaced)))
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    assert fit.values * (hour, 1 / hour, 1)[: len(published)] == pytest.approx(published, rel=1e-3)


@needs_data
@pytest.mark.parametrize(("file", "leave_out"), [("pp", ()), ("ap", (16, 19))])
def test_eveleigh_and_chant_show_extra_interference_only_if_depletion_is_ignored(file, leave_out):
    def factor(replaced):
        reading = Reading(replaced, leave_out=leave_out)
        trials = read_trials(DATA / f"Eveleigh_1982_{file}.csv", reading)
        return fit_response(ADJUSTED_HANDLED, trials, "doubling_factor").estimates[
            "doubling_factor"
        ]

    depleted = factor(False)
    assert factor(True).high < 0.7 < depleted.low < 1 < depleted.high


@pytest.mark.parametrize("replaced", [True, False])
def test_likelihood_and_interval_agree_with_a_direct_calculation(replaced):
    frame = from_formula(DISC, (0.02, 0.5), replaced, repeats=3)
    fit = fitted(frame, "holling2", replaced)
    design = tuple(frame[name].to_numpy(float) for name in ("prey", "predators", "time"))

    def log_likelihood(a, h):
        mean = DISC.eaten(design, (a, h), replaced)
        if replaced:
            return stats.poisson.logpmf(frame["eaten"], mean).sum()
        return stats.binom.logpmf(frame["eaten"], frame["prey"], mean / frame["prey"]).sum()

    assert fit.log_likelihood == pytest.approx(log_likelihood(*fit.values))
    assert fit.aic == pytest.approx(4 - 2 * fit.log_likelihood)
    for h in (fit.estimates["handling_time"].low, fit.estimates["handling_time"].high):
        least = optimize.minimize_scalar(lambda a, h=h: -log_likelihood(a, h), bounds=(1e-3, 0.1))
        rise = 2 * (fit.log_likelihood + least.fun)
        assert rise == pytest.approx(CHI_SQUARE_95 * max(1, fit.dispersion), rel=2e-3)


@pytest.mark.parametrize("replaced", [True, False])
@pytest.mark.parametrize("name", RESPONSES)
def test_exact_means_give_back_their_parameters(name, replaced):
    response = RESPONSES[name]
    truth = (0.002 if name == "holling3" else 0.03, 0.5, 0.4)[: len(response.parameters)]
    frame = as_means(from_formula(response, truth, replaced, repeats=2))
    frame["mean"] = response.eaten(frame.to_numpy().T[:3], truth, replaced)
    assert fitted(frame, name, replaced, only="").values == pytest.approx(truth, rel=1e-4)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_time_unit_changes_nothing_else(unit):
    frame = from_formula(HINDERED, (0.03, 0.5, 0.4), False)
    fit = fitted(frame, HINDERED.name, False)
    scaled = fitted(frame.assign(time=frame["time"] * unit), HINDERED.name, False)
    assert scaled.log_likelihood == pytest.approx(fit.log_likelihood)
    for (name, estimate), factor in zip(fit.estimates.items(), (1 / unit, unit, 1), strict=True):
        other = scaled.estimates[name]
        assert (other.value / factor, other.high / factor) == pytest.approx(
            (estimate.value, estimate.high), rel=1e-3
        )


def test_means_with_n_give_the_estimates_of_their_counts():
    frame = from_formula(DISC, (0.02, 0.5), False)
    counts, means = (fitted(data, "holling2", False) for data in (frame, as_means(frame)))
    assert means.values == pytest.approx(counts.values, rel=1e-6)
    assert means.dispersion == pytest.approx(counts.dispersion, rel=0.2)


def test_means_without_n_are_weighed_by_their_standard_errors():
    frame = pd.DataFrame({"prey": [1, 2], "time": 1, "mean": [1.0, 3.0], "se": [0.5, 2.0]})
    fit = fitted(frame, "holling1", True)
    assert fit.values == pytest.approx([(1 / 0.25 + 6 / 4) / (1 / 0.25 + 4 / 4)])
    expected = stats.norm.logpdf(frame["mean"], fit.values * frame["prey"], frame["se"]).sum()
    assert fit.log_likelihood == pytest.approx(expected)


@pytest.mark.parametrize("predators", [1, 3])
def test_interference_needs_several_numbers_of_predators(predators):
    frame = from_formula(DISC, (0.02, 0.5), False, predators=[predators])
    estimates = fitted(frame, HINDERED.name, False).estimates
    interference = estimates["interference"]
    assert (interference.value, interference.low, interference.high) == (0, 0, math.inf)
    assert estimates["search_rate"].identified == (predators == 1)
    assert estimates["handling_time"].identified


def test_a_flat_response_sets_no_upper_limit_to_the_search_rate():
    frame = pd.DataFrame({"prey": [20, 40, 80], "time": 1, "eaten": 5})
    estimates = fitted(frame, "holling2", True).estimates
    assert estimates["search_rate"].high == math.inf
    assert estimates["handling_time"].value == pytest.approx(0.2, rel=1e-3)


def test_trials_without_a_meal_are_refused():
    with pytest.raises(InputError, match="nothing was eaten"):
        fitted(pd.DataFrame({"prey": [2, 4], "time": 1, "eaten": 0}), "holling2", True)


@pytest.mark.study
def test_intervals_cover_the_truth():
    truth, experiments = (0.03, 0.5, 0.4), 300
    covered = np.zeros(3)
    for seed in range(experiments):
        frame = from_formula(HINDERED, truth, bool(seed % 2), repeats=5, seed=seed)
        estimates = fitted(frame, HINDERED.name, bool(seed % 2)).estimates.values()
        covered += [e.low <= value <= e.high for e, value in zip(estimates, truth, strict=True)]
    print("coverage", covered / experiments)
    assert covered / experiments == pytest.approx(0.95, abs=3 * (0.95 * 0.05 / experiments) ** 0.5)


def cut_short(monkeypatch, calls, iterations, parameters=(1, 2, 3)):
    """The first `calls` of the optimiser over so many `parameters` end after `iterations`."""
    left = iter(range(calls))

    def minimize(function, start, options, **more):
        if len(start) not in parameters or next(left, None) is None:
            return optimize.minimize(function, start, options=options, **more)
        if iterations:
            return optimize.minimize(function, start, options={"maxiter": iterations}, **more)
        return optimize.OptimizeResult(x=start, success=False)

    monkeypatch.setattr(surface, "minimize", minimize)


@pytest.mark.parametrize(("parameters", "sought"), [((1, 2), "best fit"), ((1,), "intervals")])
def test_an_optimiser_that_gives_up_yields_no_fit(monkeypatch, parameters, sought):
    cut_short(monkeypatch, 10**6, 0, parameters)
    with pytest.raises(RunError, match=f"{sought} of holling2 stopped before"):
        fitted(from_formula(DISC, (0.05, 0.5), True), "holling2", True)


def test_an_optimiser_that_stops_early_is_started_again(monkeypatch):
    frame = from_formula(DISC, (0.05, 0.5), True)
    whole = fitted(frame, "holling2", True)
    cut_short(monkeypatch, 4, 1)
    assert fitted(frame, "holling2", True).values == pytest.approx(whole.values, rel=1e-5)
