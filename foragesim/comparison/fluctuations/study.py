"""The theory's half and the measured half, side by side in three tables."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from foragesim.agents.engine import Batch, Setup
from foragesim.agents.ensemble import Progress, Workers, stream_ensemble
from foragesim.comparison.distance import densities
from foragesim.comparison.fluctuations.plan import plan
from foragesim.comparison.fluctuations.risk import Viability, smallest_safe
from foragesim.comparison.fluctuations.tallies import Losses, Periodogram, Spread
from foragesim.comparison.kinds import solve_model
from foragesim.comparison.sizing import Planner
from foragesim.meanfield.noise.equilibrium import Equilibrium
from foragesim.meanfield.noise.model import Prediction, Theory, obstacle
from foragesim.meanfield.solution import Solution
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError, RunError


@dataclass(frozen=True)
class Expected:
    """The theory's half. Arrays are indexed [sample, species]."""

    prediction: Prediction
    classical: Floats
    structured: Floats
    rest: Equilibrium | None
    spectrum_reasons: list[str]  # for each species; empty where its spectrum is predicted

    def at_rest(self, values: Callable[[Equilibrium], Floats]) -> Floats:
        """Figures [..., species] of the equilibrium, blank where they do not hold."""
        holds = np.array(self.spectrum_reasons) == ""
        return np.where(holds, values(self.rest) if self.rest and holds.any() else np.nan, np.nan)

    def settled(self, size: float) -> int | None:
        """The sample from which the population is predicted to have forgotten its start."""
        sd = self.at_rest(lambda rest: np.sqrt(rest.variance / size))
        if self.rest is None or not (varied := sd > 0).any():
            return None
        away = ~(np.abs(self.structured - self.rest.densities) <= sd / 2)
        away |= np.abs(self.prediction.sd - sd) > 0.03 * sd
        return int(np.flatnonzero(away[:, varied].any(axis=1)).max(initial=0)) + 1


@dataclass(frozen=True)
class Study:
    setup: Setup
    expected: Expected
    spread: dict[str, Floats]
    losses: Losses
    periodogram: Periodogram
    example: Floats  # the first replicate
    viability: Viability | None

    def _long(self, key: dict[str, Floats], **columns: np.ndarray) -> pd.DataFrame:
        """A row for each value of `key` and each species."""
        species = self.setup.scenario.species
        shape = len(next(iter(key.values()))), len(species)
        whole = {name: values[:, None] for name, values in key.items()}
        whole |= {"species": np.array(species, object)} | columns
        return pd.DataFrame({n: np.broadcast_to(v, shape).ravel() for n, v in whole.items()})

    @cached_property
    def fluctuations(self) -> pd.DataFrame:
        expected, prediction, seen = self.expected, self.expected.prediction, self.spread
        sd = np.sqrt(seen["variance"])
        return self._long(
            {"time": self.setup.scenario.times},
            predicted_mean=prediction.path + prediction.shift,
            predicted_sd=prediction.sd,
            observed_mean=seen["mean"],
            observed_sd=sd,
            observed_mean_se=seen["mean_se"],
            observed_sd_se=seen["variance_se"] / (2 * np.where(sd > 0, sd, 1.0)),
            replicates=seen["count"].astype(int),
            classical=expected.classical,
            structured=expected.structured,
            epsilon_shift=expected.structured - expected.classical,
            size_shift=prediction.shift,
            reason=prediction.reasons,
        )

    @cached_property
    def spectrum(self) -> pd.DataFrame:
        gram, expected, size = self.periodogram, self.expected, self.setup.size
        power, error = gram.power()
        frequency = gram.frequencies
        return self._long(
            {"frequency": frequency, "period": 1 / np.where(frequency > 0, frequency, np.nan)},
            predicted_power=expected.at_rest(lambda rest: rest.spectrum(frequency) / size),
            observed_power=power,
            observed_power_se=error,
            as_sampled=expected.at_rest(
                lambda rest: (
                    gram.expected(rest.autocovariance(gram.interval, len(gram.taper))) / size
                )
            ),
            reason=np.array(expected.spectrum_reasons, object),
        )

    @cached_property
    def peaks(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "species": self.setup.scenario.species,
                "predicted_period": self.expected.at_rest(Equilibrium.peak_periods),
                "observed_period": self.periodogram.peak_periods(),
            }
        )

    @cached_property
    def extinction(self) -> pd.DataFrame:
        probability, low, high = (values[:, :-1] for values in self.losses.risks())
        times = {"time": self.setup.scenario.times}
        return self._long(times, probability=probability, low=low, high=high)


def conduct(
    planner: Planner,
    engine: str | None,
    max_events: float | None,
    risk: float | None,
    workers: Workers,
    bar: Callable[[str], Progress],
) -> Study:
    setup, replicates = plan(planner, engine, max_events)
    bar("theory")(0)
    expected, times = _expect(planner, setup), planner.scenario.times
    half = len(times) // 2
    spread, losses = Spread(), Losses(planner.scenario)
    periodogram = Periodogram(times, min(expected.settled(setup.size) or half, half))
    examples: list[Floats] = []

    def take(batch: Batch) -> None:
        paths = losses.add(batch)
        spread.add(paths)
        periodogram.add(paths)
        if not examples:
            examples.append(paths[0].copy())

    stream_ensemble(setup, range(replicates), take, workers, bar(f"{setup.engine} engine"))
    viability = None
    if risk is not None:
        base = replace(setup, max_events=max_events)
        viability = smallest_safe(planner, base, replicates, risk, workers, bar)
    return Study(setup, expected, spread.figures(), losses, periodogram, examples[0], viability)


def _expect(planner: Planner, setup: Setup) -> Expected:
    scenario = planner.scenario
    species, samples = scenario.species, len(scenario.times)
    blank = classical = np.full((samples, len(species)), np.nan)
    if isinstance(planner.classical, Solution):
        classical = densities(planner.classical.frame, species, samples)
    if cause := obstacle(scenario):
        reasons = [cause.value] * len(species)
        return Expected(Prediction.none(scenario, cause), classical, blank, None, reasons)
    theory = Theory(scenario, setup.epsilon, planner.given)
    prediction, frame = theory.predict(setup.size), None
    structured = prediction.path
    # The structured model's own solver can slide, and follow tiny densities.
    if np.isnan(prediction.sd[-1]).any() and not theory.blows_up:
        with suppress(InputError, RunError):
            frame = solve_model(scenario, "structured", setup.epsilon).frame
            beyond = np.isnan(prediction.sd)
            structured = np.where(beyond, densities(frame, species, samples), structured)
    rest = theory.equilibrium(frame)
    return Expected(
        prediction, classical, structured, rest, theory.spectrum_reasons(rest, setup.size)
    )
