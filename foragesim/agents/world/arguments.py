"""What `World` and `WebWorld` are both given, with its defaults and checks."""

import inspect
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from foragesim.agents.engine import Setup
from foragesim.scenarios.base import AnyKind
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.loading import ScenarioLike, load

DEFAULT_PREDATORS = 100
DEFAULT_EPSILON = 0.01
MAX_INDIVIDUALS = 1e6

_WORLDS = {"community": "World", "food-web": "WebWorld"}


def of_replicate(setup: Setup, replicate: int, max_events: float) -> dict[str, Any]:
    return {
        "size": setup.size,
        "epsilon": setup.epsilon,
        "rng": setup.seeds(replicate),
        "hold": setup.hold,
        "start": setup.given,
        "max_events": setup.max_events or max_events,
        **setup.custom,
    }


def load_for(
    world: str,
    kind: type[AnyKind],
    scenario: ScenarioLike,
    size: float | None,
    epsilon: float | None,
) -> tuple[AnyKind, AnyKind]:
    """The scenario as it was given, and with this size and ε."""
    given = load(scenario)
    if not isinstance(given, kind):
        holds = next(name for name, each in _WORLDS.items() if each == world)
        raise InputError(
            f"{given.source}: a {world} holds a {holds} scenario, and this one is {given.kind}. "
            f"Use foragesim.{_WORLDS.get(given.kind, 'simulate')}."
        )
    settings = {"agents.size": size, "agents.epsilon": epsilon}
    settings = {key: value for key, value in settings.items() if value is not None}
    return given, given.with_values(settings) if settings else given


def require_run_settings(rng: Any, max_events: Any) -> None:
    try:
        np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng: {rng!r} is no seed. Give a whole number of 0 or more, or a NumPy generator."
        ) from None
    if max_events is not None and not (isinstance(max_events, Real) and float(max_events) > 0):
        raise InputError(f"max_events: {max_events!r} is no limit. Give a number above 0.")


def require_subclass(given: Any, base: type, hooks: Iterable[str], otherwise: str) -> None:
    if not (isinstance(given, type) and issubclass(given, base)):
        raise InputError(
            f"predator: {given!r} is not a subclass of foragesim.{base.__name__}. "
            f"Give the class itself, {otherwise}."
        )
    for name in hooks:
        if not callable(getattr(given, name)):
            raise InputError(f"predator: {given.__name__}.{name} is a method. Define it with def.")
    try:
        inspect.signature(given).bind("model")
    except TypeError:
        raise InputError(
            f"predator: {given.__name__} cannot be made as {given.__name__}(model). "
            "Give its other arguments defaults."
        ) from None


def require_super_init(agent: Any) -> None:
    if not hasattr(agent, "_followed"):
        raise InputError(
            f"predator: {type(agent).__name__}.__init__ must call super().__init__(model). "
            "Add that as its first line."
        )
