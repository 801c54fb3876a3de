"""Starting a scenario anew from other densities, and reading growth and intake off the results."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Generic

import numpy as np
import pandas as pd

from foragesim.agents.expected_rates import ExpectedRates
from foragesim.meanfield.solution import Solution
from foragesim.scenarios.base import AnyKind, Floats
from foragesim.scenarios.community import Community
from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.expressions.tree import TIME, total
from foragesim.scenarios.leaving import PatchLeaving
from foragesim.scenarios.parasitoids import HostParasitoid
from foragesim.scenarios.table import Table
from foragesim.scenarios.web.moves import stage_totals
from foragesim.scenarios.web.schema import FoodWeb

Pair = tuple[str, str]  # a consumer and its prey

_EPSILON = 1e-3  # of the table that gives gains and losses, which are the same at any
_TIME = re.compile(rf"(?<![\w.]){TIME}(?![\w.])")


class Restarts(ABC, Generic[AnyKind]):
    """The *variables* are the species, or their stages of life. Arrays have one column each."""

    holds: ClassVar[bool] = False  # whether intake is only counted where densities are held
    keeps_given: ClassVar[bool] = False  # whether what agents are handed serves at any density

    def __init__(self, scenario: AnyKind) -> None:
        self.scenario = scenario

    @property
    def variables(self) -> dict[str, str]:
        """Each with its species."""
        return {name: name for name in self.scenario.species}

    @property
    def intakes(self) -> dict[Pair, str]:
        """The agents' column for each."""
        return {(self.scenario.consumer, prey): f"intake_{prey}" for prey in self.scenario.food}

    @property
    def obstacle(self) -> str | None:
        """Why no fresh start can stand for the individuals' limit, as a sentence."""
        return None

    @property
    def only_refutes(self) -> str | None:
        """Why only the consumers' density may be changed, if so."""
        return None

    @cached_property
    def directions(self) -> Floats:
        """Rows that span the changes which can happen at all."""
        return np.eye(len(self.variables))

    def densities(self, columns: Any) -> Floats:
        """[..., variable], from a frame or an ensemble's columns."""
        return np.stack([np.asarray(columns[name]) for name in self.variables], axis=-1)

    def predicted_intakes(self, solution: Solution) -> dict[Pair, Floats]:
        """Those that this solution of the scenario states, at each sample."""
        frame = solution.frame
        return {pair: frame[name].to_numpy() for pair, name in self.intakes.items()}

    @abstractmethod
    def at(self, time: float, densities: Mapping[str, float], timing: dict[str, Any]) -> AnyKind:
        """The same individuals and models, from these densities, with `time` as their time 0."""

    def gross(self, frame: pd.DataFrame) -> Floats:
        """Gains plus losses in a unit of time, at each row of a path."""
        table, species = self._table, self.scenario.species
        expected, groups = ExpectedRates(table, frame), table.census.groups
        flows = np.zeros((len(frame), len(self.variables)))
        for each in table.transitions:
            change = np.zeros(len(self.variables) + 1)  # the last is for tallies
            np.add.at(change, groups[list(each.change)], list(each.change.values()))
            pairs = expected.counts[each.actor] * expected.counts[each.partner]
            flows += np.outer(each.coefficient * pairs * expected.openness(each), abs(change[:-1]))
        per_density = self.scenario.headcounts(np.ones(len(species)), 1.0, _EPSILON)
        return flows / per_density[[species.index(name) for name in self.variables.values()]]

    @cached_property
    def _table(self) -> Table:
        return Table.of(self.scenario, 1.0, _EPSILON, infinite=True)


class CommunityRestarts(Restarts[Community]):
    @property
    def only_refutes(self) -> str | None:
        if self.scenario.space is None:
            return None
        return "In space, lengths are set by the prey's starting density, so trials keep to it."

    @cached_property
    def directions(self) -> Floats:
        return np.diag([*(prey.growth != "constant" for prey in self.scenario.prey.values()), 1.0])

    def at(self, time: float, densities: Mapping[str, float], timing: dict[str, Any]) -> Community:
        prey = self.scenario.as_dict()["prey"]
        values = {
            "prey": {name: each | {"initial": densities[name]} for name, each in prey.items()}
        }
        return self.scenario.with_values(
            values | timing | {"predator.initial": densities["predator"]}
        )


class LeavingRestarts(Restarts[PatchLeaving]):
    keeps_given = True

    def at(
        self, time: float, densities: Mapping[str, float], timing: dict[str, Any]
    ) -> PatchLeaving:
        scenario, prey = self.scenario, self.scenario.prey
        values = {f"{name}.initial": density for name, density in densities.items()}
        # The rule and the clumping refer to the first density, unless they are told otherwise.
        if scenario.predator.tunes_rule and scenario.tuned_for:
            values["predator.tuned_for"] = scenario.tuned_for
        if prey.aggregation_law == "proportional":
            values["prey.aggregation_at"] = prey.aggregation_at or prey.initial
        return scenario.with_values(values | timing)

    def gross(self, frame: pd.DataFrame) -> Floats:
        forager, eaten = self.scenario.predator, frame["intake_prey"] * frame["predator"]
        prey = abs(self.scenario.prey.growth_rate) * frame["prey"] + eaten
        return np.c_[prey, forager.conversion * eaten + forager.mortality * frame["predator"]]


class ParasitoidRestarts(Restarts[HostParasitoid]):
    @property
    def intakes(self) -> dict[Pair, str]:
        return {}

    def at(
        self, time: float, densities: Mapping[str, float], timing: dict[str, Any]
    ) -> HostParasitoid:
        values = {f"{name}.initial": density for name, density in densities.items()}
        return self.scenario.with_values(values | {"generations": 1})

    def gross(self, frame: pd.DataFrame) -> Floats:
        """One generation is lost, and the next is gained."""
        return 2 * self.densities(frame)


class WebRestarts(Restarts[FoodWeb]):
    holds = True

    @property
    def variables(self) -> dict[str, str]:
        return {stage.name: stage.species.name for stage in self.scenario.web.stages}

    @property
    def intakes(self) -> dict[Pair, str]:
        return {(c, p): f"intake_{c}_{p}" for c, p in self.scenario.web.feeding}

    @property
    def obstacle(self) -> str | None:
        for event in self.scenario.web.events:
            if event.timed and not event.is_fast:
                return (
                    f"The wait of {event.key} makes rates depend on the individuals' ages, and "
                    "not on densities alone."
                )
        return None

    @cached_property
    def directions(self) -> Floats:
        web, rows = self.scenario.web, []
        place = {state: k for k, stage in enumerate(web.stages) for state in stage.states}
        units = np.eye(len(web.stages))
        for flux in web.fluxes:
            steps = [(units[place[s]], web.numeric(amount)) for s, amount in flux.slow.items()]
            rows.append(sum((u * n for u, n in steps if isinstance(n, float)), 0 * units[0]))
            rows += [unit for unit, amount in steps if not isinstance(amount, float)]
        return np.array(rows) * [not stage.species.constant for stage in web.stages]

    def densities(self, columns: Any) -> Floats:
        """A written model has a stage's total under the name of its first state."""
        totals = [
            np.asarray(columns[stage.name])
            if stage.name == stage.species.name
            else sum(np.asarray(columns[state]) for state in stage.states if state in columns)
            for stage in self.scenario.web.stages
        ]
        return np.stack(totals, axis=-1)

    def predicted_intakes(self, solution: Solution) -> dict[Pair, Floats]:
        web, written, frame = self.scenario.web, self.scenario.written, solution.frame
        known = {name: frame[name].to_numpy() for name in frame}
        found = {}
        if solution.model == "classical":
            for consumer, prey in web.feeding:
                kills = web.kills(consumer, prey)
                flux = total(*(each.flux for each in web.fluxes if each.event in kills))
                with np.errstate(all="ignore"):
                    found[consumer, prey] = evaluate(web.cased(flux), known) / known[consumer]
            known |= stage_totals(web.stages, known)
        if solution.model == "written" or (solution.model == "classical" and not written.rates):
            for pair, formula in written.intakes.items():
                found[pair] = evaluate(web.cased(formula), known) + np.zeros(len(frame))
        return found

    def at(self, time: float, densities: Mapping[str, float], timing: dict[str, Any]) -> FoodWeb:
        data = self.scenario.as_dict()
        for name, species in self.scenario.web.species.items():
            initial = {}
            for stage in (s for s in self.scenario.web.stages if s.species is species):
                weights = np.array([species.initial[state] for state in stage.states])
                shares = weights / weights.sum() if weights.any() else np.eye(len(weights))[0]
                for state, share in zip(stage.states, shares.tolist(), strict=True):
                    initial[state.removeprefix(f"{name}.")] = share * densities[stage.name]
            data["species"][name]["initial"] = initial if species.has_states else initial[name]
        later = {key: _later(data[key], time) for key in ("species", "equations")}
        return self.scenario.with_values(later | timing)


def _later(value: Any, time: float, key: str = "") -> Any:
    """A table of the file, with its expressions' clock put forward."""
    if isinstance(value, dict):
        return {key: _later(each, time, key) for key, each in value.items()}
    if isinstance(value, str) and time and key not in ("from", "to", "partner_to", "meets"):
        return _TIME.sub(f"({TIME} + {time!r})", value)
    return value
