"""What any response leaves of prey that are not replaced, where there is no formula for it.

The depletion u = ln(offered / left) grows at the prey's risk of death, so the time taken to reach
u is the integral of 1 / risk. That is tabulated in panels and inverted: one call of the response
serves a whole trial, however stiff its equation.
"""

from collections.abc import Callable

import numpy as np

from foragesim.scenarios.base import Floats

_EDGES = np.array([0, 0.1, 0.3, 0.6, 1, 1.5, 2, 2.6, 3.3, 4, 5, 6, 7.5, 9, 11, 14, 18])
_WIDTHS = np.diff(_EDGES)
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_NODES = (_ROOTS + 1) / 2
_LEFT = np.exp(-(_EDGES[:-1, None] + _WIDTHS[:, None] * _NODES)).ravel()
_TO_CUBIC = np.linalg.inv(np.vander(_NODES, increasing=True)).T
_NEWTON_STEPS = 5


def integrated(
    intake: Callable[..., Floats],
    prey: Floats,
    predators: Floats,
    time: Floats,
    *values: Floats,
    mortality: Floats | float = 0.0,
) -> Floats:
    """ln(offered / left), where `intake` takes (prey, predators, *values)."""
    prey, predators, time, mortality, *traits = (
        np.asarray(each, dtype=float)[..., None]
        for each in (prey, predators, time, mortality, *values)
    )
    left = prey * _LEFT
    risk = intake(left, np.maximum(predators, 1), *traits) * (predators * time / left)
    slowness = 1 / np.clip(risk + mortality * time, 1e-30, 1e30)  # in lengths of the trial
    shape, slowness = slowness.shape[:-1], slowness.reshape(-1, len(_WIDTHS), len(_NODES))
    spans = (slowness.reshape(-1, len(_NODES)) @ _WEIGHTS).reshape(-1, len(_WIDTHS)) * _WIDTHS / 2
    ends = spans.cumsum(axis=1)
    last = (ends[:, :-1] < 1).sum(axis=1)  # the panel in which the trial ends
    each, width = np.arange(len(last)), _WIDTHS[last]
    remaining = 1 - np.where(last > 0, ends[each, last - 1], 0)
    c0, c1, c2, c3 = (slowness[each, last] @ _TO_CUBIC).T * width
    x = np.minimum(remaining / spans[each, last], 1)
    for _ in range(_NEWTON_STEPS):
        excess = x * (c0 + x * (c1 / 2 + x * (c2 / 3 + x * (c3 / 4)))) - remaining
        slope = np.maximum(c0 + x * (c1 + x * (c2 + x * c3)), 1e-3 * spans[each, last])
        x = np.minimum(np.maximum(x - excess / slope, x / 10), 1)
    # Beyond the table next to no prey are left, and the risk is taken to stay as it is.
    beyond = np.maximum(1 - ends[:, -1], 0) / slowness[:, -1, -1]
    return (_EDGES[last] + width * x + beyond).reshape(shape)
