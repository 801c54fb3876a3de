"""The functional response that a food web derives, with some of its parameters left free."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from foragesim.fitting.arena import NOBODY, Arena, quietly_loaded, scale_rate
from foragesim.fitting.axes import Axis
from foragesim.fitting.depletion import integrated
from foragesim.fitting.responses import RESPONSES, Response
from foragesim.fitting.trials import Trials
from foragesim.meanfield.derived.formulas import Formulas, formulas
from foragesim.meanfield.solution import NoSuchModel
from foragesim.scenarios.base import Floats, Scenario
from foragesim.scenarios.errors import InputError, suggestion
from foragesim.scenarios.expressions.evaluation import derivative, evaluate
from foragesim.scenarios.expressions.parsing import parse
from foragesim.scenarios.expressions.tree import TIME, Expression, names, substitute
from foragesim.scenarios.web.description import Web
from foragesim.scenarios.web.moves import as_given, stage_totals
from foragesim.scenarios.web.schema import FoodWeb

MAX_FREE = 6
_TAKEN = ("model", "aic", "dispersion", "mortality", "overdispersion", "threshold", "exponent")
_STARTS = (-7.0, -4.5, -2.0, 0.0, 2.0, 4.5)  # the file's units may not be those of the trials
_MOST_STEPS = 60


@dataclass(frozen=True)
class FittedWeb:
    scenario: FoodWeb
    arena: Arena

    def individuals(self, values: Mapping[str, float]) -> Arena:
        data = self.arena.data
        return replace(self.arena, data=data | {"parameters": data["parameters"] | values})


def web_response(scenario: Scenario, free: Sequence[str], trials: Trials) -> Response:
    """Without `free`, every parameter that bears on the intake is fitted."""
    source = scenario.source
    if not isinstance(scenario, FoodWeb) or all(c == p for c, p in scenario.web.feeding):
        raise InputError(
            f"--model: {source} is no food web in which one species kills another. Give one with "
            'kind = "food-web" and an event with kills = true, such as quarrels.'
        )
    if trials.prey_names:
        raise InputError(
            f"--model: a food web is fitted to one prey, and {trials.source} has two. Name one "
            "with --prey-column and --eaten-column, and select its trials with --where."
        )
    arena = Arena.of(scenario)
    intake = _Intake(arena, source, float(trials.rows["prey"].median()), free)
    parameters, gates = scenario.web.parameters, {event.gate for event in scenario.web.events}
    axes = {}
    for name in intake.free:
        if parameters[name] < 0 or name in _TAKEN:
            fix = "Rename it" if name in _TAKEN else "Write the file so that it is positive"
            raise InputError(f"--free: {name} = {parameters[name]:g} cannot be fitted. {fix}.")
        starts = _STARTS if len(intake.free) <= 4 else _STARTS[1:-1]
        axes[name] = Axis(parameters[name] or 1.0, -25, 25, starts)
        if name in gates:
            axes[name] = Axis(math.exp(-1), -20, 1, (-2, 0, 0.9), ceiling=1.0)
    stem = Path(source).stem
    return Response(
        Path(source).name if stem in RESPONSES else stem,
        f"derived from the events of {Path(source).name}",
        tuple(axes),
        intake,
        partial(integrated, intake),
        axes,
        web=FittedWeb(scenario, arena),
    )


class _Intake:
    """For each of P predators, as a function of (prey, P, *free parameters)."""

    def __init__(self, arena: Arena, source: str, prey: float, free: Sequence[str]) -> None:
        counts = {arena.prey[0]: max(prey, 2.0), arena.consumer: 2.0}
        scenario = quietly_loaded(_meeting_others(arena.stocked(counts), counts), source)
        try:
            derived = formulas(scenario)
        except NoSuchModel as reason:
            raise InputError(
                f"--model: {source} derives no functional response. {reason.excuse}. "
                "Change those events, or choose another model."
            ) from None
        web = scenario.web
        parts = _in_arena(derived, web, arena, 0.0)
        probe = {**web.parameters, "`N`": prey, "`P`": 2.0, **dict.fromkeys(derived.balance, 0.5)}
        if not all(np.isfinite(evaluate(part, probe)) for part in parts):
            parts = _in_arena(derived, web, arena, NOBODY)  # a ratio to an absent species
        parts = self._with_free(parts, scenario, free)
        self._formula, *self._balance = parts
        self._unknown = list(derived.balance)
        # The first of a stage's fractions has the equation that makes them add up to 1.
        stages = ([derived.fractions.get(state) for state in s.states] for s in web.stages)
        groups = [group for group in stages if group[0] in derived.balance]
        self._moves = np.array([all(n != group[0] for group in groups) for n in self._unknown])
        self._even = [1 / len(group) for n in self._unknown for group in groups if n in group]
        self._slopes = [derivative(each, n) for each in self._balance for n in self._unknown]

    def _with_free(
        self, parts: list[Expression], scenario: FoodWeb, free: Sequence[str]
    ) -> list[Expression]:
        """With numbers for the other parameters. Those that are formulas follow the free ones."""
        written = {k: parse(v) for k, v in scenario.parameters.items() if isinstance(v, str)}
        follows = {name: formula for name, formula in written.items() if name not in free}
        for _ in follows:
            parts = [substitute(part, follows) for part in parts]
        read = frozenset().union(*map(names, parts))
        bearing = [name for name in scenario.parameters if name in read]
        choices = f"The intake depends on {', '.join(bearing) or 'no [parameters]'}."
        for name in free:
            if name not in scenario.parameters:
                hint = suggestion(name, scenario.parameters)
                raise InputError(f"--free: {scenario.source} has no parameter '{name}'. {hint}")
            if name not in bearing:
                raise InputError(f"--free: feeding trials say nothing of '{name}'. {choices}")
        self.free = list(free or bearing)
        if not 0 < len(self.free) <= MAX_FREE:
            raise InputError(f"--free: name 1 to {MAX_FREE} parameters to fit. {choices}")
        numbers = {k: v for k, v in scenario.web.parameters.items() if k not in self.free}
        return [substitute(part, numbers | {"pi": math.pi}) for part in parts]

    def __call__(self, prey: Floats, predators: Floats, *values: Floats) -> Floats:
        shape = np.broadcast_shapes(*map(np.shape, (prey, predators, *values)))
        given = {"`N`": prey, "`P`": predators, **dict(zip(self.free, values, strict=True))}
        if not self._balance:
            intake = evaluate(self._formula, given)
        elif np.size(prey) > 400:
            intake = self._interpolated(prey, predators, values, shape)
        else:
            intake = self._settled(given, shape)
        return np.broadcast_to(np.where(intake >= 0, intake, np.nan), shape)

    def _settled(self, given: dict[str, Any], shape: tuple[int, ...]) -> Floats:
        """Where there is no formula. Implicit steps lengthen until they are Newton's."""
        size = len(self._unknown)
        here, step = np.broadcast_to(self._even, (*shape, size)), None
        for count in range(_MOST_STEPS):
            given = given | dict(zip(self._unknown, np.moveaxis(here, -1, 0), strict=True))
            found = np.empty((*shape, size + size**2))
            for k, each in enumerate((*self._balance, *self._slopes)):
                found[..., k] = evaluate(each, given)
            change, slopes = found[..., :size], found[..., size:].reshape(*shape, size, size)
            own = abs(np.diagonal(slopes, axis1=-2, axis2=-1)[..., self._moves])
            step = 1 / (own.max(axis=-1) + 1e-300) if step is None else 10 * step
            matrix = np.diag(self._moves) / step[..., None, None] - slopes
            try:
                move = np.linalg.solve(matrix, change[..., None])[..., 0]
            except np.linalg.LinAlgError:
                return np.full(shape, np.nan)
            here = np.maximum(here + move, here / 100)
            moving = (abs(move) > 1e-8 * here + 1e-15).any(axis=-1)
            if not moving.any() and count > 3:
                break
        given |= dict(zip(self._unknown, np.moveaxis(here, -1, 0), strict=True))
        return np.where(moving, np.nan, evaluate(self._formula, given))

    def _interpolated(
        self, prey: Floats, predators: Floats, values: tuple[Floats, ...], shape: tuple[int, ...]
    ) -> Floats:
        """Depletion asks about very many densities, so the balance is solved at a few."""
        logs, predators = (each.ravel() for each in np.broadcast_arrays(np.log(prey), predators))
        grid, counts = np.arange(logs.max() + 0.5, -7, -0.5)[::-1], np.unique(predators)
        sets = [each.reshape(-1, 1, 1) for each in np.broadcast_arrays(*values)]
        given = {
            "`N`": np.exp(grid),
            "`P`": counts[:, None],
            **dict(zip(self.free, sets, strict=True)),
        }
        risks = self._settled(given, (len(sets[0]), len(counts), len(grid))) / np.exp(grid)
        valid = (risks > 0).all(axis=(1, 2))
        found = np.full((len(risks), len(logs)), np.nan)
        for k, count in enumerate(counts if valid.any() else ()):
            spline = CubicSpline(grid, np.log(risks[valid, k]), axis=1)
            own = predators == count
            found[np.ix_(valid, own)] = spline(np.maximum(logs[own], grid[0]))
        return np.exp(found + logs).reshape(shape)


def _meeting_others(data: dict[str, Any], counted: Mapping[str, float]) -> dict[str, Any]:
    """Nobody meets itself, so each of P individuals has P − 1 others of its species to meet."""
    for name in counted:
        for event in data["species"][name]["events"].values():
            if event.get("meets", "").partition(".")[0] == name:
                scale_rate(event, f"max(1 - 1 / {name}, 1e-12)")
    return data


def _in_arena(derived: Formulas, web: Web, arena: Arena, absent: float) -> list[Expression]:
    """The intake, and then any balance of fast states, in terms of `N`, `P` and the parameters."""
    totals = stage_totals(web.stages, as_given(web))
    totals |= {name: sum(each.initial.values()) for name, each in web.species.items()}
    known: dict[str, Expression] = {TIME: 0.0, "pi": math.pi}
    known |= {name: total if total > NOBODY**0.5 else absent for name, total in totals.items()}
    for name, variable in ((arena.prey[0], "`N`"), (arena.consumer, "`P`")):
        stage = next(each for each in web.stages if arena.first_states[name] in each.states)
        known |= {name: variable, stage.name: variable}
    for name, helper in derived.helpers.items():
        known[name] = substitute(helper, known)
    balance = (substitute(each, known) for each in derived.balance.values())
    return [known[derived.intakes[arena.consumer, arena.prey[0]]], *balance]
