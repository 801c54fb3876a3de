"""Prey that are being handled count too (Křivan & Vrkoč 2004)."""

import numpy as np
from numpy.typing import ArrayLike

from foragesim.scenarios.base import Floats


def handled_response(
    prey: ArrayLike, predators: ArrayLike, search_rate: ArrayLike, handling_time: ArrayLike
) -> Floats:
    """F(x, y), eq. 1: intake per predator when `prey` counts free and handled prey together.

    With no predators it is Holling's type II.
    """
    attacks = np.multiply(search_rate, prey)
    load, rivals = attacks * handling_time, np.multiply(search_rate, predators) * handling_time
    # The paper's discriminant, regrouped so that nothing cancels.
    root = np.sqrt((load - rivals) ** 2 + 2 * (load + rivals) + 1)
    return 2 * attacks / (load + rivals + 1 + root)
