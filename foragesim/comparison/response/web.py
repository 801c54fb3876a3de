"""A food web's feeding trials: only behaviour goes on, with each stage's total held."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from foragesim.comparison.response.conditions import Conditions, Feeding, require_among
from foragesim.meanfield.derived.dynamics import TRACE, Dynamics, derived_dynamics
from foragesim.meanfield.derived.limits import require_classical
from foragesim.meanfield.derived.validity import require_valid_at
from foragesim.meanfield.solution import NoSuchModel
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.expressions.tree import TIME, names, total
from foragesim.scenarios.web.census import WebCensus
from foragesim.scenarios.web.description import Event, Web
from foragesim.scenarios.web.moves import as_given, fraction, stage_totals
from foragesim.scenarios.web.schema import FoodWeb
from foragesim.scenarios.web.start import FastEvents, balanced


@dataclass(frozen=True)
class WebConditions(Conditions):
    """The variables are the stages. Among endless individuals, ε only sets a trial's clock."""

    scenario: FoodWeb

    curve_points = 120
    literal = True

    @classmethod
    def pair(cls, scenario: FoodWeb, consumer: str | None, prey: str | None) -> tuple[str, str]:
        pairs = sorted(scenario.web.feeding, key=lambda pair: scenario.species.index(pair[1]))
        if not pairs:
            raise InputError(
                f"{scenario.source}: no event kills, so there is no intake to measure. Give one "
                "meets and kills = true, or use run."
            )
        require_among("--consumer", consumer, (c for c, _ in pairs), "kills nothing here")
        pairs = [pair for pair in pairs if consumer in (None, pair[0])]
        killer = f"'{consumer}'" if consumer else "any event"
        require_among("--prey", prey, (p for _, p in pairs), f"is not killed by {killer}")
        return next(pair for pair in pairs if prey in (None, pair[1]))

    def require_holdable(self, *, stated: bool) -> None:
        if self.hold == "total":
            raise InputError(
                f"--hold total: {self.scenario.source} is a food web, in which a prey that is "
                "killed is gone at once. Use --hold free."
            )

    @property
    def web(self) -> Web:
        return self.scenario.web

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(stage.name for stage in self.web.stages)

    @property
    def prey(self) -> tuple[str, ...]:
        return tuple(n for n in self.scenario.species if (self.consumer, n) in self.web.feeding)

    @property
    def intake_columns(self) -> list[str]:
        return [f"intake_{self.consumer}_{name}" for name in self.prey]

    @property
    def prediction_name(self) -> str:
        written = [n for n in self.prey if (self.consumer, n) in self.scenario.written.intakes]
        if 0 < len(written) < len(self.prey):
            return f"the written intake of {', '.join(written)} (and the derived one of the rest)"
        return "the written intake" if written else "the intake derived from the events"

    @cached_property
    def _events(self) -> list[Event]:
        return WebCensus(self.scenario, 1.0, self.epsilon, self.hold).events

    @cached_property
    def interacts(self) -> bool:
        changing = {s for stage in self.web.stages if stage.states[1:] for s in stage.states}
        return any(
            event.partner is event.species
            or changing & {*event.partners, *names(event.rate), *names(event.gate or 1.0)}
            for event in self._events
        )

    @property
    def capture_weight(self) -> float:
        kills = (event for name in self.prey for event in self.web.kills(self.consumer, name))
        return max(self.epsilon**event.order for event in kills)

    @cached_property
    def _abundant(self) -> Any:
        return np.array([stage.species.abundant for stage in self.web.stages])

    def counted_finely(self, stocks: Floats) -> Floats:
        if all(event.order == 1 and not event.species.abundant for event in self._events):
            return stocks[:, self._abundant & [not s.species.has_states for s in self.web.stages]]
        return np.empty(0)

    def stock(self, density: float) -> Floats:
        """A species' stages keep their starting proportions."""
        stock = np.array([*stage_totals(self.web.stages, as_given(self.web)).values()], float)
        for name, whole in {self.consumer: self.predators, self.varied: density}.items():
            own = self._stages_of(name)
            if stock[own].any():
                stock[own] = whole * (stock[own] / stock[own].sum())
            else:  # into the stage that feeds, or that is fed on
                event = self.web.kills(self.consumer, self.varied)[0]
                state = (event.origins if name == self.consumer else event.partners)[0]
                stock[[state in stage.states for stage in self.web.stages]] = whole
        return stock

    def _stages_of(self, species: str) -> list[int]:
        return [k for k, stage in enumerate(self.web.stages) if stage.species.name == species]

    def density(self, stock: Floats, species: str) -> float:
        first, *rest = own = self._stages_of(species)
        return float(f"{stock[own].sum():.15g}" if rest else stock[first])

    def per_size(self, stock: Floats) -> Floats:
        return np.where(self._abundant, stock / self.epsilon, stock)

    def scarcest(self, stocks: Floats) -> float:
        """Those that are only counted need not be many, as `as_counted` allows for rounding."""
        active = [self.interacts and len(stage.states) > 1 for stage in self.web.stages]
        counts = self.per_size(stocks)
        consumers = counts[:, self._stages_of(self.consumer)].sum(axis=1).min()
        return float(np.min(counts, where=(counts > 0) & active, initial=consumers))

    def values(self, stock: Floats) -> dict[str, Any]:
        return {}  # the start is handed over

    def as_counted(self, stock: Floats, size: float) -> Floats:
        census = WebCensus(self.scenario, size, self.epsilon, self.hold)
        whole = census.densities(census.initial(self._start(stock)))
        return np.array([*stage_totals(self.web.stages, whole).values()])

    def predict(self, stock: Floats) -> Feeding:
        """What the individuals will do, as near as can be told, whatever is written."""
        start, consumers = self._start(stock), self.density(stock, self.consumer)
        known = self.web.with_totals({state: d or TRACE for state, d in start.items()}) | {TIME: 0}
        intake = []
        for name in self.prey:
            kills = self.web.kills(self.consumer, name)
            flux = total(*(each.flux for each in self.web.fluxes if each.event in kills))
            intake.append(evaluate(self.web.cased(flux), known) / consumers)
        eaten = _without_traces(np.nan_to_num(intake, posinf=0.0).clip(0))
        settling = max(self._settling_times(stock, start), default=0.0)
        return Feeding(eaten, np.full(len(eaten), np.nan), start, settling, start)

    def intake(self, stock: Floats) -> Floats:
        """The written one of each prey that has one, and otherwise the derived one."""
        return np.array([self._intake(name, stock) for name in self.prey])

    def _intake(self, prey: str, stock: Floats) -> float:
        if (formula := self.scenario.written.intakes.get((self.consumer, prey))) is None:
            return self._derived_intake(prey, stock)
        for held in (stock, np.maximum(stock, TRACE)):
            known = {name: self.density(held, name) for name in self.scenario.species}
            known |= dict(zip(self.variables, held.tolist(), strict=True))
            if np.isfinite(value := evaluate(self.web.cased(formula), known | {TIME: 0.0})):
                return float(value if held is stock else _without_traces(value))
        where = ", ".join(f"{n} = {d:g}" for n, d in zip(self.variables, stock, strict=True))
        raise InputError(
            f"{self.scenario.source}: the written intake of {prey} is undefined where {where}. "
            "Correct it, or give other --densities."
        )

    def _derived_intake(self, prey: str, stock: Floats) -> float:
        try:
            model = self._model
            point = 0.0, stock, model.shares(0.0, stock)
            require_valid_at(model, point)
            require_classical(model, point)
        except NoSuchModel as reason:
            raise NoSuchModel(
                f"{self.scenario.source}: the trials need a prediction. {reason.excuse}. Write "
                f"intake_{self.consumer}_{prey} in [equations], or use run."
            ) from None
        return model.intake(self.consumer, prey, stock)

    @cached_property
    def _model(self) -> Dynamics:
        return derived_dynamics(self.scenario)

    @cached_property
    def _fast(self) -> FastEvents:
        return FastEvents(self.web)

    def _start(self, stock: Floats) -> dict[str, float]:
        given, start = as_given(self.web), dict[str, float]()
        for stage, whole in zip(self.web.stages, stock.tolist(), strict=True):
            weights = np.array([given[state] for state in stage.states])
            shares = weights / weights.sum() if weights.any() else np.eye(len(weights))[0]
            start |= dict(zip(stage.states, (whole * shares).tolist(), strict=True))
        return balanced(self.web, self._fast, start)

    def _settling_times(self, stock: Floats, start: dict[str, float]) -> Iterator[float]:
        """How long one individual takes to forget its state, among others that are steady."""
        known = {TIME: 0.0, **dict(zip(self.variables, stock.tolist(), strict=True))}
        for stage in self.web.stages:
            known |= {fraction(s): start[s] / (known[stage.name] or 1) for s in stage.states}
        for settling in self._fast.blocks:
            block, place = settling.block, settling.block.fractions.index
            chain = np.zeros((len(block.fractions),) * 2)
            for move, rate in zip(block.moves, settling.rates, strict=True):
                chain[place(move.source), place(move.target)] += evaluate(rate, known)
            chain = np.nan_to_num(chain, posinf=0.0)
            decay = np.linalg.eigvals(np.diag(chain.sum(axis=1)) - chain).real
            if any(known[stage.name] for stage in block.stages):
                yield from (1 / decay[decay > 1e-9 * np.abs(decay).max()]).tolist()


def _without_traces(values: Any) -> Floats:
    return np.where(np.abs(values) < TRACE**0.4, 0.0, values)
