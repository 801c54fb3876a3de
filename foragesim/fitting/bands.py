"""Confidence bands: the range of the curves that the trials do not reject.

At each density, the extremes over all parameters within χ²₁ of the best deviance are the
profile-likelihood interval of the number eaten there.
"""

from typing import Any

import numpy as np

from foragesim.fitting.estimation import CHI_SQUARE_95, Fit
from foragesim.scenarios.base import Floats

_RAYS, _HALVINGS, _FARTHEST = 48, 12, 32.0
_MOST_AIMS = 40


class Band:
    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        with np.errstate(all="ignore"):
            self._points = np.vstack([fit.point, *fit.surface.within, self._rim()])

    def at(self, design: tuple[Any, ...]) -> tuple[Floats, Floats, Floats]:
        """The number eaten, and its 95% limits."""
        curves = self._eaten(design, self._points)
        return curves[0], np.nanmin(curves, axis=0), np.nanmax(curves, axis=0)

    def _eaten(self, design: tuple[Floats, ...], points: Floats) -> Floats:
        values = self.fit.surface.values(points)[..., None]
        with np.errstate(all="ignore"):
            return self.fit.response.eaten(design, values, self.fit.likelihood.replaced)

    def _rim(self) -> Floats:
        """Points on the edge of the region, along rays that raise or lower the curve fastest."""
        fit, surface, likelihood = self.fit, self.fit.surface, self.fit.likelihood
        size = len(fit.point)
        curves = self._eaten(likelihood.design, fit.point + 1e-5 * np.eye(size + 1, size, -1))
        slopes = np.nan_to_num((curves[1:] - curves[0]) / 1e-5)
        variance = likelihood.variance(likelihood.design[0], curves[0]) / likelihood.n
        variance = variance if likelihood.counted else likelihood.se**2
        information = (slopes / np.maximum(variance, 1e-9)) @ slopes.T / fit.widening
        sizes, turns = np.linalg.eigh(information)
        root = turns / np.sqrt(np.maximum(sizes, 0) + 0.05)  # of the covariance, kept finite
        aims = slopes.T[:: 1 + slopes.shape[1] // _MOST_AIMS] @ root
        rays = np.vstack([aims, np.random.default_rng(0).normal(size=(_RAYS, size))])
        rays = rays / (np.linalg.norm(rays, axis=1, keepdims=True) + 1e-300) @ root.T
        rays[:, len(fit.response.parameters) :] = 0
        rays = np.vstack([rays, -rays]) * _FARTHEST

        def along(shares: Floats) -> Floats:
            return np.clip(fit.point + shares[:, None] ** 2 * rays, surface.lows, surface.highs)

        reached = np.zeros(len(rays))
        for stride in 0.5 ** np.arange(1, _HALVINGS + 1):
            rise = surface.deviance(along(reached + stride)) - fit.deviance
            reached += stride * (rise <= CHI_SQUARE_95 * fit.widening)
        return along(reached)
