"""How well a response explains the trials.

Counts are Poisson where prey are replaced, and binomial where they are not. The total of n such
trials has the same law, so a mean with its n gives the estimates that the counts would. Means with
standard errors alone are normal. `Overdispersed` lets the expectation vary from trial to trial.
"""

import numpy as np
from scipy.special import gammaln, xlogy

from foragesim.fitting.responses import Response
from foragesim.fitting.trials import Trials
from foragesim.scenarios.base import Floats

_LONGEST = 300.0  # depletion; beyond it the share left would be rounded to 0


class Likelihood:
    parameters: tuple[str, ...] = ()  # its own, which follow those of the response

    def __init__(self, trials: Trials) -> None:
        self.trials, self.counted, self.replaced = trials, trials.counted, trials.prey_replaced
        self.rows = {key: column.to_numpy() for key, column in trials.fitted.items()}
        treatments = trials.pooled(trials.fitted)
        self.design = tuple(treatments[name].to_numpy() for name in trials.design)
        self.n, self.eaten, self.se = (treatments[key].to_numpy() for key in ("n", "eaten", "se"))
        self.left = np.maximum(self.design[0] - self.eaten, 0)
        # Rows of one treatment differ, which adds to the deviance of every model alike.
        self._scatter = 0.0
        if self.counted:
            by_row = self._kernel(*(self.rows[key] for key in ("prey", "n", "eaten")))
            self._scatter = 2 * (by_row - self._kernel(self.design[0], self.n, self.eaten))

    @property
    def law(self) -> str:
        return "normal" if not self.counted else "Poisson" if self.replaced else "binomial"

    def deviance(self, response: Response, values: Floats) -> Floats:
        """Of the treatment means. `values` is indexed [parameter, candidate]."""
        values = values[..., None]
        if not self.counted:
            expected = response.eaten(self.design, values, self.replaced)
            return (((self.eaten - expected) / self.se) ** 2).sum(axis=-1)
        if self.replaced:
            return self._poisson(response.eaten(self.design, values, True))
        return self._binomial(response.depletion(*self.design, *values))

    def _poisson(self, expected: Floats) -> Floats:
        expected = np.maximum(expected, 1e-200)
        return 2 * (xlogy(self.eaten, self.eaten / expected) - self.eaten + expected) @ self.n

    def _binomial(self, depletion: Floats) -> Floats:
        prey, eaten = self.design[0], self.eaten
        expected = np.maximum(-prey * np.expm1(-depletion), 1e-200)
        survivors = xlogy(self.left, self.left / prey) + self.left * depletion
        return 2 * (xlogy(eaten, eaten / expected) + survivors) @ self.n

    def log_likelihood(self, deviance: float) -> float:
        """With every constant, so that it can be compared with other programs'."""
        if not self.counted:
            return float(-np.log(2 * np.pi * self.se**2).sum() / 2 - deviance / 2)
        rows = self.rows
        offered, eaten = rows["n"] * rows["prey"], rows["n"] * rows["eaten"]
        ways = -gammaln(eaten + 1)
        if self.replaced:
            ways += xlogy(eaten, rows["n"])
        else:
            ways += gammaln(offered + 1) - gammaln(offered - eaten + 1)
        return float(ways.sum() + self._kernel(self.design[0], self.n, self.eaten) - deviance / 2)

    def variance(self, prey: Floats, expected: Floats) -> Floats:
        """Of one trial's count."""
        return expected if self.replaced else expected * (1 - expected / prey)

    def residual(self, deviance: float) -> tuple[float, float]:
        """The deviance of all single trials, and the number of them that it rests on."""
        rows = self.rows
        variance = self.variance(rows["prey"], rows["eaten"])
        known = (rows["n"] > 1) & ~np.isnan(rows["se"]) & (variance > 0)
        n, se = rows["n"][known], rows["se"][known]
        within = ((n - 1) * n * se**2 / variance[known]).sum()
        return float(deviance + self._scatter + within), float(len(known) + (n - 1).sum())

    def squares(self, response: Response, values: Floats) -> tuple[float, float]:
        """The rows' squared errors and their expected sum, in which large counts weigh most."""
        rows = self.rows
        expected = response.eaten(tuple(rows[k] for k in self.trials.design), values, self.replaced)
        variance = self.variance(rows["prey"], expected) / rows["n"]
        variance = variance if self.counted else rows["se"] ** 2
        return float(((rows["eaten"] - expected) ** 2).sum()), float(variance.sum())

    def _kernel(self, prey: Floats, n: Floats, eaten: Floats) -> float:
        """The log-likelihood, less its constants, of a model that meets every mean exactly."""
        if self.replaced:
            return float((xlogy(eaten, eaten) - eaten) @ n)
        left = np.maximum(prey - eaten, 0)
        return float((xlogy(eaten, eaten / prey) + xlogy(left, left / prey)) @ n)


class Overdispersed(Likelihood):
    """For single trials. With overdispersion ρ, the variance is that of the plain law times
    1 + ρ (prey − 1) for the beta-binomial, and 1 + ρ × expected for the negative binomial.
    """

    parameters = ("overdispersion",)

    def __init__(self, trials: Trials) -> None:
        super().__init__(trials)
        which = np.unique(trials.fitted[trials.design].to_numpy(), axis=0, return_inverse=True)[1]
        outcomes = np.column_stack([which, self.rows["eaten"]])
        outcomes, self._times = np.unique(outcomes, axis=0, return_counts=True)
        self._treatment, self._count = outcomes[:, 0].astype(int), outcomes[:, 1]

    @property
    def law(self) -> str:
        return "negative binomial" if self.replaced else "beta-binomial"

    def deviance(self, response: Response, values: Floats) -> Floats:
        """Of the single trials: that of the plain law, less what overdispersion gains."""
        *traits, rho = values[..., None]
        rho, count = np.maximum(rho, 1e-100), self._count
        if self.replaced:
            expected = response.eaten(self.design, np.array(traits), True)
            plain, mean = self._poisson(expected), expected[..., self._treatment]
            gain = _rising(1 / rho, count) - (1 / rho + count) * np.log1p(rho * mean) + mean
        else:
            depletion = np.clip(response.depletion(*self.design, *traits), 1e-100, _LONGEST)
            plain, lost = self._binomial(depletion), depletion[..., self._treatment]
            size, prey = 1 / rho - 1, self.design[0][self._treatment]
            gain = _rising(-size * np.expm1(-lost), count) - _rising(size, prey)
            gain += _rising(size * np.exp(-lost), prey - count)
        return plain + self._scatter - 2 * gain @ self._times

    def log_likelihood(self, deviance: float) -> float:
        return super().log_likelihood(deviance - self._scatter)


def _rising(x: Floats, count: Floats) -> Floats:
    """ln(x (x + 1) … (x + count − 1) / x^count). Stirling's series keeps it exact for large x."""
    small, large = np.minimum(x, 50), np.maximum(x, 50)
    end = large + count
    series = (end - 0.5) * np.log1p(count / large) - count
    series += (1 / end - 1 / large) / 12 - (end**-3 - large**-3) / 360
    return np.where(x < 50, gammaln(small + count) - gammaln(small) - count * np.log(small), series)
