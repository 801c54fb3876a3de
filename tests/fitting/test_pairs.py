import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import foragesim
from foragesim.fitting.arena import Arena
from foragesim.fitting.estimation import fit_response
from foragesim.fitting.pairs import DIET, fit_diet, pair_response
from foragesim.fitting.reading import Reading, read_trials
from tests.fitting.support import errors_off, quietly_fit, two_prey

PLAIN = (0.04, 0.3, 0.03, 0.6)
CHOOSY = (*PLAIN, 30.0, 0.0)


# Background deaths take turns with predation, which shifts the crossing of the threshold a little.
@pytest.mark.parametrize(("deaths", "tolerance"), [((), 1e-6), ((0.01, 0.02), 1e-2)])
def test_both_prey_are_depleted_as_their_equations_say(deaths, tolerance):
    frame = pd.DataFrame(
        {"N01": 9, "N02": 9, "NE1": len(deaths), "NE2": 0, "P0": [0, 1], "Time": 1}
    )
    response = pair_response(DIET, read_trials(frame, Reading(False)))

    def change(_, prey):
        attacks = np.array([0.04, 0.03 * (0.2 if prey[0] > 30 else 1)]) * prey
        return -2 * attacks / (1 + attacks @ (0.3, 0.6)) - np.multiply(deaths or 0, prey)

    left = solve_ivp(change, (0, 12), [45.0, 20.0], rtol=1e-10, atol=1e-10).y[:, -1]
    design = np.array([(45, 2, 12, 20, 0), (20, 2, 12, 45, 1)], float).T
    eaten = response.eaten(design, np.array([*PLAIN, 30, 0.2, *deaths]), False)
    assert left[0] < 30
    assert eaten == pytest.approx([45, 20] - left, rel=tolerance)


@pytest.mark.parametrize(
    "header",
    [
        "Nprey1,Nconsumed1,Nprey2,Nconsumed2",
        "N01,NE1,N02,NE2",
        "Aphids offered,Aphids eaten,density_mites,killed_mites",
    ],
)
def test_two_prey_are_recognised(header):
    frame = pd.DataFrame([(9, 2, 5, 1), (0, 0, 4, 3)], columns=header.split(","))
    rows = read_trials(frame, Reading(False, duration=1)).rows[["kind", "prey", "other", "eaten"]]
    assert rows.to_numpy().tolist() == [[0, 9, 5, 2], [1, 5, 9, 1], [1, 4, 0, 3]]


def test_each_prey_has_its_own_standard_error():
    header = "Nprey1 Nconsumed1.mean Nprey2 Nconsumed2.mean Nconsumed2.se Nconsumed1.se n Time"
    frame = pd.DataFrame([(9, 2.5, 5, 1.5, 0.2, 0.1, 8, 1)], columns=header.split())
    assert read_trials(frame, Reading(False)).rows["se"].tolist() == [0.1, 0.2]


def test_a_dropped_prey_is_found_and_the_scenario_drops_it_too():
    frame = two_prey(CHOOSY, True).set_axis(["x", "y", "Time", "of x", "of y"], axis=1)
    result = quietly_fit(frame, True, prey_column=["y", "x"], eaten_column=["of y", "of x"])
    assert result.findings[0].startswith("Predators drop y when x is plentiful")
    threshold = result.fits.dropna(subset="threshold").iloc[0]
    assert threshold["prey"] == "y"
    assert threshold[["threshold_low", "threshold_high"]].tolist() == pytest.approx([20, 40], 1e-3)
    poorer, better = result.scenario.prey.values()
    attacks = better.search_rate * threshold["threshold"]
    on_better_alone = better.conversion * attacks / (1 + attacks * better.handling_time)
    assert poorer.conversion / poorer.handling_time == pytest.approx(on_better_alone, rel=1e-4)
    assert (
        foragesim.solve(result.scenario).meanfield.iloc[-1][list(result.scenario.species)].min() > 0
    )
    again = read_trials(result.trials, Reading(True)).rows
    assert again["eaten"].sum() == frame[["of x", "of y"]].sum().sum()


def test_predators_that_take_both_are_not_called_choosy():
    assert not fit_diet(read_trials(two_prey(PLAIN, True), Reading(True)), False).choosy


@pytest.mark.study
def test_the_traits_of_individuals_with_two_prey_are_recovered():
    names = ("search_rate", "handling_time", "search_rate_2", "handling_time_2")
    arena = Arena.of_disc(dict(zip(names, PLAIN, strict=True)), 2, 0)
    parts = []
    for stream, (n1, n2) in enumerate([(10, 10), (150, 10), (10, 150), (60, 60)]):
        designs = (n1, 1, 24, n2, 0), (n2, 1, 24, n1, 1)
        first, second = (arena.eaten(design, False, 10, 0, stream) for design in designs)
        parts.append(pd.DataFrame({"N01": n1, "N02": n2, "NE1": first, "NE2": second, "Time": 24}))
    trials = read_trials(pd.concat(parts), Reading(False))
    fit = fit_response(pair_response("holling2", trials), trials)
    for estimate, truth in zip(fit.estimates.values(), PLAIN, strict=True):
        assert errors_off(estimate, truth) < 3 < errors_off(estimate, 3 * truth)
