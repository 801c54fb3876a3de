"""How the end of a lap responds to small changes, without looking for its switches again.

Nudged copies follow the lap's own regimes side by side, and each switch is allowed for to first
order (the saltation of Aizerman and Gantmakher). It costs a fraction of one more lap.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.integrate import DOP853

from foragesim.meanfield.analysis.newton import shortest_solution
from foragesim.meanfield.classical.equations import Growth, Orbit
from foragesim.meanfield.filippov.regime import Regime
from foragesim.scenarios.base import Floats

_MOST_STEPS = 120  # in one regime; beyond that it is stiff, and whole laps are cheaper

# The equations of a copy, and the densities that its logarithms are measured from.
Copy = tuple[Growth, Floats]


def carry(
    orbit: Orbit, period: float, lead: int, copies: Sequence[Copy], offsets: Floats
) -> Floats | None:
    """Offsets [copy, species] in log density, carried to the peak of `lead` at `period`.

    The first copy is the lap itself. `None` where first order does not serve.
    """
    before: list[Regime] = []
    with np.errstate(all="ignore"):
        for stretch in (stretch for stretch in orbit.stretches if stretch.start < period):
            regimes = [model.regime(stretch.regime.active, origin) for model, origin in copies]
            state = orbit.path(stretch.start)
            offsets = (
                _across(before, regimes, state, offsets)
                if before
                else _onto(regimes, state, offsets)
            )
            moved = _along(regimes, state + offsets, min(stretch.end, period) - stretch.start)
            if moved is None:
                return None
            offsets, before = moved - moved[0], regimes
        state = orbit.path(period)
        flow = before[0].field(0.0, state)
        if abs(flow[lead]) > 1e-6 * np.abs(flow).max():  # the peak is a corner, at a switch
            return None
        delays = _delays(lambda regime, at: regime.field(0.0, at)[lead], before, state, offsets)
        offsets = offsets + np.outer(delays, flow)
    return offsets if np.isfinite(offsets).all() else None


def _along(regimes: list[Regime], states: Floats, duration: float) -> Floats | None:
    """All copies take the same steps, so the errors cancel in their differences."""

    def field(_: float, flat: Floats) -> Floats:
        copies = zip(regimes, flat.reshape(states.shape), strict=True)
        return np.concatenate([regime.field(0.0, state) for regime, state in copies])

    if not (np.isfinite(states).all() and np.isfinite(field(0.0, states.ravel())).all()):
        return None
    solver = DOP853(
        field, 0.0, states.ravel(), duration, rtol=1e-8, atol=1e-7, first_step=duration / 8
    )
    for _ in range(_MOST_STEPS):
        solver.step()
        if solver.status != "running":
            break
    return solver.y.reshape(states.shape) if solver.status == "finished" else None


def _across(before: list[Regime], after: list[Regime], state: Floats, offsets: Floats) -> Floats:
    """A copy that reaches the surface later spends that much longer in the earlier regime."""
    used = {option for options in before[0].active for option in options}
    joining = [option for options in after[0].active for option in options if option not in used]
    jump = before[0].field(0.0, state) - after[0].field(0.0, state)
    if not (joining and jump.any()):  # a slide ends along a tangent, with no jump
        return offsets
    delays = _delays(lambda regime, at: regime.margins(0.0, at)[joining[0]], before, state, offsets)
    return offsets + np.outer(delays, jump)


def _onto(regimes: list[Regime], state: Floats, offsets: Floats) -> Floats:
    """Copies that start beside a surface on which the lap slides fall onto it at once."""
    own = regimes[0]
    if not own.sliding:
        return offsets
    pushes = own.fields(0.0, state) - own.field(0.0, state)
    response = own.slopes(0.0, state)[:, :-1] @ pushes.T
    gaps = np.array(
        [r.margins(0.0, state + o)[own.followers] for r, o in zip(regimes, offsets, strict=True)]
    )
    return offsets + np.array([shortest_solution(response, gaps[0] - gap) @ pushes for gap in gaps])


def _delays(
    level: Callable[[Regime, Floats], float], regimes: list[Regime], state: Floats, offsets: Floats
) -> Floats:
    """How much later than the lap each copy brings `level` to zero."""
    own = regimes[0]
    flow = own.field(0.0, state)
    instant = 1e-6 / np.abs(flow).max()
    speed = (level(own, state + instant * flow) - level(own, state - instant * flow)) / (
        2 * instant
    )
    levels = np.array([level(r, state + o) for r, o in zip(regimes, offsets, strict=True)])
    return (levels[0] - levels) / speed
