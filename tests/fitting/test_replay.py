import numpy as np
import pandas as pd
import pytest

from foragesim.fitting.agreement import judge
from foragesim.fitting.estimation import fit_response
from foragesim.fitting.reading import Reading, read_trials
from foragesim.fitting.replay import Forager, replay_trials
from foragesim.fitting.responses import ADJUSTED_HANDLED, RESPONSES
from tests.fitting.support import as_means, fitted, from_agents, from_formula

FORAGER = Forager(0.02, 0.5)
HINDERED = RESPONSES["beddington-deangelis"]


def verdict(frame, model="holling2", replaced=False, seed=99):
    trials = read_trials(frame, Reading(replaced))
    replay = replay_trials(trials, fit_response(RESPONSES[model], trials, only=""), seed)
    return judge(replay, seed)


def standard_errors_off(estimate, truth):
    return abs(estimate.value - truth) / ((estimate.high - estimate.low) / 3.92)


@pytest.fixture(scope="module")
def simulated():
    return from_agents(FORAGER, False, repeats=20)


@pytest.mark.parametrize("replaced", [True, False])
def test_the_traits_of_agents_are_recovered(replaced):
    estimates = fitted(from_agents(FORAGER, replaced, 20), "holling2", replaced).estimates
    assert standard_errors_off(estimates["search_rate"], 0.02) < 3
    assert standard_errors_off(estimates["handling_time"], 0.5) < 3
    assert standard_errors_off(estimates["handling_time"], 1.0) > 6


def test_holding_total_prey_gives_f_and_not_holling():
    forager = Forager(0.02, 1.0, counts_at_capture=False)
    frame = from_agents(forager, True, 3, predators=(10, 100), time=200.0)
    fit = fitted(frame, "handled-prey", True)
    assert standard_errors_off(fit.estimates["search_rate"], 0.02) < 3
    assert standard_errors_off(fit.estimates["handling_time"], 1.0) < 3
    assert fitted(frame, "holling2", True).aic > fit.aic + 100


@pytest.mark.parametrize("prey", [8, 0.4])
def test_a_hungry_start_adds_what_renewal_theory_says(prey):
    # One predator that meets prey at rate 8 and is busy a share p = 0.8 of the time.
    eaten = Forager(8 / prey, 0.5).eaten((prey, 1, 3), True, 2000, seed=0)
    error = eaten.std() / np.sqrt(len(eaten))
    assert eaten.mean() == pytest.approx(3 * 1.6 + 0.8**2, abs=4 * error)
    assert eaten.mean() > 3 * 1.6 + 8 * error


def test_unfinished_meals_are_the_difference_between_the_two_counts():
    captured, finished = (
        Forager(5, 2, at_capture).eaten((50, 3, 1), False, 50, seed=0)
        for at_capture in (True, False)
    )
    assert set(captured - finished) <= {2, 3}


def test_agents_reproduce_their_own_trials(simulated):
    for frame in (simulated, as_means(simulated)):
        agreement = verdict(frame)
        assert (agreement.means, agreement.spread) == (True, True)


def test_the_wrong_shape_fails_on_the_means(simulated):
    assert not verdict(simulated, "holling1").means


@pytest.mark.parametrize("factor", [0.5, 2])
def test_the_wrong_spread_fails_on_the_spread_alone(simulated, factor):
    means = as_means(simulated)
    agreement = verdict(means.assign(se=factor * means["se"]))
    assert (agreement.means, agreement.spread) == (True, False)
    assert agreement.spread_ratio == pytest.approx(factor, rel=0.2)


@pytest.mark.study
def test_without_n_only_the_means_are_judged(simulated):
    means = as_means(simulated).drop(columns="n")
    agreement = verdict(means)
    assert (agreement.means, agreement.spread) == (True, None)
    assert not verdict(means, "holling1").means


@pytest.mark.study
@pytest.mark.parametrize(("meals", "bias"), [(50, 0.01), (10, 0.09), (5, 0.17)])
def test_short_trials_put_the_handling_time_as_low_as_the_manual_says(meals, bias):
    time = meals * 0.5
    layout = {"predators": (1, 2, 4), "prey": (5, 10, 20, 40, 80, 160, 320), "time": time}
    frame = from_agents(Forager(0.02 * 24 / time, 0.5), False, 500, **layout)
    estimate = fitted(frame, "holling2", False).estimates["handling_time"]
    print("handling time low by", 1 - estimate.value / 0.5)
    rounding, error = 0.005 * 0.5, (estimate.high - estimate.low) / 3.92
    assert abs(estimate.value - 0.5 * (1 - bias)) < rounding + 3 * error


def test_interference_beyond_handled_prey_is_found_and_not_invented():
    def factor(response, values):
        trials = read_trials(from_formula(response, values, False), Reading(False))
        return fit_response(ADJUSTED_HANDLED, trials).estimates["doubling_factor"]

    assert factor(HINDERED, (0.03, 0.5, 0.5)).high < 1
    assert standard_errors_off(factor(RESPONSES["handled-prey"], (0.1, 1.0)), 1) < 3


def test_billions_of_meals_are_not_replayed():
    frame = pd.DataFrame({"prey": [1e9, 1e10], "eaten": [5e8, 1e9], "time": 1})
    trials = read_trials(frame, Reading(False))
    assert replay_trials(trials, fit_response(RESPONSES["holling2"], trials), 0) is None


@pytest.mark.study
def test_false_alarms_are_as_rare_as_stated():
    experiments = 100
    verdicts = [
        verdict(from_agents(FORAGER, bool(k % 2), 8, k), replaced=bool(k % 2), seed=1000 + k)
        for k in range(experiments)
    ]
    alarms = [sum(not v.means for v in verdicts), sum(not v.spread for v in verdicts)]
    print("false alarms", alarms)
    assert max(alarms) <= 0.01 * experiments + 3 * (0.01 * experiments) ** 0.5
