"""Feeding trials: what agents eat at fixed densities, against what they should."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from foragesim.agents.engine import Setup
from foragesim.agents.ensemble import Ensemble, Progress, run_ensemble
from foragesim.comparison.distance import RISK
from foragesim.comparison.response.conditions import Conditions
from foragesim.comparison.response.plan import Request, plan_trials
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import RunError

SHRINKING = 10
_FEW = 100  # with fewer captures in all, the scatter of replicates is no guide to the error


@dataclass(frozen=True)
class Judgement:
    """Observed less predicted intakes [density, prey], in standard errors."""

    scores: Floats
    limit: float  # a true prediction passes it anywhere with a chance of at most RISK

    @property
    def outliers(self) -> int:
        return int((np.abs(self.scores) > self.limit).sum())

    @property
    def agrees(self) -> bool:
        return self.outliers == 0

    @property
    def worst(self) -> tuple[int, int]:
        trial, prey = np.unravel_index(np.abs(self.scores).argmax(), self.scores.shape)
        return int(trial), int(prey)


@dataclass(frozen=True)
class SimulatedTrials:
    """An ensemble for each density of the first prey. Arrays are indexed [density, prey]."""

    conditions: Conditions
    densities: tuple[float, ...]
    ensembles: list[Ensemble]
    smaller: "SimulatedTrials | None" = None  # with fewer individuals, run to explain a gap

    @cached_property
    def predicted(self) -> Floats:
        return intakes(self.conditions, self.densities)

    @cached_property
    def as_counted(self) -> Floats:
        """The prediction for the whole numbers of individuals that took part."""
        size, stocks = self.ensembles[0].setup.size, map(self.conditions.stock, self.densities)
        counted = (self.conditions.as_counted(stock, size) for stock in stocks)
        return np.array([conditions.predict(stock).intake for conditions, stock in counted])

    @cached_property
    def observed(self) -> Floats:
        return self._per_replicate("intake").mean(axis=0)

    @cached_property
    def standard_error(self) -> Floats:
        return _standard_error(self._per_replicate("intake"))

    @cached_property
    def judgement(self) -> Judgement:
        return self.judge(self.as_counted)

    @property
    def gaps(self) -> Floats:
        return self.observed - self.as_counted

    @property
    def approaches(self) -> bool:
        """Whether every gap beyond sampling error is wider with fewer individuals.

        The worst must be so beyond doubt. On a diet threshold gaps go about as the cube root.
        """
        if self.smaller is None:
            return False
        beyond = np.abs(self.judgement.scores) > self.judgement.limit
        widening = (self.smaller.gaps - self.gaps) * np.sign(self.gaps)
        doubt = 2 * np.hypot(self.standard_error, self.smaller.standard_error)
        return bool(
            (widening > doubt)[self.judgement.worst]
            and (widening + doubt >= np.abs(self.gaps) / 2)[beyond].all()
        )

    @property
    def verdict(self) -> str:
        return "agrees" if self.judgement.agrees else "approaches" if self.approaches else "differs"

    @cached_property
    def holling(self) -> Floats:
        """What Holling's type II predicts if the densities are taken for those of free prey."""
        return intakes(replace(self.conditions, hold="free"), self.densities)

    def judge(self, prediction: Floats) -> Judgement:
        """Student's t for each intake, with Bonferroni's allowance for their number."""
        one_capture = np.array([[_one_capture(ensemble)] for ensemble in self.ensembles])
        captures = np.maximum(self.observed, prediction) / one_capture
        poisson = np.where(captures < _FEW, np.sqrt(captures + 1), 1) * one_capture
        scores = (self.observed - prediction) / np.maximum(self.standard_error, poisson)
        freedom = self.ensembles[0].replicates - 1
        return Judgement(scores, float(stdtrit(freedom, 1 - RISK / 2 / scores.size)))

    def frame(self) -> pd.DataFrame:
        return self._rows(self.predicted, self.observed, self.standard_error)

    def preferences(self) -> pd.DataFrame | None:
        """Attacks per encounter, where predators have a diet to choose."""
        conditions = self.conditions
        if not conditions.chooses_diet:
            return None
        attacks, encounters = self._per_replicate("attacks"), self._per_replicate("encounters")
        met = np.where(encounters.any(axis=0), encounters.mean(axis=0), np.nan)
        observed = attacks.mean(axis=0) / met
        stocks = conditions.stocks(self.densities)
        predicted = np.array([conditions.predict(stock).preference for stock in stocks])
        error = _standard_error(attacks - observed * encounters) / met  # of a ratio of means
        frame = self._rows(predicted, observed, error)
        if conditions.hold == "total":
            best = np.array([conditions.best_shared(stock)[1] for stock in stocks])
            frame["shared_optimum"] = best.T.ravel()
        return frame

    def _per_replicate(self, measure: str) -> Floats:
        """A column's mean after the start-up, [replicate, density, prey]."""
        columns = [f"{measure}_{name}" for name in self.conditions.prey]
        means = [[e.columns[name][:, 2:].mean(axis=1) for name in columns] for e in self.ensembles]
        return np.moveaxis(np.array(means), -1, 0)

    def _rows(self, predicted: Floats, observed: Floats, error: Floats) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "prey": np.repeat(self.conditions.prey, len(self.densities)),
                "density": np.tile(self.densities, len(self.conditions.prey)),
                "predicted": predicted.T.ravel(),
                "observed": observed.T.ravel(),
                "standard_error": error.T.ravel(),
            }
        )


def intakes(conditions: Conditions, densities: Sequence[float]) -> Floats:
    return np.array([conditions.predict(stock).intake for stock in conditions.stocks(densities)])


def run_trials(
    conditions: Conditions,
    densities: Sequence[float],
    request: Request,
    workers: int | None = None,
    progress: Progress = lambda _: None,
) -> SimulatedTrials:
    conditions, setups, replicates = plan_trials(conditions, densities, request)
    trials = _run(conditions, densities, setups, replicates, workers, progress)
    # Predators that share total prey depend on one another, so their number matters.
    size = setups[0].size / SHRINKING
    if conditions.hold == "free" or trials.judgement.agrees or conditions.predators * size < 1:
        return trials
    fewer = [replace(setup, size=size, stream=(*setup.stream, 1)) for setup in setups]
    smaller = _run(conditions, densities, fewer, replicates, workers, progress)
    return replace(trials, smaller=smaller)


def _run(
    conditions: Conditions,
    densities: Sequence[float],
    setups: list[Setup],
    replicates: int,
    workers: int | None,
    progress: Progress,
) -> SimulatedTrials:
    ensembles: list[Ensemble] = []

    def advance(share: float) -> None:
        progress((len(ensembles) + share) / len(setups))

    for density, setup in zip(densities, setups, strict=True):
        ensembles.append(run_ensemble(setup, replicates, workers, advance))
        if reason := next(filter(None, ensembles[-1].stopped), None):
            raise RunError(
                f"the trial at density {density:g} stopped early: {reason}. "
                "Lower --size, or raise --max-events."
            )
    return SimulatedTrials(conditions, tuple(densities), ensembles)


def _standard_error(values: Floats) -> Floats:
    return values.std(axis=0, ddof=1) / math.sqrt(len(values))


def _one_capture(ensemble: Ensemble) -> float:
    """What a single capture in any replicate adds to the observed intake."""
    setup = ensemble.setup
    times, predators = setup.scenario.times, setup.scenario.consumer_density * setup.size
    return setup.epsilon / (ensemble.replicates * round(predators) * (times[-1] - times[1]))
