"""A closer look along a long step, for surfaces that change much faster than the state does.

Steps are fitted to the field, which knows nothing of a pulse or a season until it begins. So the
margins are read at even intervals too, and any bump among the readings is magnified. That finds a
smooth pulse by its foot, even if no reading falls inside it.
"""

import math
from collections.abc import Callable

import numpy as np

from foragesim.scenarios.base import Floats

_FEWEST_GAPS = 24
_ORDER = 6  # of the differences that take out a smooth trend
_STANDS_OUT = 100  # times the usual difference
_ROUNDING = 1e-13
_MOST_ZOOMS = 10  # each is fourfold


def cuts(
    margins: Callable[[Floats], Floats], start: float, end: float, gap: float, zooms: int = 0
) -> list[float]:
    """Where to divide a step so that no piece hides a dip in `margins` [clock, option]."""
    clocks = np.linspace(start, end, max(math.ceil((end - start) / gap), _FEWEST_GAPS) + 1)
    values, found = margins(clocks), []
    bumps = np.abs(np.diff(values, _ORDER, axis=0))
    usual = _STANDS_OUT * np.quantile(bumps, 0.25, axis=0) + _ROUNDING * np.abs(values).max(axis=0)
    rough = np.flatnonzero((bumps > usual).any(axis=1))
    below = np.flatnonzero((values[1:] < 0).any(axis=1))
    if below.size:  # the regime ends here at the latest
        found += clocks[below[0] : below[0] + 2].tolist()
        rough = rough[rough < below[0]]
    if zooms == _MOST_ZOOMS:
        return found
    for run in np.split(rough, np.flatnonzero(np.diff(rough) > 1) + 1) if rough.size else ():
        # Each difference spans _ORDER gaps, so the bump lies within the part that they share.
        first = run[0] + (_ORDER - 1 if run[0] else 0)
        last = run[-1] + (1 if run[-1] < len(bumps) - 1 else _ORDER)
        near, far = clocks[min(first, last - 1)], clocks[max(last, first + 1)]
        found += [near, far]
        if 0 < far - near < (end - start) / 2 or not zooms:
            found += cuts(margins, near, far, (clocks[1] - start) / 4, zooms + 1)
    return found
