"""Mobile prey among predators with fixed patch shares: Boukal & Křivan's eq. 13 with u held."""

import numpy as np

from foragesim.meanfield.classical.equations import TINY, Behaviour, Equations, OfDensities
from foragesim.meanfield.classical.game import mobile_prey_behaviour
from foragesim.meanfield.filippov.switching import Active, Corners
from foragesim.scenarios.base import Floats
from foragesim.scenarios.parameters import Parameters


class FleeingPrey(Equations):
    """All prey are where their per-capita growth is highest. Option j is patch j."""

    def __init__(self, parameters: Parameters, predator_shares: Floats) -> None:
        self.parameters, self._shares = parameters, predator_shares
        self.choices = (tuple(range(parameters.patches)),)
        self._rate = parameters.growth_rate[0]
        self._risk = parameters.search_rate[0] * parameters.attack_probability[0] * predator_shares

    def growth(self, corners: Corners) -> OfDensities:
        patch, mortality = corners[:, 0], self._shares @ self.parameters.mortality
        gain = self.parameters.conversion[0] * self._risk
        constant = np.column_stack([self._rate[patch], np.full(len(patch), -mortality)])
        slope = np.column_stack([-self._risk[patch], gain[patch]])
        return lambda densities: constant + slope * densities[::-1]

    def margins(self, active: Active) -> OfDensities:
        richer = self._rate[active[0][0]] - self._rate
        riskier = self._risk[active[0][0]] - self._risk

        def margins(densities: Floats) -> Floats:
            loss = riskier * densities[1]
            return (richer - loss) / (np.hypot(richer, loss) + TINY)

        return margins

    def elasticities(self, active: Active) -> OfDensities:
        riskier = self._risk[active[0][0]] - self._risk
        slopes = np.column_stack([0 * riskier, -np.sign(riskier) / np.sqrt(2)])
        return lambda _: slopes

    def tied(self, densities: Floats, band: float = 1e-9) -> Active:
        leader = 0
        for patch in self.choices[0]:
            if self.margins(((leader,),))(densities)[patch] < 0:
                leader = patch
        return (tuple(np.flatnonzero(self.margins(((leader,),))(densities) <= band).tolist()),)

    def name(self, active: Active) -> str:
        places = ", ".join(str(patch + 1) for patch in active[0])
        return f"prey in patch{'es' if len(active[0]) > 1 else ''} {places}"

    def behaviour(self, densities: Floats, corners: Corners, shares: Floats) -> Behaviour:
        prey = shares @ np.eye(self.parameters.patches)[corners[:, 0]]
        predators = np.broadcast_to(self._shares, prey.shape)
        return mobile_prey_behaviour(self.parameters, densities, prey, predators)
