"""Each engine checked against the next faster one, starting from the Mesa individuals."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from foragesim.comparison.distance import RISK, Cloud
from foragesim.comparison.sizing import Planner
from foragesim.comparison.validation.ladder import Ladder
from foragesim.scenarios.engines import ENGINES

_EPSILON = 0.1  # the engines must agree at every ε, and a large one is cheap
_HORIZONS = (1, 1 / 4, 1 / 16, 1 / 64, 1 / 256)
_SAMPLES = 51
_CEILING = 10.0  # times the typical density
_SHUFFLES = 3999
_MOST_WORK = 8.0


@dataclass(frozen=True)
class EngineCheck:
    engines: tuple[str, str]
    size: float
    horizon: float
    gap: float  # between the mean paths
    upper: float  # a confidence bound on the true gap
    spread_ratio: float
    p_value: float
    broken: bool


def check_engines(ladder: Ladder, allowance: float, tolerance: float) -> list[EngineCheck | None]:
    """One entry for each pair of neighbouring engines; `None` where it was unaffordable."""
    pairs = list(pairwise(ladder.engines))
    return [
        _check(ladder, pair, min(allowance / len(pairs), _MOST_WORK), tolerance) for pair in pairs
    ]


def _check(
    ladder: Ladder, engines: tuple[str, str], work: float, tolerance: float
) -> EngineCheck | None:
    """The longest horizon that is affordable, and on it the largest population."""
    counts = [ENGINES[name].check_replicates for name in engines]
    scenario = ladder.planner.scenario
    for share in _HORIZONS:
        planner = Planner(scenario.retimed(float(scenario.times[-1]) * share, _SAMPLES))
        epsilon = _EPSILON if planner.scenario.uses_epsilon else 1.0
        for consumers in ENGINES[engines[0]].check_consumers:
            size = float(f"{planner.size_for(consumers):.2g}")
            runs = [
                (planner.setup(e, size, epsilon), n) for e, n in zip(engines, counts, strict=True)
            ]
            if sum(ladder.cost(*run, planner) for run in runs) <= work:
                a, b = (_capped(ladder.run("engines", *run, planner).cloud) for run in runs)
                horizon = float(planner.scenario.times[-1])
                return compare_engines(engines, size, horizon, a, b, tolerance)
    return None


def _capped(cloud: Cloud) -> Cloud:
    """One replicate whose prey escape must not drown what the others show."""
    return Cloud(np.minimum(cloud.paths, _CEILING), cloud.scale)


def compare_engines(
    engines: tuple[str, str], size: float, horizon: float, a: Cloud, b: Cloud, tolerance: float
) -> EngineCheck:
    """A check fails on a difference that is both beyond chance and large enough to matter."""
    p_mean, p_spread = _permutation_tests(a, b)
    gap, ratio = a.gap(b), a.noise / b.noise if b.noise else math.nan
    broken = (p_mean <= RISK and gap > tolerance / 2) or (
        p_spread <= RISK and abs(a.noise - b.noise) > tolerance / 2
    )
    upper = gap + math.hypot(a.radius, b.radius)
    return EngineCheck(
        engines, size, horizon, gap, upper, ratio, min(1, 2 * min(p_mean, p_spread)), broken
    )


def _permutation_tests(a: Cloud, b: Cloud) -> tuple[float, float]:
    """The p-values for equal mean paths and for equal spread, with whole paths as the units."""
    samples, first = min(a.paths.shape[1], b.paths.shape[1]), len(a.paths)
    paths = np.concatenate(
        [cloud.paths[:, :samples].reshape(len(cloud.paths), -1) for cloud in (a, b)]
    )
    paths -= paths.mean(axis=0)
    products = paths @ paths.T
    labels = np.arange(len(paths)) < first
    shuffled = np.random.default_rng(0).permuted(np.tile(labels, (_SHUFFLES, 1)), axis=1)
    groups = np.vstack([labels, shuffled])
    in_a, in_b = groups / first, ~groups / (len(paths) - first)

    def square(weights: np.ndarray) -> np.ndarray:
        return ((weights @ products) * weights).sum(axis=1)

    def variance(weights: np.ndarray, count: int) -> np.ndarray:
        return (weights @ products.diagonal() - square(weights)) * count / (count - 1)

    spread = np.abs(variance(in_a, first) - variance(in_b, len(paths) - first))
    p_mean, p_spread = (np.mean(s >= s[0] * (1 - 1e-9)) for s in (square(in_a - in_b), spread))
    return float(p_mean), float(p_spread)
