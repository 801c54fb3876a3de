"""One individual's life in a food web: it enters states, waits, decides, and dies."""

import math
from numbers import Real

import mesa

from foragesim.agents.web.surroundings import Clock, Group, Surroundings
from foragesim.agents.world.events import Event, cancel
from foragesim.agents.world.handling import gamma_with_mean_1
from foragesim.scenarios.errors import InputError, suggestion

_NUMBER = (float, Real)  # float first, as the abstract check is slow
_TIE = 1 + 1e-12  # three waits of 0.1 end together with one of 0.3
_MOST_TRIES = 1000


class Individual(mesa.Agent):
    """A Mesa agent that does what a food web's events say.

    To change how it behaves, override `preference`, `wait`, `inherit` or `on_enter`. Events and
    states are named as in the file.
    """

    model: Surroundings

    def __init__(self, model: Surroundings) -> None:
        super().__init__(model)
        self.species = self.state = ""  # the world sets these before it calls any of the four
        self._group: Group | None = None  # of its state, while it lives
        self._due: dict[Clock, float] = {}  # in the file's order
        self._appointment: Event | None = None
        self._followed = False
        model._unplaced[self] = None

    @property
    def alive(self) -> bool:
        return self._group is not None

    # Decisions

    def preference(self, event: str, partner: "Individual | None") -> float:
        """The probability of going ahead: the event's `when` or `chance`, or else 1."""
        gate = self.model.gates.get((self.species, event))
        return gate() if gate else 1.0

    def wait(self, event: str) -> float:
        """How long it will wait for this event, before that is scaled by ε."""
        assert self._group is not None
        clock = self.model.clocks[self._group][event]
        return clock.mean * gamma_with_mean_1(self.model.random, clock.event.shape)

    def inherit(self, parent: "Individual") -> None:
        """Called once at birth. By default nothing is passed on."""

    def on_enter(self, state: str) -> None:
        """Called on entering a state, its first included, before that state's waits are drawn."""

    # What it does

    def enter(self, state: str) -> None:
        """Change to this state, which cancels the waits of the old one."""
        if self._group is None or state == self.state:
            return
        group = self.model.groups.get(f"{self.species}.{state}")
        if group is None:
            known = [each.removeprefix(f"{self.species}.") for each in self._group.species.states]
            raise InputError(
                f"enter: {self.species} has no state {state!r}. {suggestion(str(state), known)}"
            )
        self._leave()
        self._group, self.state = group, state
        group.add(self)
        self._settle()

    def remove(self) -> None:
        """Die. Whatever it was waiting for is lost."""
        if self._group is not None:
            self._log("death")
            self._leave()
            self.model.groups[self.species].discard(self)
        elif self not in self.model._unplaced:
            return  # it is dead already
        self.model._unplaced.pop(self, None)
        super().remove()

    def _place(self, state: str) -> None:
        model = self.model
        del model._unplaced[self]
        self._group = model.groups[state]
        self.species = self._group.species.name
        self.state = state.removeprefix(f"{self.species}.")
        model.groups[self.species].add(self)
        self._group.add(self)

    def _leave(self) -> None:
        assert self._group is not None
        self._group.discard(self)
        cancel(self._appointment)
        self._group, self._appointment, self._due = None, None, {}

    def _settle(self, founder: bool = False) -> None:
        model, group = self.model, self._group
        if group is None:
            return
        self._log("enter")
        self.on_enter(self.state)
        if self._group is group and (clocks := model.clocks[group].values()):
            left = self._under_way(list(clocks)) if founder else {}
            self._due = {
                clock: model.now + (left[clock] if clock in left else self._scaled_wait(clock))
                for clock in clocks
            }
            self._book()

    # Its clocks

    def _book(self) -> None:
        """It needs only one appointment, for the clock that is due first."""
        cancel(self._appointment)
        time = min(self._due.values())
        for clock, due in self._due.items():
            if due <= time * _TIE:
                self._next = clock
                self._appointment = self.model.queue.schedule(time, self._ring, clock.rank)
                return

    def _ring(self) -> None:
        clock, due = self._next, self._due
        clock.ring(self)
        if self._due is due:  # it is still in that state, so this clock starts again
            due[clock] = self.model.now + self._scaled_wait(clock)
            self._book()

    def _under_way(self, clocks: list[Clock]) -> dict[Clock, float]:
        """What is left of a founder's fast waits, which all began when it entered its state.

        It is found at a random moment of the shortest, given that no other has ended by then.
        Long waits are the likelier to be found, which adds 1 to the shape of their gamma law.
        """
        fast = [clock for clock in clocks if clock.event.timed and clock.event.is_fast]
        if not fast:
            return {}
        random, shortest = self.model.random, min(fast, key=lambda clock: clock.mean)
        scale = shortest.mean / shortest.event.shape / shortest.speed
        for _ in range(_MOST_TRIES):
            waits = {clock: self._scaled_wait(clock) for clock in fast}
            waits[shortest] += scale * random.expovariate(1.0)
            age = random.random() * waits[shortest]
            if age < min(waits.values()):
                return {clock: wait - age for clock, wait in waits.items()}
        return {}  # stays in this state are too brief to be found part-way

    def _scaled_wait(self, clock: Clock) -> float:
        wait = self.wait(clock.event.name)
        if not (isinstance(wait, _NUMBER) and 0 <= wait <= math.inf):
            raise InputError(
                f"{type(self).__name__}.wait gave {wait!r} for '{clock.event.name}'. "
                "Return a time of 0 or more, or super().wait(event)."
            )
        return float(wait) / clock.speed

    def _checked_preference(self, event: str, partner: "Individual | None") -> float:
        chance = self.preference(event, partner)
        try:
            if 0 <= chance <= 1:
                return chance
        except (TypeError, ValueError):
            pass
        raise InputError(
            f"{type(self).__name__}.preference gave {chance!r} for '{event}'. Return True, False, "
            "a probability from 0 to 1, or super().preference(event, partner)."
        )

    def _log(self, event: str, name: str | None = None) -> None:
        if self._followed:
            model = self.model
            model._log.append((self.unique_id, model.now, event, name, self.species, self.state))
