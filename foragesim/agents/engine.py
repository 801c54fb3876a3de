"""What an engine is given, and what it returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Generic, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from foragesim.scenarios.base import AnyKind, Floats, Scenario
from foragesim.scenarios.census import Hold
from foragesim.scenarios.engines import ENGINES, Engine
from foragesim.scenarios.errors import InputError, suggestion

MAX_COUNT = 2.0**53  # floats count exactly up to here


def members(scenario: Scenario, size: float) -> int:
    density = scenario.consumer_density
    return max(round(density * size), 1) if density else 0


@dataclass(frozen=True)
class Setup(Generic[AnyKind]):
    """Everything that decides a replicate's result, besides its number."""

    scenario: AnyKind
    engine: str
    size: float
    epsilon: float
    seed: int
    given: Any  # computed elsewhere and handed over as plain data: a start, a stopping rule
    hold: Hold | None = None  # makes it a feeding trial
    step: float = 1.0  # multiplies the leap's own choice of step
    max_events: float | None = None  # for each replicate; None means the engine's MAX_EVENTS
    stream: tuple[int, ...] = ()  # tells apart the ensembles of one study
    custom: Mapping[str, Any] = field(default_factory=dict)  # a user's class or rule, for Mesa
    watch: tuple[float, float] | None = None  # when to log a few lives of Mesa's first replicate
    modules: Mapping[str, str] = field(kw_only=True)  # the kind's engines, for a worker to import

    def __post_init__(self) -> None:
        scenario, name = self.scenario, self.engine
        if name not in self.modules:
            raise InputError(
                f"--engine: {scenario.kind} scenarios have no engine '{name}'. "
                + suggestion(name, self.modules)
            )
        if unmet := self.traits.unmet(scenario.individual_options(), self.custom):
            raise InputError(
                f"{scenario.source}: the {name} engine cannot honour {', '.join(unmet)}. "
                f"Use --engine {'mesa' if self.custom else 'tracked'}."
            )

    @property
    def traits(self) -> Engine:
        return ENGINES[self.engine]

    @property
    def members(self) -> int:
        """The consumers at the start, which a sample keeps throughout."""
        return members(self.scenario, self.size)

    @property
    def module(self) -> "EngineModule":
        return import_module(f"foragesim.{self.modules[self.engine]}")  # type: ignore[return-value]

    def seeds(self, replicate: int) -> np.random.SeedSequence:
        """The one source of a replicate's randomness."""
        return np.random.SeedSequence(self.seed, spawn_key=(*self.stream, replicate))


@dataclass(frozen=True)
class Batch:
    """The results of consecutive replicates."""

    columns: dict[str, Floats]  # [replicate, sample], species first; NaN after an early stop
    events: NDArray[np.int64]  # [replicate]
    stopped: list[str | None]  # why each replicate ended early, as a clause
    lives: dict[str, list[Any]] = field(default_factory=dict)  # the log's columns, if watched


@dataclass(frozen=True)
class Forecast:
    """What one replicate is expected to take."""

    events: float  # in the unit that MAX_EVENTS limits: events, or steps of a leap
    individuals: float  # the peak of what MAX_INDIVIDUALS limits
    work: float  # seconds on one ordinary core, by formula and never by the clock


# Engines call this several times a second with the share of their batch that is done. It raises
# when the run has been cancelled.
Tick = Callable[[float], None]


class EngineModule(Protocol):
    """One kind's engine is a module with these names."""

    LANES: int  # the most replicates worth running in one batch
    MAX_EVENTS: float
    MAX_INDIVIDUALS: float

    def forecast(self, setup: Setup, path: pd.DataFrame, lanes: int) -> Forecast:
        """The cost of one of `lanes` replicates that follow `path`. Used for sizing alone."""

    def run_batch(self, setup: Setup, replicates: range, tick: Tick) -> Batch: ...
