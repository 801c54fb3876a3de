"""What is counted in a food web, and the result columns that follow from the counts."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from foragesim.scenarios.base import Floats
from foragesim.scenarios.census import NO_GROUP, ONE, Hold, ratio, rounded
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.expressions.tree import ROUNDING, TIME
from foragesim.scenarios.web.description import Event
from foragesim.scenarios.web.faults import require_valid
from foragesim.scenarios.web.schema import FoodWeb

Densities = Mapping[str, float]  # by state


class WebCensus:
    """Where each count sits in a state vector.

    `slot[state]` counts individuals. From `first_tally` on, `went[event]` and `refused[event]`
    count how often it went ahead, or did not, since the last sample.

    With `hold` it is a feeding trial: `events` are the fast ones and the kills, nobody is born,
    dies, arrives or grows up, time stands at 0, and every event is tallied.
    """

    def __init__(
        self, scenario: FoodWeb, size: float, epsilon: float, hold: Hold | None = None
    ) -> None:
        web = self.web = scenario.web
        self.source, self.size, self.epsilon, self.hold = scenario.source, size, epsilon, hold
        scenario.require_individuals()
        self._require_probabilities()
        self.events = [e for e in web.events if e.orders and (not hold or e.is_fast or e.kills)]
        self.per_density = {n: each.per_density(size, epsilon) for n, each in web.species.items()}
        self.slot = {state: ONE + 1 + place for place, state in enumerate(web.states)}
        self.slots = self.first_tally = ONE + 1 + len(self.slot)
        self.went = self._allot([e for e in self.events if hold or e.gate is not None])
        self.refused = self._allot([e for e in self.events if e.gate is not None])
        self.groups = np.full(self.slots, NO_GROUP)
        for number, stage in enumerate(web.stages):
            self.groups[[self.slot[state] for state in stage.states]] = number

    def _require_probabilities(self) -> None:
        for event in self.web.events:
            if any(chance > 1 for chance, _ in event.draws(self.epsilon)):
                raise InputError(
                    f"{self.source}: {event.key}: an epsilon of {self.epsilon:g} would give one of "
                    "its effects a probability above 1. Give an epsilon of at most 1."
                )

    def _allot(self, events: list[Event]) -> dict[Event, int]:
        first, self.slots = self.slots, self.slots + len(events)
        return {event: first + place for place, event in enumerate(events)}

    def initial(self, start: Densities, *, whole: bool = True) -> Floats:
        """The state vector at time 0."""
        counts = np.zeros(self.slots)
        counts[ONE] = 1
        for name, species in self.web.species.items():
            exact = np.array([start[state] for state in species.states]) * self.per_density[name]
            counts[[self.slot[s] for s in species.states]] = rounded(exact) if whole else exact
        return counts

    def along(self, path: pd.DataFrame) -> Floats:
        """The counts [slot, time] of a replicate that follows a mean field's path."""
        counts = np.zeros((self.slots, len(path)))
        counts[ONE] = 1
        for state, species in self.web.states.items():
            density = path[state] if state in path else path[species.name] / len(species.states)
            counts[self.slot[state]] = np.nan_to_num(density) * self.per_density[species.name]
        return counts

    def densities(self, counts: Floats) -> dict[str, Floats]:
        """Of each species and then each state, from state vectors [..., slot]."""
        web = self.web
        groups = {n: (n, each.states) for n, each in web.species.items()}
        groups |= {state: (each.name, (state,)) for state, each in web.states.items()}
        return {
            column: counts[..., [self.slot[s] for s in states]].sum(-1) / self.per_density[species]
            for column, (species, states) in groups.items()
        }

    def observe(self, counts: Floats, times: Floats) -> dict[str, Floats]:
        """Result columns [..., sample] from state vectors [..., sample, slot].

        Preferences describe the interval that ends at the sample. So do a trial's further columns:
        `intake_CONSUMER_PREY`, and each event's `flux_LABEL` in the equations' units.
        """
        columns = self.densities(counts)
        for event, refused in self.refused.items():
            went = counts[..., self.went[event]]
            columns[f"preference_{event.label}"] = ratio(went, went + counts[..., refused])
        if not self.hold:
            return columns
        intervals = np.diff(times, prepend=np.nan)
        flux = {
            event: counts[..., slot] * self.epsilon**event.order / self.size / intervals
            for event, slot in self.went.items()
        }
        for consumer, prey in self.web.feeding:
            eaten = sum(flux[event] for event in self.web.kills(consumer, prey))
            columns[f"intake_{consumer}_{prey}"] = ratio(np.asarray(eaten), columns[consumer])
        return columns | {f"flux_{event.label}": values for event, values in flux.items()}

    def require_valid(self, counts: Floats, time: float, slack: float = ROUNDING) -> None:
        """Raises `InputError` if a rate is negative or undefined at these counts."""
        by_state = {name: float(value) for name, value in self.densities(counts).items()}
        require_valid(self.web, self.source, by_state | {TIME: 0.0 if self.hold else time}, slack)
