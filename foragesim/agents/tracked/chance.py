"""Random numbers from one replicate's stream."""

import math

import numpy as np

from foragesim.agents.compiled.lanes import called
from foragesim.agents.tracked.arrays import Record, record

LOTS = "span next_lot later_lot"  # the fields of a record that `one_foreseen` needs

_STREAM = np.dtype([(name, "u8") for name in ("a", "b", "c", "counter")], align=True)
_NO_SCATTER = 1e15  # a gamma law of a larger shape is a fixed value, to within rounding


def new_stream(seeds: np.random.SeedSequence) -> Record:
    state = np.random.SFC64(seeds).state["state"]["state"]
    return record(_STREAM, **dict(zip(_STREAM.names or (), state, strict=True)))


@called
def uniform(stream: Record) -> float:
    """Strictly between 0 and 1, from Doty-Humphrey's SFC64 as `numpy.random.SFC64` gives it."""
    a, b, c = stream.a, stream.b, stream.c
    word = a + b + stream.counter
    stream.a = b ^ (b >> np.uint64(11))
    stream.b = c + (c << np.uint64(3))
    stream.c = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
    stream.counter += np.uint64(1)
    return (np.int64(word >> np.uint64(12)) + 0.5) * 2.0**-52


@called
def one_of(stream: Record, number: float) -> int:
    """From 0 to `number` − 1."""
    return int(uniform(stream) * number)


@called
def one_foreseen(stream: Record, lots: Record, number: float) -> tuple[int, int, int]:
    """As `one_of`, followed by what the next two are likely to be, so that they can be fetched.

    Lots are drawn ahead from a span a little over `number`, which seldom has to change.
    """
    if not number <= lots.span <= 1.1 * number:
        if lots.span == 0.0:
            lots.next_lot, lots.later_lot = uniform(stream), uniform(stream)
        lots.span = 1.02 * number
    while True:
        drawn, lots.next_lot = int(lots.next_lot * lots.span), lots.later_lot
        lots.later_lot = uniform(stream)
        if drawn < number:
            following = int(lots.next_lot * lots.span)
            return drawn, following * (following < number), int(lots.later_lot * lots.span)


@called
def exponential(stream: Record) -> float:
    return -math.log(uniform(stream))


@called
def gamma(stream: Record, shape: float) -> float:
    """With mean 1 (Marsaglia & Tsang 2000). Shape 1 is exponential, and infinity is fixed."""
    if shape == 1.0:
        return exponential(stream)
    if shape > _NO_SCATTER:
        return 1.0
    boost = math.exp(-exponential(stream) / shape) if shape < 1.0 else 1.0
    mode = shape + (2 / 3 if shape < 1.0 else -1 / 3)
    while True:
        normal = math.sqrt(2 * exponential(stream)) * math.cos(math.tau * uniform(stream))
        root = 1.0 + normal / math.sqrt(9 * mode)
        cube = root * root * root
        if root > 0.0:
            log_chance = normal * normal / 2 + mode * (1.0 - cube + math.log(cube))
            if -exponential(stream) < log_chance:
                return boost * mode * cube / shape


@called
def gamma_under_way(stream: Record, shape: float) -> float:
    """The whole of a wait found at a random moment. Long ones are the likelier to be found."""
    return (1.0 + 1.0 / shape) * gamma(stream, shape + 1.0)
