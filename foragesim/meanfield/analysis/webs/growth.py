"""A food web's model as per-capita growth rates, with its conserved totals held in place."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from foragesim.meanfield.classical.equations import Growth, OfDensities
from foragesim.meanfield.derived.dynamics import Dynamics
from foragesim.meanfield.derived.sliding import WebSurfaces
from foragesim.meanfield.filippov.switching import Active, Corners
from foragesim.scenarios.base import Floats


class WebGrowth(Growth):
    """`conserved` [total, variable] weighs the sums that never change.

    Such a sum would turn each equilibrium and cycle into a continuum. So it is drawn back to its
    starting value at the rate `restoring`, which alters nothing where it has that value.
    """

    def __init__(
        self, dynamics: Dynamics, typical: Floats, conserved: Floats, restoring: float
    ) -> None:
        self.dynamics, self.conserved, self.restoring = dynamics, conserved, restoring
        self.surfaces, self._typical = WebSurfaces(dynamics, {}), typical
        self.choices = tuple((2 * k, 2 * k + 1) for k in range(len(dynamics.boundaries)))

    @cached_property
    def changing(self) -> NDArray[np.bool_]:
        return np.array([rate != 0 for rate in self.dynamics.rates])

    def growth(self, corners: Corners) -> OfDensities:
        fields, conserved = self.surfaces.fields(corners), self.conserved

        def growth(densities: Floats) -> Floats:
            rates = fields(0.0, densities) / np.where(densities > 0, densities, np.inf)
            if not (conserved.size and np.isfinite(densities).all()):
                return rates
            excess = conserved @ (densities - self.dynamics.initial)
            pull = np.linalg.lstsq(conserved * densities @ conserved.T, excess, rcond=1e-14)[0]
            return rates - self.restoring * pull @ conserved

        return growth

    def margins(self, active: Active) -> OfDensities:
        margins = self.surfaces.margins(active)
        return lambda densities: margins(0.0, densities) / self._sizes

    def elasticities(self, active: Active) -> OfDensities:
        slopes = self.surfaces.slopes(active, list(range(len(self._sizes))))
        return lambda x: np.where(x > 0, slopes(0.0, x)[:, :-1] * x, 0.0) / self._sizes[:, None]

    def tied(self, densities: Floats, band: float = 1e-9) -> Active:
        def best(k: int) -> tuple[int, ...]:
            level = self.dynamics.level(k, 0.0, densities)
            # A comparison between absent species is level for good, and simply fails.
            if abs(level) <= band * self._sizes[2 * k] and self.reads(k, densities):
                return self.choices[k]
            return (2 * k + (not level < 0),)

        return tuple(map(best, range(len(self.choices))))

    def name(self, active: Active) -> str:
        return self.surfaces.name(active)

    def reads(self, boundary: int, densities: Floats) -> bool:
        """Whether that surface's level moves with a species that is there and can change."""
        normal = self.dynamics.normal(boundary, 0.0, densities)[:-1]
        return bool(normal[self.changing & (densities > 0)].any())

    @cached_property
    def _sizes(self) -> Floats:
        """What counts as a large margin for each option."""
        normals = (self.dynamics.normal(k, 0.0, self._typical) for k in range(len(self.choices)))
        sizes = [np.abs(normal[:-1]) @ self._typical for normal in normals]
        return np.repeat([size if 0 < size < np.inf else 1.0 for size in sizes], 2)
