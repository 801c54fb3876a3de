"""How many events a community's replicate will hold, for sizing and for refusing in time."""

import numpy as np
import pandas as pd

from foragesim.agents.engine import Setup
from foragesim.scenarios.base import Floats
from foragesim.scenarios.census import ABSENT, ONE
from foragesim.scenarios.community import Community
from foragesim.scenarios.table import Move, Table, Transition


def table_of(setup: Setup) -> Table:
    assert isinstance(setup.scenario, Community)
    return Table(setup.scenario, setup.size, setup.epsilon, setup.hold)


class ExpectedRates:
    """A replicate that stays near `path`: `counts[slot, time]` and `rates[transition, time]`."""

    def __init__(self, table: Table, path: pd.DataFrame) -> None:
        self.table, self.path = table, path
        census = table.census
        self.counts = np.zeros((census.slots, len(path)))
        self.counts[ONE] = 1
        self._preference = np.ones_like(self.counts)  # in the slots of the prey
        searching = self._column("searching", 0) * census.predators_per_density
        self.counts[census.searching] = searching * self._shares("predator")
        for prey in range(len(table.parameters.names)):
            self._place_prey(prey)
        self.rates = np.zeros((len(table.transitions), len(path)))
        for rate, transition in zip(self.rates, table.transitions, strict=True):
            pair = self.counts[transition.actor] * self.counts[transition.partner]
            rate[:] = transition.coefficient * pair * self.openness(transition)

    def total(self, rate: Floats) -> float:
        """The integral of a rate over the run."""
        return float(np.trapezoid(rate, self.path["time"]))

    def openness(self, transition: Transition) -> Floats | float:
        """The share of the time for which the transition's gate lets it fire."""
        if transition.gate is None:
            return 1.0
        gate = self.table.gates[transition.gate]
        if isinstance(gate, Move):  # a patch is the best for about as long as its share says
            mobile = np.flatnonzero(self.table.parameters.mobile)
            movers = ["predator", *(self.table.parameters.names[prey] for prey in mobile)]
            return self._shares(movers[gate.choice - len(self.table.choices)])[gate.target]
        preference = self._preference[transition.partner]
        return 1 - preference if transition.refusal else preference

    def _column(self, name: str, otherwise: float) -> Floats:
        values = self.path[name].to_numpy() if name in self.path else np.nan * self.counts[ONE]
        return np.where(np.isnan(values), otherwise, values)

    def _shares(self, name: str) -> Floats:
        patches = self.table.parameters.patches
        return np.array(
            [self._column(f"{name}_share_{j + 1}", 1 / patches) for j in range(patches)]
        )

    def _place_prey(self, prey: int) -> None:
        parameters, census = self.table.parameters, self.table.census
        name = parameters.names[prey]
        shares = self._shares(name) if parameters.mobile[prey] else np.ones(parameters.patches)
        preference = self._column(f"preference_{name}", 1)
        for patch in np.flatnonzero(parameters.present[prey]):
            density, slot = self._column(name, 0) * shares[patch], census.prey[prey, patch]
            self.counts[slot], self._preference[slot] = (
                density * census.prey_per_density,
                preference,
            )
            if census.handling[prey, patch] != ABSENT:
                busy = parameters.search_rate[prey, patch] * parameters.handling_time[prey, patch]
                searching = self.counts[census.searching[patch]]
                self.counts[census.handling[prey, patch]] = busy * preference * density * searching


def expected_events(setup: Setup, path: pd.DataFrame) -> float:
    """Events in one replicate that stays near `path`."""
    with np.errstate(over="ignore", invalid="ignore"):
        expected = ExpectedRates(table_of(setup), path)
        return float(np.nan_to_num(expected.total(expected.rates.sum(axis=0)), nan=np.inf))


def peak_counts(setup: Setup, path: pd.DataFrame) -> tuple[float, float]:
    """The most prey of any one type, and the most predators, along `path`."""
    *prey, predators = path[list(setup.scenario.species)].max()
    return max(prey) * setup.size / setup.epsilon, predators * setup.size
