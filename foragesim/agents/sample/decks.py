"""Random numbers that are dealt from shuffled decks, so that their sums hardly scatter.

A deck has one card from each of M equally likely slices of a distribution. Each card has that
distribution exactly, and two cards of one deck are correlated by about −1/M. The whole sample
shares a deck, so one predator's luck is as good as independent, while the luck of all cancels.
"""

import math
from collections.abc import Callable, Iterator
from itertools import chain, repeat
from random import Random

import numpy as np
from scipy.special import gammaincinv

from foragesim.agents.world.handling import NO_SCATTER
from foragesim.scenarios.base import Floats

Draw = Callable[[], float]
_TRAITS = 8  # draws of each founder that are balanced
_BELOW_1 = math.nextafter(1, 0)


def uniform_deck(rng: np.random.Generator, cards: int) -> Draw:
    return _deal(rng, cards, lambda shares: shares)


def gamma_deck(rng: np.random.Generator, cards: int, shape: float) -> Draw:
    """With mean 1. Shape 1 is the exponential distribution."""
    if shape > NO_SCATTER:
        return repeat(1.0).__next__
    if shape == 1:
        return _deal(rng, cards, lambda shares: -np.log1p(-shares))
    return _deal(rng, cards, lambda shares: gammaincinv(shape, shares) / shape)


class FoundersLuck(Random):
    """While a sample is founded, each founder's k-th random number comes from the k-th deck.

    Traits that a user's class draws at birth thus cover their range evenly.
    """

    def __init__(self, rng: np.random.Generator, founders: int, otherwise: Draw) -> None:
        super().__init__(int(rng.integers(2**63)))
        self._decks = [uniform_deck(rng, founders) for _ in range(_TRAITS)]
        self._hand: Iterator[Draw] = iter(())
        self._otherwise = otherwise

    def next_founder(self) -> None:
        self._hand = iter(self._decks)

    def random(self) -> float:
        return next(self._hand, self._otherwise)()


def _deal(rng: np.random.Generator, cards: int, quantile: Callable[[Floats], Floats]) -> Draw:
    def decks() -> Iterator[list[float]]:
        while True:
            shares = (rng.permutation(cards) + rng.random(cards)) / cards
            yield quantile(np.minimum(shares, _BELOW_1)).tolist()

    return chain.from_iterable(decks()).__next__
