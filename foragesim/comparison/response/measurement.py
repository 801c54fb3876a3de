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
from foragesim.scenarios.errors import InputError, RunError

SHRINKING = 10
_FEWEST = 2  # individuals, for any to depend on another
_FEW = 100  # with fewer captures in all, the scatter of replicates is no guide to the error


@dataclass(frozen=True)
class Judgement:
    """Observed less predicted intakes [trial, prey], in standard errors."""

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
    """An ensemble for each stock. Arrays are indexed [trial, prey]."""

    conditions: Conditions
    stocks: Floats
    ensembles: list[Ensemble]
    # With fewer individuals, or with more where there cannot be fewer, run to explain a gap.
    rescaled: "SimulatedTrials | None" = None

    @cached_property
    def densities(self) -> tuple[float, ...]:
        """Of the prey that varies."""
        return tuple(self.conditions.density(each, self.conditions.varied) for each in self.stocks)

    @property
    def size(self) -> float:
        return self.ensembles[0].setup.size

    @cached_property
    def predicted(self) -> Floats:
        return intakes(self.conditions, self.stocks)

    @cached_property
    def as_counted(self) -> Floats:
        """The prediction for the whole numbers of individuals that took part."""
        return intakes(self.conditions, self._counted)

    @cached_property
    def _counted(self) -> Floats:
        return np.array([self.conditions.as_counted(stock, self.size) for stock in self.stocks])

    @cached_property
    def observed(self) -> Floats:
        return self._per_replicate(self.conditions.intake_columns).mean(axis=0)

    @cached_property
    def standard_error(self) -> Floats:
        return _standard_error(self._per_replicate(self.conditions.intake_columns))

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
        if self.rescaled is None:
            return False
        beyond = np.abs(self.judgement.scores) > self.judgement.limit
        few, many = sorted((self, self.rescaled), key=lambda trials: trials.size)
        widening = (few.gaps - many.gaps) * np.sign(self.gaps)
        doubt = 2 * np.hypot(self.standard_error, self.rescaled.standard_error)
        return bool(
            (widening > doubt)[self.judgement.worst]
            and (widening + doubt >= np.abs(many.gaps) / 2)[beyond].all()
        )

    @property
    def verdict(self) -> str:
        return "agrees" if self.judgement.agrees else "approaches" if self.approaches else "differs"

    @cached_property
    def holling(self) -> Floats:
        """What Holling's type II predicts if the densities are taken for those of free prey."""
        return intakes(replace(self.conditions, hold="free"), self.stocks)

    def judge(self, prediction: Floats) -> Judgement:
        """Student's t for each intake, with Bonferroni's allowance for their number."""
        one_capture = self._one_capture()[:, None]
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
        attacks, encounters = (
            self._per_replicate([f"{measure}_{name}" for name in conditions.prey])
            for measure in ("attacks", "encounters")
        )
        met = np.where(encounters.any(axis=0), encounters.mean(axis=0), np.nan)
        observed = attacks.mean(axis=0) / met
        predicted = np.array([conditions.predict(stock).preference for stock in self.stocks])
        error = _standard_error(attacks - observed * encounters) / met  # of a ratio of means
        frame = self._rows(predicted, observed, error)
        if conditions.hold == "total":
            best = np.array([conditions.best_shared(stock)[1] for stock in self.stocks])
            frame["shared_optimum"] = best.T.ravel()
        return frame

    def _one_capture(self) -> Floats:
        """What a single capture in any replicate adds to each trial's observed intake."""
        conditions = self.conditions
        consumers = np.array([conditions.density(s, conditions.consumer) for s in self._counted])
        watched = [e.replicates * np.ptp(e.setup.scenario.times[1:]) for e in self.ensembles]
        return conditions.capture_weight / (consumers * self.size * watched)

    def _per_replicate(self, columns: list[str]) -> Floats:
        """Their means after the start-up, [replicate, trial, column]."""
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


def intakes(conditions: Conditions, densities: Sequence[float] | Floats) -> Floats:
    return np.array([conditions.intake(stock) for stock in conditions.stocks(densities)])


def run_trials(
    conditions: Conditions,
    densities: Sequence[float] | Floats,
    request: Request,
    workers: int | None = None,
    progress: Progress = lambda _: None,
) -> SimulatedTrials:
    """`densities` are those of the prey that varies, or whole stocks [trial, variable]."""
    stocks = conditions.stocks(densities)
    intakes(conditions, stocks)  # a prediction that is undefined is refused before any work
    conditions, setups, replicates = plan_trials(conditions, stocks, request)
    trials = _run(conditions, stocks, setups, replicates, workers, progress)
    if not conditions.interacts or trials.judgement.agrees:
        return trials
    if conditions.scarcest(stocks) * trials.size / SHRINKING >= _FEWEST:
        setups = [replace(setup, size=trials.size / SHRINKING) for setup in setups]
    else:
        more = replace(request, size=trials.size * SHRINKING, epsilon=conditions.epsilon)
        try:
            setups = plan_trials(conditions, stocks, more)[1]
        except InputError:  # too many for this engine
            return trials
    setups = [replace(setup, stream=(*setup.stream, 1)) for setup in setups]
    rescaled = _run(conditions, stocks, setups, replicates, workers, progress)
    return replace(trials, rescaled=rescaled)


def _run(
    conditions: Conditions,
    stocks: Floats,
    setups: list[Setup],
    replicates: int,
    workers: int | None,
    progress: Progress,
) -> SimulatedTrials:
    ensembles: list[Ensemble] = []

    def advance(share: float) -> None:
        progress((len(ensembles) + share) / len(setups))

    for stock, setup in zip(stocks, setups, strict=True):
        ensembles.append(run_ensemble(setup, replicates, workers, advance))
        if reason := next(filter(None, ensembles[-1].stopped), None):
            raise RunError(
                f"the trial at density {conditions.density(stock, conditions.varied):g} stopped "
                f"early: {reason}. Lower --size, or raise --max-events."
            )
    return SimulatedTrials(conditions, stocks, ensembles)


def _standard_error(values: Floats) -> Floats:
    return values.std(axis=0, ddof=1) / math.sqrt(len(values))
