"""What `analyse` finds, as tables for files and for Python."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from foragesim.meanfield.analysis.cycles import Cycle
from foragesim.meanfield.analysis.diagram import Diagram
from foragesim.meanfield.analysis.equilibria import Equilibrium
from foragesim.meanfield.analysis.survey import Survey
from foragesim.scenarios.base import Floats

Species = tuple[str, ...]
Row = dict[str, Any]

_EQUILIBRIA = ("equilibrium", "kind", "stability", "family", "regime", "growth_rate", "period")
_CYCLES = ("cycle", "stability", "family", "period", "multiplier", "sliding_share", "regimes")
_BRANCHES = (
    "branch",
    "value",
    "kind",
    "stability",
    "regime",
    "growth_rate",
    "period",
    "multiplier",
)
_RESERVED = {*_EQUILIBRIA, *_CYCLES, *_BRANCHES, "sliding", "along", "low", "high"}


class Layout:
    """The densities in a table: each species, and then the stages of those that have several."""

    def __init__(self, species: Species, names: Species) -> None:
        self.names = tuple(dict.fromkeys((*species, *names)))
        owners = [name if name in species else name.rpartition(".")[0] for name in names]
        self._parts = [
            [k for k, pair in enumerate(zip(names, owners, strict=True)) if shown in pair]
            for shown in self.names
        ]

    @classmethod
    def of(cls, survey: Survey) -> "Layout":
        return cls(survey.scenario.species, survey.names)

    def __call__(self, densities: Floats) -> list[float]:
        return [densities[parts].sum() for parts in self._parts]

    def ranges(self, found: Equilibrium | Cycle) -> list[float]:
        """The least and the greatest of each."""
        if isinstance(found, Equilibrium):
            return [density for density in self(found.densities) for _ in range(2)]
        ends = []
        for first, *others in self._parts:
            total = found.densities[:, [first, *others]].sum(axis=1)
            ends += [total.min(), total.max()] if others else [found.low[first], found.high[first]]
        return ends


def columns(species: Species) -> list[str]:
    """The species' names, unless a table needs one of them for something else."""
    taken = _RESERVED | set(range_columns(species))
    return [f"{name}_density" if name in taken else name for name in species]


def range_columns(species: Species) -> list[str]:
    return [f"{name}_{end}" for name in species for end in ("min", "max")]


def regime_of(found: Equilibrium | Cycle) -> str:
    if isinstance(found, Equilibrium):
        return found.regime
    return " → ".join(piece.regime for piece in found.pieces)


def equilibria(survey: Survey) -> pd.DataFrame:
    """Each one's `kind`, `stability`, `regime` and densities."""
    layout = Layout.of(survey)
    rows = [
        (
            n,
            e.kind,
            e.stability,
            e.family,
            e.regime,
            e.growth_rate,
            _period(e),
            *layout(e.densities),
        )
        for n, e in enumerate(survey.equilibria, start=1)
    ]
    return pd.DataFrame(rows, columns=[*_EQUILIBRIA, *columns(layout.names)])


def cycles(survey: Survey) -> pd.DataFrame:
    """Each one's `stability`, `period`, largest `multiplier`, a point on it, and its range."""
    layout = Layout.of(survey)
    rows = [
        (
            *(n, c.stability, c.family or None, c.period, c.multiplier, c.sliding_share),
            *(regime_of(c), *layout(c.point), *layout.ranges(c)),
        )
        for n, c in enumerate(survey.cycles, start=1)
    ]
    return pd.DataFrame(
        rows, columns=[*_CYCLES, *columns(layout.names), *range_columns(layout.names)]
    )


def eigenvalues(survey: Survey) -> pd.DataFrame:
    """`real` and `imaginary` parts; `invader` names the absent species that one belongs to."""
    spectra = [(e.eigenvalues, e.invasion) for e in survey.equilibria]
    return _spectra("equilibrium", spectra, survey.names)


def multipliers(survey: Survey) -> pd.DataFrame:
    """Laid out like `eigenvalues`."""
    spectra = [(c.multipliers, c.invasion) for c in survey.cycles]
    return _spectra("cycle", spectra, survey.names)


def orbits(survey: Survey) -> pd.DataFrame:
    """One period of each cycle."""
    layout = Layout.of(survey)
    rows = [
        (number, time, bool(slides), *layout(densities))
        for number, cycle in enumerate(survey.cycles, start=1)
        for time, slides, densities in zip(cycle.times, cycle.slides, cycle.densities, strict=True)
    ]
    return pd.DataFrame(rows, columns=["cycle", "time", "sliding", *columns(layout.names)])


def thresholds(survey: Survey) -> pd.DataFrame:
    """`prey` is attacked while Σ density / `threshold` over its `better_prey` is below 1."""
    names = survey.names
    rows = [(names[t.prey], names[k], at) for t in survey.thresholds for k, at in t.better.items()]
    return pd.DataFrame(rows, columns=["prey", "better_prey", "threshold"])


def sliding_domains(survey: Survey) -> pd.DataFrame:
    """Paths slide while the species `along` is from `low` to `high`, at the other densities."""
    names = survey.names
    rows = [
        (
            *(d.regime, names[d.along], *(d.interval or (math.nan, math.nan))),
            *np.where(np.arange(len(names)) == d.along, math.nan, d.point),
        )
        for d in survey.domains
    ]
    return pd.DataFrame(rows, columns=["regime", "along", "low", "high", *columns(names)])


def branches(diagram: Diagram, species: Species) -> pd.DataFrame:
    layout = Layout(species, diagram.names)
    rows = list(_stations(diagram, layout))
    return pd.DataFrame(rows, columns=[*_BRANCHES, *range_columns(layout.names)])


def bifurcations(diagram: Diagram, species: Species) -> pd.DataFrame:
    layout = Layout(species, diagram.names)
    rows = [
        (
            b.name,
            b.value,
            b.branch + 1,
            regime_of(b.found),
            _period(b.found),
            *layout.ranges(b.found),
        )
        for b in sorted(diagram.bifurcations, key=lambda b: b.value)
    ]
    heads = ["bifurcation", "value", "branch", "regime", "period"]
    return pd.DataFrame(rows, columns=[*heads, *range_columns(layout.names)])


def _stations(diagram: Diagram, layout: Layout) -> Iterator[tuple[Any, ...]]:
    for number, branch in enumerate(diagram.branches, start=1):
        for station in branch.stations:
            found = station.found
            kind, growth, multiplier = (
                ("cycle", math.nan, found.multiplier)
                if isinstance(found, Cycle)
                else (found.kind, found.growth_rate, math.nan)
            )
            described = (
                kind,
                found.stability,
                regime_of(found),
                growth,
                _period(found),
                multiplier,
            )
            yield (number, station.value, *described, *layout.ranges(found))


def _spectra(
    owner: str, spectra: list[tuple[Any, dict[int, float]]], species: Species
) -> pd.DataFrame:
    rows: list[tuple[Any, ...]] = []
    for number, (roots, invasion) in enumerate(spectra, start=1):
        rows += [(number, root.real, root.imag, None) for root in roots]
        rows += [(number, rate, 0.0, species[k]) for k, rate in invasion.items()]
    return pd.DataFrame(rows, columns=[owner, "real", "imaginary", "invader"])


def _period(found: Equilibrium | Cycle) -> float:
    if isinstance(found, Cycle):
        return found.period
    return 2 * math.pi / found.frequency if found.frequency else math.nan
