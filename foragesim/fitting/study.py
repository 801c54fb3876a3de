"""The whole job: fit each response, test F's interference, and let agents replay the trials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from foragesim.fitting.agreement import Agreement, judge
from foragesim.fitting.estimation import Estimate, Fit, fit_response
from foragesim.fitting.replay import EMBODIED, Replay, replay_trials
from foragesim.fitting.responses import ADJUSTED_HANDLED, RESPONSES
from foragesim.fitting.trials import Trials


@dataclass(frozen=True, eq=False)
class Study:
    trials: Trials
    fits: list[Fit]  # in the order asked for
    embodied: Fit  # the one that the agents and the scenario take
    doubling_factor: Estimate | None
    replay: Replay | None
    agreement: Agreement | None

    @property
    def best(self) -> Fit:
        return _lowest_aic(self.fits)


def study_trials(
    trials: Trials, models: Sequence[str], seed: int, progress: Callable[[float], None]
) -> Study:
    fits = []
    for name in models:
        fits.append(fit_response(RESPONSES[name], trials))
        progress(0.6 * len(fits) / len(models))
    within_reach = [fit for fit in fits if fit.response.name in EMBODIED]
    embodied = _lowest_aic(within_reach or [fit_response(RESPONSES["holling2"], trials)])
    factor = None
    if "handled-prey" in models and trials.rows["predators"].nunique() > 1:
        adjusted = fit_response(ADJUSTED_HANDLED, trials, only="doubling_factor")
        factor = adjusted.estimates["doubling_factor"]
    replay = replay_trials(trials, embodied, seed, lambda share: progress(0.7 + 0.3 * share))
    return Study(trials, fits, embodied, factor, replay, judge(replay, seed) if replay else None)


def _lowest_aic(fits: list[Fit]) -> Fit:
    """Of fits that tie, the first."""
    least = min(fit.aic for fit in fits)
    return next(fit for fit in fits if fit.aic <= least + 1e-4)
