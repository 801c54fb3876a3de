"""Whether the trials could have come from the agents, in their means and in their spread.

Each statistic is ranked among those of mock experiments drawn from the agents' own trials, which
stays valid for small counts and for treatments in which every prey is eaten.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from foragesim.fitting.replay import Replay
from foragesim.scenarios.base import Floats

LEVEL = 0.01
MOCK_EXPERIMENTS = 999
_GRAIN = 0.25  # added to variances, so that a treatment without any does not outweigh the rest


@dataclass(frozen=True)
class Agreement:
    mean_error: float  # root mean square of the differences, over that of the observed means
    mean_p: float
    spread_ratio: float  # the trials' pooled standard deviation over the agents'; NaN if unknown
    spread_p: float

    @property
    def means(self) -> bool:
        return self.mean_p > LEVEL

    @property
    def spread(self) -> bool | None:
        return None if np.isnan(self.spread_p) else self.spread_p > LEVEL


def judge(replay: Replay, seed: int) -> Agreement:
    n, mean, se, sd = (replay.treatments[key].to_numpy() for key in ("n", "eaten", "se", "sd"))
    agents, replicates = _moments(replay.eaten), replay.eaten.shape[1]
    error = float(np.sqrt(((mean - agents[0]) ** 2).sum() / max((mean**2).sum(), 1e-300)))
    if np.isnan(n).any():
        misfit = ((mean - agents[0]) ** 2 / (se**2 + agents[1] / replicates)).sum()
        return Agreement(error, float(chdtrc(len(mean), misfit)), np.nan, np.nan)

    random = np.random.default_rng(seed)
    freedom = np.where(np.isnan(sd), 0, n - 1)
    misfit, ratio = _statistics((mean, np.nan_to_num(sd**2)), agents, n, freedom, replicates)
    # The agents are redrawn too, since their own moments are only estimates.
    mock_trials = _redrawn(replay.eaten, n, random)
    mock_agents = _redrawn(replay.eaten, np.full(len(n), replicates), random)
    misfits, ratios = _statistics(mock_trials, mock_agents, n, freedom, replicates)
    if not freedom.any():
        return Agreement(error, _tail(misfits >= misfit), np.nan, np.nan)
    spread_p = min(1.0, 2 * _tail(ratios >= ratio), 2 * _tail(ratios <= ratio))
    return Agreement(error, _tail(misfits >= misfit), float(np.sqrt(ratio)), spread_p)


def _moments(eaten: Floats) -> tuple[Floats, Floats]:
    return eaten.mean(axis=-1), eaten.var(axis=-1, ddof=1)


def _redrawn(eaten: Floats, sizes: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Means and variances, indexed [mock experiment, treatment]."""
    means, variances = [], []
    for outcomes, size in zip(eaten, sizes, strict=True):
        values, times = np.unique(outcomes, return_counts=True)
        shares = random.multinomial(int(size), times / times.sum(), MOCK_EXPERIMENTS) / size
        means.append(shares @ values)
        squares = (shares * (values - means[-1][:, None]) ** 2).sum(axis=1)
        variances.append(squares * size / max(size - 1, 1))
    return np.transpose(means), np.transpose(variances)


def _statistics(
    trials: tuple[Floats, Floats],
    agents: tuple[Floats, Floats],
    n: Floats,
    freedom: Floats,
    replicates: int,
) -> tuple[Floats, Floats]:
    """The misfit of the means, and the ratio of the pooled variances.

    Excess spread in the trials discounts the misfit, so that one fault is not reported as two.
    """
    weight = 1 / (agents[1] + _GRAIN)

    def ratio(weights: Floats) -> Floats:
        observed, expected = ((weights * side[1]).sum(axis=-1) + 1e-9 for side in (trials, agents))
        return observed / expected

    misfit = (weight * (trials[0] - agents[0]) ** 2 / (1 / n + 1 / replicates)).sum(axis=-1)
    return misfit / np.maximum(ratio(weight * freedom), 1), ratio(freedom)


def _tail(as_extreme: np.ndarray) -> float:
    return float((as_extreme.sum() + 1) / (len(as_extreme) + 1))
