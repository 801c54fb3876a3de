"""The chain from Mesa individuals to the fastest engine, checked link by link."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from foragesim.comparison.distance import RISK, Cloud
from foragesim.comparison.sizing import Planner
from foragesim.comparison.validation.ladder import Bench
from foragesim.scenarios.base import ContinuousScenario, Scenario

_EPSILON = 0.1  # the engines must agree at every ε, and a large one is cheap
_REPLICATES = {"mesa": 12, "exact": 32}
_CONSUMERS = {"mesa": (200, 100, 50, 25), "exact": (5000, 2000, 1000, 500, 200, 100)}
_HORIZONS = (1, 1 / 4, 1 / 16, 1 / 64, 1 / 256)
_SAMPLES = 51
_CEILING = 10.0  # times the typical density
_SHUFFLES = 3999
_MOST_WORK = 8.0


@dataclass(frozen=True)
class Link:
    engines: tuple[str, str]
    size: float
    horizon: float
    gap: float  # between the mean paths
    upper: float  # a confidence bound on the true gap
    spread_ratio: float
    p_value: float
    broken: bool


def check_links(bench: Bench, allowance: float, tolerance: float) -> list[Link | None]:
    """One entry for each pair of neighbouring engines; `None` where it was unaffordable."""
    pairs = list(pairwise(bench.engines))
    return [
        _check(bench, pair, min(allowance / len(pairs), _MOST_WORK), tolerance) for pair in pairs
    ]


def _check(bench: Bench, engines: tuple[str, str], work: float, tolerance: float) -> Link | None:
    """The longest horizon that is affordable, and on it the largest population."""
    counts = (_REPLICATES[engines[0]], _REPLICATES["exact"])
    for share in _HORIZONS:
        planner = Planner(_shortened(bench.planner.scenario, share))
        epsilon = _EPSILON if planner.scenario.uses_epsilon else 1.0
        for consumers in _CONSUMERS[engines[0]]:
            size = float(f"{planner.size_for(consumers):.2g}")
            runs = [
                (planner.setup(e, size, epsilon), n) for e, n in zip(engines, counts, strict=True)
            ]
            if sum(bench.cost(*run, planner) for run in runs) <= work:
                a, b = (_capped(bench.run("engines", *run, planner).cloud) for run in runs)
                horizon = float(planner.scenario.times[-1])
                return compare_engines(engines, size, horizon, a, b, tolerance)
    return None


def _capped(cloud: Cloud) -> Cloud:
    """One replicate whose prey escape must not drown what the others show."""
    return Cloud(np.minimum(cloud.paths, _CEILING), cloud.scale)


def _shortened(scenario: Scenario, share: float) -> Scenario:
    if isinstance(scenario, ContinuousScenario):
        return scenario.with_values({"duration": scenario.duration * share, "samples": _SAMPLES})
    return scenario.with_values({"generations": math.ceil((len(scenario.times) - 1) * share)})


def compare_engines(
    engines: tuple[str, str], size: float, horizon: float, a: Cloud, b: Cloud, tolerance: float
) -> Link:
    """A link is broken by a difference that is both beyond chance and large enough to matter."""
    p_mean, p_spread = _permutation_tests(a, b)
    gap, ratio = a.gap(b), a.noise / b.noise if b.noise else math.nan
    broken = (p_mean <= RISK and gap > tolerance / 2) or (
        p_spread <= RISK and abs(a.noise - b.noise) > tolerance / 2
    )
    upper = gap + math.hypot(a.radius, b.radius)
    return Link(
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
