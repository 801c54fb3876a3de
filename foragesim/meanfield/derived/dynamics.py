"""A food web's classical model, derived or written, as functions of its variables' densities."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from foragesim.meanfield.derived.decisions import Decisions
from foragesim.meanfield.derived.flows import flows
from foragesim.meanfield.solution import NoSuchModel
from foragesim.scenarios.base import Floats
from foragesim.scenarios.expressions.evaluation import Function, as_function, derivative
from foragesim.scenarios.expressions.tree import TIME, Expression, build, product, total
from foragesim.scenarios.web.description import Stage
from foragesim.scenarios.web.moves import as_given, on_stages, stage_totals, without_sums
from foragesim.scenarios.web.schema import FoodWeb
from foragesim.scenarios.web.start import FastEvents

Shares = Sequence[float]  # for each boundary, the share of the time for which its test holds
Point = tuple[float, Floats, Shares]

TRACE = 1e-60  # stands in for a density of 0 where that would make a rate undefined
_OVERSHOOT = 1e-9  # of the largest starting density; how far below 0 rounding may take one


class Dynamics:
    """x′ = field(time, x, shares), where x holds the densities of `variables`.

    Wherever `shares` is left out, each comparison holds or fails as it does at that point. The
    expressions have numbers for parameters, and the names of `boundaries` for comparisons.
    """

    def __init__(
        self,
        scenario: FoodWeb,
        variables: Sequence[Stage],
        decisions: Decisions,
        rates: Sequence[Expression],
        intakes: Mapping[tuple[str, str], Expression],
        columns: Mapping[str, Expression],
        fast: FastEvents | None = None,
    ) -> None:
        self.scenario, self.variables, self.rates, self.fast = scenario, variables, rates, fast
        self.boundaries, written = decisions.boundaries, scenario.written
        # The rule belongs to the written model, if there is one.
        self.convex = written.sliding == "convex" and not (fast and written.rates)
        self.names = [variable.name for variable in variables]
        self.initial = np.array(list(stage_totals(variables, as_given(scenario.web)).values()))
        self.feeding, self.column_names = list(intakes), list(columns)
        self.order = fast.order if fast else [TIME, *self.names, *(b.name for b in self.boundaries)]
        self.last_undefined: Point | None = None  # for saying why a path has stopped
        self._rates = self._functions(rates)
        self._intakes = dict(zip(intakes, self._functions(list(intakes.values())), strict=True))
        self._columns = self._functions(list(columns.values()))
        self._levels = self._functions([boundary.level for boundary in self.boundaries])

    def _functions(self, expressions: Sequence[Expression]) -> list[Function]:
        return [as_function(expression, self.order) for expression in expressions]

    def field(self, time: float, state: ArrayLike, shares: Shares | None = None) -> Floats:
        """Each variable's rate of change."""
        return self._evaluate(self._rates, time, state, shares)

    def intake(
        self,
        consumer: str,
        prey: str,
        state: ArrayLike,
        time: float = 0.0,
        shares: Shares | None = None,
    ) -> float:
        """Kills for each head of the whole consumer species. `feeding` lists the pairs."""
        return float(self._evaluate([self._intakes[consumer, prey]], time, state, shares)[0])

    def columns(self, time: float, state: ArrayLike, shares: Shares | None = None) -> Floats:
        """The values of `column_names`: the species, their states, and the preferences."""
        return self._evaluate(self._columns, time, state, shares)

    def state_at(self, densities: Mapping[str, float]) -> Floats:
        """The start, with these species or variables changed. Stages keep their proportions."""
        state = self.initial.copy()
        for name, density in densities.items():
            own = [k for k, v in enumerate(self.variables) if name in (v.name, v.species.name)]
            weights = self.initial[own] if self.initial[own].any() else np.eye(len(own))[0]
            state[own] = density * weights / weights.sum()
        return state

    def level(self, boundary: int, time: float, state: Floats) -> float:
        """Negative where that boundary's test holds."""
        level = self._levels[boundary]([float(time), *state.tolist()])
        return (
            level if math.isfinite(level) else self._levels[boundary]([time, *self.lifted(state)])
        )

    def normal(self, boundary: int, time: float, state: Floats) -> Floats:
        """The level's derivatives by each variable, and then by time."""
        values = [float(time), *state.tolist()]
        slopes = [slope(values) for slope in self._slopes[boundary]]
        # A ratio to a species that is absent has no slope, and is far from its threshold.
        return np.array([slope if math.isfinite(slope) else 0.0 for slope in slopes])

    @cached_property
    def _slopes(self) -> list[list[Function]]:
        levels = (boundary.level for boundary in self.boundaries)
        return [self._functions([derivative(f, n) for n in (*self.names, TIME)]) for f in levels]

    def shares(self, time: float, state: Floats) -> list[float]:
        return [float(self.level(k, time, state) < 0) for k in range(len(self.boundaries))]

    def values(self, time: float, densities: Sequence[float], shares: Shares) -> list[float]:
        """One for each name in `order`, with the fast states at their equilibrium."""
        given = [float(time), *densities, *shares]
        return self.fast.settle(given) if self.fast else given

    def lifted(self, state: Floats) -> list[float]:
        """With a trace of whatever is absent."""
        absent = (state <= 0) & (state >= -_OVERSHOOT * self.initial.max())
        return np.where(absent, TRACE, state).tolist()

    def _evaluate(
        self, functions: list[Function], time: float, state: ArrayLike, shares: Shares | None
    ) -> Floats:
        state = np.asarray(state, dtype=float)
        shares = self.shares(time, state) if shares is None else shares
        values = self.values(time, state.tolist(), shares)
        results = [function(values) for function in functions]
        if math.isfinite(sum(results)):
            return np.array(results)
        # What nobody is there to use may be undefined, and so may a case beyond its own surface.
        for sides in (shares, self.shares(time, state)):
            values = self.values(time, self.lifted(state), sides)
            found = np.array([function(values) for function in functions])
            if np.isfinite(found).all():
                return np.where((np.abs(found) < TRACE**0.4) & (state <= 0).any(), 0.0, found)
        if np.isfinite(state).all():
            self.last_undefined = time, state.copy(), shares
        return found


def derived_dynamics(scenario: FoodWeb) -> Dynamics:
    """From the events. `limits.require_classical` checks that the fast ones settle."""
    web = scenario.web
    decisions = Decisions.of_events(web, scenario.source)
    changes: dict[str, list[Expression]] = {stage.name: [] for stage in web.stages}
    intakes: dict[tuple[str, str], Expression] = dict.fromkeys(web.feeding, 0.0)
    for flow in flows(web):
        actors, contact = flow.actor.name if flow.actor else 1.0, decisions.in_place(flow.contact)
        for name, amount in flow.changes.items():
            pace = decisions.averaged(product(amount, flow.pace))
            changes[name].append(product(pace, contact, actors))
        if pair := flow.kill:
            part = 1.0 if actors == pair[0] else decisions.in_place(build("/", actors, pair[0]))
            eaten = product(decisions.averaged(flow.pace), contact, part)
            intakes[pair] = total(intakes[pair], eaten)
    columns = {
        name: decisions.in_place(on_stages(web, name)) for name in (*web.species, *web.states)
    }
    for event in web.gated:
        assert event.gate is not None
        columns[f"preference_{event.label}"] = decisions.averaged(on_stages(web, event.gate))
    fast = FastEvents(web, decisions.averaged, [boundary.name for boundary in decisions.boundaries])
    rates = [total(*terms) for terms in changes.values()]
    return Dynamics(scenario, web.stages, decisions, rates, intakes, columns, fast)


def written_dynamics(scenario: FoodWeb) -> Dynamics:
    """From the `[equations]` table."""
    web, written = scenario.web, scenario.written
    if not written.rates:
        raise NoSuchModel(
            f"{scenario.source}: has no written model. Add an [equations] table with each "
            f'species\' rate of change, as in "{scenario.species[0]}\'" = "...".'
        )
    variables = written.variables
    decisions = Decisions(web, variables, [*written.rates.values(), *written.intakes.values()])
    rates = [decisions.in_place(written.rates[variable.name]) for variable in variables]
    intakes = {pair: decisions.in_place(intake) for pair, intake in written.intakes.items()}
    columns = {name: without_sums(name, variables) for name in (*web.species, *written.rates)}
    return Dynamics(scenario, variables, decisions, rates, intakes, columns)
