"""What the studies of the four Křivan papers share: paths, agents, equilibria and cycles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from foragesim.agents.engine import Setup
from foragesim.agents.ensemble import Ensemble, run_ensemble
from foragesim.comparison.distance import distance
from foragesim.comparison.sizing import Planner
from foragesim.meanfield.analysis.community import CommunityLandscape
from foragesim.meanfield.analysis.cycles import Cycle
from foragesim.meanfield.analysis.equilibria import Equilibrium, equilibrium_near
from foragesim.meanfield.analysis.search import CycleSearch
from foragesim.meanfield.classical.equations import Orbit
from foragesim.meanfield.classical.model import equations
from foragesim.meanfield.filippov.switching import Active
from foragesim.papers.exhibits import Effort, Panel, Role, Trace
from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.community import Community
from foragesim.scenarios.errors import RunError
from foragesim.scenarios.loading import load

SPECIALIST: Active = ((0,),)
GENERALIST: Active = ((1,),)
PARTIAL: Active = ((0, 1),)

_EPSILONS = (0.0003, 0.001, 0.003, 0.01, 0.03)
_REPLICATES = 8
_SIZE = 1e6


def bundled(name: str, values: Mapping[str, Any] | None = None) -> Any:
    """Never a file of that name in the working folder."""
    path = files("foragesim.scenarios") / "bundled" / f"{name}.toml"
    return load(str(path)).with_values(values or {})


def started(scenario: Community, densities: ArrayLike, duration: float) -> Community:
    keys = [*(f"prey.{name}.initial" for name in scenario.prey), "predator.initial"]
    values = dict(zip(keys, np.asarray(densities, dtype=float).tolist(), strict=True))
    return scenario.with_values(values | {"duration": duration})


def rest_of(scenario: Community, active: Active, present: ArrayLike = True) -> Equilibrium | None:
    """The equilibrium of one regime among these species, real or virtual."""
    land = CommunityLandscape(scenario)
    kept = land.whole & np.asarray(present, dtype=bool)
    marks = [np.log(land.landmarks[k]) for k in np.flatnonzero(kept)]
    starts = ([m[0] for m in marks], [m.max() for m in marks], [m.min() - 2 for m in marks])
    found = (equilibrium_near(land, active, kept, np.array(start)) for start in starts)
    return next(filter(None, found), None)


def densities_of(found: Equilibrium | None) -> Floats:
    return np.zeros(0) if found is None else found.densities


def cycle_from(scenario: Community, stability: str, *starts: ArrayLike) -> Cycle:
    """The first cycle of this stability that a search from these densities finds."""
    land = CommunityLandscape(scenario)
    search = CycleSearch(land, [])
    for start in starts or (scenario.initial_densities,):
        search.try_from(land.whole, np.log(np.array(start)[land.whole]))
        for cycle in search.cycles:
            if cycle.stability == stability and cycle.peak.all():
                return cycle
    raise RunError(f"no {stability} cycle was found in {scenario.label}")


def cycle_traces(cycle: Cycle, role: Role, label: str, species: Sequence[int]) -> list[Trace]:
    return _with_slides(role, label, cycle.densities[:, species], cycle.slides)


def _with_slides(role: Role, label: str, path: Floats, slides: np.ndarray) -> list[Trace]:
    slid = Trace("sliding", "sliding", *np.where(slides[:, None], path, np.nan).T)
    return [Trace(role, label, *path.T), *[slid] * bool(slides.any())]


def leaping(scenario: Scenario, effort: Effort, samples: int = 601) -> Setup:
    """Leaping agents, at the smallest ε that the effort allows."""
    planner = Planner(scenario.with_values({"agents.seed": effort.seed, "samples": samples}))
    setups = [planner.setup("leap", _SIZE, epsilon) for epsilon in _EPSILONS]
    seconds = 0.4 if effort.quick else 5.0
    return next((s for s in setups if planner.work(s, _REPLICATES) <= seconds), setups[-1])


def run_agents(setup: Setup) -> Ensemble:
    return run_ensemble(setup, _REPLICATES, workers=1)


@dataclass(frozen=True)
class Journey:
    """A scenario's classical path, with agents beside it if `effort` is given."""

    scenario: Community
    effort: Effort | None = None

    @cached_property
    def orbit(self) -> Orbit:
        return equations(self.scenario).orbit(
            self.scenario.initial_densities, self.scenario.duration
        )

    @cached_property
    def times(self) -> Floats:
        switches = [stretch.start for stretch in self.orbit.stretches]
        return np.union1d(np.linspace(0, self.orbit.end, 1201), switches)

    @cached_property
    def path(self) -> Floats:
        return self.orbit(self.times)

    @cached_property
    def slides(self) -> np.ndarray:
        spans = [(s.start, s.end) for s in self.orbit.stretches if s.regime.sliding]
        return np.array([any(a <= time <= b for a, b in spans) for time in self.times])

    @cached_property
    def agents(self) -> Ensemble:
        assert self.effort is not None
        return run_agents(leaping(self.scenario, self.effort))

    @property
    def about_agents(self) -> str:
        """Their size, and how near they keep to the model."""
        setup = self.agents.setup
        reference = self.orbit(np.minimum(setup.scenario.times, self.orbit.end))
        *prey, predator = self.agents.extinctions().values()
        counts = {f"Prey {n}": k for n, k in enumerate(prey, 1)} | {"The predator": predator}
        losses = [f" {name} died out in {k}." for name, k in counts.items() if k]
        stopped = sum(map(bool, self.agents.stopped))
        return (
            f"Agents: {_REPLICATES} replicates of the leap engine at N = {setup.size:,.0f} and "
            f"ε = {setup.epsilon:g}, at distance "
            f"{distance(self.agents.densities, reference):.2g} from the model."
            + "".join(losses)
            + f" {stopped} stopped early." * bool(stopped)
        )

    def phase(
        self, species: Sequence[int], role: Role = "model", label: str = "classical model"
    ) -> list[Trace]:
        """Species −1 is the predator."""
        traces = _with_slides(role, label, self.path[:, species], self.slides)
        if self.effort:
            traces += [
                Trace("agents", "agents", *run[:, species].T) for run in self.agents.densities
            ]
        return traces

    def timeline(
        self, species: int, role: Role = "model", label: str = "classical model"
    ) -> list[Trace]:
        path = np.column_stack([self.times, self.path[:, species]])
        traces = _with_slides(role, label, path, self.slides)
        if self.effort:
            times = self.agents.setup.scenario.times
            traces += [
                Trace("agents", "agents", times, run[:, species]) for run in self.agents.densities
            ]
        return traces

    def timelines(self, names: Sequence[str]) -> list[Panel]:
        return [Panel("", ("time", name), self.timeline(k)) for k, name in enumerate(names)]


def threshold_line(level: float, low: float, high: float) -> Trace:
    return Trace("guide", "threshold", [level, level], [low, high])
