"""The decision rules, as functions of the densities that a forager sees now."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from foragesim.scenarios.base import Floats
from foragesim.scenarios.parameters import Parameters

# An option must be better by this relative margin. Whole counts often sit exactly on a threshold,
# and without the margin each engine's rounding would settle the tie its own way.
TIE = 1e-12


@dataclass(frozen=True)
class DietRule:
    """Whom to attack in one patch (Křivan 1996, eq. 11, for any number of prey).

    Type i is worth attacking when eᵢ/hᵢ exceeds the intake rate from the more profitable types.
    Cleared of fractions that reads Σₖ λₖ xₖ (eₖ hᵢ/eᵢ − hₖ) < 1. The left side is the *plenty* of
    better food; for two prey it is x₁/x₁*. The gradual rule attacks with probability
    1/(1 + plenty^μ), which for two prey is that of Křivan & Eisner 2003, section 4.
    """

    weights: Floats  # plenty = weights @ densities; a row of zeros means no decision
    ceiling: Floats  # the attack probability when the decision is yes
    precision: float

    @classmethod
    def of(cls, parameters: Parameters, patch: int = 0) -> Self:
        search = parameters.search_rate[:, patch] * parameters.present[:, patch]
        handling, gain = parameters.handling_time[:, patch], parameters.conversion[:, patch]
        weights = np.zeros((len(gain), len(gain)))
        ceiling = parameters.attack_probability[:, patch].copy()
        if parameters.diet != "fixed":
            for prey in np.flatnonzero(parameters.present[:, patch]):
                advantage = gain * handling[prey] - gain[prey] * handling
                better = (advantage > TIE * gain * handling[prey]) & (search > 0)
                if gain[prey] > 0:
                    weights[prey, better] = (search * advantage / gain[prey])[better]
                elif better.any():
                    ceiling[prey] = 0.0  # it costs time and gives nothing
        return cls(weights, ceiling, parameters.precision)

    def preferences(self, densities: Floats) -> Floats:
        """The probability of attacking each prey type on meeting it."""
        plenty = self.weights @ densities
        if np.isinf(self.precision):
            return self.ceiling * (plenty < 1 - TIE)
        with np.errstate(over="ignore"):
            return self.ceiling / (1 + np.maximum(plenty, 0) ** self.precision)


def preferences(parameters: Parameters, prey: Floats) -> Floats:
    """Attack probabilities [prey, patch] at the densities `prey` [prey, patch]."""
    patches = range(parameters.patches)
    return np.column_stack([DietRule.of(parameters, j).preferences(prey[:, j]) for j in patches])


def intake(parameters: Parameters, prey: Floats, preference: Floats) -> Floats:
    """Holling's type II (Křivan 1996, eq. 7): prey eaten per predator in a patch, [prey, patch]."""
    attacks = preference * parameters.search_rate * prey
    return attacks / (1 + (attacks * parameters.handling_time).sum(axis=0))


def predator_fitness(parameters: Parameters, prey: Floats) -> Floats:
    """A predator's per-capita growth in each patch (Boukal & Křivan 1999, eq. 4)."""
    eaten = intake(parameters, prey, preferences(parameters, prey))
    return (parameters.conversion * eaten).sum(axis=0) - parameters.mortality


def fitness_margin(parameters: Parameters) -> float:
    """How much higher another patch's fitness must be to count as strictly better."""
    return TIE * float(max(parameters.mortality.max(), np.abs(parameters.growth_rate).max()))
