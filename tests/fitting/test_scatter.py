"""Overdispersion, bands, and the type of a response."""

import numpy as np
import pytest
from scipy import optimize, stats

from foragesim.fitting.bands import Band
from foragesim.fitting.responses import RESPONSES
from foragesim.report.fit.terms import response_type
from foragesim.scenarios.errors import InputError
from tests.fitting.support import (
    as_means,
    errors_off,
    fitted,
    from_formula,
    overdispersed,
    quietly_fit,
)

DISC, FLEXIBLE = RESPONSES["holling2"], RESPONSES["flexible"]


@pytest.mark.parametrize("replaced", [True, False])
def test_overdispersed_likelihoods_are_those_of_scipy(replaced):
    frame = overdispersed(DISC, (0.02, 0.5), replaced, 0.1)
    fit = fitted(frame, "holling2", replaced, overdispersed=True)
    prey, rho = frame["prey"], fit.value("overdispersion")
    mean = DISC.eaten(tuple(frame.to_numpy().T[:3]), fit.values, replaced)
    if replaced:
        law = stats.nbinom(1 / rho, 1 / (1 + rho * mean))
    else:
        law = stats.betabinom(prey, (1 / rho - 1) * mean / prey, (1 / rho - 1) * (1 - mean / prey))
    assert fit.log_likelihood == pytest.approx(law.logpmf(frame["eaten"]).sum())
    assert errors_off(fit.estimates["overdispersion"], 0.1) < 3
    assert fit.aic < fitted(frame, "holling2", replaced, only="").aic - 20


@pytest.mark.study
def test_without_extra_scatter_the_plain_fit_comes_back():
    frame = as_means(from_formula(DISC, (0.02, 0.5), False)).round().iloc[:, :4]
    frame = frame.rename(columns={"mean": "eaten"})
    plain, free = (fitted(frame, "holling2", False, overdispersed=o) for o in (False, True))
    assert free.values == pytest.approx([*plain.values, 0], rel=1e-5)
    assert free.log_likelihood == pytest.approx(plain.log_likelihood)


def test_extra_scatter_is_explained_and_the_option_advised():
    frame = overdispersed(DISC, (0.02, 0.5), True, 0.16, predators=[1], repeats=30)
    findings = " ".join(quietly_fit(frame, True, models="holling2").findings)
    assert "overdispersed=True" in findings
    assert float(findings.split("search_variation=")[1].split()[0]) == pytest.approx(0.4, abs=0.1)
    with pytest.raises(InputError, match="needs a row for each trial"):
        quietly_fit(as_means(frame), True, overdispersed=True)


@pytest.mark.parametrize("prey", [2.0, 40.0, 160.0])
def test_a_band_is_the_profile_interval_of_the_mean(prey):
    frame = from_formula(DISC, (0.05, 0.5), True, 2, predators=[1])
    fit = fitted(frame, "holling2", True)

    def loss(h, eaten):
        a = 1 / (prey * (24 / eaten - h))
        mean = 24 * a * frame["prey"] / (1 + a * h * frame["prey"])
        return -stats.poisson.logpmf(frame["eaten"], mean).sum()

    for (limit,) in Band(fit).at((np.array([prey]), 1.0, 24.0))[1:]:
        least = optimize.minimize_scalar(loss, bounds=(0, 0.999 * 24 / limit), args=(limit,)).fun
        assert 2 * (least + fit.log_likelihood) == pytest.approx(3.841 * fit.widening, rel=0.05)


@pytest.mark.parametrize(
    ("truth", "layout", "answer"),
    [
        ((0.02, 0.5, 0), {}, "Type II:"),
        ((0.001, 0.5, 1), {}, "Type III:"),
        ((0.02, 2, 0), {"prey": (40, 80, 160), "repeats": 2}, "The trials cannot tell"),
    ],
)
def test_type_ii_or_type_iii(truth, layout, answer):
    frame = from_formula(FLEXIBLE, truth, False, **layout)
    assert response_type(fitted(frame, "flexible", False, only="exponent")).startswith(answer)
