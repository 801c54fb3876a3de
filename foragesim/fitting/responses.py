"""The functional responses, and what each leaves of prey that are not replaced.

Every function broadcasts. Densities are individuals per arena.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from foragesim.fitting.axes import Axis
from foragesim.fitting.depletion import integrated
from foragesim.meanfield.closed_forms.total_prey import handled_response
from foragesim.scenarios.base import Floats


@dataclass(frozen=True)
class Response:
    """With two prey, both functions take the design's `other` and `kind` before the parameters."""

    name: str
    formula: str
    parameters: tuple[str, ...]
    intake: Callable[..., Floats]  # (prey, predators, *parameters): per predator and unit of time
    depletion: Callable[..., Floats]  # (prey, predators, time, *parameters): ln(offered / left)
    axes: Mapping[str, Axis] = field(default_factory=dict)  # where the usual ones will not do
    background: tuple[str, ...] = ()  # the last parameters: each prey's rate of other deaths
    web: Any = None  # the `FittedWeb` that it was derived from
    better: int = 0  # which of two prey has the threshold

    @property
    def traits(self) -> tuple[str, ...]:
        """The parameters of feeding."""
        return self.parameters[: len(self.parameters) - len(self.background)]

    def eaten(self, design: tuple[Any, ...], values: Floats, prey_replaced: bool) -> Floats:
        """The expected total lost in trials whose `design` is (prey, predators, time)."""
        prey, predators, time, *pair = design
        if not prey_replaced:
            return -prey * np.expm1(-self.depletion(*design, *values[: len(self.parameters)]))
        traits, deaths = values[: len(self.traits)], values[len(self.traits) : len(self.parameters)]
        eaten = self.intake(prey, np.maximum(predators, 1), *pair, *traits) * predators * time
        if self.background:
            return eaten + prey * time * (np.where(pair[1], *deaths[::-1]) if pair else deaths[0])
        return eaten


def with_mortality(response: Response) -> Response:
    """Prey also die at a constant rate, with or without predators."""
    return replace(
        response,
        parameters=(*response.parameters, "mortality"),
        background=("mortality",),
        depletion=partial(_mortal_depletion, response.intake),
    )


def _mortal_depletion(intake: Callable[..., Floats], *arguments: Floats) -> Floats:
    return integrated(intake, *arguments[:-1], mortality=arguments[-1])


def _linear(prey: Floats, predators: Floats, a: Floats) -> Floats:
    return a * prey


def _linear_depletion(prey: Floats, predators: Floats, time: Floats, a: Floats) -> Floats:
    return a * predators * time


def _disc(prey: Floats, predators: Floats, a: Floats, h: Floats) -> Floats:
    """Holling's type II: Křivan & Vrkoč 2004, (2)."""
    return a * prey / (1 + a * h * prey)


def _disc_depletion(prey: Floats, predators: Floats, time: Floats, a: Floats, h: Floats) -> Floats:
    """Rogers' random predator equation."""
    return _free_prey_decline(a * predators * time, a * h * prey)


def _sigmoid(prey: Floats, predators: Floats, a: Floats, h: Floats) -> Floats:
    return _disc(prey, predators, a * prey, h)


def _sigmoid_depletion(
    prey: Floats, predators: Floats, time: Floats, a: Floats, h: Floats
) -> Floats:
    """The ratio w of eaten to left solves w + a h N² w / (1 + w) = a N P T."""
    pressure = a * prey * predators * time
    return np.log1p(_positive_root(1 + a * h * prey**2 - pressure, pressure))


def _hindered(prey: Floats, predators: Floats, a: Floats, h: Floats, c: Floats) -> Floats:
    return _disc(prey, predators, a / (1 + c * (predators - 1)), h)


def _hindered_depletion(
    prey: Floats, predators: Floats, time: Floats, a: Floats, h: Floats, c: Floats
) -> Floats:
    return _disc_depletion(prey, predators, time, a / (1 + c * (predators - 1)), h)


def _flexible(prey: Floats, predators: Floats, a: Floats, h: Floats, q: Floats) -> Floats:
    return _disc(prey, predators, a * prey**q, h)


def _distracted(prey: Floats, predators: Floats, a: Floats, h: Floats, c: Floats) -> Floats:
    """Crowley & Martin 1989: rivals cost time during meals too."""
    return _disc(prey, predators, a, h) / (1 + c * (predators - 1))


def _distracted_depletion(
    prey: Floats, predators: Floats, time: Floats, a: Floats, h: Floats, c: Floats
) -> Floats:
    return _disc_depletion(prey, predators, time / (1 + c * (predators - 1)), a, h)


def _crowded(prey: Floats, predators: Floats, a: Floats, h: Floats, c: Floats) -> Floats:
    """Hassell & Varley's search rate, a P^−c, in the disc equation."""
    return _disc(prey, predators, a * predators**-c, h)


def _crowded_depletion(
    prey: Floats, predators: Floats, time: Floats, a: Floats, h: Floats, c: Floats
) -> Floats:
    return _disc_depletion(prey, predators, time, a * predators**-c, h)


def _handled(prey: Floats, predators: Floats, a: Floats, h: Floats) -> Floats:
    return np.asarray(handled_response(prey, predators, a, h))


def _handled_depletion(
    prey: Floats, predators: Floats, time: Floats, a: Floats, h: Floats
) -> Floats:
    """Integrates dx/dt = −y F(x, y), with F from Křivan & Vrkoč 2004, (1).

    In units of 1/(a h), total prey are x = z + y z / (1 + z), where z are the free prey.
    """
    y = a * h * predators
    before = _positive_root(1 + y - a * h * prey, a * h * prey)
    decline = _free_prey_decline(a * predators * time, before, y)
    after = before * np.exp(-decline)
    # Eaten over left, in logarithms so that neither a tiny nor a total loss is rounded away.
    log_odds = (
        decline
        + np.log(-np.expm1(-decline))
        + np.log1p(y / (1 + before) / (1 + after))
        - np.log1p(y / (1 + after))
    )
    return np.logaddexp(0, log_odds)


def _positive_root(b: Floats, c: Floats) -> Floats:
    """Of w² + b w − c, without cancellation."""
    total = np.sqrt(b**2 + 4 * c) + abs(b)
    return np.where(b > 0, 2 * c / total, total / 2)


def _free_prey_decline(pressure: Floats, z: Floats, y: Floats | None = None) -> Floats:
    """The u in u + z (1 − e^−u) + y ln((e^u + z) / (1 + z)) = pressure.

    The left side rises, first concave and then convex, so Newton's method converges from 0.
    """
    u = np.zeros(np.broadcast_shapes(np.shape(pressure), np.shape(z)))
    for _ in range(100):
        lost, left = -np.expm1(-u), z * np.exp(-u)
        excess, slope = u + z * lost - pressure, 1 + left
        if y is not None:
            early = np.minimum(u, 200)  # beyond this the term is linear, and e^u would overflow
            excess = excess + y * (np.log1p(np.expm1(early) / (1 + z)) + (u - early))
            slope = slope + y / (1 + left)
        step = excess / slope
        u = u - step
        if (abs(step) <= 1e-8 * u).all():  # the error is now about the square of this
            break
    return u


_BOTH = ("search_rate", "handling_time")
RESPONSES = {
    response.name: response
    for response in (
        Response("holling1", "aN", _BOTH[:1], _linear, _linear_depletion),
        Response("holling2", "aN / (1 + ahN)", _BOTH, _disc, _disc_depletion),
        Response("holling3", "aN² / (1 + ahN²)", _BOTH, _sigmoid, _sigmoid_depletion),
        Response(
            "beddington-deangelis",
            "aN / (1 + ahN + c(P − 1))",
            (*_BOTH, "interference"),
            _hindered,
            _hindered_depletion,
        ),
        Response("handled-prey", "F(N, P) of Křivan & Vrkoč", _BOTH, _handled, _handled_depletion),
        Response(
            "crowley-martin",
            "aN / ((1 + ahN)(1 + c(P − 1)))",
            (*_BOTH, "interference"),
            _distracted,
            _distracted_depletion,
        ),
        Response(
            "hassell-varley",
            "aN / (P^c + ahN)",
            (*_BOTH, "interference"),
            _crowded,
            _crowded_depletion,
            {"interference": Axis(0.1, 0, 4.6, (0, 1.4, 2.2, 2.8))},
        ),
        Response(
            "flexible",
            "aN^(1+q) / (1 + ahN^(1+q))",
            (*_BOTH, "exponent"),
            _flexible,
            partial(integrated, _flexible),
        ),
    )
}

# A test of F's interference. The search rate is multiplied by `doubling_factor` each time that the
# predators double: 1 is F itself, and less is more interference than handled prey explain.
ADJUSTED_HANDLED = Response(
    "handled-prey, adjusted",
    "F(N, P) with search rate a d^log₂P",
    (*_BOTH, "doubling_factor"),
    lambda n, p, a, h, d: _handled(n, p, a * d ** np.log2(p), h),
    lambda n, p, t, a, h, d: _handled_depletion(n, p, t, a * d ** np.log2(p), h),
)
