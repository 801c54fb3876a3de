"""The `rates` part: trials that are refined, the most doubtful first, until they decide."""

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from foragesim.agents.engine import Setup
from foragesim.comparison.validation.parts import CONVERGES, DIFFERS, INCONCLUSIVE, NOT_JUDGED
from foragesim.comparison.validation.placing import place_trials
from foragesim.comparison.validation.trials import Bench, Trial, Unusable
from foragesim.scenarios.engines import ENGINES
from foragesim.scenarios.errors import InputError, Unfit

# Where size is free, trials are brief and many. Elsewhere a longer one needs less fast behaviour.
_BRIEF, _LONG = 0.02, 0.25
_MORE_PLACES, _CHEAP = 12, 0.1  # core-seconds
_LEAP_EPSILON, _LEAP_INDIVIDUALS = 1e-4, 1e11
_FIRST_INDIVIDUALS = _FIRST_EVENTS = 25  # of the scarcest species; for each of them
_PYTHON_REPLICATES = 8  # each world takes long to build
_MOST_LEAPS = 5  # levels
_PRECISION = 4  # standard errors in the tolerance, with which a true model passes
_MOST_GROWTH = 16  # of the work, in one step


class Rates:
    def __init__(self, bench: Bench, tolerance: float) -> None:
        self.bench, self.tolerance = bench, tolerance
        self.engine = bench.ladder.engines[-1]
        self.traits = ENGINES[self.engine]
        self.replicates = _PYTHON_REPLICATES if self.traits.python else self.traits.rung_replicates
        self.excuse = bench.restarts.obstacle  # for not judging
        if not bench.target.follows_every_stage:
            self.excuse = (
                "The model and the individuals do not have the same stages of life, so densities "
                "alone do not say what their rates should be."
            )
        self.trials = [] if self.excuse else self._place()

    @property
    def verdict(self) -> str:
        verdicts = [self._verdict(trial) for trial in self.trials]
        if DIFFERS in verdicts:
            return DIFFERS
        if not verdicts:
            return NOT_JUDGED
        if self.bench.restarts.only_refutes:
            return INCONCLUSIVE if self._open() else NOT_JUDGED
        return CONVERGES if set(verdicts) == {CONVERGES} else INCONCLUSIVE

    @property
    def worst(self) -> tuple[Trial, int] | None:
        """The trial and the quantity that decide, or that leave the most doubt."""
        read = [trial for trial in self.trials if trial.readings]
        if not read:
            return None
        order = (CONVERGES, INCONCLUSIVE, DIFFERS)
        trial = max(read, key=lambda t: (order.index(self._verdict(t)), t.bounds.likely.max()))
        return trial, trial.bounds.worst(self.tolerance)

    @property
    def wanted(self) -> float:
        """Roughly the further work that a verdict would take."""
        if self.verdict != INCONCLUSIVE:
            return 0.0
        work = 0.0
        for trial in self._open():
            if trial.setup is None:
                work += 2 * trial.cost(self._first(trial), self.replicates)
                continue
            deepening = 4 ** max(3 - len(trial.readings), 1) if self._suspicion(trial) > 0 else 2
            factor = 1.5 * max(self._shortfall(trial), deepening)
            work += factor * trial.cost(trial.setup, self.replicates)
        return work

    def refine(self, allowance: float, *, last: bool = False) -> None:
        """Until the `last` call, a trial that is too costly waits for the work that is left."""
        ladder = self.bench.ladder
        floor, stuck = max(ladder.left - allowance, 0.0), []
        while self.verdict != DIFFERS and (waiting := [t for t in self._open() if t not in stuck]):
            trial = max(waiting, key=self._urgency)
            setup, deeper = self._next(trial)
            exhausted = self.traits.leaps and len(trial.readings) >= _MOST_LEAPS
            if exhausted or trial.cost(setup, self.replicates) > ladder.left - floor:
                if not (last or exhausted):
                    return
                stuck.append(trial)
                continue
            try:
                trial.run(setup, self.replicates, deeper=deeper)
                if self._on_an_edge(trial):
                    self.trials.remove(trial)
            except Unfit:
                raise
            except (Unusable, InputError):  # a rate may be undefined away from the path
                self.trials.remove(trial)

    def _place(self) -> list[Trial]:
        places = place_trials(self.bench, _BRIEF if self.traits.leaps else _LONG)
        trials = list(islice(places, 2 * len(self.bench.restarts.variables) + 2))
        if trials and self.traits.leaps:
            cheap = trials[0].cost(self._first(trials[0]), self.replicates) < _CHEAP
            trials += islice(places, _MORE_PLACES * cheap)
        _set_least_intakes(self.bench, trials)
        return trials

    def _verdict(self, trial: Trial) -> str:
        return trial.bounds.verdict(self.tolerance) if trial.readings else INCONCLUSIVE

    def _open(self) -> list[Trial]:
        """Where agreement would prove nothing, only a suspect is worth more work."""
        hopeful = not self.bench.restarts.only_refutes
        return [
            trial
            for trial in self.trials
            if self._verdict(trial) == INCONCLUSIVE
            and (hopeful or not trial.readings or self._suspicion(trial) > 0)
        ]

    def _suspicion(self, trial: Trial) -> float:
        """Positive if an error seems to be beyond the tolerance."""
        top = trial.readings[-1]
        return float((np.abs(top.error) - 3 * top.standard_error).max()) - self.tolerance

    def _shortfall(self, trial: Trial) -> float:
        """The factor of work that would make the noise small enough."""
        return float(_PRECISION * trial.readings[-1].standard_error.max() / self.tolerance) ** 2

    def _urgency(self, trial: Trial) -> tuple[int, float]:
        """First a look everywhere, then the worst suspect, and then the noisiest."""
        if not trial.readings:
            return 2, 0.0
        suspicion = self._suspicion(trial)
        return (1, suspicion) if suspicion > 0 else (0, self._shortfall(trial))

    def _on_an_edge(self, trial: Trial) -> bool:
        """Asked only of a clear error, since it takes several more solutions of the model."""
        top, bounds = trial.readings[-1], trial.bounds
        clear = np.abs(top.error) - 3 * top.standard_error
        if self._verdict(trial) == DIFFERS:
            quantity = bounds.worst(self.tolerance)
        elif len(trial.readings) >= 3 and clear.max() > self.tolerance / 2:
            quantity = int(clear.argmax())
        else:
            return False
        return trial.is_on_an_edge(quantity, min(max(3 * self.tolerance, 0.02), 0.1))

    def _first(self, trial: Trial) -> Setup:
        planner, pinned = trial.planner, self.bench.pinned
        if self.traits.leaps:
            return self._leaping(trial, pinned or _LEAP_EPSILON, 1.0)
        individuals, events = _FIRST_INDIVIDUALS, _FIRST_EVENTS
        if self.traits.sampled:
            events = max(events, 10 * self.bench.ladder.planner.suitability.memory)
        size = planner.size_for(individuals)
        setup = planner.setup(self.engine, size, pinned or _LEAP_EPSILON)
        if pinned:
            return setup
        each = planner.forecast(setup, self.replicates).events / individuals
        return replace(setup, epsilon=min(max(_LEAP_EPSILON * each / events, 1e-8), 0.1))

    def _next(self, trial: Trial) -> tuple[Setup, bool]:
        """The setup, and whether it is a deeper level, which at least halves every bias."""
        setup, pinned = trial.setup, self.bench.pinned
        if setup is None:
            return self._first(trial), True
        if self.traits.leaps:
            return self._leaping(trial, pinned or setup.epsilon / 4, setup.step / 2), True
        shortfall = self._shortfall(trial)
        deeper = self._suspicion(trial) > 0 or shortfall < 1
        growth = 4.0 if deeper else min(max(2 ** math.ceil(math.log2(shortfall)), 2), _MOST_GROWTH)
        if pinned:
            return replace(setup, size=setup.size * max(growth, 4)), True
        if self.traits.sampled and not self.bench.ladder.planner.suitability.varied:
            return replace(setup, epsilon=setup.epsilon / growth), True
        if deeper:
            return replace(setup, size=setup.size * 2, epsilon=setup.epsilon / 2), True
        return replace(setup, size=setup.size * growth), False

    def _leaping(self, trial: Trial, epsilon: float, step: float) -> Setup:
        setup, counts = trial.planner.setup(self.engine, 1.0, epsilon), trial.headcounts(1, epsilon)
        room = setup.module.MAX_INDIVIDUALS / 8 / (counts.sum() or 1)
        size = min(_LEAP_INDIVIDUALS / counts[counts > 0].min(initial=np.inf) or 1.0, room)
        return replace(setup, size=size, step=step)


def _set_least_intakes(bench: Bench, trials: list[Trial]) -> None:
    """A prey that is all but refused in one trial is measured against its usual intake."""
    if not (trials and bench.pairs):
        return
    intakes = np.nan_to_num([trial.predicted[-len(bench.pairs) :] for trial in trials]).clip(0)
    consumers = np.array([consumer for consumer, _ in bench.pairs])
    totals = intakes @ (consumers[:, None] == consumers)
    for trial, total in zip(trials, totals, strict=True):
        trial.least_intakes = np.clip(intakes.mean(axis=0), 0.01 * total, total)
