"""Two prey offered together, and whether the poorer one is dropped.

Each row is about one prey: `prey` of its `kind`, beside `other` of the other kind.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import chdtrc

from foragesim.fitting.axes import Axis, share_axis
from foragesim.fitting.estimation import Fit, fit_response
from foragesim.fitting.responses import Response
from foragesim.fitting.trials import Trials
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError

DIET = "optimal-diet"
MODELS = ("holling1", "holling2", DIET)
LEVEL = 0.05
_TRAITS = ("search_rate", "handling_time", "search_rate_2", "handling_time_2")
_MOST_THRESHOLDS = 8
_STEPS = 4  # in which predation and other deaths take turns

Pair = tuple[Floats, Floats]


def _ordered(prey: Floats, other: Floats, kind: Floats, first: int) -> Pair:
    return np.where(kind == first, prey, other), np.where(kind == first, other, prey)


def _traits(better: int, values: tuple[Floats, ...]) -> tuple[Floats, ...]:
    """a and h of the better prey and of the poorer, the threshold, and the preference above it."""
    if len(values) == 2:
        values = (values[0], np.zeros(1), values[1], np.zeros(1))
    first, second = values[:2], values[2:4]
    return (*(second + first if better else first + second), *values[4:])


def _intake(
    better: int, prey: Floats, predators: Floats, other: Floats, kind: Floats, *values: Floats
) -> Floats:
    a1, h1, a2, h2, *diet = _traits(better, values)
    n1, n2 = _ordered(prey, other, kind, better)
    if diet:
        a2 = a2 * np.where(n1 > diet[0], diet[1], 1)
    return np.where(kind == better, a1, a2) * prey / (1 + a1 * h1 * n1 + a2 * h2 * n2)


def _depletion(
    better: int,
    prey: Floats,
    predators: Floats,
    time: Floats,
    other: Floats,
    kind: Floats,
    *values: Floats,
) -> Floats:
    a1, h1, a2, h2, *diet = _traits(better, values)
    n1, n2 = _ordered(prey, other, kind, better)
    budget, u1, u2 = predators * time, np.zeros(1), np.zeros(1)
    if diet:  # they are choosy until the better prey has fallen to the threshold
        choosy = a2 * diet[1]
        until = np.log(np.maximum(n1 / diet[0], 1)) / a1
        search = np.minimum(_searching(budget, a1, h1 * n1, choosy, h2 * n2), until)
        u1, u2 = a1 * search, choosy * search
        spent = search - h1 * n1 * np.expm1(-u1) - h2 * n2 * np.expm1(-u2)
        budget = np.where(search < until, 0, np.maximum(budget - spent, 0))
        n1, n2 = n1 * np.exp(-u1), n2 * np.exp(-u2)
    search = _searching(budget, a1, h1 * n1, a2, h2 * n2)
    return np.where(kind == better, u1 + a1 * search, u2 + a2 * search)


def _searching(budget: Floats, a1: Floats, load1: Floats, a2: Floats, load2: Floats) -> Floats:
    """The time s spent searching, where s + Σ load (1 − e^(−a s)) is the predators' whole time.

    That is concave, so Newton's method converges from 0.
    """
    search = budget / (1 + a1 * load1 + a2 * load2)
    for _ in range(100):
        less1, less2 = load1 * np.expm1(-a1 * search), load2 * np.expm1(-a2 * search)
        slope = 1 + a1 * (load1 + less1) + a2 * (load2 + less2)
        step = (budget - search + less1 + less2) / slope
        search = search + step
        if not (abs(step) > 1e-7 * search).any():
            break
    return search


def _mortal_depletion(
    depletion: Callable[..., Floats],
    prey: Floats,
    predators: Floats,
    time: Floats,
    other: Floats,
    kind: Floats,
    *values: Floats,
) -> Floats:
    """Strang splitting. Other deaths are few, so a few steps are enough."""
    *traits, first, second = values
    own, others = (rate * time / _STEPS for rate in _ordered(first, second, kind, 0))
    lost, other_lost = own / 2, others / 2
    for _ in range(_STEPS):
        left, other_left = prey * np.exp(-lost), other * np.exp(-other_lost)
        step = time / _STEPS
        lost = lost + own + depletion(left, predators, step, other_left, kind, *traits)
        eaten = depletion(other_left, predators, step, left, 1 - kind, *traits)
        other_lost = other_lost + others + eaten
    return lost - own / 2


def pair_response(name: str, trials: Trials, better: int = 0) -> Response:
    formula, parameters, axes = "aᵢNᵢ / (1 + a₁h₁N₁ + a₂h₂N₂)", list(_TRAITS), {}
    if name == "holling1":
        formula, parameters = "aᵢNᵢ", parameters[::2]
    if name == DIET:
        formula = (
            f"as holling2, with a{'₂₁'[better]} × preference while N{'₁₂'[better]} > threshold"
        )
        starts = tuple(np.log(_thresholds(trials, better)))
        axes = {
            "threshold": Axis(1.0, starts[0] - 3.01, starts[-1] + 3, starts),
            "preference": share_axis(0.01, 1, (0.02, 0.5)),
        }
    functions = partial(_intake, better), partial(_depletion, better)
    response = Response(name, formula, (*parameters, *axes), *functions, axes, better=better)
    if not trials.background_deaths:
        return response
    deaths = ("mortality", "mortality_2")
    return replace(
        response,
        parameters=response.parameters + deaths,
        background=deaths,
        depletion=partial(_mortal_depletion, response.depletion),
    )


def _thresholds(trials: Trials, better: int) -> Floats:
    """One in each gap between the densities of the better prey that the poorer was offered with."""
    rows = trials.rows
    tried = np.unique(rows["other"][(rows["kind"] != better) & (rows["other"] > 0)])
    gaps = np.sqrt(tried * np.append(tried[0] / 4, tried[:-1]))
    return gaps[np.unique(np.linspace(0, len(gaps) - 1, _MOST_THRESHOLDS).round().astype(int))]


def offered_together(trials: Trials) -> bool:
    return bool(trials.rows["other"].any())


@dataclass(frozen=True)
class Diet:
    """The test of a threshold in the better prey, above which the poorer is attacked less."""

    fit: Fit
    p: float

    @property
    def choosy(self) -> bool:
        return self.p < LEVEL

    @property
    def worth(self) -> float:
        """Of a poorer prey over a better one, if the threshold is that of optimal diet theory."""
        a1, h1, _, h2, threshold, _ = _traits(self.fit.response.better, (*self.fit.values[:6],))
        return float(h2 * a1 * threshold / (1 + a1 * h1 * threshold))


def fit_diet(trials: Trials, overdispersed: bool) -> Diet:
    """Either prey may be the better one. The p allows for every threshold that was tried.

    Without evidence for a threshold, intervals would mean nothing, and there are none.
    """
    if not offered_together(trials):
        raise InputError(
            f"--model: {DIET} needs trials with both prey together, and {trials.source} has none."
        )
    plain = fit_response(pair_response("holling2", trials), trials, "", overdispersed)
    fits = [fit_response(pair_response(DIET, trials, k), trials, "", overdispersed) for k in (0, 1)]
    best = min(fits, key=lambda fit: fit.deviance)
    looks = sum(len(fit.response.axes["threshold"].starts) for fit in fits)
    gain = max(plain.deviance - best.deviance, 0) / best.widening
    # Each look is one-sided, as a preference is at most 1.
    p = min(1.0, math.ceil(looks / 2) * float(chdtrc(1, gain)))
    return Diet(best.with_intervals(best.estimates) if p < LEVEL else best, p)
