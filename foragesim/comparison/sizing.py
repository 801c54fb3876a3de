"""Choosing sizes that suit a scenario, and refusing runs that would outgrow the limits.

The mean field is consulted here to foresee the cost. The agents never see it.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from foragesim.agents.engine import Forecast, Setup
from foragesim.agents.ensemble import lanes_for
from foragesim.comparison.kinds import given, kind_of, part, solve_model
from foragesim.meanfield.solution import NoSuchModel, Solution
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.engines import ENGINES, needed
from foragesim.scenarios.errors import InputError, Unfit

DEFAULT_EPSILON = 0.01
MAX_CELLS = 1e8  # numbers in one ensemble's output
MAX_WORK = 2 * 3600.0  # core-seconds in one ensemble, unless --max-events is given
CORES = 2  # plans are made for a fixed machine, so that one seed gives one answer everywhere

_DEFAULT_WORK = 16.0
_FEWEST_CONSUMERS = 50
_RUNAWAY = 50  # times the forecast


class Planner:
    """Builds setups for one scenario and foresees what they cost."""

    def __init__(self, scenario: Scenario, custom: Mapping[str, Any] | None = None) -> None:
        scenario.require_individuals()
        self.scenario = scenario
        self.custom = {key: value for key, value in (custom or {}).items() if value is not None}
        self.kind, options = kind_of(scenario), scenario.individual_options()
        able = [e for e in self.kind.engines if not ENGINES[e].unmet(options, self.custom)]
        # Those that can run its whole populations, from the most literal to the fastest.
        self.able = [name for name in able if not ENGINES[name].sampled]
        self.engines = needed(self.able)
        self.sampler = next((name for name in able if ENGINES[name].sampled), None)
        stepless = (name for name in reversed(self.engines) if not ENGINES[name].leaps)
        self.default_engine = scenario.agents.engine or next(stepless, "mesa")

    @cached_property
    def classical(self) -> Solution | NoSuchModel:
        """The individuals' own classical solution, or the reason that there is none."""
        try:
            return solve_model(self._untried)
        except NoSuchModel as reason:
            return reason

    @cached_property
    def trial(self) -> Solution | NoSuchModel:
        """The solution to set against the individuals: the user's claim, or else `classical`."""
        model = self.scenario.model_on_trial
        if self._untried is self.scenario:
            return self.classical
        try:
            return solve_model(self.scenario, model)
        except NoSuchModel as reason:
            return reason

    @cached_property
    def _untried(self) -> Scenario:
        return self.scenario.without_trial()

    @cached_property
    def path(self) -> pd.DataFrame:
        """Roughly where the agents will go."""
        if isinstance(self.classical, Solution):
            return self.classical.frame
        return solve_model(self.scenario, "structured", self.scenario.agents.epsilon or 0.1).frame

    @cached_property
    def given(self) -> Any:
        return given(self.scenario)

    @cached_property
    def suitability(self) -> Any:
        """Whether the `sampler` can stand for this population, as its module's `Suitability`."""
        assert self.sampler
        setup = self.setup(self.sampler, 1.0, 1.0)
        self.forecast(setup, 1)  # refuses code that could not work
        return part(self.kind.engines[self.sampler]).suitability(self.scenario, self.custom)

    def require_suited(self, setup: Setup) -> None:
        if setup.traits.sampled and self.suitability.unfit:
            raise Unfit(self.scenario.source, self.suitability.unfit)

    @property
    def epsilon(self) -> float:
        if not self.scenario.uses_epsilon:
            return 1.0
        return self.scenario.agents.epsilon or DEFAULT_EPSILON

    def setup(self, engine: str, size: float, epsilon: float, **more: Any) -> Setup:
        more |= {"custom": self.custom, "modules": self.kind.engines}
        seed = self.scenario.agents.seed
        return Setup(self.scenario, engine, size, epsilon, seed, self.given, **more)

    def forecast(self, setup: Setup, replicates: int) -> Forecast:
        engine = setup.module
        return engine.forecast(setup, self.path, lanes_for(engine, replicates, CORES))

    def work(self, setup: Setup, replicates: int) -> float:
        """Core-seconds for the whole ensemble."""
        return self.forecast(setup, replicates).work * replicates

    def size_for(self, consumers: float) -> float:
        """The size at which there are about this many of the scarcest species that counts."""
        return consumers / self.scarcest

    @cached_property
    def scarcest(self) -> float:
        """That species' density at the start, or on average if it only arrives later."""
        scenario = self.scenario
        start = dict(zip(scenario.species, scenario.initial_densities, strict=True))
        usual = (start[name] or float(self.path[name].mean()) for name in scenario.sized_by)
        return min((d for d in usual if 0 < d < math.inf), default=max(start.values()) or 1.0)

    def affordable_size(self, setup: Setup, replicates: int, work: float) -> float:
        """The largest round size, up to the setup's own, within `work` and the engine's limits."""
        engine = setup.module
        size = round_down(setup.size)
        while size > self.size_for(1):
            forecast = self.forecast(replace(setup, size=size), replicates)
            if (
                forecast.work * replicates <= work
                and forecast.events <= engine.MAX_EVENTS / 2
                and forecast.individuals <= engine.MAX_INDIVIDUALS / 4
            ):
                break
            size = round_down(size * 0.99)
        return size

    def countable_size(self, setup: Setup, consumers: float) -> float:
        """The round size for this many consumers, or less if the counts would pass the limit."""
        size = self.size_for(consumers)
        peak = self.forecast(replace(setup, size=size), 1).individuals
        room = setup.module.MAX_INDIVIDUALS / 8
        return round_down(max(size * min(1, room / max(peak, 1)), self.size_for(1)))

    def draft(self, engine: str, max_events: float | None = None) -> tuple[Setup, int]:
        """The scenario's own ensemble and its number of replicates, with defaults filled in."""
        settings = self.scenario.agents
        setup = self.setup(engine, settings.size or 1.0, self.epsilon, max_events=max_events)
        if settings.size is None:
            size = self.countable_size(setup, setup.traits.consumers)
            if not setup.traits.leaps:
                # Sized for the default number, so that replicate k is the same however many run.
                largest = replace(setup, size=size)
                size = self.affordable_size(largest, setup.traits.replicates, _DEFAULT_WORK)
            setup = replace(setup, size=round_down(max(size, self.size_for(_FEWEST_CONSUMERS))))
        return setup, settings.replicates or setup.traits.replicates

    def plan(self, engine: str | None = None, max_events: float | None = None) -> tuple[Setup, int]:
        """The `draft`, refused if it would outgrow the limits."""
        setup, replicates = self.draft(engine or self.default_engine, max_events)
        self.require_feasible(setup, replicates)
        return self.guarded(setup), replicates

    def guarded(self, setup: Setup) -> Setup:
        """With a limit that soon stops a runaway, as when prey outlive their last predator."""
        most = setup.module.MAX_EVENTS
        expected = self.forecast(setup, 1).events
        limit = min(most, max(_RUNAWAY * expected, most / _RUNAWAY))
        return replace(setup, max_events=setup.max_events or float(f"{limit:.1e}"))

    def require_feasible(self, setup: Setup, replicates: int, kept: bool = True) -> None:
        if not setup.hold:  # trials ask once, of the scenario that they come from
            self.require_suited(setup)
        scenario, engine = self.scenario, setup.module
        forecast, limit = self.forecast(setup, replicates), setup.max_events or engine.MAX_EVENTS
        cells = replicates * len(scenario.times) * 1.5 * len(self.path.columns)
        order = list(self.kind.engines)
        faster = [name for name in order[order.index(setup.engine) + 1 :] if name in self.engines]
        fix = "Lower --size or raise --epsilon" if scenario.uses_epsilon else "Lower --size"
        fix += "" if setup.hold else ", or shorten the run"
        fix += f", or use --engine {faster[0]}" if faster else ""
        if kept and cells > MAX_CELLS:
            problem = f"the output would hold {cells:.1e} numbers, over the limit of {MAX_CELLS:g}"
            fix = "Lower --replicates or samples"
        elif not forecast.individuals <= engine.MAX_INDIVIDUALS:
            problem = (
                f"the population would reach about {forecast.individuals:.1e} individuals, over "
                f"the {setup.engine} engine's limit of {engine.MAX_INDIVIDUALS:.1e}"
            )
        elif setup.max_events is not None:
            return  # the user has set the limit, and the run stops there with what it has
        elif not forecast.events <= limit:
            problem = (
                f"a replicate would take about {forecast.events:.1e} "
                f"{'steps or events' if setup.traits.leaps else 'events'}, over the "
                f"{setup.engine} engine's limit of {limit:.1e} (--max-events)"
            )
        elif forecast.work * replicates > MAX_WORK:
            problem = f"it would take about {forecast.work * replicates / 3600:.3g} core-hours"
            fix = f"Give --max-events {2 * forecast.events:.0e} to run it anyway. Or: {fix}"
        else:
            return
        raise InputError(
            f"{scenario.source}: at size {setup.size:g} and epsilon {setup.epsilon:g}, "
            f"{problem}. {fix}."
        )


def round_down(value: float) -> float:
    """The largest of 1, 2, 3, 5, 10, 20, … (times any power of ten) that is not above `value`."""
    power = math.floor(math.log10(value) + 1e-12)
    digit = max(d for d in (1, 2, 3, 5) if d * 10.0**power <= value * (1 + 1e-9))
    return float(f"{digit}e{power}")
