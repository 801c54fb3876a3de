"""The `exact` engine for hosts and parasitoids. An event is one host's draw of risk and fate."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from foragesim.agents.engine import MAX_COUNT, Batch, Forecast, Setup, Tick
from foragesim.agents.parasitoids.results import observe, scenario_of
from foragesim.agents.serial_batch import Halted, run_serially
from foragesim.scenarios.base import Floats

LANES = 1
MAX_EVENTS = 5e9
MAX_INDIVIDUALS = MAX_COUNT

_HOSTS_AT_ONCE = 2**16


def forecast(setup: Setup, path: pd.DataFrame, lanes: int) -> Forecast:
    k = scenario_of(setup).parasitoid.aggregation_for(1.0, None)
    hosts, parasitoids = (path[name] * setup.size for name in setup.scenario.species)
    events = float(hosts[parasitoids > 1e-3].sum())
    each = 6e-9 if math.isinf(k) else 12e-9 if k == 1 else 25e-9 if k > 1 else 45e-9
    return Forecast(
        events, float(max(hosts.max(), parasitoids.max())), each * events + 2e-5 * len(path)
    )


def run_batch(setup: Setup, replicates: range, tick: Tick) -> Batch:
    return run_serially(
        partial(_Population, setup), partial(observe, setup.size), setup, replicates, tick
    )


class _Population:
    def __init__(self, setup: Setup, rng: np.random.Generator) -> None:
        self.setup, self.scenario, self.rng = setup, scenario_of(setup), rng
        self.hosts, self.parasitoids = (
            round(density * setup.size) for density in self.scenario.initial_densities
        )
        self.events = 0

    def count(self) -> Floats:
        return np.array([self.hosts, self.parasitoids], dtype=float)

    def advance(self, until: float, waiting: Callable[[], None]) -> None:
        if until == 0:
            return
        attacked = self._attack(waiting) if self.parasitoids else 0
        self.hosts = self._offspring(self.hosts - attacked, self.scenario.host.fecundity)
        self.parasitoids = self._offspring(attacked, self.scenario.parasitoid.conversion)

    def _attack(self, waiting: Callable[[], None]) -> int:
        """Each host draws its risk, and then the time of its first attack in the season."""
        limit = self.setup.max_events or MAX_EVENTS
        if self.events + self.hosts > limit:
            raise Halted(f"it reached the limit of {limit:g} events")
        self.events += self.hosts
        parasitoid, density = self.scenario.parasitoid, self.parasitoids / self.setup.size
        k = parasitoid.aggregation_for(density, self.setup.given)
        attacks, attacked = parasitoid.attack_rate_at(self.hosts / self.setup.size) * density, 0
        for first in range(0, self.hosts, _HOSTS_AT_ONCE):
            hosts = min(self.hosts - first, _HOSTS_AT_ONCE)
            risks = self.rng.standard_gamma(k, hosts) / k if 0 < k < math.inf else 1.0
            exposure = attacks * risks
            attacked += int(np.count_nonzero(self.rng.standard_exponential(hosts) < exposure))
            waiting()
        return attacked

    def _offspring(self, parents: int, mean: float) -> int:
        """Each leaves the whole part of `mean`, and one more with the chance of the rest."""
        if parents * mean > MAX_COUNT or parents > MAX_COUNT:
            raise Halted(f"it reached the limit of {MAX_COUNT:.1e} individuals")
        return parents * int(mean) + int(self.rng.binomial(parents, mean % 1))
