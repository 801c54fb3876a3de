"""Maximum likelihood, and intervals by profile likelihood."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from foragesim.fitting.axes import Axis, share_axis
from foragesim.fitting.likelihood import Likelihood, Overdispersed
from foragesim.fitting.responses import Response
from foragesim.fitting.surface import Surface
from foragesim.fitting.trials import Trials
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError

CHI_SQUARE_95 = 3.841458820694124
_ZERO_IS_AN_ANSWER = ("exponent", "overdispersion", "preference", "mortality", "mortality_2")

# L-BFGS-B hands tiny matrices to BLAS, whose threads then cost several times the work.
one_thread = threadpool_limits.wrap(limits=1, user_api="blas")


@dataclass(frozen=True)
class Estimate:
    """With its 95% interval, which ends at 0 or infinity where the trials set no limit."""

    value: float
    low: float
    high: float

    @property
    def identified(self) -> bool:
        return self.low > 0 and math.isfinite(self.high)


@dataclass(frozen=True, eq=False)
class Fit:
    surface: Surface
    point: Floats  # the best one on the surface
    deviance: float
    estimates: dict[str, Estimate]

    @property
    def response(self) -> Response:
        return self.surface.response

    @property
    def likelihood(self) -> Likelihood:
        return self.surface.likelihood

    @property
    def log_likelihood(self) -> float:
        return self.likelihood.log_likelihood(self.deviance)

    @property
    def aic(self) -> float:
        return 2 * len(self.estimates) - 2 * self.log_likelihood

    @property
    def dispersion(self) -> float:
        """Deviance per degree of freedom: 1 if trials vary as the likelihood assumes.

        It is NaN where the likelihood has fitted how much they vary.
        """
        deviance, trials = self.likelihood.residual(self.deviance)
        freedom = trials - len(self.point)
        return deviance / freedom if freedom > 0 and not self.likelihood.parameters else math.nan

    @property
    def widening(self) -> float:
        """What divides a difference in deviance, as for a quasi-likelihood."""
        return float(np.fmax(self.dispersion, 1))

    @property
    def values(self) -> Floats:
        return np.array([estimate.value for estimate in self.estimates.values()])

    @property
    def not_identifiable(self) -> list[str]:
        return [
            name
            for name, each in self.estimates.items()
            if math.isinf(each.high) or (each.low <= 0 and name not in _ZERO_IS_AN_ANSWER)
        ]

    def value(self, parameter: str) -> float:
        """0 for a parameter that the response does without."""
        return self.estimates[parameter].value if parameter in self.estimates else 0.0

    @one_thread
    def with_intervals(self, names: Collection[str]) -> "Fit":
        """Where trials vary more than the likelihood assumes, intervals widen."""
        estimates, allowance = dict(self.estimates), CHI_SQUARE_95 * self.widening
        for index, (name, estimate) in enumerate(self.estimates.items()):
            if name in names:
                low, high = (
                    self.surface.limit(self.point, self.deviance, allowance, index, side)
                    for side in (-1, 1)
                )
                estimates[name] = Estimate(estimate.value, low, high)
        return replace(self, estimates=estimates)


@one_thread
def fit_response(
    response: Response, trials: Trials, only: str | None = None, overdispersed: bool = False
) -> Fit:
    """The best parameters. Each gets an interval, unless `only` names the one that needs it."""
    if not trials.rows["eaten"].any():
        raise InputError(
            f"{trials.source}: nothing was eaten in any trial, so there is nothing to fit. "
            "Is --eaten-column the right one?"
        )
    likelihood = (Overdispersed if overdispersed else Likelihood)(trials)
    surface = Surface(response, likelihood, axes_of(response, likelihood))
    best, deviance = surface.summit()
    values = zip(surface.names, surface.values(best).tolist(), strict=True)
    fit = Fit(surface, best, deviance, {k: Estimate(v, math.nan, math.nan) for k, v in values})
    return fit.with_intervals(surface.names if only is None else [only])


def axes_of(response: Response, likelihood: Likelihood) -> dict[str, Axis]:
    """Scaled to the trials, so that their units do not matter."""
    prey, predators, time, *pair = likelihood.design
    axes = {
        "interference": Axis(0.1 / predators.max(), 0, 16, (0, 2, 4, 7)),
        "doubling_factor": Axis(1.0, -3, 3, (-0.7, 0, 0.7)),
        "overdispersion": Axis(1e-3, 0, 12, (4,))
        if likelihood.replaced
        else share_axis(1e-3, 0.99, (0.05,)),
    }
    for kind, suffix in enumerate(("", "_2") if pair else ("",)):
        own = pair[1] == kind if pair else np.full(len(prey), True)
        fed, control = own & (predators > 0) & (likelihood.eaten > 0), own & (predators == 0)
        fed = fed if fed.any() else (predators > 0) & (likelihood.eaten > 0)
        intake = likelihood.eaten[fed] / (predators * time)[fed]
        # The search rate that would give the observed intakes without handling or depletion.
        unhindered = prey[fed] ** (2 if response.name == "holling3" else 1)
        search_rate, typical = np.exp(np.log(intake / unhindered).mean()), np.log(prey[fed]).mean()
        reach = 20 + 6 * abs(typical) * ("exponent" in response.parameters)
        rates = (0, 1.5, 3.5) if pair else (-1, 0, 1, 2, 3.5, 6, 10)
        times = (0, 3.5, 4.5) if pair else (0, 2.5, 3.5, 4.2, 4.6, 5, 6)
        exposure = (prey * time)[control].sum() or (prey * time).sum()
        deaths = (likelihood.eaten[control].sum() or 0.1) / exposure
        axes |= {
            f"search_rate{suffix}": Axis(search_rate, -reach, reach, rates),
            f"handling_time{suffix}": Axis(0.01 / intake.max(), 0, 18, times),
            f"mortality{suffix}": Axis(0.1 * deaths, 0, 12, (2.4,)),
            "exponent": Axis(1.0, -2.5, 1.8, (-0.4, 0, 0.4, 0.8), floor=-1.0, tilt=-1.5 * typical),
        }
    axes |= response.axes
    return {name: axes[name] for name in (*response.parameters, *likelihood.parameters)}
