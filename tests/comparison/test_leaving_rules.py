import pytest

import foragesim
from foragesim.comparison.leaving_rules import measure_rate
from foragesim.meanfield.leaving import LinearRule, Patches, StoppingRule, best_rule, rate
from foragesim.papers.green_1990_rules import TABLE_1


def scenario_of(k, m, travel):
    values = {"prey.aggregation": k, "prey.initial": m, "predator.travel_time": travel}
    return foragesim.load("patch-leaving", values)


@pytest.mark.parametrize("row", range(len(TABLE_1)))
def test_foragers_reach_the_rates_of_table_1_and_exhaustive_ones_do_not(row):
    k, m, travel, intercept, slope, linear, best = TABLE_1[row].tolist()
    rules = [best_rule(Patches(m, k), travel), LinearRule(intercept, slope), StoppingRule()]
    for number, expected in enumerate([best, linear, m / (1 + travel)]):
        observed, error = measure_rate(
            scenario_of(k, m, travel), rules[number], events=8e5, stream=3 * row + number
        )
        assert abs(observed - expected) < 4.5 * error < 0.03 * expected
    assert best - observed > 10 * error


@pytest.mark.parametrize(("k", "m", "travel"), [(0.01, 0.01, 0.01), (2, 500, 0.1)])
def test_foragers_confirm_the_best_rate_at_extreme_means(k, m, travel):
    rule = best_rule(Patches(m, k), travel)
    observed, error = measure_rate(scenario_of(k, m, travel), rule, events=6e6)
    assert abs(observed - rate(rule, Patches(m, k), travel)) < 4.5 * error
    assert observed - m / (1 + travel) > 10 * error
