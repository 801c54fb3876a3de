"""Where a food web has no classical model, and where that model is not its individuals' limit."""

from collections.abc import Iterator

import numpy as np

from foragesim.meanfield.derived.course import Course
from foragesim.meanfield.derived.dynamics import Dynamics, Point
from foragesim.meanfield.solution import NoSuchModel
from foragesim.scenarios.base import Floats
from foragesim.scenarios.expressions.evaluation import as_function
from foragesim.scenarios.expressions.tree import Expression, build, product, total
from foragesim.scenarios.web.description import Event, Web

_GAIN = 1e4  # how much quicker than the quickest fast event a decision stands in for an instant one
_MOST_SLIDES = 12


def require_classical(model: Dynamics, point: Point) -> None:
    """Raises `NoSuchModel` unless the fast events have one attracting equilibrium at this point."""
    assert model.fast
    time, state, shares = point
    values = model.values(time, state.clip(0).tolist(), shares)
    if not time and any(model.fast.obstacles(values)):  # those who are about to arrive may decide
        arriving = model.field(time, state, shares) > 0
        values = model.values(time, np.where(arriving, model.lifted(state), state).tolist(), shares)
    elif not time:
        return
    for block, reason in model.fast.obstacles(values):
        who = " and ".join(dict.fromkeys(stage.species.name for stage in block.stages))
        because = f"the fast events of {who} {reason} (at time {time:.6g})"
        raise NoSuchModel(
            f"{model.scenario.source}: there is no classical model, as {because}. Use --model "
            "structured, or give slow = true to changes of state that are part of life history.",
            because,
        )


def unusual_waits(web: Web) -> Iterator[str]:
    """A sentence for each gamma or fixed wait that gives the individuals another limit."""
    for event in web.events:
        if event.shape == 1 or not event.orders:
            continue
        wait = f"{event.key} has a {'fixed' if np.isinf(event.shape) else 'gamma'} wait"
        if not event.is_fast:
            yield (
                f"{wait} that does not speed up with behaviour. That gives a delay, where the "
                "equations assume an exponential wait."
            )
        elif rival := next((e for e in web.events if e is not event and _ends(e, event)), None):
            yield (
                f"{wait} that {rival.key} can cut short. How often it is completed then depends on "
                "its law, and the equations assume an exponential one."
            )


def _ends(event: Event, wait: Event) -> bool:
    """Whether it is a fast way out of the state of that wait."""
    (state,) = wait.origins
    ways = ((event.origins, event.to), (event.partners, event.partner_to))
    return not event.slow and any(state in own and to not in (None, state) for own, to in ways)


def restless_states(course: Course) -> Iterator[str]:
    """A sentence for each surface on which the path slides and the fast states cannot settle."""
    model, found = course.model, set[int]()
    slides = course.segments[course.segments.sliding].head(_MOST_SLIDES)
    if not (model.fast and model.fast.blocks and len(slides)):
        return
    linearised = _Linearised(model)
    for system, regime, time, state in course.moments((slides.start + slides.end).to_numpy() / 2):
        point = time, state, system.shares(regime, time, state)
        for k, used in zip(system.free, regime.active, strict=True):
            if used[1:] and k not in found and linearised.overshoots(k, point):
                found.add(k)
                yield (
                    f"Where {model.boundaries[k].describe(True, True)}, as at time {time:.4g}, the "
                    "fast states do not settle. The decision reaches that threshold too late, as "
                    "it does through two or more fast steps, so they swing for ever."
                )


class _Linearised:
    """The loop from a decision, through the fast states, to the level that it reads."""

    def __init__(self, model: Dynamics) -> None:
        assert model.fast
        self._model, fast = model, model.fast
        changes: dict[str, Expression] = dict.fromkeys(fast.fractions, 0.0)
        moves = (move for settling in fast.blocks for move in settling.block.moves)
        for move, rate in zip(moves, fast.rates, strict=True):
            flow = product(rate, move.source)
            changes[move.source] = total(changes[move.source], build("neg", flow))
            changes[move.target] = total(changes[move.target], flow)
        self._fractions = [model.order.index(name) for name in changes]
        self._changes = [as_function(e, model.order) for e in (*changes.values(), *model.rates)]

    def overshoots(self, boundary: int, point: Point) -> bool:
        """Whether it is unstable once the decision answers the level almost at once."""
        model, (time, state, shares), size = self._model, point, len(self._fractions)
        values = np.array(model.values(time, model.lifted(state), shares))
        normal = model.normal(boundary, time, state)[:-1]

        def slopes(place: int) -> Floats:
            nudge = np.eye(len(values))[place] * 1e-4 * max(values[place], 1e-3)
            ends = [
                [f(v.tolist()) for f in self._changes] for v in (values + nudge, values - nudge)
            ]
            change = np.subtract(ends[0], ends[1]) / (2 * nudge[place])
            return np.append(change[:size], normal @ change[size:])

        share = model.order.index(model.boundaries[boundary].name)
        loop = np.nan_to_num(np.column_stack([slopes(k) for k in (*self._fractions, share)]))
        sides = ([*shares[:boundary], side, *shares[boundary + 1 :]] for side in (1.0, 0.0))
        effect = normal @ np.subtract(*(model.field(time, state, side) for side in sides))
        quickest = np.abs(loop[:size, :size]).max()
        if not (effect > 0 and quickest):
            return False
        loop[:, -1] *= -_GAIN * quickest / effect
        return bool(np.linalg.eigvals(loop).real.max() > 1e-5 * quickest)
