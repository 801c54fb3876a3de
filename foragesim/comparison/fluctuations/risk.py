"""The smallest population whose risk of losing a species stays under a limit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from foragesim.agents.engine import Setup
from foragesim.agents.ensemble import Progress, Workers, stream_ensemble
from foragesim.comparison.fluctuations.plan import affordable_replicates, guarded
from foragesim.comparison.fluctuations.tallies import Losses
from foragesim.comparison.sizing import Planner
from foragesim.scenarios.errors import InputError

LEAST_RISK = 1e-4

_FIRST, _LARGEST = 16, 10**9  # individuals
_RESOLUTION = 1.03
_FEWEST_LOSSES, _MOST_LOSSES = 20, 1000  # expected in a full trial whose risk is at the limit
_TRIAL_WORK, _MOST_TRIAL_WORK = 4.0, 60.0  # core-seconds
_SURE = 0.999  # a trial ends early only on this evidence, as it looks several times


@dataclass(frozen=True)
class Trial:
    individuals: int  # of the species that sizes a run, at the start
    size: float
    replicates: int
    probability: float
    low: float
    high: float


@dataclass(frozen=True)
class Viability:
    risk: float
    trials: list[Trial]  # by size

    @property
    def smallest(self) -> Trial | None:
        return next((trial for trial in self.trials if trial.probability < self.risk), None)

    @property
    def surely_safe(self) -> Trial | None:
        return next((trial for trial in self.trials if trial.high < self.risk), None)

    @property
    def surely_unsafe(self) -> Trial | None:
        return next((trial for trial in reversed(self.trials) if trial.low > self.risk), None)


def smallest_safe(
    planner: Planner,
    base: Setup,
    replicates: int,
    risk: float,
    workers: Workers,
    bar: Callable[[str], Progress],
) -> Viability:
    """Doubles the population until it is safe, and then halves the gap.

    No trial is cut short of `replicates`, or refused for costing what `base` does.
    """
    fewest = max(math.ceil(_FEWEST_LOSSES / risk), replicates)
    most_work = max(_MOST_TRIAL_WORK, 4 * planner.work(base, replicates))

    def trial(individuals: int) -> Trial | None:
        setup = replace(base, size=planner.size_for(individuals), stream=(5, individuals))
        try:
            planner.require_feasible(setup, fewest, kept=False)
        except InputError:
            return None
        if individuals > _LARGEST or planner.work(setup, fewest) > most_work:
            return None
        most = affordable_replicates(planner, setup, _TRIAL_WORK, math.ceil(_MOST_LOSSES / risk))
        setup, most, losses = guarded(planner, setup), max(most, fewest), Losses(base.scenario)
        progress = bar(f"risk with {individuals:,}")
        while losses.replicates < most:
            more = range(losses.replicates, min(max(2 * losses.replicates, 32), most))
            stream_ensemble(setup, more, losses.add, workers, progress)
            _, low, high = (values[-1, -1] for values in losses.risks(_SURE))
            if not low <= risk <= high:
                break
        figures = (float(values[-1, -1]) for values in losses.risks())
        return Trial(individuals, setup.size, losses.replicates, *figures)

    trials: list[Trial] = []
    unsafe, safe, individuals = 0, math.inf, _FIRST
    while safe > max(unsafe + 1, unsafe * _RESOLUTION) and (found := trial(individuals)):
        trials.append(found)
        unsafe, safe = (unsafe, individuals) if found.probability < risk else (individuals, safe)
        individuals = 2 * unsafe if safe == math.inf else (unsafe + int(safe)) // 2
    return Viability(risk, sorted(trials, key=lambda each: each.individuals))
