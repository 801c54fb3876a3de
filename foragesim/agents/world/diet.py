"""Diet rules: given a predator and the prey that it has met, the probability of an attack."""

import inspect
from collections.abc import Callable
from typing import Any

from foragesim.agents.world.patch import Prey
from foragesim.agents.world.predator import Predator
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.rules import TIE

Rule = Callable[[Predator, Prey], float]


def optimal(predator: Predator, prey: Prey) -> float:
    """Attack if e/h exceeds the intake rate from more profitable types (Křivan 1996, eq. 11)."""
    if not prey.more_profitable:
        return 1.0
    gain, busy = predator.prospects(prey.more_profitable)
    intake_rate = gain / (1 + busy)
    return 1.0 if prey.conversion / prey.handling_time > intake_rate * (1 + TIE) else 0.0


def gradual(predator: Predator, prey: Prey) -> float:
    """Attack with probability 1/(1 + (x₁/x₁*)^μ) (Křivan & Eisner 2003, section 4)."""
    if not prey.more_profitable:
        return 1.0
    if prey.conversion == 0:
        return 0.0
    gain, busy = predator.prospects(prey.more_profitable)
    plenty = max(gain * prey.handling_time / prey.conversion - busy, 0.0)  # x₁/x₁* for two prey
    try:
        return 1 / (1 + plenty**predator.model.parameters.precision)
    except OverflowError:
        return 0.0


def fixed(predator: Predator, prey: Prey) -> float:
    return prey.attack_probability


RULES: dict[str, Rule] = {"optimal": optimal, "gradual": gradual, "fixed": fixed}


def require_rule(rule: Any) -> None:
    try:
        inspect.signature(rule).bind("predator", "prey")
    except TypeError:
        raise InputError(
            f"rule: {getattr(rule, '__name__', repr(rule))} cannot be called as "
            "rule(predator, prey). Give a function of those two that returns the probability "
            "of an attack."
        ) from None
    except ValueError:
        pass  # a compiled function may not tell its signature
