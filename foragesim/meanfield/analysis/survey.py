"""Everything that `analyse` finds at one set of parameters."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from foragesim.meanfield.analysis.community import CommunityLandscape
from foragesim.meanfield.analysis.cycles import Cycle
from foragesim.meanfield.analysis.equilibria import Equilibrium, find_equilibria
from foragesim.meanfield.analysis.landscape import Landscape, Threshold
from foragesim.meanfield.analysis.search import CycleSearch
from foragesim.meanfield.analysis.surfaces import SlidingDomain, sliding_domains
from foragesim.meanfield.analysis.webs.landscape import WebLandscape
from foragesim.meanfield.solution import NoSuchModel
from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.community import Community
from foragesim.scenarios.web.schema import FoodWeb

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Survey:
    scenario: Scenario
    names: tuple[str, ...]  # of the species, or of their stages
    equilibria: list[Equilibrium]
    cycles: list[Cycle] = field(default_factory=list)
    thresholds: list[Threshold] = field(default_factory=list)
    domains: list[SlidingDomain] = field(default_factory=list)
    every_set: bool = True  # whether each set of species was tried in each regime
    starts: int = 0  # of the search for cycles
    whole: bool = True  # or else only equilibria were looked for
    model: str = "classical"
    caveats: list[str] = field(default_factory=list)
    changing: tuple[int, ...] = (0, 1)  # the species that are not constant
    phase_line: Floats | None = None  # where just one is: densities, and their rates of change


def survey(
    scenario: Scenario, progress: Progress = lambda _: None, model: str = "classical"
) -> Survey:
    land = landscape_of(scenario, model)
    equilibria, every_set = find_equilibria(land)
    search = CycleSearch(land, equilibria)
    search.run(progress=progress)
    equilibria.sort(key=lambda e: (e.kind == "virtual", -np.count_nonzero(e.densities)))
    cycles = sorted(search.cycles, key=lambda c: (-np.count_nonzero(c.peak), c.multiplier))
    return Survey(
        scenario,
        land.names,
        equilibria,
        cycles,
        land.thresholds(),
        sliding_domains(land),
        every_set,
        search.starts,
        model=model,
        caveats=land.caveats([e.densities for e in equilibria if e.kind != "virtual"]),
        changing=tuple(np.flatnonzero(land.whole).tolist()),
        phase_line=_phase_line(land, equilibria) if land.whole.sum() == 1 else None,
    )


def _phase_line(land: Landscape, equilibria: list[Equilibrium]) -> Floats:
    real = [e.densities[land.whole][0] for e in equilibria if e.kind != "virtual"]
    line = np.linspace(1e-6, 1.2, 400) * (max(real, default=0) or land.typical[land.whole][0])
    points = [land.densities(land.whole, np.log([x])) for x in line]
    with np.errstate(all="ignore"):
        growth = [land.model.rates(land.model.tied(x, 0), x)[land.whole][0] for x in points]
    return np.array([line, line * growth])


def landscape_of(scenario: Scenario, model: str = "classical") -> Landscape:
    try:
        if isinstance(scenario, FoodWeb):
            return WebLandscape.of(scenario, model)
        assert isinstance(scenario, Community)
        return CommunityLandscape(scenario)
    except NoSuchModel as reason:
        fault = re.sub(r"(, or u|\. U)se --model structured\.$", ".", str(reason))
        if fault == str(reason):
            raise
        raise NoSuchModel(
            f"{fault} analyse needs one; foragesim solve --model structured gives its paths."
        ) from None
