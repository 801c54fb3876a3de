"""A food web with its names resolved. Every route reads this, and shares nothing else.

A state is named as results name it: `SPECIES.STATE`, or `SPECIES` if that has no states.
Expressions keep the parameters' names, for printing; `Web.numeric` puts their numbers in.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product as combinations
from typing import Any, Literal

import numpy as np

from foragesim.scenarios.base import Floats
from foragesim.scenarios.expressions.bounds import windows
from foragesim.scenarios.expressions.cases import by_cases
from foragesim.scenarios.expressions.tree import TIME, Expression, product, substitute, total

Effect = Literal["to", "partner_to", "kills", "dies", "offspring"]

_POINTS = 512


@dataclass(frozen=True)
class Species:
    name: str
    states: tuple[str, ...]  # the young and immigrants arrive in the first
    initial: Mapping[str, float]  # by state, as given; the fast events have not yet shared it out
    abundant: bool
    constant: bool
    immigration: Expression  # 0 if there is none
    batch: int

    @property
    def has_states(self) -> bool:
        return self.states != (self.name,)

    def per_density(self, size: float, epsilon: float) -> float:
        return size / epsilon if self.abundant else size


@dataclass(frozen=True, eq=False)
class Event:
    name: str  # as in the file
    label: str  # the same, or `SPECIES.NAME` where names repeat
    species: Species
    origins: tuple[str, ...]  # the states in which it is done
    partner: Species | None
    partners: tuple[str, ...]  # the states that are met
    rate: Expression  # 1 / after, where that was given
    after: Expression | None
    shape: float  # of the wait's gamma law: 1 is exponential, and infinity is fixed
    gate: Expression | None  # `when` or `chance`: the probability of going ahead
    all_or_nothing: bool  # whether the gate is a `when`
    to: str | None  # with `dies`, only if the death does not take place
    partner_to: str | None
    kills: bool
    dies: bool
    offspring: Expression | None
    slow: bool
    timed: bool  # whether it has a clock of its own, as gamma and fixed waits do

    @property
    def key(self) -> str:
        return f"species.{self.species.name}.events.{self.name}"

    @cached_property
    def orders(self) -> dict[Effect, int]:
        """Each effect's order: 1 for a fast change of state, plus 1 if the species is abundant."""
        own, theirs = self.species.abundant, bool(self.partner and self.partner.abundant)
        effects: dict[Effect, tuple[Any, int]] = {
            "to": (self.to and self.origins != (self.to,), own + (not self.slow)),
            "partner_to": (
                self.partner_to and self.partners != (self.partner_to,),
                theirs + (not self.slow),
            ),
            "kills": (self.kills, theirs),
            "dies": (self.dies, own),
            "offspring": (self.offspring is not None, own),
        }
        return {effect: int(order) for effect, (present, order) in effects.items() if present}

    @property
    def order(self) -> int:
        """K: the event happens size × ε^−K × its flux times in unit time."""
        return max(self.orders.values(), default=int(self.species.abundant))

    @property
    def is_fast(self) -> bool:
        """Whether it changes a state as behaviour does."""
        return not self.slow and bool(self.orders.keys() & {"to", "partner_to"})

    def speed(self, epsilon: float) -> float:
        """What multiplies one individual's rate, and divides its wait."""
        return epsilon ** (self.species.abundant - self.order)

    def draws(self, epsilon: float) -> list[tuple[float, tuple[Effect, ...]]]:
        """Independent draws: a probability, and the effects that take place together with it."""
        together: dict[Any, list[Effect]] = {}
        for effect, order in self.orders.items():
            fate = effect in ("kills", "dies") or (effect == "offspring" and self._with_a_death)
            together.setdefault(order if fate else effect, []).append(effect)
        return [
            (1.0 if key == "offspring" else self._share(effects[0], epsilon), tuple(effects))
            for key, effects in together.items()
        ]

    def brood_scale(self, epsilon: float) -> float:
        """What multiplies the mean number of offspring, once their draw has succeeded."""
        return 1.0 if self._with_a_death else self._share("offspring", epsilon)

    @property
    def _with_a_death(self) -> bool:
        return self.orders["offspring"] in (self.orders.get("kills"), self.orders.get("dies"))

    def _share(self, effect: Effect, epsilon: float) -> float:
        return epsilon ** (self.order - self.orders[effect])

    def changes(self, effect: Effect, origin: str, met: str | None) -> list[tuple[str, int]]:
        """What an effect does to the counts, where `offspring` stands for one young."""
        if effect == "offspring":
            return [(self.species.states[0], 1)]
        own = effect in ("to", "dies")
        species, state = (self.species, origin) if own else (self.partner, met)
        assert species and state
        if effect in ("kills", "dies"):
            return [] if species.constant else [(state, -1)]
        target = self.to if own else self.partner_to
        return [(state, -1), (target, 1)] if target and target != state else []

    def cases(self) -> Iterator[tuple[str, str | None]]:
        """Each pair of the actor's state and its partner's."""
        return combinations(self.origins, self.partners or (None,))


@dataclass(frozen=True)
class Flux:
    """Among infinitely many individuals, densities change by `flux` × (`fast` / ε + `slow`)."""

    event: Event | None  # none for immigration
    origin: str | None
    met: str | None
    flux: Expression
    fast: Mapping[str, int]
    slow: Mapping[str, Expression]


@dataclass(frozen=True)
class Stage:
    """States that fast events connect. It is one variable of the classical model."""

    name: str  # of the species if it has no other stage, and otherwise of its first state
    species: Species
    states: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Web:
    parameters: Mapping[str, float]
    species: Mapping[str, Species]
    events: tuple[Event, ...]
    duration: float

    @cached_property
    def states(self) -> dict[str, Species]:
        return {state: species for species in self.species.values() for state in species.states}

    @cached_property
    def sums(self) -> dict[str, Expression]:
        """Each species with states, as the sum of them."""
        return {name: total(*s.states) for name, s in self.species.items() if s.has_states}

    @property
    def has_individuals(self) -> bool:
        return bool(self.fluxes)

    @property
    def gated(self) -> list[Event]:
        """The events that have a column `preference_LABEL`."""
        return [event for event in self.events if event.gate is not None and event.orders]

    @cached_property
    def feeding(self) -> list[tuple[str, str]]:
        """Each consumer and prey between which there is a kill, in the file's order."""
        pairs = ((e.species.name, e.partner.name) for e in self.events if e.kills and e.partner)
        return list(dict.fromkeys(pairs))

    def kills(self, consumer: str, prey: str) -> list[Event]:
        own = (event for event in self.events if event.kills and event.species.name == consumer)
        return [event for event in own if event.partner is self.species[prey]]

    @cached_property
    def fluxes(self) -> list[Flux]:
        fluxes = [
            Flux(None, None, None, species.immigration, {}, {species.states[0]: 1.0})
            for species in self.species.values()
            if species.immigration != 0
        ]
        return fluxes + [_flux(event, *case) for event in self.events for case in event.cases()]

    @cached_property
    def stages(self) -> list[Stage]:
        joined = {state: {state} for state in self.states}
        for event in self.events:
            for sources, target in ((event.origins, event.to), (event.partners, event.partner_to)):
                if target and not event.slow:
                    group = joined[target].union(*(joined[state] for state in sources))
                    joined |= dict.fromkeys(group, group)
        stages = []
        for name, species in self.species.items():
            groups = {tuple(s for s in species.states if s in joined[o]): 0 for o in species.states}
            stages += [Stage(g[0] if len(groups) > 1 else name, species, g) for g in groups]
        return stages

    def numeric(self, expression: Expression) -> Expression:
        """With numbers for parameters. What is left to name is time, species and states."""
        return substitute(expression, {**self.parameters, "pi": math.pi})

    def cased(self, *factors: Expression | None) -> Expression:
        """The `numeric` product of those that are given, `by_cases`."""
        return by_cases(self.numeric(product(*(each for each in factors if each is not None))))

    def with_totals(self, by_state: Mapping[str, Any]) -> dict[str, Any]:
        """The densities of states, and of their species too."""
        totals = {name: sum(by_state[s] for s in self.species[name].states) for name in self.sums}
        return {**by_state, **totals}

    @cached_property
    def windows(self) -> Floats:
        """Times between which no rate changes much with time. Empty if none depends on time."""
        values = [each.immigration for each in self.species.values()]
        values += [v for e in self.events for v in (e.rate, e.gate, e.offspring) if v is not None]
        return windows(map(self.cased, values), self.duration)

    @cached_property
    def points(self) -> dict[str, Floats]:
        """Times and densities scattered widely around the start, for `find_boundaries`."""
        random = np.random.default_rng(0)
        widths = np.repeat([1.0, 3.0, 8.0, 20.0], _POINTS // 4)
        by_state: dict[str, Floats] = {}
        for species in self.species.values():
            scale = (sum(species.initial.values()) or 1) * np.exp(random.normal(0, widths))
            shares = random.dirichlet(np.ones(len(species.states)), _POINTS).T
            by_state |= dict(zip(species.states, scale * shares, strict=True))
        return self.with_totals(by_state) | {TIME: random.uniform(0, self.duration, _POINTS)}


def _flux(event: Event, origin: str, met: str | None) -> Flux:
    fast: dict[str, int] = {}
    slow: dict[str, Expression] = {}
    for effect in event.orders:
        for state, step in event.changes(effect, origin, met):
            if effect in ("to", "partner_to") and not event.slow:
                fast[state] = fast.get(state, 0) + step
            else:
                amount = event.offspring if effect == "offspring" else float(step)
                assert amount is not None
                slow[state] = total(slow.get(state, 0.0), amount)
    gate = 1.0 if event.gate is None else event.gate
    flux = product(gate, event.rate, met or 1.0, origin)
    return Flux(event, origin, met, flux, {s: step for s, step in fast.items() if step}, slow)
