"""The `leap` engine for patch leaving, whose cost depends on neither the size nor ε.

A sample of the foragers is followed in continuous time. After each short step the whole
population catches what the sample did for its size, and births and deaths are drawn in bulk.
Halving the step also doubles the sample, so it shows the errors of both.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from foragesim.agents.engine import MAX_COUNT, Batch, Forecast, Setup, Tick
from foragesim.agents.leaving.habitat import Habitat
from foragesim.agents.leaving.sample import Catch, Sample
from foragesim.agents.serial_batch import Halted, run_serially
from foragesim.scenarios.base import Floats

LANES = 1
MAX_EVENTS = 5e9  # those of the sample
MAX_INDIVIDUALS = MAX_COUNT

_CHANGE_PER_STEP = 0.025  # the most that births or deaths may change a population by
_EVENTS_PER_STEP = 8_000
_FEWEST_STEPS = 400
_LARGEST_SAMPLE = 5_000


def forecast(setup: Setup, path: pd.DataFrame, lanes: int) -> Forecast:
    habitat = Habitat.of(setup)
    prey, predators, times = (path[name].to_numpy() for name in ("prey", "predator", "time"))
    intake = path["intake_prey"].bfill().fillna(0).to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):
        risk = np.where(prey * habitat.prey_per_density >= 1, intake * predators / prey, 0)
    births = intake * habitat.scenario.predator.conversion * (predators * habitat.size >= 1)
    step = _step_length(habitat, np.maximum(risk, births), setup.step)
    step = np.minimum(step, setup.scenario.times[1])
    each = habitat.busyness(prey, intake)
    followed = np.minimum(
        _sample_size(habitat, prey, each, step, setup.step), predators * habitat.size
    )
    events = np.trapezoid(each * followed, times) + 1.5 * habitat.warm_up * each[0] * followed[0]
    work = 22e-9 * events + np.trapezoid((1.3e-4 + 3e-8 * followed) / step, times)
    counts = max(prey.max() * habitat.prey_per_density, predators.max() * habitat.size)
    return Forecast(float(events), float(counts), float(work))


def run_batch(setup: Setup, replicates: range, tick: Tick) -> Batch:
    habitat, limit = Habitat.of(setup), setup.max_events or MAX_EVENTS
    return run_serially(
        lambda rng: _Population(habitat, setup.step, limit, rng),
        habitat.observe,
        setup,
        replicates,
        tick,
    )


def _step_length(habitat: Habitat, fastest: Any, scale: float) -> Any:
    """`fastest` is the larger of a prey's risk and a forager's rate of breeding."""
    scenario = habitat.scenario
    slowest = _CHANGE_PER_STEP * _FEWEST_STEPS / scenario.duration
    stated = max(abs(scenario.prey.growth_rate), scenario.predator.mortality, slowest)
    pace = np.full_like(fastest, slowest) if habitat.trial else np.maximum(fastest, stated)
    return scale * _CHANGE_PER_STEP / pace


def _sample_size(habitat: Habitat, density: Any, busyness: Any, step: Any, scale: float) -> Any:
    if habitat.trial:  # a trial's standard error is the foragers' own, so all of them are followed
        return np.full_like(busyness, min(habitat.initial_predators, 200 * _LARGEST_SAMPLE))
    richness = np.clip(density / 10, 1, 4)  # in rich patches the same events make fewer visits
    return np.clip(richness * _EVENTS_PER_STEP / (busyness * step), 1, _LARGEST_SAMPLE / scale)


class _Population:
    def __init__(
        self, habitat: Habitat, scale: float, limit: float, rng: np.random.Generator
    ) -> None:
        self.habitat, self.scale, self.rng = habitat, scale, rng
        self.prey, self.predators = habitat.initial_prey, float(habitat.initial_predators)
        self.now, self.captures = -2 * habitat.warm_up, 0.0
        predator, density = habitat.scenario.predator, habitat.scenario.prey.initial
        # Running means for choosing steps. They start from an exhaustive forager's, and err fast.
        self.intake = density / (1 + predator.travel_time + predator.handling_time * density)
        self.risk = predator.initial * self.intake / density if density else 0.0
        self.sample = Sample(habitat, self._wanted(), limit, rng)

    @property
    def events(self) -> int:
        return int(self.sample.tally["events"])

    def count(self) -> Floats:
        captures, self.captures = self.captures, 0.0
        return np.array([self.prey, self.predators, captures])

    def advance(self, until: float, waiting: Callable[[], None]) -> None:
        while self.now < until:
            if self.now < 0:
                self._forage(0.0, self.prey, waiting)
                self.now = 0.0
                continue
            steps = np.ceil((until - self.now) / self._step() - 1e-9)
            end = until if steps <= 1 else self.now + (until - self.now) / steps
            if end == self.now:
                raise Halted("the densities changed too fast to follow")
            if self.habitat.trial:
                self.captures += self._forage(end, self.prey, waiting).prey * self.predators
            else:
                self._leap(end, waiting)
            self.now = end
            waiting()

    def _leap(self, end: float, waiting: Callable[[], None]) -> None:
        """Half the births of prey and deaths of foragers, then the foraging, then the rest."""
        step = end - self.now
        self._grow_and_die(step / 2)
        midway = self.prey * math.exp(-self.risk * step / 2)
        catch = self._forage(end, midway, waiting)
        breeding = self.habitat.young_per_meal * catch.meals
        # The young forage too, for the part of the step that they see.
        growth = math.expm1(min(breeding, 40.0))
        wanted = catch.prey * self.predators * (growth / breeding if breeding else 1.0)
        self._require_countable(self.predators * (1 + growth))
        taken = min(float(math.floor(wanted + self.rng.random())), self.prey)
        young = self.rng.poisson(
            self.predators * growth * (taken / wanted if wanted > self.prey else 1)
        )
        self.prey -= taken
        self.captures += taken
        self.predators += young
        self._grow_and_die(step / 2)

        self.intake += 0.2 * (catch.prey * self.habitat.epsilon / step - self.intake)
        self.risk += 0.5 * (taken / (midway * step) - self.risk) if self.prey else -self.risk
        if self.predators:
            self.sample.renew(growth / (1 + growth), end)
            wanted_size = self._wanted()
            if not 0.8 < len(self.sample.foragers) / wanted_size < 1.25:
                self.sample.resize(wanted_size)

    def _forage(self, end: float, prey: float, waiting: Callable[[], None]) -> Catch:
        if not (self.predators and prey):
            return Catch(0.0, 0.0)
        evenly = self.predators > 2 * len(self.sample.foragers)
        density = prey / self.habitat.prey_per_density
        return self.sample.forage((self.now, end), density, evenly, waiting)

    def _grow_and_die(self, time: float) -> None:
        scenario, rng = self.habitat.scenario, self.rng
        change = scenario.prey.growth_rate * time
        if change > 0 and self.prey:
            self._require_countable(self.prey * math.exp(change))
            self.prey += float(rng.negative_binomial(self.prey, math.exp(-change)))
        elif change < 0:
            self.prey -= float(rng.binomial(int(self.prey), -math.expm1(change)))
        dying = -math.expm1(-scenario.predator.mortality * time)
        self.predators -= float(rng.binomial(int(self.predators), dying))

    def _step(self) -> float:
        if not (self.prey or self.predators):
            return math.inf
        births = self.intake * self.habitat.scenario.predator.conversion if self.predators else 0.0
        return float(_step_length(self.habitat, max(self.risk, births), self.scale))

    def _wanted(self) -> int:
        density = self.prey / self.habitat.prey_per_density
        each = self.habitat.busyness(density, self.intake)
        step = min(
            self._step(), self.habitat.scenario.duration / (self.habitat.scenario.samples - 1)
        )
        return int(min(_sample_size(self.habitat, density, each, step, self.scale), self.predators))

    @staticmethod
    def _require_countable(count: float) -> None:
        if count > MAX_COUNT:
            raise Halted(f"it reached the limit of {MAX_COUNT:.1e} individuals")
