"""Everything that `analyse` finds at one set of parameters."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from foragesim.meanfield.analysis.cycles import Cycle
from foragesim.meanfield.analysis.equilibria import Equilibrium, find_equilibria
from foragesim.meanfield.analysis.landscape import Landscape
from foragesim.meanfield.analysis.search import CycleSearch
from foragesim.meanfield.analysis.surfaces import (
    SlidingDomain,
    Threshold,
    sliding_domains,
    thresholds,
)
from foragesim.meanfield.solution import NoSuchModel
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.community import Community

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Survey:
    scenario: Scenario
    equilibria: list[Equilibrium]
    cycles: list[Cycle] = field(default_factory=list)
    thresholds: list[Threshold] = field(default_factory=list)
    domains: list[SlidingDomain] = field(default_factory=list)
    every_set: bool = True  # whether each set of species was tried in each regime
    starts: int = 0  # of the search for cycles
    whole: bool = True  # or else only equilibria were looked for


def survey(scenario: Community, progress: Progress = lambda _: None) -> Survey:
    land = landscape_of(scenario)
    equilibria, every_set = find_equilibria(land)
    search = CycleSearch(land, equilibria)
    search.run(progress=progress)
    equilibria.sort(key=lambda e: (e.kind == "virtual", -np.count_nonzero(e.densities)))
    cycles = sorted(search.cycles, key=lambda c: (-np.count_nonzero(c.peak), c.multiplier))
    return Survey(
        scenario,
        equilibria,
        cycles,
        thresholds(land),
        sliding_domains(land),
        every_set,
        search.starts,
    )


def landscape_of(scenario: Community) -> Landscape:
    try:
        return Landscape(scenario)
    except NoSuchModel as reason:
        fault = str(reason).removesuffix(" Use --model structured.")
        raise NoSuchModel(
            f"{fault} analyse needs one; foragesim solve --model structured gives its paths."
        ) from None
