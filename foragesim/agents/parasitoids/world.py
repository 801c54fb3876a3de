"""The Mesa model of hosts and parasitoids, with discrete generations."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import mesa
import numpy as np

from foragesim.agents.world.base import Model
from foragesim.scenarios.parasitoids import HostParasitoid

MAX_INDIVIDUALS = 1e6
_AGENTS_PER_TICK = 10_000


class Host(mesa.Agent):
    """`risk` is how exposed it is to attack, relative to the average host."""

    model: "HostWorld"

    def __init__(self, model: "HostWorld") -> None:
        super().__init__(model)
        k = model.aggregation
        self.risk = self.random.gammavariate(k, 1 / k) if 0 < k < math.inf else 1.0
        self.attacked = False

    def offspring(self) -> int:
        """Hosts if it escaped, and parasitoids if it did not."""
        life = self.model.life
        mean = life.parasitoid.conversion if self.attacked else life.host.fecundity
        return int(mean + self.random.random())


class Parasitoid(mesa.Agent):
    model: "HostWorld"

    def __init__(self, model: "HostWorld") -> None:
        super().__init__(model)
        self.attacks = 0

    def search(self, hosts: list[Host], summed_risks: Any) -> None:
        """Meet each host at a rate in proportion to its risk, whether or not it is taken."""
        model, rng = self.model, self.model.rng
        rate = model.life.parasitoid.attack_rate_at(len(hosts) / model.size) / model.size
        expected = rate * summed_risks[-1]
        if expected > len(hosts):  # asking each host is then quicker than drawing each attack
            meetings = rng.poisson(np.minimum(rate * np.diff(summed_risks, prepend=0), 1e9))
            self.attacks, met = int(meetings.sum()), np.flatnonzero(meetings)
        else:
            self.attacks = int(rng.poisson(expected))
            met = summed_risks.searchsorted(rng.random(self.attacks) * summed_risks[-1])
        for index in met.tolist():
            hosts[index].attacked = True


class HostWorld(Model):
    """A `host-parasitoid` scenario with `size` individuals to a unit of density.

    `step()` is one generation. `reference` is the parasitoid density at which a changing k
    is stated. `attacked_share` is of the hosts of the generation before.
    """

    def __init__(
        self,
        scenario: HostParasitoid,
        size: float,
        reference: float | None = None,
        rng: Any = None,
        max_events: float = math.inf,
        waiting: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__(rng)
        self.life, self.size, self.reference = scenario, size, reference
        self.max_events, self.waiting = max_events, waiting
        self.generation = self.events = 0
        self.attacked_share = math.nan
        self.stopped: str | None = None  # why the run ended early
        self._populate(*(round(density * size) for density in scenario.initial_densities))

    @property
    def hosts(self) -> list[Host]:
        return self._all(Host)

    @property
    def parasitoids(self) -> list[Parasitoid]:
        return self._all(Parasitoid)

    def _all(self, kind: type) -> list[Any]:
        groups = self.agents_by_type
        return [agent for each in groups if issubclass(each, kind) for agent in groups[each]]

    def step(self) -> None:
        if self.stopped:
            return
        hosts, parasitoids = self.hosts, self.parasitoids
        if self.events + len(hosts) + len(parasitoids) > self.max_events:
            self._stop(f"it reached the limit of {self.max_events:g} events")
            return
        self.events += len(hosts) + len(parasitoids)
        summed_risks = np.cumsum([host.risk for host in hosts])
        for parasitoid in parasitoids if hosts else ():
            parasitoid.search(hosts, summed_risks)
            self.waiting()
        young = [0, 0]
        for host in self._patiently(hosts):
            young[host.attacked] += host.offspring()
        if sum(young) > MAX_INDIVIDUALS:
            self._stop(f"it reached the limit of {MAX_INDIVIDUALS:g} individuals")
            return
        self.attacked_share = sum(host.attacked for host in hosts) / (len(hosts) or math.nan)
        for agent in self._patiently([*hosts, *parasitoids]):
            agent.remove()
        self._populate(*young)
        self.generation += 1
        self.running = self.generation < self.life.generations

    def _populate(self, hosts: int, parasitoids: int) -> None:
        density = parasitoids / self.size
        self.aggregation = self.life.parasitoid.aggregation_for(density, self.reference)
        for kind in self._patiently([Host] * hosts + [Parasitoid] * parasitoids):
            kind(self)

    def _patiently(self, items: Any) -> Iterator[Any]:
        for index, item in enumerate(items):
            if index % _AGENTS_PER_TICK == 0:
                self.waiting()
            yield item

    def _stop(self, reason: str) -> None:
        self.stopped, self.running = reason, False
