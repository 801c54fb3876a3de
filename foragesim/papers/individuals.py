"""Claims on individuals, each with a tolerance from standard errors and a control that fails."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from foragesim.agents.engine import Setup
from foragesim.agents.ensemble import Ensemble
from foragesim.comparison.distance import RISK, Cloud, densities, scales
from foragesim.comparison.kinds import solve_model
from foragesim.comparison.sizing import Planner
from foragesim.meanfield.analysis.cycles import Cycle
from foragesim.papers.computations import leaping, run_agents, started
from foragesim.papers.exhibits import Claim, Effort, Trace, numbers
from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.community import Community

TRIAL_REPLICATES = 16
_COARSER, _FEWER = 3, 10  # factors of ε and of N
# In the patch game the error falls only about as N^0.3. An order of ¼ is allowed for.
_REMAINDER = 1 / (_FEWER**0.25 - 1)
_LOOSEST, _MOST_REFINEMENTS = 0.05, 2
_SAMPLES = 201
_HOSTS_SIZE = 2e3


@dataclass(frozen=True)
class Pursuit:
    """Agents set against their scenario's model, and against that of `control`."""

    scenario: Scenario
    control: Scenario
    effort: Effort

    @classmethod
    def of(cls, scenario: Scenario, changes: dict[str, Any], effort: Effort) -> Self:
        """The control is the same scenario with these changes."""
        return cls(scenario, scenario.with_values(changes), effort)

    @classmethod
    def around(
        cls, scenario: Community, cycle: Cycle, changes: dict[str, Any], effort: Effort
    ) -> Self:
        """One period, as paths drift apart in phase and leave an unstable cycle."""
        return cls.of(started(scenario, cycle.point, cycle.period), changes, effort)

    @property
    def agents(self) -> Ensemble:
        return self._trial[0]

    @property
    def outcome(self) -> tuple[float, float, float]:
        """The mean path's distances from the model and the control, and the tolerance."""
        agents, tolerance = self._trial
        if not np.isfinite(agents.densities).all():
            return np.nan, np.nan, np.nan
        model, control = (_path(s, agents) for s in (self.scenario, self.control))
        cloud = Cloud.of(agents.densities, scales(model))
        return cloud.offset(model), cloud.offset(control), tolerance

    @cached_property
    def _trial(self) -> tuple[Ensemble, float]:
        """The agents, and a tolerance for sampling error and for the effect of ε and N.

        The shift in a coarser and smaller population bounds that effect. A tolerance that is too
        loose to test anything is tightened with finer agents.
        """
        if not self.scenario.uses_epsilon:
            planner = Planner(self.scenario.with_values({"agents.seed": self.effort.seed}))
            agents = run_agents(planner.setup("exact", _HOSTS_SIZE, 1.0))
            return agents, Cloud.of(agents.densities, scales(_path(self.scenario, agents))).radius
        first = leaping(self.scenario, self.effort, _SAMPLES)
        agents = run_agents(_refined(first, -1))
        scale = scales(_path(self.scenario, agents))
        for steps in range(_MOST_REFINEMENTS + 1):
            coarse, agents = agents, run_agents(_refined(first, steps))
            cloud = Cloud.of(agents.densities, scale)
            tolerance = cloud.radius + _REMAINDER * cloud.gap(Cloud.of(coarse.densities, scale))
            if not tolerance > _LOOSEST:
                break
        return agents, tolerance

    def extremes(self, place: float, species: int) -> Trace:
        """The least and greatest density of the mean path, to mark on a diagram."""
        path = self.agents.densities[..., species].mean(axis=0)
        return Trace("extremes", "agents", [place, place], [path.min(), path.max()])


def _refined(setup: Setup, steps: int) -> Setup:
    epsilon, size = setup.epsilon / _COARSER**steps, setup.size * _FEWER**steps
    return replace(setup, epsilon=epsilon, size=size, stream=(steps + 1,))


def _path(scenario: Scenario, agents: Ensemble) -> Floats:
    times = agents.setup.scenario.times
    solution = solve_model(scenario.retimed(times[-1], len(times)), scenario.model_on_trial)
    return densities(solution.frame, scenario.species, len(times))


def follow(source: str, statement: str, control: str, *pursuits: Pursuit) -> Claim:
    """In every case the agents keep to the model, and not to the `control`."""
    near, far, tolerance = 100 * np.transpose([pursuit.outcome for pursuit in pursuits])
    setups = [pursuit.agents.setup for pursuit in pursuits]
    sizes = " to ".join(f"{size:,.0f}" for size in sorted({setup.size for setup in setups}))
    agents = f"{setups[0].engine} engine, N = {sizes}"
    if setups[0].scenario.uses_epsilon:
        agents += f", ε = {numbers([setup.epsilon for setup in setups], 2)}"
    return Claim(
        source,
        statement,
        "the model's path",
        f"{_per_cent(near)} from it, with a tolerance of {_per_cent(tolerance)}; "
        f"{_per_cent(far)} from the control, {control} ({agents})",
        bool(((near <= tolerance) & (tolerance < far)).all()),
        on_individuals=True,
    )


def _per_cent(values: Floats) -> str:
    return ", ".join(f"{value:.0f}%" if value >= 10 else f"{value:.2g}%" for value in values)


@dataclass(frozen=True)
class Measurement:
    """Means of `TRIAL_REPLICATES` trials. `bias` bounds the effect of their finite size."""

    observed: ArrayLike
    standard_error: ArrayLike
    predicted: ArrayLike
    control: ArrayLike
    bias: ArrayLike = 0.0

    def score(self, expected: ArrayLike) -> float:
        """The largest gap beyond `bias`, in standard errors."""
        gaps = np.maximum(np.abs(np.subtract(self.observed, expected)) - self.bias, 0)
        return float(np.max(gaps / self.standard_error))


def agree(source: str, statement: str, control: str, *cases: Measurement) -> Claim:
    """By Student's t, with Bonferroni's allowance. The `control` must fail in every case."""
    points = sum(np.size(case.observed) for case in cases)
    limit = stdtrit(TRIAL_REPLICATES - 1, 1 - RISK / 2 / points)
    near = np.max([case.score(case.predicted) for case in cases])
    far = np.min([case.score(case.control) for case in cases])
    bias = max(np.max(case.bias) for case in cases)
    allowance = f", beyond up to {bias:.2g} for the trials' finite size" * bool(bias)
    return Claim(
        source,
        statement,
        "the model's values",
        f"within {near:.1f} standard errors at {points} points{allowance}, with a tolerance of "
        f"{limit:.1f}; at least {far:,.0f} from the control, {control} (exact engine)",
        bool(near <= limit < far),
        on_individuals=True,
    )
