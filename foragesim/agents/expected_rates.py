"""How many events a replicate of a table will hold, for sizing and for refusing in time."""

import numpy as np
import pandas as pd

from foragesim.agents.engine import Setup
from foragesim.scenarios.base import Floats
from foragesim.scenarios.table import Table, Transition


def table_of(setup: Setup) -> Table:
    return Table.of(setup.scenario, setup.size, setup.epsilon, setup.hold)


class ExpectedRates:
    """A replicate that stays near `path`: `counts[slot, time]` and `rates[transition, time]`."""

    def __init__(self, table: Table, path: pd.DataFrame) -> None:
        self.path = path
        self.counts, self._gates = table.along(path)
        self.rates = np.zeros((len(table.transitions), len(path)))
        for rate, transition in zip(self.rates, table.transitions, strict=True):
            pair = self.counts[transition.actor] * self.counts[transition.partner]
            if transition.litter is None:
                rate[:] = transition.coefficient * pair * self.openness(transition)

    def total(self, rate: Floats) -> float:
        """The integral of a rate over the run."""
        return float(np.trapezoid(rate, self.path["time"]))

    def openness(self, transition: Transition) -> Floats | float:
        """The mean value of the transition's gate."""
        if transition.gate is None:
            return 1.0
        value = self._gates[transition.gate]
        return 1 - value if transition.refusal else value


def expected_events(setup: Setup, path: pd.DataFrame) -> float:
    """Events in one replicate that stays near `path`."""
    with np.errstate(over="ignore", invalid="ignore"):
        table = table_of(setup)
        expected = ExpectedRates(table, path)
        events = expected.total(expected.rates.sum(axis=0)) + len(table.windows)
        return float(np.nan_to_num(events, nan=np.inf))


def peak_counts(setup: Setup, path: pd.DataFrame) -> Floats:
    """The most individuals of each species along `path`."""
    peaks = path[list(setup.scenario.species)].max().to_numpy()
    return setup.scenario.headcounts(peaks, setup.size, setup.epsilon)
