"""Intervals cover, and tests raise false alarms, as often as they say."""

from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest

from foragesim.fitting.bands import Band
from foragesim.fitting.estimation import fit_response
from foragesim.fitting.groups import LEVEL, compare, hidden_splits, split
from foragesim.fitting.pairs import fit_diet, pair_response
from foragesim.fitting.reading import Reading, read_trials
from foragesim.fitting.responses import RESPONSES, with_mortality
from tests.fitting.support import fitted, from_formula, overdispersed, two_prey

pytestmark = pytest.mark.study
DISC, ONE = RESPONSES["holling2"], {"predators": [1]}
TWO_PREY = (0.04, 0.3, 0.03, 0.6)


def over_truth(estimates, truth):
    return [np.divide(astuple(e), value) for e, value in zip(estimates, truth, strict=True)]


def slack(experiments):
    return 3 * (0.95 * 0.05 / experiments) ** 0.5


def assert_coverage(name, experiments, experiment):
    found = np.array([experiment(seed, bool(seed % 2)) for seed in range(experiments)])
    value, low, high = found.transpose(2, 0, 1)
    covered, median = ((low <= 1) & (high >= 1)).mean(axis=0), np.median(value, axis=0)
    print(name, "coverage", covered, "median over truth", median.round(3))
    assert covered == pytest.approx(0.95, abs=slack(experiments))
    assert (abs(median - 1) < 4 * 1.25 * value.std(axis=0) / experiments**0.5).all()
    # Intervals that are far too wide would cover as well.
    assert (np.median(high - low, axis=0) < 1.3 * 2 * 1.96 * value.std(axis=0)).all()


def two_groups(trials):
    return compare({key: fit_response(DISC, each) for key, each in split(trials).items()}, trials)


def test_groups_their_ratios_and_their_bands():
    def experiment(seed, replaced):
        frame = pd.concat(
            from_formula(DISC, truth, replaced, 5, (seed, k), **ONE).assign(stage=k)
            for k, truth in enumerate([(0.04, 0.5), (0.02, 1.0)])
        )
        comparison = two_groups(read_trials(frame, Reading(replaced, by=["stage"])))
        first, design = comparison.fits["0",], (np.array([10.0, 160.0]), 1.0, 24.0)
        ratios = [comparison.ratio(name, ("1",), ("0",)) for name in first.estimates]
        band = np.divide(Band(first).at(design), DISC.eaten(design, (0.04, 0.5), replaced)).T
        return [*over_truth([*first.estimates.values(), *ratios], (0.04, 0.5, 0.5, 2)), *band]

    assert_coverage("a, h, their ratios, band", 200, experiment)


def test_controls():
    mortal, truth = with_mortality(DISC), (0.04, 0.5, 0.008)

    def experiment(seed, replaced):
        frame = from_formula(mortal, truth, replaced, 5, seed, predators=(0, 1))
        fit = fit_response(mortal, read_trials(frame, Reading(replaced)))
        return over_truth(fit.estimates.values(), truth)

    assert_coverage("a, h, mortality", 100, experiment)


def test_two_prey():
    def experiment(seed, replaced):
        trials = read_trials(two_prey(TWO_PREY, replaced, seed=seed), Reading(replaced))
        fit = fit_response(pair_response("holling2", trials), trials)
        return over_truth(fit.estimates.values(), TWO_PREY)

    assert_coverage("two prey", 100, experiment)


def test_overdispersion():
    def experiment(seed, replaced):
        frame = overdispersed(DISC, (0.04, 0.5), replaced, 0.1, 15, seed, **ONE)
        fit = fitted(frame, "holling2", replaced, overdispersed=True)
        return over_truth(fit.estimates.values(), (0.04, 0.5, 0.1))

    assert_coverage("a, h, overdispersion", 100, experiment)


@pytest.mark.parametrize("scatters", [(1e-9, 1e-9), (0.1, 0.1), (1e-9, 0.3)])
def test_groups_are_seldom_seen_where_there_are_none(scatters):
    experiments, alarms = 200, np.zeros(2)
    for seed in range(experiments):
        replaced = bool(seed % 2)
        frame = pd.concat(
            overdispersed(DISC, (0.04, 0.5), replaced, rho, 3, (seed, k), **ONE).assign(sex=k)
            for k, rho in enumerate(scatters)
        )
        frame = frame.assign(block=frame.index % 3, dish=frame.index % 3 + 3 * frame["sex"])
        pooled = fit_response(DISC, read_trials(frame, Reading(replaced)), "")
        asked = two_groups(read_trials(frame, Reading(replaced, by=["sex"])))
        alarms += [bool(hidden_splits([pooled])), asked.p < LEVEL]
    print(scatters, "false alarms unasked, and with --by", alarms / experiments)
    assert alarms[0] / experiments <= 0.05
    assert alarms[1] / experiments <= LEVEL + slack(experiments)


def test_a_prey_is_seldom_said_to_be_dropped_when_it_is_not():
    experiments, alarms = 40, 0
    for seed in range(experiments):
        replaced = bool(seed % 2)
        trials = read_trials(two_prey(TWO_PREY, replaced, seed=seed), Reading(replaced))
        alarms += fit_diet(trials, False).choosy
    print("false alarms about diet", alarms, "of", experiments)
    assert alarms / experiments <= 0.05 + slack(experiments)
