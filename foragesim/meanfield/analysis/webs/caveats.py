"""What a reader must know before trusting the analysis of a food web."""

from collections.abc import Iterator, Sequence

import numpy as np

from foragesim.meanfield.analysis.webs.growth import WebGrowth
from foragesim.meanfield.derived.course import course
from foragesim.meanfield.derived.dynamics import Dynamics
from foragesim.meanfield.derived.limits import require_classical, restless_states, unusual_waits
from foragesim.meanfield.derived.validity import require_valid_at
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError

_MOST_CHECKS = 12


def caveats(growth: WebGrowth, rests: Sequence[Floats], can_cycle: bool) -> Iterator[str]:
    model = growth.dynamics
    if not can_cycle:
        yield "No two densities act on each other in turn, so there can be no cycle."
    if growth.conserved.size:
        summed = ", ".join(np.array(model.names)[growth.conserved.any(axis=0)])
        yield f"A total of {summed} never changes, and is held at its starting value."
    if not model.fast:
        return
    if model.scenario.written.rates:
        yield "This is the model derived from the events. --model written analyses [equations]."
    yield from unusual_waits(model.scenario.web)
    for densities in rests[:_MOST_CHECKS]:
        sliding = any(options[1:] for options in growth.tied(densities))
        if fault := _fault(model, densities, sliding):
            pairs = zip(model.names, densities, strict=True)
            where = ", ".join(f"{name} {x:.6g}" for name, x in pairs if x) or "no species"
            yield f"Do not trust the equilibrium with {where}: {fault}"


def _fault(model: Dynamics, densities: Floats, sliding: bool) -> str | None:
    """Why the individuals would not follow the derived model there."""
    point = 0.0, densities, model.shares(0.0, densities)
    try:
        if densities.all():  # a rate may be undefined where nobody is there to use it
            require_valid_at(model, point)
        require_classical(model, point)
    except InputError as error:
        return str(error).removeprefix(f"{model.scenario.source}: ")
    moment = 1e-3 * model.scenario.duration
    return next(restless_states(course(model, moment, densities)), None) if sliding else None
