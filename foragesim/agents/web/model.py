"""The Mesa model of a food web."""

import math
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import pandas as pd

from foragesim.agents.engine import MAX_COUNT
from foragesim.agents.web.actions import Action, immigration
from foragesim.agents.web.individual import Individual
from foragesim.agents.web.surroundings import Group, Surroundings
from foragesim.agents.world.arguments import (
    DEFAULT_EPSILON,
    DEFAULT_PREDATORS,
    MAX_INDIVIDUALS,
    load_for,
    require_run_settings,
    require_subclass,
    require_super_init,
)
from foragesim.agents.world.base import Halt
from foragesim.scenarios.base import Floats
from foragesim.scenarios.census import Hold
from foragesim.scenarios.errors import InputError, suggestion
from foragesim.scenarios.loading import ScenarioLike
from foragesim.scenarios.web.census import Densities, WebCensus
from foragesim.scenarios.web.schema import FoodWeb
from foragesim.scenarios.web.start import balanced_start

Classes = type[Individual] | Mapping[str, type[Individual]]


class WebWorld(Surroundings):
    """A `food-web` scenario as a Mesa model, with an agent for each individual that has states.

    There are `size` individuals to a unit of density, or `size / epsilon` if they are abundant.
    Both default to the scenario's `[agents]` table, or else to about 100 consumers and ε = 0.01.
    `rng` is Mesa's. `predator` is a subclass of `Individual` for the consumer, or a dictionary of
    them by species. `hold="free"` makes it a feeding trial. `step()` advances one output interval.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        *,
        size: float | None = None,
        epsilon: float | None = None,
        rng: Any = None,
        predator: Classes | None = None,
        rule: None = None,
        hold: Hold | None = None,
        start: Densities | None = None,
        max_events: float | None = None,
    ) -> None:
        # The first keeps what it has worked out, which all replicates then share.
        self.food_web, sized = load_for("WebWorld", FoodWeb, scenario, size, epsilon)
        self._classes = classes_by_species(self.food_web, predator, rule)
        if hold not in (None, "free"):
            raise InputError(f'hold: a food web\'s trial cannot hold {hold!r}. Give "free".')
        require_run_settings(rng, max_events)
        usual = self.food_web.consumer_density or max(self.food_web.initial_densities) or 1
        size = sized.agents.size or DEFAULT_PREDATORS / usual
        census = WebCensus(self.food_web, size, sized.agents.epsilon or DEFAULT_EPSILON, hold)
        super().__init__(census, self.food_web.times, rng, max_events)
        self._newborn_to_follow = 0
        self._actions = [Action(self, event, rank) for rank, event in enumerate(census.events)]
        for species in self.web.species.values():
            if species.immigration != 0 and not hold:
                self.processes.append(immigration(self, species))
        self._populate(census.initial(start or balanced_start(self.web)))
        self.record()

    def _populate(self, counts: Floats) -> None:
        numbers = {state: counts[slot] for state, slot in self.census.slot.items()}
        agents = sum(n for state, n in numbers.items() if self.web.states[state].has_states)
        for number, most in ((agents, MAX_INDIVIDUALS), (counts.max(), MAX_COUNT)):
            if not number <= most:
                raise InputError(
                    f"{self.food_web.source}: size {self.size:g} and epsilon {self.epsilon:g} make "
                    f"{number:.1e} individuals, over this world's limit of {most:.1e}. "
                    "Lower the size."
                )
        founders = [each for state, n in numbers.items() for each in self._make(state, int(n))]
        for founder in founders:  # only now, so that each sees the whole world
            founder._settle(founder=True)

    def _make(self, state: str, number: int) -> list[Individual]:
        species = self.web.states[state]
        if not species.has_states:
            self.groups[state].change(number)
            return []
        made = [self._classes.get(species.name, Individual)(self) for _ in range(number)]
        for individual in made:
            require_super_init(individual)
            individual._place(state)
        return made

    def arrive(self, state: str, number: int, parent: Individual | None = None) -> list[Individual]:
        """Births, immigrants and replacements all come in here."""
        group = self.groups[state]
        agents = group.species.has_states
        present, most = (len(self.agents), MAX_INDIVIDUALS) if agents else (group.count, MAX_COUNT)
        if present + number > most:
            raise Halt(f"it reached the limit of {most:g} individuals")
        newcomers = self._make(state, number)
        for individual in newcomers:
            if self._newborn_to_follow:
                self._newborn_to_follow -= 1
                individual._followed = True
                individual._log("born")
            if parent is not None:
                parent._log("offspring")
                individual.inherit(parent)
            if individual._group is group:  # `inherit` may have sent it on already
                individual._settle()
        return newcomers

    def add(self, name: str, number: int = 1) -> list[Individual]:
        """Release so many of `SPECIES`, or of `SPECIES.STATE`. Returns those that are agents."""
        species = self._named(name).species
        if not (isinstance(number, Integral) and number >= 0):
            raise InputError(f"add: {number!r} is no head count. Give a whole number of 0 or more.")
        try:
            return self.arrive(name if name in species.states else species.states[0], int(number))
        except Halt as reason:
            raise InputError(f"add: {reason}. Add fewer.") from None

    def advance(self, until: float, events: float = math.inf) -> bool:
        for individual in list(self._unplaced):  # made directly, as Mesa allows
            own = (name for name, kind in self._classes.items() if type(individual) is kind)
            species = self.web.species[next(own, self.food_web.consumer)]
            _require_states(self.food_web, species.name)
            individual._place(species.states[0])
            individual._settle()
        return super().advance(until, events)

    def density(self, name: str) -> float:
        """The density now of `SPECIES`, or of `SPECIES.STATE`."""
        return self._named(name).density

    def _named(self, name: str) -> Group:
        if name not in self.groups:
            known = suggestion(str(name), self.groups)
            raise InputError(f"{self.food_web.source} has no species or state '{name}'. {known}")
        return self.groups[name]

    def follow(self, *individuals: Individual, newborn: int = 0) -> None:
        """Log these individuals from now on, and also the next `newborn` to be born or arrive."""
        self._newborn_to_follow += newborn
        for each in individuals:  # `agents` may hold other kinds
            if isinstance(each, Individual) and each.alive and not each._followed:
                each._followed = True
                each._log("enter")

    def life_histories(self) -> pd.DataFrame:
        """What the followed individuals did, in order of time."""
        columns = ["individual", "time", "event", "name", "species", "state"]
        return pd.DataFrame(self._log, columns=columns)

    def count(self) -> Floats:
        census, counts = self.census, self.headcounts()
        for action in self._actions:
            for slots, tally in ((census.went, action.went), (census.refused, action.refused)):
                if action.event in slots:
                    counts[slots[action.event]] = tally
            action.went = action.refused = 0
        return counts

    def observe(self, counts: Floats, times: Floats) -> dict[str, Floats]:
        return self.census.observe(counts, times)


def classes_by_species(
    scenario: FoodWeb, predator: Any = None, rule: Any = None
) -> dict[str, type[Individual]]:
    """The user's own classes. Refuses those that could not work."""
    if rule is not None:
        raise InputError(
            "rule: a food web takes no diet rule. Give the event a when or a chance, or override "
            "preference in a subclass of foragesim.Individual and pass that as predator."
        )
    if predator is None:
        return {}
    classes = dict(predator) if isinstance(predator, Mapping) else {scenario.consumer: predator}
    for name, kind in classes.items():
        if name not in scenario.species:
            known = suggestion(str(name), scenario.species)
            raise InputError(f"predator: {scenario.source} has no species {name!r}. {known}")
        hooks = ("preference", "wait", "inherit", "on_enter")
        require_subclass(kind, Individual, hooks, "or a dictionary of classes by species")
        _require_states(scenario, name)
    return classes


def _require_states(scenario: FoodWeb, name: str) -> None:
    if not scenario.web.species[name].has_states:
        raise InputError(
            f"predator: in {scenario.source}, {name} has no states and so is only a count. "
            f'Add states = ["alive"] to [species.{name}] to make its members agents.'
        )
