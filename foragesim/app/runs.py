"""One way to advance, count and follow the Mesa model of each kind of scenario."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from foragesim.agents.leaving.habitat import Habitat
from foragesim.agents.leaving.world import PatchWorld
from foragesim.agents.parasitoids.world import Host, HostWorld, Parasitoid
from foragesim.agents.web.model import WebWorld
from foragesim.agents.world.model import World
from foragesim.app import diaries, pictures
from foragesim.app.diaries import Diaries
from foragesim.app.drawing import Chart
from foragesim.app.plan import Plan
from foragesim.comparison.kinds import kind_of, part
from foragesim.report import words
from foragesim.scenarios.base import Floats
from foragesim.scenarios.census import ratio
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.expressions.tree import TIME

MOST_INDIVIDUALS = 50_000  # of a species whose members are objects, and not just a count
_MOST_COUNTED = 500_000
_EVENTS_AT_ONCE = 2_000


class Run:
    """Replicate 0 of the `mesa` engine, a little at a time. Watching it changes nothing."""

    panels: tuple[str, ...]  # the page draws the first few that apply
    world: Any

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    @property
    def now(self) -> float:
        return self.world.now

    @property
    def stopped(self) -> str | None:
        return self.world.stopped

    def advance(self, until: float) -> None:
        """Do a small, bounded piece of the work of reaching this time."""
        self.world.advance(until, _EVENTS_AT_ONCE)

    def headcounts(self) -> list[int]:
        """One for each species."""
        raise NotImplementedError

    def frame(self) -> pd.DataFrame:
        return self.world.frame()

    def candidates(self) -> Iterable[Any]:
        """The living individuals that could be followed."""
        return ()

    def is_alive(self, individual: Any) -> bool:
        return individual.activity != "dead"

    def follow(self, individual: Any) -> None:
        self.world.follow(individual)

    def diaries(self) -> Diaries:
        """What those that were followed did."""
        return Diaries()

    def picture(self) -> Chart | None:
        """Of the whole population now, where that shows something."""
        return None

    def intake(self, agents: pd.DataFrame) -> Floats:
        """Of the first prey, by one consumer, in the interval that ends at each sample."""
        return agents[f"intake_{self.plan.scenario.food[0]}"].to_numpy()

    def expected_intake(self, plan: Plan) -> Floats:
        return plan.path[f"intake_{plan.scenario.food[0]}"].to_numpy()


def start_run(plan: Plan) -> Run:
    starts = zip(plan.scenario.species, _expected_counts(plan, 0), ceilings(plan), strict=True)
    for name, count, ceiling in starts:
        if count > ceiling:
            raise InputError(
                f"{plan.scenario.source}: this size starts with {words.count(count)} of '{name}', "
                f"and the page can follow {words.count(ceiling)}. Lower the size"
                + (", or raise ε." if name in plan.scenario.abundant else ".")
            )
    return part(kind_of(plan.scenario).view)(plan)


def ceilings(plan: Plan) -> list[float]:
    """For each species, the number at which it counts as having exploded."""
    scenario = plan.scenario
    starts, peaks = _expected_counts(plan, 0), _expected_counts(plan, slice(None))
    # A peak that the equations foresee is no explosion, unless it dwarfs the start.
    return [
        max(_MOST_COUNTED, min(3 * peak, 100 * start), 3 * start)
        if name in scenario.counted
        else MOST_INDIVIDUALS
        for name, start, peak in zip(scenario.species, starts, peaks, strict=True)
    ]


def _expected_counts(plan: Plan, samples: int | slice) -> Floats:
    most = np.array([plan.path[n].to_numpy()[samples].max() for n in plan.scenario.species])
    return plan.scenario.headcounts(most, plan.setup.size, plan.setup.epsilon)


class CommunityRun(Run):
    panels = ("pictures", "choices", "numbers", "payoffs", "phase", "response")

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.world = World(plan.setup.scenario, rng=plan.setup.seeds(0), start=plan.setup.given)

    def headcounts(self) -> list[int]:
        counts = dict.fromkeys(self.world.parameters.names, 0)
        for patch in self.world.patches:
            for name, prey in patch.prey.items():
                counts[name] += prey.count
        return [*counts.values(), len(self.world.agents)]

    def candidates(self) -> Iterable[Any]:
        return self.world.agents

    def diaries(self) -> Diaries:
        return diaries.of_predators(self.world)

    def picture(self) -> Chart | None:
        return pictures.arena(self.world) if self.world.community.space else None


class LeavingRun(Run):
    panels = ("visits", "numbers", "phase", "response")

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.world = PatchWorld(Habitat.of(plan.setup), plan.setup.seeds(0))
        self._followed: list[Any] = []

    def headcounts(self) -> list[int]:
        return [int(self.world.prey), len(self.world.agents)]

    def candidates(self) -> Iterable[Any]:
        return self.world.agents

    def follow(self, individual: Any) -> None:
        individual.diary = [(self.now, individual.activity, len(individual.finds))]
        self._followed.append(individual)

    def diaries(self) -> Diaries:
        return diaries.of_foragers(self._followed)


class _TalliedWeb(WebWorld):
    """Also keeps how often each event has happened between samples."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self.tallies: list[dict[str, int]] = []
        super().__init__(*arguments, **options)

    def count(self) -> Floats:
        self.tallies.append({action.event.key: action.went for action in self._actions})
        return super().count()


class WebRun(Run):
    panels = ("numbers", "choices", "phase", "states")

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        scenario = plan.setup.scenario
        self.world = _TalliedWeb(scenario, rng=plan.setup.seeds(0), start=plan.setup.given)
        having = [name for name, each in scenario.web.species.items() if each.has_states]
        self._followed = min(having, key=lambda name: name != scenario.consumer, default="")

    def headcounts(self) -> list[int]:
        return [self.world.groups[name].count for name in self.world.web.species]

    def candidates(self) -> Iterable[Any]:
        return self.world.groups[self._followed].members if self._followed else ()

    def is_alive(self, individual: Any) -> bool:
        return individual.alive

    def diaries(self) -> Diaries:
        return diaries.of_web(self.world, self._followed) if self._followed else Diaries()

    def intake(self, agents: pd.DataFrame) -> Floats:
        setup, captures = self.plan.setup, np.zeros(len(agents))
        for event in filter(self._is_capture, self.world.web.events):
            went = np.array([tally[event.key] for tally in self.world.tallies])
            captures += went / event.speed(setup.epsilon)
        name = setup.scenario.consumer
        heads = agents[name].rolling(2).mean() * self.world.groups[name].per_density
        return ratio(captures, (heads * agents[TIME].diff()).to_numpy())

    def expected_intake(self, plan: Plan) -> Floats:
        web, path = plan.setup.scenario.web, plan.path
        values = {name: path[name].to_numpy() for name in (*web.species, *web.states, TIME)}
        fluxes = (flux.flux for flux in web.fluxes if flux.event and self._is_capture(flux.event))
        eaten = sum((evaluate(web.cased(flux), values) for flux in fluxes), np.zeros(len(path)))
        return ratio(eaten, values[plan.scenario.consumer])

    def _is_capture(self, event: Any) -> bool:
        pair = self.plan.scenario.consumer, self.plan.scenario.food[0]
        return event.kills and (event.species.name, event.partner.name) == pair


class _Crowded(Exception):
    pass


class GenerationsRun(Run):
    panels = ("pictures", "numbers", "phase", "attacks")

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        setup = plan.setup
        seed = np.random.Generator(np.random.SFC64(setup.seeds(0))).integers(2**63)  # the engine's
        self.world = HostWorld(setup.scenario, setup.size, setup.given, int(seed))
        self.world.waiting = self._require_room
        self._stopped: str | None = None
        self._rows = [self._row()]
        self._season: tuple[list[Host], list[Parasitoid]] = self.world.hosts, self.world.parasitoids

    @property
    def now(self) -> float:
        return self.world.generation

    @property
    def stopped(self) -> str | None:
        return self._stopped or self.world.stopped

    def advance(self, until: float) -> None:
        self._season = self.world.hosts, self.world.parasitoids
        try:
            self.world.step()
        except _Crowded:
            self._stopped = f"the populations exploded past {2 * MOST_INDIVIDUALS:,} individuals"
        if not self.stopped:
            self._rows[-1]["attacked_share"] = self.world.attacked_share
            self._rows.append(self._row())

    def _require_room(self) -> None:
        if len(self.world.agents) > 2 * MOST_INDIVIDUALS:
            raise _Crowded

    def _row(self) -> dict[str, float]:
        self._counts = [len(self.world.hosts), len(self.world.parasitoids)]
        hosts, parasitoids = (count / self.world.size for count in self._counts)
        return {"time": self.now, "host": hosts, "parasitoid": parasitoids}

    def headcounts(self) -> list[int]:
        return self._counts  # of the last whole generation, as a crowded one is left half born

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows, columns=["time", "host", "parasitoid", "attacked_share"])

    def picture(self) -> Chart:
        return pictures.season(*self._season, begun=self.now > 0)
