"""The two-patch game in which predators and prey both move (Boukal & Křivan 1999, section 5)."""

from typing import Literal

import numpy as np

from foragesim.meanfield.classical.equations import TINY, Behaviour, Equations, OfDensities
from foragesim.meanfield.filippov.switching import Active, Corners
from foragesim.scenarios.base import Floats
from foragesim.scenarios.parameters import Parameters

# The paper's G¹, G² and G³.
Region = Literal["apart", "together", "mixed"]


class PatchGame(Equations):
    """Both populations sit at the Nash equilibrium of eq. 14.

    The map from densities to the equilibrium jumps on two lines: options 0 and 1 are prey below and
    above x* (or x**), and options 2 and 3 are predators below and above y*.
    """

    choices = ((0, 1), (2, 3))

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.rate, self.mortality = parameters.growth_rate[0], parameters.mortality
        self.risk = parameters.search_rate[0] * parameters.attack_probability[0]
        self.gain = parameters.conversion[0] * self.risk
        self.richer = int(self.rate[1] > self.rate[0])  # the paper's patch 1
        self.deadlier = int(self.mortality[1] > self.mortality[0])
        self.thresholds = np.array(
            [
                _threshold(np.ptp(self.mortality), self.gain[self.deadlier]),
                _threshold(np.ptp(self.rate), self.risk[self.richer]),
            ]
        )

    @property
    def determinate(self) -> bool:
        """False if a population can be indifferent between the patches over a whole region."""
        return bool(
            (np.ptp(self.rate) or self.risk.all()) and (np.ptp(self.mortality) or self.gain.all())
        )

    def lotka_volterra(self, region: Region) -> tuple[float, float, float, float]:
        """(A, L, E, N) in x′ = (A − L y) x and y′ = (E x − N) y: eqs. 15 to 17 and 20."""
        rate, risk, gain, mortality = self.rate, self.risk, self.gain, self.mortality
        if region == "apart":
            return rate[self.deadlier], 0.0, 0.0, mortality[1 - self.deadlier]
        if region == "together":
            return rate[self.richer], risk[self.richer], gain[self.richer], mortality[self.richer]
        return (
            rate @ risk[::-1] / risk.sum(),
            risk[0] * (risk[1] / risk.sum()),
            gain[0] * (gain[1] / gain.sum()),
            mortality @ gain[::-1] / gain.sum(),
        )

    def region(self, enough_prey: bool, enough_predators: bool) -> Region:
        if enough_prey and enough_predators:
            return "mixed"
        if enough_prey or (self.deadlier != self.richer and not enough_predators):
            return "together"
        return "apart"

    def nash(self, region: Region, prey: Floats, predators: Floats) -> tuple[Floats, Floats]:
        """The shares [sample, patch] of prey and of predators in a region."""
        only = np.broadcast_to(np.eye(2)[:, None, :], (2, len(prey), 2))
        if region == "apart":
            return only[self.deadlier], only[1 - self.deadlier]
        if region == "together":
            return only[self.richer], only[self.richer]
        # Each population spreads so that the other does equally well in both patches.
        return (
            _levelling(self.mortality, self.gain, prey),
            _levelling(self.rate, self.risk, predators),
        )

    def growth(self, corners: Corners) -> OfDensities:
        rate, risk, gain, mortality = np.transpose(
            [self.lotka_volterra(region) for region in self._regions(corners)]
        )
        constant, slope = np.column_stack([rate, -mortality]), np.column_stack([-risk, gain])
        return lambda densities: constant + slope * densities[::-1]

    def margins(self, active: Active) -> OfDensities:
        signs = self._signs(active)
        return lambda densities: signs @ self._levels(densities)

    def elasticities(self, active: Active) -> OfDensities:
        signs = self._signs(active)
        return lambda _: signs

    def tied(self, densities: Floats, band: float = 1e-9) -> Active:
        return tuple(
            options if abs(level) <= band else (options[int(level > 0)],)
            for options, level in zip(self.choices, self._levels(densities), strict=True)
        )

    def name(self, active: Active) -> str:
        corners = np.array([(prey, predators) for prey in active[0] for predators in active[1]])
        places = {
            "apart": ({self.deadlier}, {1 - self.deadlier}),
            "together": ({self.richer}, {self.richer}),
            "mixed": ({0, 1}, {0, 1}),
        }
        regions = set(self._regions(corners))
        found = [set().union(*(places[region][k] for region in regions)) for k in (0, 1)]
        if len(regions) > 1 and len(corners) == 2:  # on a line, the population held there is whole
            held = int(len(active[1]) > 1)
            found[held] = set.intersection(*(places[region][held] for region in regions))
        words = [f"patch {min(p) + 1}" if len(p) == 1 else "both patches" for p in found]
        return f"prey in {words[0]}, predators in {words[1]}"

    def behaviour(self, densities: Floats, corners: Corners, shares: Floats) -> Behaviour:
        spreads = np.array([self.nash(region, *densities.T) for region in self._regions(corners)])
        prey, predators = np.einsum("sc,cksj->ksj", shares, spreads)
        return mobile_prey_behaviour(self.parameters, densities, prey, predators)

    def _regions(self, corners: Corners) -> list[Region]:
        return [self.region(prey == 1, predators == 3) for prey, predators in corners]

    def _levels(self, densities: Floats) -> Floats:
        """log(density / threshold), held away from zero where there is no threshold."""
        levels = np.log(densities + TINY) - np.log(np.clip(self.thresholds, TINY, 1 / TINY))
        return np.where(self.thresholds == 0, 1.0, levels)

    @staticmethod
    def _signs(active: Active) -> Floats:
        signs = np.zeros((4, 2))
        for species, (leader, *_) in enumerate(active):
            signs[leader ^ 1, species] = 1.0 if leader % 2 else -1.0
        return signs


def mobile_prey_behaviour(
    parameters: Parameters, densities: Floats, prey: Floats, predators: Floats
) -> Behaviour:
    """For one mobile prey that takes no handling, from both species' shares [sample, patch]."""
    chance = parameters.attack_probability[0]
    meeting = prey * predators * parameters.search_rate[0]
    encounters, attacks = meeting.sum(axis=1), meeting @ chance
    return Behaviour(
        searching=np.ones(len(densities)),
        preference=np.where(encounters > 0, attacks / encounters, prey @ chance)[:, None],
        intake=(attacks * densities[:, 0])[:, None],
        predator_shares=predators,
        prey_shares=prey[:, None, :],
    )


def _threshold(difference: float, slope: float) -> float:
    return difference / slope if slope else np.inf


def _levelling(rates: Floats, slopes: Floats, density: Floats) -> Floats:
    """The shares at which rate − slope × share × density is the same in both patches."""
    first = (slopes[1] + (rates[0] - rates[1]) / np.maximum(density, TINY)) / slopes.sum()
    return np.clip(np.column_stack([first, 1 - first]), 0, 1)
