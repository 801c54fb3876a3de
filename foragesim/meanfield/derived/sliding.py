"""A food web's model as the switching solver sees it, sliding by the equivalent control.

The solver blends the fields of the corners, where each share is 0 or 1: Filippov's convex rule.
Adding one correction to every corner makes that blend the field at the shares themselves. The
correction vanishes at a corner, so sliding starts and ends just where the solver expects.
"""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from scipy.optimize import brentq, root

from foragesim.meanfield.derived.dynamics import Dynamics
from foragesim.meanfield.filippov.regime import Regime
from foragesim.meanfield.filippov.surfaces import Surfaces
from foragesim.meanfield.filippov.switching import Active, Corners, Function
from foragesim.scenarios.base import Floats


class WebSurfaces(Surfaces):
    """The boundaries of a model, but for those whose shares are `fixed`, by number."""

    def __init__(self, model: Dynamics, fixed: Mapping[int, float]) -> None:
        self.model, self._fixed = model, fixed
        self.free = [k for k in range(len(model.boundaries)) if k not in fixed]
        super().__init__(
            lambda time, state, above: model.field(time, state, self._with(1 - np.array(above))),
            [partial(model.level, k) for k in self.free],
            (),
        )

    def _with(self, free: Floats) -> list[float]:
        shares = {**self._fixed, **dict(zip(self.free, map(float, free), strict=True))}
        return [shares[k] for k in range(len(shares))]

    def _gradient(self, k: int, time: float, state: Floats) -> Floats:
        return self.model.normal(self.free[k], time, state)

    def name(self, active: Active) -> str:
        sides = {k: (share == 1, share == 0) for k, share in self._fixed.items()}
        for place, (k, used) in enumerate(zip(self.free, active, strict=True)):
            sides[k] = 2 * place in used, 2 * place + 1 in used
        words = (each.describe(*sides[k]) for k, each in enumerate(self.model.boundaries))
        return ", ".join(words) or "smooth"

    def shares(self, regime: Regime, time: float, state: Floats) -> list[float]:
        """Of every boundary, at a point of a path."""
        blend = np.nan_to_num(regime.shares(time, state))
        return self._with(np.clip(blend @ (1 - regime.corners % 2), 0, 1))

    def columns(self, regime: Regime, time: float, state: Floats) -> Floats:
        if not self.model.convex:
            return self.model.columns(time, state, self.shares(regime, time, state))
        corners = [self.model.columns(time, state, self._with(1 - c % 2)) for c in regime.corners]
        return regime.shares(time, state) @ np.array(corners)

    def fields(self, corners: Corners) -> Function:
        holds = (1 - corners % 2).astype(float)
        sides, mixed = list(map(self._with, holds)), np.flatnonzero(holds.min(0) < holds.max(0))

        def plain(time: float, state: Floats) -> Floats:
            return np.array([self.model.field(time, state, shares) for shares in sides])

        if not mixed.size:
            return plain
        latest: dict[tuple[float, bytes], Floats] = {}  # the solver often asks twice
        guess = np.full(len(mixed), 0.5)

        def sliding(time: float, state: Floats) -> Floats:
            if (key := (time, state.tobytes())) not in latest:
                latest.clear()
                latest[key] = fields = plain(time, state)
                if not self.model.convex and np.isfinite(fields).all():
                    fields += self._correction(time, state, fields, holds, mixed, guess)
            return latest[key]

        return sliding

    def _correction(
        self,
        time: float,
        state: Floats,
        fields: Floats,
        holds: Floats,
        mixed: np.ndarray,
        guess: Floats,
    ) -> Floats:
        normals = np.array([self._gradient(k, time, state) for k in mixed])
        picks, free = holds[:, mixed] == 1, holds[0].copy()

        def blend(shares: Floats) -> Floats:
            return np.where(picks, shares, 1 - shares).prod(1) @ fields

        def correction(shares: Floats) -> Floats:
            free[mixed] = within = shares.clip(0, 1)
            if ((within == 0) | (within == 1)).all():
                return 0 * state
            return self.model.field(time, state, self._with(free)) - blend(within)

        def drift(shares: Floats) -> Floats:
            return normals[:, :-1] @ (blend(shares) + correction(shares)) + normals[:, -1]

        drifts = fields @ normals[:, :-1].T + normals[:, -1]
        if len(mixed) > 1:
            sizes = np.abs(drifts).max(0) + 1e-300
            guess[:] = _several_shares(lambda shares: drift(shares) / sizes, guess)
            return correction(guess)
        if not drifts.min() < 0 < drifts.max():
            return 0 * state
        try:
            share = brentq(lambda p: drift(np.array([p]))[0], 0, 1, xtol=1e-300, rtol=1e-14)
        except (ValueError, RuntimeError):  # the field is undefined between the corners
            return np.nan * state
        return correction(np.array([share]))


def _several_shares(drift: Callable[[Floats], Floats], guess: Floats) -> Floats:
    for start in (np.nan_to_num(guess).clip(0, 1), np.full(len(guess), 0.5)):
        found = root(drift, start, method="lm", options={"xtol": 1e-13, "ftol": 1e-15})
        if np.abs(found.fun).max() < 1e-11:
            break
    return found.x
