"""Claims on individuals, each with a tolerance from standard errors and a control that fails."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from foragesim.agents.ensemble import Ensemble, run_ensemble
from foragesim.comparison.distance import RISK, Cloud, densities, scales
from foragesim.comparison.kinds import solve_model
from foragesim.comparison.sizing import Planner
from foragesim.meanfield.analysis.cycles import Cycle
from foragesim.papers.computations import run_agents, started
from foragesim.papers.exhibits import Claim, Effort, Trace, numbers
from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.community import Community

TRIAL_REPLICATES = 16
_COARSER, _FEWER = 3, 10  # factors of ε and of N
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

    @cached_property
    def agents(self) -> Ensemble:
        if self.scenario.uses_epsilon:
            return run_agents(self.scenario, self.effort, samples=_SAMPLES)
        planner = Planner(self.scenario.with_values({"agents.seed": self.effort.seed}))
        return run_ensemble(planner.setup("exact", _HOSTS_SIZE, 1.0), 8, workers=1)

    @cached_property
    def outcome(self) -> tuple[float, float, float]:
        """The mean path's distances from the model and the control, and the tolerance.

        That is a confidence bound on sampling error, plus the effect of a finite ε and N. That
        effect more than doubles in a coarser and smaller population, so their shift bounds it.
        """
        setup, model = self.agents.setup, self._path(self.scenario)
        if not np.isfinite(self.agents.densities).all():
            return np.nan, np.nan, np.nan
        cloud = Cloud.of(self.agents.densities, scales(model))
        tolerance = cloud.radius
        if self.scenario.uses_epsilon:
            epsilon, size = _COARSER * setup.epsilon, setup.size / _FEWER
            coarse = replace(setup, epsilon=epsilon, size=size, stream=(1,))
            paths = run_ensemble(coarse, self.agents.replicates, workers=1).densities
            tolerance += cloud.gap(Cloud.of(paths, cloud.scale))
        return cloud.offset(model), cloud.offset(self._path(self.control)), tolerance

    def extremes(self, place: float, species: int) -> Trace:
        """The least and greatest density of the mean path, to mark on a diagram."""
        path = self.agents.densities[..., species].mean(axis=0)
        return Trace("extremes", "agents", [place, place], [path.min(), path.max()])

    def _path(self, scenario: Scenario) -> Floats:
        times = self.agents.setup.scenario.times
        solution = solve_model(scenario.retimed(times[-1], len(times)), scenario.model_on_trial)
        return densities(solution.frame, scenario.species, len(times))


def follow(source: str, statement: str, control: str, *pursuits: Pursuit) -> Claim:
    """In every case the agents keep to the model, and not to the `control`."""
    near, far, tolerance = 100 * np.transpose([pursuit.outcome for pursuit in pursuits])
    setup = pursuits[0].agents.setup
    epsilons = sorted({pursuit.agents.setup.epsilon for pursuit in pursuits})
    return Claim(
        source,
        statement,
        "the model's path",
        f"{numbers(near, 2)}% from it, with a tolerance of {numbers(tolerance, 2)}%; "
        f"{numbers(far.round(1), 5)}% from the control, {control} ({setup.engine} engine, "
        f"N = {setup.size:,.0f}" + f", ε = {numbers(epsilons)}" * setup.scenario.uses_epsilon + ")",
        bool(((near <= tolerance) & (tolerance < far)).all()),
    )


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
    return Claim(
        source,
        statement,
        "the model's values",
        f"within {near:.1f} standard errors at {points} points, with a tolerance of {limit:.1f}; "
        f"at least {far:,.0f} from the control, {control} (exact engine)",
        bool(near <= limit < far),
    )
