"""A community's landscape. The predator is last, and the scales come from its own rates."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain, combinations, pairwise, product

import numpy as np

from foragesim.meanfield.analysis.landscape import Landscape, SpeciesSet, Threshold
from foragesim.meanfield.classical.equations import Equations
from foragesim.meanfield.classical.model import equations
from foragesim.meanfield.classical.resident import ResidentPrey
from foragesim.meanfield.filippov.regime import Regime
from foragesim.meanfield.filippov.switching import Active
from foragesim.scenarios.base import Floats
from foragesim.scenarios.community import Community
from foragesim.scenarios.rules import DietRule


class CommunityLandscape(Landscape):
    model: Equations

    def __init__(self, scenario: Community) -> None:
        super().__init__(
            equations(scenario), scenario.species, np.array(scenario.initial_densities)
        )
        self.scenario, self.parameters = scenario, self.model.parameters

    def varied(self, scenario: Community) -> "CommunityLandscape":
        return CommunityLandscape(scenario)

    @cached_property
    def pace(self) -> float:
        """A typical rate: the frequency of Lotka and Volterra's cycles, where there are any."""
        growth = np.abs(self.parameters.growth_rate[self.parameters.present]).max()
        mortality = self.parameters.mortality.max()
        return (
            float(np.sqrt(growth * mortality) or growth or mortality) or 1 / self.scenario.duration
        )

    @cached_property
    def landmarks(self) -> list[Floats]:
        """For each species, densities at which something happens. The first is the typical one."""
        p = self.parameters
        weights = sum(DietRule.of(p, patch).weights for patch in range(p.patches))
        found = []
        with np.errstate(all="ignore"):
            for prey, homes in enumerate(p.present):
                break_even = p.mortality / (p.search_rate[prey] * p.conversion[prey])
                thresholds = 1 / np.asarray(weights)[:, prey]
                found.append([*break_even[homes], *p.capacity[prey, homes], *thresholds])
            found.append(list((p.growth_rate / p.search_rate)[p.present]))
        starts = self.scenario.initial_densities
        return [
            np.array([value for value in values if 0 < value < np.inf] or [start or 1.0])
            for values, start in zip(found, starts, strict=True)
        ]

    @cached_property
    def typical(self) -> Floats:
        return np.array([values[0] for values in self.landmarks])

    def species_sets(self) -> Iterator[SpeciesSet]:
        prey = np.flatnonzero(self.whole[:-1]).tolist()
        sizes = dict.fromkeys([len(prey), *range(len(prey))])
        for members in chain.from_iterable(combinations(prey, size) for size in sizes):
            for predator in (True, False):
                yield np.append(np.isin(np.arange(len(self.whole) - 1), members), predator)

    def regimes(self, present: SpeciesSet) -> Iterator[Active]:
        model = self.model
        if not present[-1]:
            if isinstance(model, ResidentPrey):  # with no predators, their choices change nothing
                return iter([tuple(options[:1] for options in model.choices)])
            return product(*([(option,) for option in options] for options in model.choices))
        if not isinstance(model, ResidentPrey):
            return product(*([*combinations(o, 1), *combinations(o, 2)] for o in model.choices))
        on_offer = self.densities(present, np.zeros(present.sum()))[:-1] > 0
        patches = range(self.parameters.patches)
        diets = [_diets(model, patch, on_offer) for patch in patches]
        if not model.mobile:
            return product(*diets)
        visited = [[*diets[j], ()] for j in patches if on_offer[model.menu.home == j].any()]
        return ((used,) for choice in product(*visited) if (used := sum(choice, ())))

    def chooses(self, present: SpeciesSet) -> bool:
        return bool(present[-1])

    def lead(self, present: SpeciesSet) -> int | None:
        return len(present) - 1 if present[-1] else None

    def tries(self, present: SpeciesSet, crowded: bool) -> int:
        """Only a gradual diet, or patches beside diets, can bend the equations into more roots."""
        gradual = np.isfinite(self.parameters.precision)
        return (4 if crowded else 8) * (4 if gradual else 1) if present[-1] else 2

    def invasion(self, regime: Regime, present: SpeciesSet, logs: Floats) -> dict[int, float]:
        shares = regime.shares(0.0, self.state(present, logs))
        growth = shares @ self.model.growth(regime.corners)(self.densities(present, logs))
        return {k: float(growth[k]) for [k] in self.invaders(present)}

    def traces(self, period: float) -> Floats:
        most_growth = np.clip(self.parameters.growth_rate.max(axis=1) * period, 0, 400.0)
        return 1e-14 * self.typical * np.exp(-np.append(most_growth, 0.0))

    def thresholds(self) -> list[Threshold]:
        """Křivan 1996, eq. 12, for any number of prey."""
        if not isinstance(self.model, ResidentPrey):
            return []
        return [
            Threshold(prey, {int(k): float(1 / row[k]) for k in np.flatnonzero(row)})
            for prey, row in enumerate(self.model.menu.weights)
            if row.any()
        ]

    def surfaces(self) -> Iterator[Active]:
        model = self.model
        if not isinstance(model, ResidentPrey):
            for k, options in enumerate(model.choices):
                others = [choice[-1:] for choice in model.choices]
                yield from (
                    (*others[:k], pair, *others[k + 1 :]) for pair in combinations(options, 2)
                )
            return
        patches = [tuple(np.flatnonzero(model.patch == j).tolist()) for j in np.unique(model.patch)]
        narrowest = [options[:1] for options in patches]
        for k, options in enumerate(patches):
            for pair in pairwise(options):
                yield (pair,) if model.mobile else (*narrowest[:k], pair, *narrowest[k + 1 :])
        if model.mobile:
            prey = self.densities(self.whole, self.start_on(self.whole))[:-1]
            widest = [
                sum(model.thresholds[o] @ prey < 1 for o in options[1:]) for options in patches
            ]
            yield (tuple(options[k] for options, k in zip(patches, widest, strict=True)),)

    def along(self, regime: Regime, state: Floats) -> int:
        return 0 if regime.slopes(0.0, state)[:, -2].any() else len(state) - 1

    def prevails(self, regime: Regime, state: Floats) -> bool:
        """A diet's threshold is described even where another patch would be the better one."""
        return isinstance(self.model, ResidentPrey) or super().prevails(regime, state)


def _diets(model: ResidentPrey, patch: int, present: SpeciesSet) -> list[tuple[int, ...]]:
    """Each diet that adds a prey that is there, then each threshold at which one is added."""
    options = np.flatnonzero(model.patch == patch).tolist()
    steps = [
        pair for pair in pairwise(options) if present[list(model.menu.diets[pair[1]].added)].any()
    ]
    return [*((wider,) for _, wider in reversed(steps)), (options[0],), *steps]
