"""The smooth motion while one set of options is in use."""

from itertools import product

import numpy as np

from foragesim.meanfield.filippov.switching import Active, Switching
from foragesim.scenarios.base import Floats

_NEWTON_STEPS = 25


class Regime:
    """With one option in each choice, a plain field. With more, the blend that keeps them tied.

    Each option in use has a weight, and those of a choice add up to 1. A corner's share of the
    blend is the product of its options' weights, which settles sliding on several surfaces at once
    (the bilinear rule).
    """

    def __init__(self, system: Switching, active: Active) -> None:
        self.system, self.active = system, active
        self.corners = np.array(list(product(*active)), dtype=np.int64)
        self.followers = [option for options in active for option in options[1:]]
        self.sliding = bool(self.followers)
        self.fields = system.fields(self.corners)
        self.margins = system.margins(active)
        self.slopes = system.slopes(active, self.followers)

        mixed = [options for options in active if len(options) > 1]
        self.blended = [option for options in mixed for option in options]
        place = {option: index for index, option in enumerate(self.blended)}
        self._picks = np.array([[place[o] for o in corner] for corner in product(*mixed)], int)
        self._even = np.array([1 / len(options) for options in mixed for _ in options])
        self._last = np.append(np.zeros(len(self.followers)), 1.0)
        # Each unknown moves weight from a leader to one of its followers.
        self._transfers = np.zeros((len(self.blended), len(self.followers)))
        pairs = [(options[0], follower) for options in mixed for follower in options[1:]]
        for unknown, (leader, follower) in enumerate(pairs):
            self._transfers[[place[leader], place[follower]], unknown] = -1, 1

    @property
    def name(self) -> str:
        return self.system.name(self.active)

    def field(self, time: float, state: Floats) -> Floats:
        fields = self.fields(time, state)
        if not self.sliding:
            return fields[0]
        weights, _ = self._balance(self._drifts(time, state, fields))
        return self._shares(weights) @ fields

    def shares(self, time: float, state: Floats) -> Floats:
        """Each corner's share of the blend."""
        return self._shares(self.weights(time, state)[0]) if self.sliding else np.ones(1)

    def weights(self, time: float, state: Floats) -> tuple[Floats, float]:
        """The weights of `blended`, NaN if none keep the tie, and the *grip* of the surfaces.

        The grip changes sign where surfaces that attracted begin to repel.
        """
        drifts = self._drifts(time, state, self.fields(time, state))
        weights, response = self._balance(drifts)
        left = np.abs(drifts @ self._shares(weights))
        if not (left <= 1e-9 * np.abs(drifts).max(axis=1) * np.abs(weights).max()).all():
            return np.full_like(weights, np.nan), 0.0
        if len(response) == 1:
            return weights, float(response[0, 0])
        sign, logarithm = np.linalg.slogdet(response)
        return weights, float(sign * np.exp(logarithm / len(response)))

    def weight_sizes(self, time: float, state: Floats, span: float) -> Floats:
        """What counts as a large weight: less than 1 for a field much faster than the blend."""
        speeds = np.abs(self.fields(time, state) / self.system.scale(state)).max(axis=1)
        blend = np.nan_to_num(np.abs(self.shares(time, state)) @ speeds) + 1 / span
        fastest = np.zeros(len(self.blended))
        np.maximum.at(fastest, self._picks, speeds[:, None])
        return blend / np.maximum(fastest, blend)

    def project(self, time: float, state: Floats) -> Floats:
        """The nearest state at which the options in use tie exactly."""
        for _ in range(2 if self.sliding else 0):
            scale = self.system.scale(state)
            normals = self.slopes(time, state)[:, :-1] * scale
            lengths = np.abs(normals).max(axis=1) + 1e-300
            gaps = self.margins(time, state)[self.followers]
            state = state - scale * _least_squares(normals / lengths[:, None], gaps / lengths)
        return state

    def _drifts(self, time: float, state: Floats, fields: Floats) -> Floats:
        """How fast each follower's margin would change in each corner."""
        slopes = self.slopes(time, state)
        return slopes[:, :-1] @ fields.T + slopes[:, -1:]

    def _shares(self, weights: Floats) -> Floats:
        return weights if self._picks.shape[1] == 1 else weights[self._picks].prod(axis=1)

    def _balance(self, drifts: Floats) -> tuple[Floats, Floats]:
        """The weights at which no margin drifts, and the drifts' response to the unknowns."""
        if self._picks.shape[1] > 1:
            return self._balance_several(drifts)
        response = drifts[:, 1:] - drifts[:, :1]
        if len(response) == 1 and response[0, 0]:
            return np.array([drifts[0, 1], -drifts[0, 0]]) / response[0, 0], response
        # Scaled so that a tiny weight on a huge field keeps its relative precision.
        sizes = np.abs(drifts).max(axis=0)
        sizes = np.where(sizes > 0, sizes, sizes.max() or 1.0)
        matrix = np.vstack([drifts, np.full(len(sizes), sizes.min())]) / sizes
        try:
            scaled = np.linalg.solve(matrix, self._last)
        except np.linalg.LinAlgError:
            scaled = _least_squares(matrix, self._last)
        return scaled * sizes.min() / sizes, response

    def _balance_several(self, drifts: Floats) -> tuple[Floats, Floats]:
        """Newton's method, since products of weights make the drifts nonlinear."""
        drifts = drifts / (np.abs(drifts).max(axis=1, keepdims=True) + 1e-300)
        ones = np.ones((len(self._picks), 1))
        weights = self._even
        for _ in range(_NEWTON_STEPS):
            factors = weights[self._picks]
            # A factor's cofactor is the product of those before it and those after it.
            before = np.hstack([ones, factors[:, :-1]]).cumprod(axis=1)
            after = np.hstack([ones, factors[:, :0:-1]]).cumprod(axis=1)[:, ::-1]
            by_weight = np.zeros((len(factors), len(weights)))
            np.put_along_axis(by_weight, self._picks, before * after, axis=1)
            response = drifts @ (by_weight @ self._transfers)
            change = _least_squares(response, drifts @ factors.prod(axis=1))
            weights = weights - self._transfers @ change
            if np.abs(change).max() < 1e-8:  # so the next change would be below rounding
                break
        return weights, response


def _least_squares(matrix: Floats, target: Floats) -> Floats:
    if not (np.isfinite(matrix).all() and np.isfinite(target).all()):
        return np.zeros(matrix.shape[1])
    return np.linalg.lstsq(matrix, target, rcond=1e-12)[0].astype(float)
