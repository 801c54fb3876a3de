"""The host-parasitoid maps: Nicholson-Bailey, May's, and the proportional form (Green 1990)."""

import math
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from foragesim.meanfield.solution import Solution, one_segment
from foragesim.scenarios.fields import LARGEST
from foragesim.scenarios.parasitoids import HostParasitoid

__all__ = ["equilibrium", "escape_probability"]


@dataclass(frozen=True)
class Equilibrium:
    """`multiplier` is the factor by which a small disturbance grows in a generation."""

    host: float
    parasitoid: float
    multiplier: float
    stability: str  # stable, neutral or unstable


def model_name(scenario: HostParasitoid) -> str:
    if scenario.parasitoid.aggregation_law == "proportional":
        return "proportional aggregation"
    return "Nicholson-Bailey" if math.isinf(_stated_aggregation(scenario)) else "May"


def given(scenario: HostParasitoid) -> float | None:
    """The parasitoid density at which the proportional law states its k: P* of eq. 14."""
    proportional = scenario.parasitoid.aggregation_law == "proportional"
    return _balancing_parasitoids(scenario) if proportional else None


def escape_probability(scenario: HostParasitoid, parasitoids: float) -> float:
    """The chance that a host is not attacked (Green 1990, eqs. 9, 13 and 14).

    The paper prints [1 − aP/k]^k for the negative binomial's zero term, [1 + aP/k]^(−k).
    """
    return math.exp(-_hazard(scenario, parasitoids))


def equilibrium(scenario: HostParasitoid) -> Equilibrium | None:
    """The state where both species persist unchanged, if there is one."""
    fecundity, parasitoid = scenario.host.fecundity, scenario.parasitoid
    if fecundity <= 1 or not (parasitoid.attack_rate and parasitoid.conversion):
        return None
    parasitoids = _balancing_parasitoids(scenario)
    if math.isinf(parasitoids):
        return None
    attacked = 1 - 1 / fecundity
    # In logarithms the Jacobian is [[1, −s], [1, s/(b − 1)]], where s = −dlog f/dlog P.
    sensitivity = math.log(fecundity)
    if model_name(scenario) == "May":
        k = _stated_aggregation(scenario)
        sensitivity = -k * math.expm1(-sensitivity / k)
    jacobian = [[1, -sensitivity], [1, sensitivity / (fecundity - 1)]]
    multiplier = float(np.abs(np.linalg.eigvals(jacobian)).max())
    verdict = "stable" if multiplier < 1 else "unstable"
    return Equilibrium(
        host=parasitoids / (parasitoid.conversion * attacked),
        parasitoid=parasitoids,
        multiplier=multiplier,
        stability="neutral" if abs(multiplier - 1) < 1e-12 else verdict,
    )


def solve(scenario: HostParasitoid) -> Solution:
    """Green 1990, eqs. 9-12."""
    states, stopped = [scenario.initial_densities], None
    for generation in range(1, scenario.generations + 1):
        hosts, parasitoids = states[-1]
        hazard = _hazard(scenario, parasitoids)
        state = (
            scenario.host.fecundity * hosts * math.exp(-hazard),
            scenario.parasitoid.conversion * hosts * -math.expm1(-hazard),
        )
        if max(state) > LARGEST:
            stopped = f"a density passed {LARGEST:g} in generation {generation}"
            break
        states.append(state)
    frame = pd.DataFrame(states, columns=list(scenario.species))
    frame.insert(0, "time", scenario.times[: len(frame)])
    balance = equilibrium(scenario)
    return Solution(
        "classical",
        frame,
        one_segment(len(frame) - 1.0, model_name(scenario)),
        stopped,
        figures={"equilibrium": balance and asdict(balance)},
    )


def _stated_aggregation(scenario: HostParasitoid) -> float:
    return scenario.parasitoid.aggregation_for(1.0, None)


def _hazard(scenario: HostParasitoid, parasitoids: float) -> float:
    """−log of the chance of escape."""
    attacks = scenario.parasitoid.attack_rate * parasitoids
    k = scenario.parasitoid.aggregation_for(parasitoids, given(scenario))
    if math.isinf(k):
        return attacks
    return k * math.log1p(attacks / k) if k else 0.0


def _balancing_parasitoids(scenario: HostParasitoid) -> float:
    """The density at which one host in `fecundity` escapes."""
    hazard, k = math.log(scenario.host.fecundity), _stated_aggregation(scenario)
    if hazard / k > math.log(LARGEST):
        return math.inf
    attacks = hazard if math.isinf(k) else k * math.expm1(hazard / k)
    return attacks / scenario.parasitoid.attack_rate
