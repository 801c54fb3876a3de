"""One predator's life: search, decide, handle, breed, move, die."""

from collections.abc import Iterable, Iterator
from numbers import Real

import mesa

from foragesim.agents.world.environment import Environment
from foragesim.agents.world.events import Event, cancel
from foragesim.agents.world.memory import Memory
from foragesim.agents.world.patch import Patch, Prey
from foragesim.agents.world.tracks import Track
from foragesim.scenarios.errors import InputError

_NUMBER = (float, Real)  # float first, as the abstract check is slow


class Predator(mesa.Agent):
    """A Mesa agent that forages in continuous time.

    The world calls `meet` when it comes across a prey, and the rest follows from there. To change
    how it behaves, override `preference`, `handling_time`, `choose_patch` or `inherit`.
    """

    model: Environment
    patch: Patch

    def __init__(self, model: Environment) -> None:
        super().__init__(model)
        self.activity = "newborn"  # then "searching" or "handling", and at last "dead"
        self.meal: Prey | None = None
        self.skill = model._draw_skill()  # multiplies its search rates
        traits = model.community.predator
        self._memory = Memory(self, traits.memory) if traits.memory else None
        self._track: Track | None = None
        self._followed = False
        # A subclass may add activities, so these two say where it is counted.
        self._seat: int | None = None  # its place among the patch's searchers
        self._rank: int | None = None  # and among the living
        self._end_of_meal: Event | None = None

    @property
    def position(self) -> tuple[float, float] | None:
        """Where it is in the unit square, or `None` in a well-mixed world."""
        if self._track is None:
            return None
        (x, y), side = self._track.point, self._track.grid.side
        return x / side, y / side

    # Decisions

    def preference(self, prey: Prey) -> float:
        """The probability of attacking this prey on meeting it."""
        return self.model.rule(self, prey)

    def handling_time(self, prey: Prey) -> float:
        """How long this meal will take, before it is scaled by ε."""
        return prey.handling_time and prey.handling_time * self.model.handling.whole()

    def choose_patch(self) -> Patch:
        """The best patch if it is strictly better than this one, or else one by fixed shares."""
        model = self.model
        if model.patch_shares is not None:
            return model.random.choices(model.patches, model.patch_shares)[0]
        fitness = [self.fitness(patch) for patch in model.patches]
        good_enough = max(fitness) - model.fitness_margin
        if fitness[self.patch.number - 1] >= good_enough:
            return self.patch
        return next(patch for patch in model.patches if fitness[patch.number - 1] >= good_enough)

    def inherit(self, parent: "Predator") -> None:
        """Called once at birth. By default nothing is passed on."""

    # What it knows

    def perceived_density(self, prey: Prey) -> float:
        if self._memory is not None:
            return self._memory.density(prey)
        if prey.history is not None:
            return prey.history.density(self.model.now)
        return prey.density

    def prospects(self, diet: Iterable[Prey]) -> tuple[float, float]:
        """The gain and the handling time that a unit of search would bring on this diet."""
        gain = busy = 0.0
        for prey in diet:
            meetings = self.skill * prey.search_rate * self.perceived_density(prey)
            gain += meetings * prey.conversion
            busy += meetings * prey.handling_time
        return gain, busy

    def fitness(self, patch: Patch) -> float:
        """Its per-capita growth if it foraged there (Boukal & Křivan 1999, eq. 4)."""
        gain = busy = 0.0
        for prey in patch.prey.values():
            meetings = self.skill * prey.search_rate * self.perceived_density(prey)
            attacks = meetings * self._checked_preference(prey)
            gain += attacks * prey.conversion
            busy += attacks * prey.handling_time
        return gain / (1 + busy) - patch.mortality

    # What it does

    def search(self) -> None:
        if self._rank is None:  # it died while this was in the queue
            return
        self.activity = "searching"
        if self._seat is None:
            self.patch.add_searcher(self)
        if self._memory is not None:
            self._memory.resume()
        self._log("search")

    def meet(self, prey: Prey) -> None:
        chance = self._checked_preference(prey)
        if self._memory is not None:
            self._memory.note(prey)
        if chance == 1 or (chance > 0 and self.model._draw_attack() < chance):
            self.attack(prey)
        else:
            prey.rejections += 1
            self._log("reject", prey)

    def attack(self, prey: Prey) -> None:
        self._log("attack", prey)
        prey.attacks += 1
        self.patch.remove_searcher(self)
        prey.seized_by(self)
        self.handle(prey, self.handling_time(prey))

    def handle(self, prey: Prey, duration: float) -> None:
        model = self.model
        self.activity, self.meal = "handling", prey
        prey._handled += 1
        if not (isinstance(duration, _NUMBER) and duration >= 0):
            raise InputError(f"handling_time gave {duration!r}. Return a time of 0 or more.")
        if duration:
            end = model.now + model.epsilon * duration
            self._end_of_meal = model.queue.schedule(end, self.finish_meal)
        else:
            self.finish_meal()

    def finish_meal(self) -> None:
        prey = self.meal
        assert prey is not None
        self._log("finish", prey)
        prey._handled -= 1
        self.meal = self._end_of_meal = None
        self.search()
        if not self.model.hold:
            self.breed(self.model.epsilon * prey.conversion)
        elif self.model.hold == "total":
            prey.add(1)

    def breed(self, mean_brood: float) -> None:
        for _ in range(self.model._brood(mean_brood)):
            self._log("offspring")
            self.model.add_predator(self.patch, parent=self)

    def move_to(self, patch: Patch) -> None:
        if patch is not self.patch:
            if patch not in self.model.patches:
                raise InputError(f"choose_patch gave {patch!r}. Return one of model.patches.")
            if self._seat is not None:
                self.patch.remove_searcher(self)
                patch.add_searcher(self)
            self.patch = patch
            self._log("move")

    def remove(self) -> None:
        """Die. A prey that is being handled is lost."""
        if self.activity == "dead":
            return
        self._log("death")
        if self.meal is not None:
            self.meal._handled -= 1
        if self._seat is not None:
            self.patch.remove_searcher(self)
        cancel(self._end_of_meal)
        self.model._mortality.discard(self)
        self.activity, self.meal = "dead", None
        super().remove()

    def _checked_preference(self, prey: Prey) -> float:
        chance = self.preference(prey)
        try:
            if 0 <= chance <= 1:
                return chance
        except (TypeError, ValueError):
            pass
        raise InputError(
            f"the diet rule gave {chance!r} for prey '{prey.name}'. "
            "Return True, False or a probability from 0 to 1."
        )

    def _log(self, event: str, prey: Prey | None = None) -> None:
        if self._followed:
            name = prey.name if prey else None
            self.model._log.append((self.unique_id, self.model.now, event, name, self.patch.number))


class Mortality:
    """The process by which predators die, searching or handling.

    Hazards strike at the highest mortality of any patch, and kill in proportion to the local one.
    """

    def __init__(self, model: Environment) -> None:
        self._random = model.random
        self._highest = 0.0 if model.hold else float(model.parameters.mortality.max())
        self._living: list[Predator] = []

    def __len__(self) -> int:
        return len(self._living)

    def __iter__(self) -> Iterator[Predator]:
        return iter(self._living)

    def add(self, predator: Predator) -> None:
        predator._rank = len(self._living)
        self._living.append(predator)

    def discard(self, predator: Predator) -> None:
        rank, predator._rank = predator._rank, None
        if rank is not None and (last := self._living.pop()) is not predator:
            self._living[rank], last._rank = last, rank

    def rate(self) -> float:
        return self._highest * len(self._living)

    def fire(self, draw: float) -> None:
        predator = self._living[int(self._random.random() * len(self._living))]
        if draw < predator.patch.mortality * len(self._living):
            predator.remove()
