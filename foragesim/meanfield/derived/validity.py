"""Finding the first time at which a rate along a derived path is negative or undefined."""

from collections.abc import Iterator

import numpy as np

from foragesim.meanfield.derived.course import Course
from foragesim.meanfield.derived.dynamics import Dynamics, Point
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.expressions.evaluation import evaluate
from foragesim.scenarios.expressions.tree import TIME, Expression, names
from foragesim.scenarios.web.description import Web
from foragesim.scenarios.web.faults import ROUNDING, require_valid
from foragesim.scenarios.web.moves import fraction, on_stages, without_sums

_LOOKS = 2000
_LOOKS_AT_STATES = 200  # each needs the fast equilibrium
_MOST_SUSPECTS = 20


def require_valid_at(model: Dynamics, point: Point) -> None:
    """Raises `InputError`, with the event and the time, for a value that is out of range."""
    time, state, shares = point
    web = model.scenario.web
    values = dict(zip(model.order, model.values(time, state.clip(0).tolist(), shares), strict=True))
    by_state: dict[str, float] = {}
    for stage in web.stages:
        parts = np.array([values.get(fraction(name), 1.0) for name in stage.states])
        if not (parts >= 0).all():  # the faulty rate has spoiled the equilibrium
            parts = np.full(len(parts), 1 / len(parts))
        by_state |= dict(zip(stage.states, (values[stage.name] * parts).tolist(), strict=True))
    require_valid(web, model.scenario.source, web.with_totals(by_state) | {TIME: time})


def require_valid_along(course: Course) -> None:
    def fault(time: float) -> InputError | None:
        try:
            for system, regime, _, state in course.moments(np.array([time])):
                require_valid_at(course.model, (time, state, system.shares(regime, time, state)))
        except InputError as error:
            return error
        return None

    for before, time in sorted(_suspects(course), key=lambda pair: pair[1]):
        if error := fault(time):
            for _ in range(16):
                earlier = fault(middle := (before + time) / 2)
                before, time, error = (
                    (before, middle, earlier) if earlier else (middle, time, error)
                )
            raise error


def _suspects(course: Course) -> Iterator[tuple[float, float]]:
    """Times at which a value is out of range, each after the time that was looked at before it."""
    model, web = course.model, course.model.scenario.web
    seasons = web.windows[web.windows <= course.end]
    times = np.union1d(np.linspace(0, course.end, _LOOKS + 1), seasons)
    totals = dict(zip(model.names, course(times).clip(0).T, strict=True)) | {TIME: times}
    settled: dict[str, Floats] = {}
    for value, most in _values(web):
        expression = without_sums(web.cased(on_stages(web, value)), web.stages)
        if not names(expression) <= totals.keys() and not settled:
            settled = _with_fractions(course)
        known = totals if names(expression) <= totals.keys() else settled
        found = evaluate(expression, known) + 0 * known[TIME]
        bad = np.flatnonzero(~(np.isfinite(found) & (found >= -ROUNDING) & (found <= most)))
        for k in bad[:: 1 + len(bad) // _MOST_SUSPECTS]:
            yield float(known[TIME][max(k - 1, 0)]), float(known[TIME][k])


def _values(web: Web) -> Iterator[tuple[Expression, float]]:
    """Each with the most that it may be."""
    yield from ((species.immigration, np.inf) for species in web.species.values())
    for event in web.events:
        limits = ((event.rate, np.inf), (event.offspring, np.inf), (event.gate, 1 + ROUNDING))
        yield from ((value, most) for value, most in limits if value is not None)


def _with_fractions(course: Course) -> dict[str, Floats]:
    model, times = course.model, np.linspace(0, course.end, _LOOKS_AT_STATES + 1)
    rows = [
        model.values(time, state.clip(0).tolist(), system.shares(regime, time, state))
        for system, regime, time, state in course.moments(times)
    ]
    return dict(zip(model.order, np.reshape(rows, (-1, len(model.order))).T, strict=True))
