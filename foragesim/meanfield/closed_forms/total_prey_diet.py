"""Several prey whose totals, free plus handled, stay fixed (Křivan & Vrkoč 2004, section 4).

Arrays are indexed by prey, in one patch. At an ε other than 1, pass ε × the predator density.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from foragesim.scenarios.base import Floats
from foragesim.scenarios.parameters import Parameters
from foragesim.scenarios.rules import DietRule


@dataclass(frozen=True)
class Balance:
    """A solution of eq. 9: as many meals begin as end."""

    free: Floats
    intake: Floats  # per predator
    preference: Floats  # attacks per encounter; NaN for prey that are never met


def balance(
    parameters: Parameters, total: Floats, predators: float, diet: Callable[[Floats], Floats]
) -> Balance:
    """Eq. 9 when predators attack with the probabilities `diet(free prey)`.

    Where an all-or-nothing diet jumps past the balance, free prey stay on the threshold and the
    preference is partial.
    """
    search, handling = parameters.search_rate[:, 0], parameters.handling_time[:, 0]

    def intake(searching: float) -> Floats:
        free = total
        for _ in total:  # a decision hangs only on better prey, so each pass settles one more
            chance = diet(free)
            free = total / (1 + chance * search * handling * searching * predators)
        return chance * search * free * searching

    def excess(searching: float) -> float:
        return float(searching + intake(searching) @ handling - 1)

    share = brentq(excess, 0, 1, xtol=1e-300, rtol=1e-14, maxiter=2000)
    below, above = share * (1 - 1e-13), share * (1 + 1e-13)
    mix = np.clip(-excess(below) / (excess(above) - excess(below) or 1), 0, 1)
    eaten = (1 - mix) * intake(below) + mix * intake(above)
    return _outcome(parameters, total, predators, share, eaten)


def individual_balance(parameters: Parameters, total: Floats, predators: float) -> Balance:
    """Each predator applies the scenario's diet rule, such as threshold 7, to the free prey."""
    return balance(parameters, total, predators, DietRule.of(parameters).preferences)


def shared_optimum(parameters: Parameters, total: Floats, predators: float) -> Balance:
    """The preferences that maximise eq. 8 when all predators share them.

    For a given share of searchers, the others are best spent on prey in order of profitability.
    What they then gain is concave in that share, so one line search finds the optimum.
    """
    search, handling = parameters.search_rate[:, 0], parameters.handling_time[:, 0]
    gain = parameters.conversion[:, 0]
    ranked = [
        i for i in np.argsort(-gain / np.where(handling > 0, handling, np.inf)) if handling[i]
    ]

    def intake(searching: float) -> Floats:
        eaten = search * total * searching / (1 + search * handling * searching * predators)
        spare = 1 - searching
        for prey in ranked:
            eaten[prey] = min(eaten[prey], max(spare, 0) / handling[prey])
            spare -= eaten[prey] * handling[prey]
        return eaten

    best = minimize_scalar(
        lambda log_share: -gain @ intake(math.exp(log_share)),
        bounds=(-math.log1p(search * handling @ total), 0),
        method="bounded",
        options={"xatol": 1e-12},
    )
    share = math.exp(best.x)
    rough = _outcome(parameters, total, predators, share, intake(share))
    strategy = np.nan_to_num(rough.preference).round(5)  # the search is no finer than this
    return balance(parameters, total, predators, lambda _: strategy)


def _outcome(
    parameters: Parameters, total: Floats, predators: float, searching: float, intake: Floats
) -> Balance:
    free = np.maximum(total - intake * parameters.handling_time[:, 0] * predators, 0)
    met = parameters.search_rate[:, 0] * free * searching
    return Balance(free, intake, np.minimum(intake / np.where(met > 0, met, np.nan), 1))
