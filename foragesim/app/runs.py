"""One way to advance, count and draw the Mesa model of each kind of scenario."""

from typing import Protocol

import numpy as np
import pandas as pd

from foragesim.agents.leaving.habitat import Habitat
from foragesim.agents.leaving.world import PatchWorld
from foragesim.agents.parasitoids.world import Host, HostWorld, Parasitoid
from foragesim.agents.web.engine import world_of
from foragesim.agents.web.model import WebWorld
from foragesim.agents.world.base import ContinuousModel
from foragesim.agents.world.model import World
from foragesim.app import snapshots
from foragesim.app.charts import Charts
from foragesim.app.drawing import Chart
from foragesim.app.plan import Plan
from foragesim.comparison.kinds import kind_of, part
from foragesim.report import words
from foragesim.scenarios import rules
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.parameters import Parameters

MOST_INDIVIDUALS = 50_000  # of a species whose members are objects, and not just a count
_MOST_COUNTED = 500_000
_EVENTS_AT_ONCE = 200


class Run(Protocol):
    """Replicate 0 of the `mesa` engine, a little at a time."""

    @property
    def now(self) -> float: ...

    @property
    def stopped(self) -> str | None: ...

    def advance(self, until: float) -> None:
        """Do a small, bounded piece of the work of reaching this time."""

    def headcounts(self) -> list[int]:
        """One for each species."""

    def frame(self) -> pd.DataFrame: ...

    def snapshot(self, before: Plan) -> Chart: ...

    def behaviour(self, charts: Charts, preference_by_density: bool) -> Chart | None: ...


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


class _Continuous:
    plan: Plan
    world: ContinuousModel

    @property
    def now(self) -> float:
        return self.world.now

    @property
    def stopped(self) -> str | None:
        return self.world.stopped

    def advance(self, until: float) -> None:
        self.world.advance(until, _EVENTS_AT_ONCE)

    def frame(self) -> pd.DataFrame:
        return self.world.frame()


class CommunityRun(_Continuous):
    world: World

    def __init__(self, plan: Plan) -> None:
        self.plan, setup = plan, plan.setup
        self.world = World(setup.scenario, rng=setup.seeds(0), start=setup.given)

    def headcounts(self) -> list[int]:
        counts = dict.fromkeys(self.plan.scenario.food, 0)
        for patch in self.world.patches:
            for name, prey in patch.prey.items():
                counts[name] += prey.count
        return [*counts.values(), len(self.world.agents)]

    def snapshot(self, before: Plan) -> Chart:
        return snapshots.community(self.world, self.plan.path)

    def behaviour(self, charts: Charts, preference_by_density: bool) -> Chart:
        parameters = Parameters.of(self.plan.setup.scenario)

        def holling(densities: Floats) -> Floats:
            return rules.intake(parameters, densities[None], parameters.attack_probability)[0]

        formula = holling if parameters.handling_time.size == 1 else None
        handling = float(parameters.handling_time[0, 0])
        return charts.behaviour(preference_by_density) or charts.response(handling, formula)


class LeavingRun(_Continuous):
    world: PatchWorld

    def __init__(self, plan: Plan) -> None:
        self.plan, self.world = plan, PatchWorld(Habitat.of(plan.setup), plan.setup.seeds(0))

    def headcounts(self) -> list[int]:
        return [int(self.world.prey), len(self.world.agents)]

    def snapshot(self, before: Plan) -> Chart:
        return snapshots.foragers(self.world, before.setup.given)

    def behaviour(self, charts: Charts, preference_by_density: bool) -> Chart:
        return charts.response(self.plan.setup.scenario.predator.handling_time)


class WebRun(_Continuous):
    world: WebWorld

    def __init__(self, plan: Plan) -> None:
        self.plan, self.world = plan, world_of(plan.setup, 0)

    def headcounts(self) -> list[int]:
        return [self.world.groups[name].count for name in self.plan.scenario.species]

    def snapshot(self, before: Plan) -> Chart:
        return snapshots.web(self.world, self.plan.path)

    def behaviour(self, charts: Charts, preference_by_density: bool) -> Chart | None:
        species = self.world.web.species
        names = sorted(species, key=lambda name: name != self.plan.scenario.consumer)
        budgets = (charts.states(n, species[n].states) for n in names if len(species[n].states) > 1)
        return charts.behaviour(False) or next(budgets, None)


class _Crowded(Exception):
    pass


class GenerationsRun:
    def __init__(self, plan: Plan) -> None:
        setup = plan.setup
        seed = np.random.Generator(np.random.SFC64(setup.seeds(0))).integers(2**63)  # the engine's
        self.world = HostWorld(setup.scenario, setup.size, setup.given, int(seed))
        self.world.waiting = self._require_room
        self.stopped: str | None = None
        self._rows = [self._row()]
        self._season: tuple[list[Host], list[Parasitoid]] = self.world.hosts, self.world.parasitoids

    @property
    def now(self) -> float:
        return self.world.generation

    def advance(self, until: float) -> None:
        self._season = self.world.hosts, self.world.parasitoids
        try:
            self.world.step()
        except _Crowded:
            self.stopped = f"the populations exploded past {2 * MOST_INDIVIDUALS:,} individuals"
        self.stopped = self.stopped or self.world.stopped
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

    def snapshot(self, before: Plan) -> Chart:
        return snapshots.season(*self._season, begun=self.now > 0)

    def behaviour(self, charts: Charts, preference_by_density: bool) -> Chart:
        return charts.attacks()
