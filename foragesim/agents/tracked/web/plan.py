"""A food web's table of transitions, with the rows of gamma and fixed waits handed to clocks.

All that sets one individual apart from another in its state is its clocks. So only those in states
with clocks are kept singly, and a row that takes one from such a state takes any of them.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from foragesim.agents.compiled.layout import Layout
from foragesim.agents.engine import Setup
from foragesim.agents.tracked.arrays import NOBODY, Array, record_type
from foragesim.scenarios.web.description import Effect, Event
from foragesim.scenarios.web.table import WebTable

# A transition: its rate as in `Layout`, its steps, and the row that holds the size of its litter.
# `ceiling` is the most that its gate can be for now, and `up_to` a running total of rates.
_ROW = record_type("up_to coefficient", "actor partner gate ceiling first last young nursery")
_STEP = record_type("by", "slot")
# When it rings, one of the rows from `first` to `last` may fire, each by its share of 1/`mean`.
# Times are multiplied by `haste` to put them in order, which settles ties.
_CLOCK = record_type("mean shape haste", "slot fast first last")
# Its clocks are those from `first` to `last`, and `shortest` is the shortest of the fast ones.
# Those who are `arriving` are counted already, and still have to be given their clocks.
_STATE = record_type("arriving", "slot first last shortest members")

_TIE = 1e-12  # waits that end this near to each other, as a share of the time, go by the file


class Plan(NamedTuple):
    rows: Array  # those that come at a rate, and then those of each clock
    steps: Array
    clocks: Array
    states: Array  # those with clocks
    state_of: Array  # [slot], its number among `states`


class _Table(WebTable):
    """Keeps who leaves and who enters, as an exchange resets clocks and yet changes no count."""

    def __init__(self, setup: Setup) -> None:
        self.steps: list[list[tuple[int, int]]] = []  # [transition]
        super().__init__(setup.scenario, setup.size, setup.epsilon, setup.hold, False)

    def _add(  # type: ignore[override]
        self, name: str, rate: float, actors: Any, changes: Iterable[Any], *more: Any, **named: Any
    ) -> None:
        super()._add(name, rate, actors, steps := list(changes), *more, **named)
        if len(self.steps) < len(self.transitions):
            self.steps.append([(slot, by) for slot, by in steps if by])

    def _steps(
        self, event: Event, effect: Effect, origin: str, met: str | None
    ) -> list[tuple[str, int]]:
        steps, dead = event.changes(effect, origin, met), {"dies": origin, "kills": met}.get(effect)
        if dead and not steps and any(e.timed and dead in e.origins for e in self.web.events):
            return [(dead, -1), (dead, 1)]  # a constant species gets a new one, with new clocks
        return steps


class Planned:
    """What all replicates of a setup share. The first `at_a_rate` rows belong to no clock."""

    def __init__(self, setup: Setup) -> None:
        self.table = table = _Table(setup)
        self.layout = layout = Layout(table)
        self.seasons, ceilings = layout.ceilings()
        self._ceilings = (ceilings if len(ceilings) else layout.rates)["gate"]
        self._rows: list[tuple[Any, ...]] = []
        self._steps: list[tuple[int, int]] = []
        census = table.census
        timed = [event for event in census.events if event.timed]
        self._add_rows({each.name for each in table.transitions} - {each.key for each in timed})
        self.at_a_rate = len(self._rows)

        slots = sorted({census.slot[event.origins[0]] for event in timed})
        timed_by_state = sorted(timed, key=lambda event: census.slot[event.origins[0]])
        clocks = np.array([self._clock(event, timed) for event in timed_by_state], _CLOCK)
        states, state_of = np.zeros(len(slots), _STATE), np.full(census.slots, NOBODY)
        for number, slot in enumerate(slots):
            own = np.flatnonzero(clocks["slot"] == slot)
            fast = own[clocks["fast"][own] > 0]
            shortest = min(fast, key=lambda k: clocks["mean"][k], default=NOBODY)
            states[number], state_of[slot] = (0, slot, own[0], own[-1] + 1, shortest, 0), number
        rows, steps = np.array(self._rows, _ROW), np.array(self._steps, _STEP)
        self.plan = Plan(rows, steps, clocks, states, state_of)

    def _clock(self, event: Event, timed: list[Event]) -> tuple[Any, ...]:
        table, first = self.table, len(self._rows)
        self._add_rows({event.key})
        mean = float(table.web.cased(event.after)) / event.speed(table.epsilon)  # type: ignore[arg-type]
        haste = 1 - _TIE * (len(timed) - timed.index(event))
        slot = table.census.slot[event.origins[0]]
        return mean, event.shape, haste, slot, event.is_fast, first, len(self._rows)

    def _add_rows(self, names: set[str]) -> None:
        litters = {parent: rest for _, parent, *rest in self.layout.litters.tolist()}
        for k, transition in enumerate(self.table.transitions):
            if transition.name in names and not transition.litter:
                first = len(self._steps)
                self._steps += [(by, slot) for slot, by in self.table.steps[k]]
                rate, litter = self.layout.rates[k].item(), litters.get(k, (NOBODY, NOBODY))
                self._rows.append((0, *rate, self._ceilings[k], first, len(self._steps), *litter))
