"""Random numbers, one stream a lane, and the logarithm and exponential that they need."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from foragesim.agents.compiled.lanes import (
    Reals,
    Rows,
    Words,
    anywhere,
    floor,
    inlined,
    larger,
    load,
    reinterpret,
    smaller,
    spread,
    sqrt,
    store,
    where,
)

STREAM_ROWS = 4
FEW = 16.0  # a count with a smaller mean is drawn from the true Poisson law

_LN2 = math.log(2)
_MANTISSA = 2**52 - 1
_BITS_OF_ONE, _BITS_OF_ROOT_HALF, _BITS_OF_2_TO_52 = (
    np.array([1.0, math.sqrt(0.5), 2.0**52]).view(np.int64).tolist()
)
# 2 atanh(r) / r in powers of r², with seven terms that are right to rounding for the r of `log`.
_ATANH_SERIES = tuple(
    Polynomial([2 / power for power in range(1, 30, 2)])
    .convert(domain=[0, 0.0295], kind=Chebyshev)
    .truncate(7)
    .convert(kind=Polynomial)
    .coef.tolist()
)
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12))
_MOST_TERMS = 80  # with a mean under FEW, a larger count has a chance below 1e-29
_RECIPROCALS = 1 / np.arange(1.0, _MOST_TERMS + 1)


def stream_state(seeds: np.random.SeedSequence) -> Rows:
    """One lane's column of the `streams` that `random_word` advances."""
    return np.random.SFC64(seeds).state["state"]["state"]


@inlined
def random_word(streams: Rows) -> Words:
    """The next output of Doty-Humphrey's SFC64, as `numpy.random.SFC64` gives it."""
    a, b, c, counter = load(streams, 0), load(streams, 1), load(streams, 2), load(streams, 3)
    word = a + b + counter
    store(streams, 0, b ^ (b >> 11))
    store(streams, 1, c + (c << 3))
    store(streams, 2, ((c << 24) | (c >> 40)) + word)
    store(streams, 3, counter + 1)
    return word


@inlined
def plus_2_to_52(word: Words) -> Reals:
    """A whole number under 2⁵², plus 2⁵². Few processors can convert such vectors directly."""
    return reinterpret(word | _BITS_OF_2_TO_52)


@inlined
def uniform(word: Words) -> Reals:
    """From [0, 1), in steps of 2⁻⁵²."""
    return reinterpret((word >> 12) | _BITS_OF_ONE) - 1.0


@inlined
def exponential(word: Words) -> Reals:
    """With mean 1, and never 0."""
    return 0.0 - log(reinterpret((word >> 12) | _BITS_OF_ONE) - (1 - 2.0**-53))


@inlined
def wait_and_chance(word: Words) -> tuple[Reals, Reals]:
    """Each half of the word leads one draw and trails the other, so both are right to 52 bits."""
    return exponential((word << 32) | (word >> 32)), uniform(word)


@inlined
def log(x: Reals) -> Reals:
    """For x > 0: with x = 2ᵏ m and m near 1, k ln 2 + 2 atanh((m − 1)/(m + 1))."""
    bits = reinterpret(x) + (_BITS_OF_ONE - _BITS_OF_ROOT_HALF)
    m = reinterpret((bits & _MANTISSA) + _BITS_OF_ROOT_HALF)
    ratio = (m - 1.0) / (m + 1.0)
    c, z = _ATANH_SERIES, ratio * ratio
    z2 = z * z
    series = (c[0] + c[1] * z) + z2 * ((c[2] + c[3] * z) + z2 * ((c[4] + c[5] * z) + z2 * c[6]))
    return (plus_2_to_52(bits >> 52) - (2.0**52 + 1023)) * _LN2 + ratio * series


@inlined
def exp(x: Reals) -> Reals:
    """With x = k ln 2 + r, 2ᵏ times the series of eʳ. It levels off beyond ±300."""
    x = smaller(larger(x, -300.0), 300.0)
    k = floor(x * (1 / _LN2) + 0.5)
    power_of_two = reinterpret(reinterpret(k + (2.0**52 + 1023)) << 52)
    return _polynomial(_EXP_SERIES, x - k * _LN2) * power_of_two


@inlined
def _polynomial(c: tuple[float, ...], x: Reals) -> Reals:
    """Σ c[k] xᵏ for k up to 11, by Estrin's scheme, whose products do not wait for each other."""
    x2 = x * x
    x4 = x2 * x2
    low = (c[0] + c[1] * x) + (c[2] + c[3] * x) * x2
    middle = (c[4] + c[5] * x) + (c[6] + c[7] * x) * x2
    high = (c[8] + c[9] * x) + (c[10] + c[11] * x) * x2
    return low + (middle + high * x4) * x4


@inlined
def poisson(mean: Reals, word: Words) -> Reals:
    """A Poisson count. From a mean of FEW on, a bell-shaped one of the same mean and variance.

    The bell is a sum of four uniforms. It ends at 3.46 standard deviations, so it stays above 0.
    """
    pairs = (word & 0x0000FFFF0000FFFF) + ((word >> 16) & 0x0000FFFF0000FFFF)
    four = plus_2_to_52((pairs & 0xFFFFFFFF) + (pairs >> 32))
    bell = (four - (2.0**52 + 2 * 65535)) * (math.sqrt(3) / 65536)
    deviation = sqrt(larger(mean - 1 / 12, 0.0))  # rounding adds a variance of 1/12
    count = floor(mean + (deviation * bell + 0.5))
    few = (mean > 0.0) & (mean < FEW)
    if anywhere(few):
        count = where(few, _invert_poisson(where(few, mean, 0.0), uniform(word)), count)
    return count


@inlined
def _invert_poisson(mean: Reals, chance: Reals) -> Reals:
    count, term = spread(0.0, mean), exp(0.0 - mean)
    for k in range(_MOST_TERMS):
        chance -= term
        beyond = chance >= 0.0
        if not anywhere(beyond):
            break
        count += where(beyond, 1.0, 0.0)
        term *= mean * _RECIPROCALS[k]
    return count
