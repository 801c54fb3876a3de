"""The leap engine's own error, from halving its step."""

from dataclasses import replace

from foragesim.agents.engine import Setup
from foragesim.agents.ensemble import Progress, Workers, run_ensemble
from foragesim.comparison.distance import Cloud, scales
from foragesim.comparison.sizing import Planner

# If the error falls at least as fast as √step, the finer of two runs is off by at most
# 1/(√2 − 1) times the gap between them.
REMAINDER = 2.42
_QUIET_CONSUMERS = 1e9
_REPLICATES = 2


def estimate_step_error(
    planner: Planner, setup: Setup, workers: Workers, progress: Progress
) -> float | None:
    """How far halving the step moves the mean path, or `None` if this engine takes no steps.

    It is measured in a population so large that noise does not hide it.
    """
    if not setup.traits.leaps:
        return None
    size = max(setup.size, planner.countable_size(setup, _QUIET_CONSUMERS))
    coarse = replace(setup, size=size, stream=(*setup.stream, 1))
    fine = replace(
        coarse, step=setup.step / 2, max_events=setup.max_events and 2 * setup.max_events
    )
    first = run_ensemble(coarse, _REPLICATES, workers, lambda done: progress(done / 3))
    second = run_ensemble(fine, _REPLICATES, workers, lambda done: progress((1 + 2 * done) / 3))
    scale = scales(second.densities[0])
    return Cloud.of(first.densities, scale).gap(Cloud.of(second.densities, scale))
