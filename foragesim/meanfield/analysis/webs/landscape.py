"""A food web's landscape. Its variables are stages, and its scales come from its equations."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import combinations, product

import numpy as np

from foragesim.meanfield.analysis.landscape import Landscape, Resident, SpeciesSet
from foragesim.meanfield.analysis.webs.caveats import caveats
from foragesim.meanfield.analysis.webs.growth import WebGrowth
from foragesim.meanfield.analysis.webs.structure import Structure
from foragesim.meanfield.derived import model as derived
from foragesim.meanfield.derived import written
from foragesim.meanfield.derived.dynamics import Dynamics, derived_dynamics, written_dynamics
from foragesim.meanfield.filippov.regime import Regime
from foragesim.meanfield.filippov.switching import Active
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.web.schema import FoodWeb

_RARE = 1e-9  # of an invader's typical density
_SCAN = np.exp(np.linspace(-16, 16, 49))  # times a typical density
_LARGE = 5  # variables; a web of more gets fewer starts and branches


class WebLandscape(Landscape):
    model: WebGrowth
    follows_emptiness = True

    def __init__(self, dynamics: Dynamics, structure: Structure) -> None:
        self.dynamics, self.structure = dynamics, structure
        conserved = structure.conserved
        conserved = structure.conserved_in(dynamics) if conserved.size else conserved
        growth = WebGrowth(dynamics, structure.typical, conserved, structure.pace)
        super().__init__(growth, dynamics.names, dynamics.initial)
        self.is_large = bool(self.whole.sum() > _LARGE)

    @classmethod
    def of(cls, scenario: FoodWeb, model: str) -> "WebLandscape":
        dynamics = (written if model == "written" else derived).dynamics(scenario)
        structure = Structure(dynamics)
        if structure.seasonal:
            raise InputError(
                f"{scenario.source}: its rates change with time, so it has no equilibria, and "
                "analyse does not look for cycles that seasons drive. Put a constant in the place "
                "of time to analyse one season, or use foragesim solve to see where paths settle."
            )
        if not structure.whole.any():
            raise InputError(
                f"{scenario.source}: no density can change, so there is nothing to analyse. "
                "Add births or deaths, or use foragesim solve for the shares of the states."
            )
        return cls(dynamics, structure)

    def varied(self, scenario: FoodWeb) -> "WebLandscape":
        build = derived_dynamics if self.dynamics.fast else written_dynamics
        return WebLandscape(build(scenario), self.structure)

    @property
    def pace(self) -> float:
        return self.structure.pace

    @property
    def typical(self) -> Floats:
        return self.structure.typical

    @property
    def lists_every_set(self) -> bool:
        return self.structure.sets[1]

    @cached_property
    def landmarks(self) -> list[Floats]:
        """Around the start, and where a rate or a comparison turns as one density changes."""
        found = []
        for k, typical in enumerate(self.typical):
            marks, line = [typical, typical / 10, typical * 10], typical * _SCAN
            for others in (1.0, _RARE):
                points = np.tile(np.where(self.whole, others * self.typical, self.initial), (49, 1))
                points[:, k] = line
                signs = [
                    [*(self.dynamics.field(0.0, x) > 0), *self.dynamics.shares(0.0, x)]
                    for x in points
                ]
                turns = np.flatnonzero(np.diff(np.array(signs, float), axis=0).any(axis=1))
                middles = np.sqrt(line[turns] * line[turns + 1])
                marks += middles.tolist() if others == 1 else middles[turns > 12].tolist()
            found.append(np.array(marks))
        return found

    def species_sets(self) -> Iterator[SpeciesSet]:
        return iter(self.structure.sets[0])

    def further_sets(self, residents: Sequence[Resident]) -> Iterator[SpeciesSet]:
        """An invader joins, and perhaps drives out a resident or two."""
        places = np.arange(len(self.whole))
        for present, invasion in sorted(residents, key=lambda r: max(r[1].values(), default=0)):
            for invader in sorted(invasion, key=lambda k: -invasion[k]):
                for count in (0, 1) if invasion[invader] > 0 else ():
                    for lost in combinations(places[present], count):
                        joined = (present | (places == invader)) & ~np.isin(places, lost)
                        if self.structure.is_viable(joined := self.structure.closure(joined)):
                            yield joined

    def regimes(self, present: SpeciesSet) -> Iterator[Active]:
        """Those that slide on the fewest surfaces come first."""
        probe, felt = self.structure.probes(present)[0], self._felt(present)
        moving = [k for k in felt if self.model.reads(k, probe)]
        sides: list[list[tuple[int, ...]]] = [[options[:1]] for options in self.model.choices]
        for k, tied in enumerate(self.model.tied(probe, 0.0)):
            if k in felt:
                sides[k] = [tied[:1], (tied[0] ^ 1,)] if k in moving else [tied[:1]]
        for count in range(min(len(moving), present.sum()) + 1):
            for slid in combinations(moving, count):
                both = self.model.choices
                yield from product(*([both[k]] if k in slid else s for k, s in enumerate(sides)))

    def chooses(self, present: SpeciesSet) -> bool:
        return bool(self._felt(present))

    def _felt(self, present: SpeciesSet) -> list[int]:
        """The comparisons that change a rate among these species."""
        probe, count = self.structure.probes(present)[0], len(self.model.choices)

        def field(k: int, share: float) -> Floats:
            return self.dynamics.field(0.0, probe, [share if j == k else 0.4 for j in range(count)])

        return [k for k in range(count) if not np.allclose(field(k, 0), field(k, 1), 1e-12, 0)]

    def lead(self, present: SpeciesSet) -> int | None:
        return self.structure.lead(present)

    def tries(self, present: SpeciesSet, crowded: bool) -> int:
        return 3 if crowded and self.is_large else 6 if crowded else 16

    def invaders(self, present: SpeciesSet) -> list[list[int]]:
        return self.structure.invaders(present)

    def invasion(self, regime: Regime, present: SpeciesSet, logs: Floats) -> dict[int, float]:
        field, densities = self._field(regime, present, logs), self.densities(present, logs)
        return {
            group[0]: _growth_when_rare(field, densities, group, _RARE * self.typical[group].min())
            for group in self.invaders(present)
        }

    def identity(self, regime: Regime) -> str:
        """A name holds the level of each threshold, which may be what is varied."""
        return str(regime.active)

    def keeps_out(self, regime: Regime, present: SpeciesSet, logs: Floats) -> bool:
        field = self._field(regime, present, logs)(self.densities(present, logs))
        return not (np.abs(field) > 1e-12 * self.pace * self.typical)[~present].any()

    def _field(
        self, regime: Regime, present: SpeciesSet, logs: Floats
    ) -> Callable[[Floats], Floats]:
        """Rates of change near a point, with the regime's options blended as they are there."""
        shares = regime.shares(0.0, self.state(present, logs))
        fields = self.model.surfaces.fields(regime.corners)
        return lambda densities: shares @ fields(0.0, densities)

    def repels(self, regime: Regime, state: Floats) -> bool:
        if not regime.sliding:
            return False
        drifts = regime.slopes(0.0, state)[:, :-1] @ regime.fields(0.0, state).T
        used = np.array([(regime.corners == option).any(axis=1) for option in regime.followers])
        pushes = (drifts * np.where(used, 1, -1)).sum(axis=1)
        return bool((pushes < 0).any() or regime.weights(0.0, state)[1] < 0)

    def restoring_rates(self, present: SpeciesSet) -> list[float]:
        weights = self.model.conserved[:, present]
        return [-self.pace] * int(np.linalg.matrix_rank(weights) if weights.size else 0)

    def traces(self, period: float) -> Floats:
        return 1e-14 * self.typical * np.exp(-min(3 * self.pace * period, 400.0))

    def surfaces(self) -> Iterator[Active]:
        sides = [tied[:1] for tied in self.model.tied(self.typical)]
        for k, options in enumerate(self.model.choices):
            yield (*sides[:k], options, *sides[k + 1 :])

    def along(self, regime: Regime, state: Floats) -> int | None:
        free = self.whole & ~regime.slopes(0.0, state)[:, :-1].any(axis=0)
        return int(np.flatnonzero(free)[-1]) if free.any() else None

    def caveats(self, rests: Sequence[Floats]) -> list[str]:
        return list(caveats(self.model, rests, self.can_cycle(self.whole)))


def _growth_when_rare(
    field: Callable[[Floats], Floats], densities: Floats, group: list[int], trace: float
) -> float:
    """The leading eigenvalue among an invader's stages, at the proportions that it gives them."""

    def rates(proportions: Floats) -> Floats:
        invaded = densities.copy()
        invaded[group] = trace * proportions
        return np.nan_to_num(field(invaded)[group] / trace)

    proportions = np.full(len(group), 1 / len(group))
    growth = float(rates(proportions).sum())
    for _ in range(8 if group[1:] else 0):  # more than two only if stages must meet, as sexes do
        nudged = np.array([rates(proportions + nudge) for nudge in 1e-5 * np.eye(len(group))])
        values, vectors = np.linalg.eig((nudged - rates(proportions)).T / 1e-5)
        before, growth = growth, float(values.real.max())
        proportions = np.abs(vectors[:, values.real.argmax()]) + 1e-9
        proportions /= proportions.sum()
        if abs(growth - before) < 1e-8 * np.abs(values).max():
            break
    return growth
