"""How well a response explains the trials.

Counts are Poisson where prey are replaced, and binomial where they are not. The total of n such
trials has the same law, so a mean with its n gives the estimates that the counts would. Means with
standard errors alone are normal.
"""

import numpy as np
from scipy.special import gammaln, xlogy

from foragesim.fitting.responses import Response
from foragesim.fitting.trials import DESIGN, Trials
from foragesim.scenarios.base import Floats


class Likelihood:
    def __init__(self, trials: Trials) -> None:
        self.trials, self.counted = trials, trials.counted
        treatments = trials.treatments
        self.design = tuple(treatments[name].to_numpy() for name in DESIGN)
        self.n, self.eaten, self.se = (treatments[key].to_numpy() for key in ("n", "eaten", "se"))
        self.left = np.maximum(self.design[0] - self.eaten, 0)
        # Rows of one treatment differ, which adds to the deviance of every model alike.
        self._scatter = 0.0
        if self.counted:
            rows = trials.rows
            by_row = self._kernel(*(rows[key].to_numpy() for key in ("prey", "n", "eaten")))
            self._scatter = 2 * (by_row - self._kernel(self.design[0], self.n, self.eaten))

    def deviance(self, response: Response, values: Floats) -> Floats:
        """Of the treatment means. `values` is indexed [parameter, candidate]."""
        values, eaten = values[..., None], self.eaten
        if not self.counted:
            expected = response.eaten(self.design, values, self.trials.prey_replaced)
            return (((eaten - expected) / self.se) ** 2).sum(axis=-1)
        if self.trials.prey_replaced:
            expected = response.eaten(self.design, values, True)
            return 2 * (xlogy(eaten, eaten / expected) - eaten + expected) @ self.n
        prey, depletion = self.design[0], response.depletion(*self.design, *values)
        expected = -prey * np.expm1(-depletion)
        survivors = xlogy(self.left, self.left / prey) + self.left * depletion
        return 2 * (xlogy(eaten, eaten / expected) + survivors) @ self.n

    def log_likelihood(self, deviance: float) -> float:
        """With every constant, so that it can be compared with other programs'."""
        if not self.counted:
            return float(-np.log(2 * np.pi * self.se**2).sum() / 2 - deviance / 2)
        rows = self.trials.rows
        offered, eaten = ((rows["n"] * rows[key]).to_numpy() for key in ("prey", "eaten"))
        ways = -gammaln(eaten + 1)
        if self.trials.prey_replaced:
            ways += xlogy(eaten, rows["n"].to_numpy())
        else:
            ways += gammaln(offered + 1) - gammaln(offered - eaten + 1)
        return float(ways.sum() + self._kernel(self.design[0], self.n, self.eaten) - deviance / 2)

    def dispersion(self, deviance: float, parameters: int) -> float:
        """Deviance per degree of freedom: 1 if trials vary as the likelihood assumes."""
        rows = self.trials.rows
        variance = rows["eaten"]
        if not self.trials.prey_replaced:
            variance = variance * (1 - rows["eaten"] / rows["prey"])
        inner = (rows["n"] - 1).where(rows["se"].notna() & (variance > 0))
        within = (inner * rows["n"] * rows["se"] ** 2 / variance).sum()
        freedom = len(rows) + inner.sum() - parameters
        return float((deviance + self._scatter + within) / freedom) if freedom > 0 else np.nan

    def _kernel(self, prey: Floats, n: Floats, eaten: Floats) -> float:
        """The log-likelihood, less its constants, of a model that meets every mean exactly."""
        if self.trials.prey_replaced:
            return float((xlogy(eaten, eaten) - eaten) @ n)
        left = np.maximum(prey - eaten, 0)
        return float((xlogy(eaten, eaten / prey) + xlogy(left, left / prey)) @ n)
