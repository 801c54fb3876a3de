"""Watching a user's own behaviour in short runs, for state that births and deaths would shape.

In the limit a predator has eaten endlessly often by any age that counts. State that it forgets
within a hundred encounters or so is therefore harmless. State that lasts is not: a population
always has young in it, and a sample only grows old. So half of a sample is replaced by newcomers,
again and again, and these must soon be like the rest in all that they hold and choose.
"""

import zlib
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from inspect import ismemberdescriptor
from numbers import Real
from typing import Any

import mesa
import numpy as np
import pandas as pd

from foragesim.agents.parcel import CannotTravel, Parcel
from foragesim.agents.sample.guards import by_inspection
from foragesim.agents.sample.world import SampleWorld
from foragesim.agents.world.events import cancel
from foragesim.agents.world.patch import Patch, Prey
from foragesim.agents.world.predator import Mortality, Predator
from foragesim.scenarios.community import Community
from foragesim.scenarios.errors import InputError, Unfit
from foragesim.scenarios.parameters import Parameters

_MEMBERS = 48
_YOUNG, _GROWN = 40, 200  # events in a newcomer's life, at the first look and at the second
_ROUNDS = 3  # in a whole run
_INSTANT = 1e-9  # an ε at which the populations stand still
_MOMENT = 1e-5  # the share of the duration that passes at that ε, at most
_CHANCE = 1e-5  # of taking one harmless quantity for one that lasts
_PERSISTENT = 0.7  # the rank correlation between two looks
_DEPTH = 4
_PATCH = "patch"


@dataclass(frozen=True)
class Suitability:
    unfit: str | None = None  # why a sample cannot stand for the population, as a clause
    varied: bool = False  # predators differ for life, so a sample must grow to be rid of chance
    memory: int = 1  # the encounters that a predator is known to remember


def suitability(community: Community, custom: Mapping[str, Any]) -> Suitability:
    """The same question always gets the same answer, and the user's objects are left untouched."""
    if reason := by_inspection(community, custom.get("predator"), Predator):
        return Suitability(reason)
    varied, memory = bool(community.predator.search_variation), community.predator.memory or 1
    if not (custom and community.predator.initial):
        return Suitability(None, varied, memory)
    outcome: Suitability | InputError
    try:
        with Parcel(custom).opened() as copy:
            try:
                outcome = Suitability(None, _watch(community, copy) or varied, memory)
            except Unfit as problem:
                return Suitability(problem.reason)
            except InputError as problem:
                outcome = problem  # the same mistake on any engine
    except CannotTravel as problem:
        return Suitability(
            f"your {' or '.join(custom)} {problem}".replace("a worker", "a trial run")
        )
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def _watch(community: Community, custom: dict[str, Any]) -> bool:
    """Once in an instant, which shows slow clocks, and once along the whole path."""
    parameters, duration = Parameters.of(community), float(community.times[-1])
    meetings = parameters.search_rate.mean(axis=1) * parameters.initial
    pace = 2 * meetings.sum() / (1 + meetings @ parameters.handling_time.mean(axis=1))
    coarse = min(max((pace + (parameters.patches > 1)) * duration / _GROWN / _ROUNDS, 1e-6), 0.3)
    varied = False
    for epsilon, rounds, share in ((_INSTANT, 1, _MOMENT), (coarse, 3 * _ROUNDS, 2)):
        size = _MEMBERS / community.predator.initial
        world = _Watched(share * duration, community, size=size, epsilon=epsilon, rng=0, **custom)
        world.live(_GROWN)
        if epsilon == _INSTANT:
            world.require_fast_clocks()
        for _ in range(rounds):
            varied |= world.compare_ages()
            if world.now >= duration or world.stopped:
                break
        world.require_nothing_shared()
    return varied


class _Watched(SampleWorld):
    def __init__(self, end: float, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._end = end
        bare: dict[str, Any] = keywords | {"predator": None, "rule": None}
        self._bare = SampleWorld(*arguments, **bare)
        self._built_in = set(vars(next(iter(self._bare._mortality)))) - {"skill"}

    def live(self, events: int) -> bool:
        """Whether the members had so many events each, or too little happens to tell."""
        began, steps = self.events, self._steps
        self.advance(self._end, events * _MEMBERS)
        return self.events - began - (self._steps - steps) > events * _MEMBERS / 2

    def compare_ages(self) -> bool:
        """Refuses what lasts from birth, and says whether predators differ for life."""
        young = self._renew_half()
        lively, first = self.live(_YOUNG), self._look()
        lively, second = self.live(_GROWN - _YOUNG) and lively, self._look()
        if not lively:
            return False
        first = first.reindex(columns=second.columns, fill_value=0.0)
        if lasting := _lasting(first, second, young):
            self.refuse(f"a predator's {lasting} depends on its age, and a sample has no young")
        varying = second.columns[(first.nunique() > 1) & (second.nunique() > 1)]
        alike = first[varying].rank().corrwith(second[varying].rank())
        persistent = list(alike.index[alike > _PERSISTENT])
        if _PATCH in persistent:
            self.refuse("predators stay in their patches, so births and deaths set their shares")
        if persistent and not self._one_mortality:
            self.refuse(f"patches that differ in mortality would select on {persistent[0]}")
        return bool(persistent)

    def require_fast_clocks(self) -> None:
        for time, _, action in self.queue.heap:
            if action not in (None, self._grow) and time > 10 * self._end:
                self.refuse(
                    "your code books a wait that does not shrink with ε, and in a sample nobody "
                    "is born or dies meanwhile"
                )

    def require_nothing_shared(self) -> None:
        bare = self._bare
        own = {"_bare", "_built_in", "_end"}
        for kind, places, plain in (
            ("model", [self], bare),
            ("patch", self.patches, bare.patches[0]),
            ("prey", self._prey, bare._prey[0]),
        ):
            for place in places:
                if added := sorted(set(vars(place)) - set(vars(plain)) - own):
                    self.refuse(f"your predators share {kind}.{added[0]}, so their number matters")

    def _renew_half(self) -> np.ndarray:
        """Says which members are new. They start as founders do, with a full built-in memory."""
        leaving = self.random.sample(list(self._mortality), _MEMBERS // 2)
        self._closed = False
        for predator in leaving:
            cancel(predator._end_of_meal)
            if predator.meal is not None:
                predator.meal._handled -= 1
            predator.patch.remove_searcher(predator)
            Mortality.discard(self._mortality, predator)
            self.deregister_agent(predator)
        for predator in leaving:
            self.add_predator(predator.patch)
        self._closed = True
        return np.arange(_MEMBERS) >= _MEMBERS - len(leaving)

    def _look(self) -> pd.DataFrame:
        """A row for each member, and a column for each number that it holds or would choose."""
        rows = []
        held = (item for kind in self.predator_class.__mro__ for item in vars(kind).items())
        slots = [name for name, value in held if ismemberdescriptor(value)]
        for predator in self._mortality:
            row = {_PATCH: float(predator.patch.number)}
            for name in {*vars(predator), *slots} - self._built_in:
                for label, number in _numbers(getattr(predator, name, None), name, _DEPTH):
                    row[label] = row.get(label, 0.0) + number
            for prey in self._prey:
                row[f"preference for '{prey.name}'"] = float(predator._checked_preference(prey))
                row[f"handling time for '{prey.name}'"] = float(predator.handling_time(prey))
            rows.append(row)
        return pd.DataFrame(rows).sort_index(axis=1).fillna(0.0).clip(-1e300, 1e300)


def _numbers(value: Any, label: str, depth: int) -> Iterator[tuple[str, float]]:
    """All the numbers within a value. Those in one container share a label, and are added up."""
    if isinstance(value, Real | np.bool_):
        yield label, float(value)
    elif isinstance(value, str | Prey | Patch):
        name = value if isinstance(value, str) else getattr(value, "name", repr(value))
        yield label, float(zlib.crc32(name.encode(errors="replace")))
    elif depth and not isinstance(value, mesa.Model | mesa.Agent | type):
        if isinstance(value, Mapping):
            value = list(value.values())
        elif isinstance(value, np.ndarray):
            value = value.ravel().tolist()
        elif cells := getattr(value, "__closure__", None):
            value = [cell.cell_contents for cell in cells]
        if isinstance(value, list | tuple | set | frozenset | deque):
            yield f"{label} (its length)", float(len(value))
            for item in value:
                yield from _numbers(item, label, depth - 1)
        else:
            for name, item in getattr(value, "__dict__", {}).items():
                yield from _numbers(item, f"{label}.{name}", depth - 1)


def _lasting(first: pd.DataFrame, second: pd.DataFrame, young: np.ndarray) -> str | None:
    """A quantity in whose level or spread the young differ surely, and are not closing in."""
    from scipy.stats import mannwhitneyu

    for name in second.columns[second.nunique() > 1]:
        levels = [look[name].to_numpy() for look in (first, second)]
        for before, after in (levels, [np.abs(each - np.median(each)) for each in levels]):
            was, now = (abs(each[young].mean() - each[~young].mean()) for each in (before, after))
            if now > was / 2 and mannwhitneyu(after[young], after[~young]).pvalue < _CHANCE:
                return str(name)
    return None
