"""Prey that stay at home, and predators that choose a diet and perhaps a patch.

One patch gives Křivan 1996, eqs. 7 and 11. Mobile predators give Boukal & Křivan 1999, eqs. 9 and
10, here with handling times and any number of patches and prey. An option is a patch with a diet.
Mobile predators make one choice among them all; those with fixed shares make one in each patch.
"""

import numpy as np

from foragesim.meanfield.classical.diets import Menu
from foragesim.meanfield.classical.equations import TINY, Behaviour, Equations, OfDensities
from foragesim.meanfield.classical.fitness import Fitness
from foragesim.meanfield.filippov.switching import Active, Corners
from foragesim.scenarios.base import Floats
from foragesim.scenarios.parameters import Parameters
from foragesim.scenarios.rules import TIE

_NO_PLENTY = 1e-30  # keeps the logarithm finite, far from the threshold at 1


class ResidentPrey(Equations):
    def __init__(self, parameters: Parameters) -> None:
        self.parameters, self.menu = parameters, Menu(parameters)
        menu, diets = self.menu, self.menu.diets
        self.mobile = parameters.patches > 1 and parameters.patch_shares is None
        self.patch = np.array([diet.patch for diet in diets])
        self.thresholds = np.array([diet.threshold for diet in diets])
        self._by_patch = tuple(
            tuple(np.flatnonzero(self.patch == j).tolist()) for j in range(parameters.patches)
        )
        self.choices = (tuple(range(len(diets))),) if self.mobile else self._by_patch
        self._search = menu.at_home(parameters.search_rate)
        self._handling = menu.at_home(parameters.handling_time)
        self._taken = np.array([diet.taken for diet in diets]) * menu.ceiling
        self._fitness = Fitness(parameters, menu, self._taken * self._search)

    def growth(self, corners: Corners) -> OfDensities:
        parameters, menu, handling = self.parameters, self.menu, self._handling
        time, preference = self._effort(corners)
        effort = time[:, menu.home] * preference * self._search
        rate = menu.at_home(parameters.growth_rate)
        crowding = rate / menu.at_home(parameters.capacity)
        depleted = 1.0 * ~parameters.constant
        # Predators die at the rate of the patch they are in, whether searching or handling.
        gain = menu.at_home(parameters.conversion) - handling * parameters.mortality[menu.home]
        mortality = time @ parameters.mortality

        def growth(densities: Floats) -> Floats:
            prey = densities[:-1]
            attacks = effort * menu.willingness(prey) if menu.gradual else effort
            searching = 1 / (1 + attacks @ (handling * prey))
            rates = np.empty((len(effort), len(densities)))
            risk = attacks * (searching * densities[-1])[:, None]
            rates[:, :-1] = rate - crowding * prey - risk * depleted
            rates[:, -1] = (attacks @ (gain * prey) - mortality) * searching
            return rates

        return growth

    def margins(self, active: Active) -> OfDensities:
        signs, thresholds, elsewhere = self._comparisons(active)
        leader, any_elsewhere = active[0][0], elsewhere.any()

        def margins(densities: Floats) -> Floats:
            prey = densities[:-1]
            result = signs * np.log(thresholds @ prey + _NO_PLENTY)
            if any_elsewhere:
                return np.where(elsewhere, self._fitness.margins(prey, leader), result)
            return result

        return margins

    def elasticities(self, active: Active) -> OfDensities:
        signs, thresholds, elsewhere = self._comparisons(active)
        leader, any_elsewhere = active[0][0], elsewhere.any()

        def elasticities(densities: Floats) -> Floats:
            prey = densities[:-1]
            result = np.zeros((len(signs), len(densities)))
            result[:, :-1] = thresholds * prey * (signs / (thresholds @ prey + TINY))[:, None]
            if any_elsewhere:
                result[elsewhere, :-1] = self._fitness.elasticities(prey, leader)[elsewhere]
            return result

        return elasticities

    def tied(self, densities: Floats, band: float = 1e-9) -> Active:
        plenty = self.thresholds @ densities[:-1]
        # A threshold that only constant prey reach is never left, so the rule breaks the tie.
        settled = self.thresholds @ (densities[:-1] * ~self.parameters.constant) == 0
        plenty = np.where(settled, np.where(plenty < 1 - TIE, 0.0, np.inf), plenty)
        best = []
        for options in self._by_patch:
            narrowest = sum(plenty[option] < 1 - band for option in options[1:])
            widest = sum(plenty[option] <= 1 + band for option in options[1:])
            best.append(options[narrowest : widest + 1])
        if not self.mobile:
            return tuple(best)
        leader = best[0][0]
        for options in best[1:]:
            if self._fitness.margins(densities[:-1], leader)[options[0]] < 0:
                leader = options[0]
        margins = self._fitness.margins(densities[:-1], leader)
        return (tuple(o for options in best if margins[options[0]] <= band for o in options),)

    def name(self, active: Active) -> str:
        used = [option for options in active for option in options]
        diets = {j: [o for o in used if self.patch[o] == j] for j in self.patch[used].tolist()}
        if self.parameters.patches == 1:
            return self._diet_name(diets[0])
        places = ", ".join(
            f"{j + 1} ({self._diet_name(options)})" if len(self._by_patch[j]) > 1 else f"{j + 1}"
            for j, options in diets.items()
        )
        if not self.mobile:
            return f"fixed shares of patches {places}"
        return f"ideal free in patches {places}" if len(diets) > 1 else f"all in patch {places}"

    def behaviour(self, densities: Floats, corners: Corners, shares: Floats) -> Behaviour:
        """Filippov's shares divide predators; attacks per encounter are Křivan's 1996 eq. 17."""
        menu, prey, present = self.menu, densities[:, :-1], self.parameters.present
        time, preference = self._effort(corners)
        willingness = menu.willingness(prey)
        meeting = self._search * prey * willingness
        effort = time[:, menu.home] * preference
        searching = shares / (1 + (meeting * self._handling) @ effort.T)  # [sample, corner]
        intake = meeting * (searching @ effort)
        exposure = searching @ time[:, menu.home]
        observed = willingness * (searching @ effort) / exposure
        return Behaviour(
            searching=searching.sum(axis=1),
            preference=np.where(exposure > 0, observed, menu.preferences(prey)),
            intake=intake,
            predator_shares=searching @ time + (intake * self._handling) @ present,
            prey_shares=np.broadcast_to(1.0 * present, (len(prey), *present.shape)),
        )

    def _effort(self, corners: Corners) -> tuple[Floats, Floats]:
        """Shares of searching time [corner, patch] and attack probabilities [corner, prey]."""
        time = np.eye(self.parameters.patches)[self.patch[corners]].sum(axis=1)
        if self.parameters.patch_shares is not None:
            time = time * self.parameters.patch_shares
        return time, self._taken[corners].sum(axis=1)

    def _comparisons(self, active: Active) -> tuple[Floats, Floats, np.ndarray]:
        """How each option is compared with those in use.

        Diets of a patch in use differ by a threshold, whose side the sign gives; that stays sharp
        even when the prey in question is too rare to change fitness. Other options, marked in the
        last array, are compared by fitness.
        """
        options = np.arange(len(self.patch))
        first = np.full(self.parameters.patches, -1)
        for option in sorted((o for used in active for o in used), reverse=True):
            first[self.patch[option]] = option
        own = first[self.patch]
        elsewhere = self.mobile & ((own < 0) | ((own == options) & (options != active[0][0])))
        signs = np.where(elsewhere, 0.0, np.sign(options - own))
        return signs, self.thresholds[np.where(options < own, options + 1, options)], elsewhere

    def _diet_name(self, options: list[int]) -> str:
        names, diets = self.parameters.names, self.menu.diets
        whole = " + ".join(names[i] for i in np.flatnonzero(self._taken[options[0]]))
        part = " + ".join(names[i] for option in options[1:] for i in diets[option].added)
        verb = "gradual diet of" if self.menu.gradual else "eats"
        return f"{verb} {whole or 'nothing'}" + (f" and partly {part}" if part else "")
