import numpy as np
import pytest
from scipy import stats

from foragesim.agents.compiled import draws, lanes
from foragesim.agents.compiled.draws import exp, exponential, log, poisson, random_word, uniform
from foragesim.agents.compiled.lanes import load, store
from foragesim.scenarios.jit import kernel

WIDTH = 8
LOG, EXP, POISSON, UNIFORM, EXPONENTIAL = range(5)


@kernel
def fill_words(streams, words):
    for row in range(len(words)):
        store(words, row, random_word(streams))


@kernel
def apply(function, values, words):
    for row in range(len(values)):
        value, word = load(values, row), load(words, row)
        if function == LOG:
            store(values, row, log(value))
        elif function == EXP:
            store(values, row, exp(value))
        elif function == POISSON:
            store(values, row, poisson(value, word))
        elif function == UNIFORM:
            store(values, row, uniform(word))
        else:
            store(values, row, exponential(word))


def evaluate(function, values, words=None):
    rows, bits = (lanes.rows(len(values) // WIDTH, WIDTH, kind) for kind in (float, np.uint64))
    rows["lanes"].flat = values
    bits["lanes"].flat = np.random.SFC64(1).random_raw(len(values)) if words is None else words
    apply(function, rows, bits)
    return rows["lanes"].ravel()


def test_each_lane_is_numpys_sfc64():
    streams, words = (lanes.rows(count, WIDTH, np.uint64) for count in (draws.STREAM_ROWS, 1000))
    seeds = np.random.SeedSequence(5).spawn(WIDTH)
    streams["lanes"] = np.transpose([draws.stream_state(seed) for seed in seeds])
    fill_words(streams, words)
    expected = [np.random.SFC64(seed).random_raw(1000) for seed in seeds]
    np.testing.assert_array_equal(words["lanes"].T, expected)


def test_the_logarithm_is_numpys():
    near_one = 1 + np.linspace(-1e-9, 1e-9, 1001)[:-1]
    x = np.concatenate([np.geomspace(1e-300, 1e300, 8000), np.linspace(0.5, 2, 8000), near_one])
    np.testing.assert_allclose(evaluate(LOG, x), np.log(x), rtol=1e-15)


def test_the_exponential_is_numpys():
    x = np.linspace(-300, 300, 80_000)
    np.testing.assert_allclose(evaluate(EXP, x), np.exp(x), rtol=1e-13)
    beyond = evaluate(EXP, np.repeat([-np.inf, -1e9, 1e9, np.inf], 2))
    np.testing.assert_allclose(beyond, np.exp(np.repeat([-300, 300], 4)))


def test_the_extreme_words_give_usable_chances_and_waits():
    words = np.array([0, 2**64 - 1] * 4, np.uint64)
    assert evaluate(UNIFORM, np.zeros(8), words)[:2].tolist() == [0, 1 - 2.0**-52]
    waits = evaluate(EXPONENTIAL, np.zeros(8), words)[:2]
    np.testing.assert_allclose(waits, [53 * np.log(2), 2.0**-53], rtol=1e-15)
    assert evaluate(POISSON, np.full(8, draws.FEW), words).min() >= 0


def test_waits_are_exponential():
    waits = evaluate(EXPONENTIAL, np.zeros(200_000))
    assert stats.kstest(waits, stats.expon.cdf).pvalue > 1e-3
    assert stats.kstest(waits * 1.02, stats.expon.cdf).pvalue < 1e-3


def test_small_means_give_the_poisson_quantile_of_the_word():
    means = np.geomspace(1e-6, 15.99, 8000)
    expected = stats.poisson.ppf(evaluate(UNIFORM, means), means)
    np.testing.assert_array_equal(evaluate(POISSON, means), expected)
    assert not evaluate(POISSON, np.zeros(800)).any()


@pytest.mark.parametrize("mean", [16, 16.5, 300.25, 1e13])
def test_large_means_give_whole_counts_with_the_poisson_mean_and_variance(mean):
    n = 4_000_000 if mean == 16 else 80_000  # enough to see the 1/12 that rounding adds
    counts = evaluate(POISSON, np.full(n, mean))
    assert (counts == np.floor(counts)).all()
    scaled = (counts - mean) / np.sqrt(mean)
    assert abs(scaled.mean()) < 4 / np.sqrt(n)
    assert abs(scaled.var() - 1) < 4 * np.sqrt(2 / n)
