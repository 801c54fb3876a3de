"""The host-parasitoid maps: Nicholson-Bailey, May's, and their variants (Green 1990)."""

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
    if exponent := scenario.parasitoid.exponent:
        return "proportional aggregation" if exponent == 1 else "power-law aggregation"
    return "Nicholson-Bailey" if math.isinf(_stated_aggregation(scenario)) else "May"


def given(scenario: HostParasitoid) -> float | None:
    """The parasitoid density at which a changing k is stated: P* of eq. 14."""
    parasitoid = scenario.parasitoid
    return _balancing_attacks(scenario) / parasitoid.attack_rate if parasitoid.exponent else None


def escape_probability(
    scenario: HostParasitoid, parasitoids: float, hosts: float | None = None
) -> float:
    """The chance that a host is not attacked (Green 1990, eqs. 9, 13 and 14).

    The paper prints [1 − aP/k]^k for the negative binomial's zero term, [1 + aP/k]^(−k).
    `hosts` matters only with an `attack_exponent`, and is by default their starting density.
    """
    return math.exp(
        -_hazard(scenario, scenario.host.initial if hosts is None else hosts, parasitoids)
    )


def equilibrium(scenario: HostParasitoid) -> Equilibrium | None:
    """The state where both species persist unchanged, if there is one."""
    fecundity, parasitoid = scenario.host.fecundity, scenario.parasitoid
    if fecundity <= 1 or not (parasitoid.attack_rate and parasitoid.conversion):
        return None
    per_host = parasitoid.conversion * (1 - 1 / fecundity)
    plain = _balancing_attacks(scenario) / parasitoid.attack_rate / per_host
    power = 1 / (1 + (parasitoid.attack_exponent or 0))
    if not 0 < plain < math.inf or (
        power != 1 and power * abs(math.log(plain)) > math.log(LARGEST)
    ):
        return None
    multiplier = float(np.abs(multipliers(scenario)).max())
    verdict = "stable" if multiplier < 1 else "unstable"
    return Equilibrium(
        host=plain**power,
        parasitoid=per_host * plain**power,
        multiplier=multiplier,
        stability="neutral" if abs(multiplier - 1) < 1e-12 else verdict,
    )


def multipliers(scenario: HostParasitoid) -> np.ndarray:
    """Those of the equilibrium, which must exist.

    Their product does not depend on `attack_exponent`, which therefore cannot stabilise
    (Hassell & Comins 1978).
    """
    fecundity, parasitoid = scenario.host.fecundity, scenario.parasitoid
    hazard, k = math.log(fecundity), _stated_aggregation(scenario)
    # How fast the hazard, −log f, rises with the logarithms of attacks, hosts and parasitoids.
    by_attacks = hazard if math.isinf(k) else -k * math.expm1(-hazard / k)
    by_hosts = by_attacks * (parasitoid.attack_exponent or 0)
    by_parasitoids = by_attacks + parasitoid.exponent * (hazard - by_attacks)
    jacobian = [
        [1 - by_hosts, -by_parasitoids],
        [1 + by_hosts / (fecundity - 1), by_parasitoids / (fecundity - 1)],
    ]
    return np.linalg.eigvals(jacobian).astype(complex)


def solve(scenario: HostParasitoid) -> Solution:
    """Green 1990, eqs. 9-12."""
    states, stopped = [scenario.initial_densities], None
    for generation in range(1, scenario.generations + 1):
        hosts, parasitoids = states[-1]
        hazard = _hazard(scenario, hosts, parasitoids)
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


def _hazard(scenario: HostParasitoid, hosts: float, parasitoids: float) -> float:
    """−log of the chance of escape."""
    attacks = scenario.parasitoid.attack_rate_at(hosts) * parasitoids
    k = scenario.parasitoid.aggregation_for(parasitoids, given(scenario))
    if math.isinf(k):
        return attacks
    return k * math.log1p(attacks / k) if k else 0.0


def _balancing_attacks(scenario: HostParasitoid) -> float:
    """The mean attacks on a host, aP, at which one in `fecundity` escapes."""
    hazard, k = math.log(scenario.host.fecundity), _stated_aggregation(scenario)
    if hazard / k > math.log(LARGEST):
        return math.inf
    return hazard if math.isinf(k) else k * math.expm1(hazard / k)
