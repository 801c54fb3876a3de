"""Running anyone's Mesa model once, and counting its species after each step."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from inspect import ismethod
from numbers import Real
from typing import Any

import numpy as np

from foragesim.comparison.outside.columns import naming
from foragesim.comparison.outside.runs import Run
from foragesim.scenarios.errors import InputError
from foragesim.tables.sheets import listed

_MERELY_COUNTED = 0.05  # the work of an individual that is no agent, in agent steps


@dataclass(frozen=True)
class Order:
    size: int
    seed: int
    allowance: float  # in agent steps


@dataclass(frozen=True)
class Stepper:
    make: Callable[[int, int], Any]
    species: Sequence[str]
    named: Mapping[str, Any]
    steps: int
    time_step: float

    def __call__(self, order: Order) -> tuple[Run | None, float]:
        """The run and its work. There is no run if the work outgrew its allowance."""
        model = self.make(order.size, order.seed)
        if not callable(getattr(model, "step", None)):
            raise InputError(
                f"runs: your function returned a {type(model).__name__}. Return a Mesa model that "
                "has not yet been run."
            )
        counters = {
            name: _counter(model, name, self.named.get(name, name)) for name in self.species
        }
        # Before Mesa 3.5, scheduled events happen only if the model's simulator drives it.
        simulator = None if hasattr(model, "run_for") else getattr(model, "simulator", None)
        advance = partial(simulator.run_for, 1) if simulator else model.step
        counts, work = [_count(counters)], 0.0
        while len(counts) <= self.steps and (len(counts) == 1 or getattr(model, "running", True)):
            work += 1 + max(len(getattr(model, "agents", ())), _MERELY_COUNTED * sum(counts[-1]))
            if work > order.allowance:
                return None, order.allowance
            advance()
            counts.append(_count(counters))
        times = np.arange(len(counts), dtype=np.float64) * self.time_step
        return Run(f"with seed {order.seed}", order.size, times, np.array(counts, float)), work


def _count(counters: Mapping[str, Callable[[], Any]]) -> list[float]:
    counts = {name: counter() for name, counter in counters.items()}
    for name, count in counts.items():
        if not isinstance(count, Real) or not 0 <= float(count) < np.inf:
            raise InputError(
                f"species: the count of {name!r} is {count!r:.40}. Give a function of the model "
                "that returns a number from 0 up."
            )
    return list(counts.values())


def _counter(model: Any, species: str, wanted: Any) -> Callable[[], Any]:
    """`wanted` is an agent class or a function, or names a reporter, a class or an attribute."""
    if isinstance(wanted, type):
        return partial(_members, model, wanted)
    if callable(wanted):
        return partial(wanted, model)
    reporters = getattr(getattr(model, "datacollector", None), "model_reporters", {})
    classes = {kind.__name__: kind for kind in getattr(model, "agent_types", ())}
    attributes = [name for name in dir(model) if not name.startswith("_")]
    if len(found := naming(str(wanted), list(reporters))) == 1:
        return _reporter(model, reporters[found[0]])
    if len(found := naming(str(wanted), list(classes))) == 1:
        return partial(_members, model, classes[found[0]])
    if len(found := naming(str(wanted), attributes)) == 1:
        return partial(getattr, model, found[0])
    there = listed([*reporters, *classes]) or "none"
    raise InputError(
        f"species: nothing in your model is named {wanted!r}. Give species={{{species!r}: ...}} a "
        "reporter's name, an agent class, or a function of the model. Its reporters and classes "
        f"are {there}."
    )


def _members(model: Any, kind: type) -> int:
    return sum(len(agents) for k, agents in model.agents_by_type.items() if issubclass(k, kind))


def _reporter(model: Any, reporter: Any) -> Callable[[], Any]:
    """Any of the four forms that a `DataCollector` takes."""
    if isinstance(reporter, str):
        return partial(getattr, model, reporter)
    if isinstance(reporter, list):
        return partial(reporter[0], *reporter[1])
    return reporter if ismethod(reporter) else partial(reporter, model)
