"""Literal individuals repeat the trials: one arena a replicate, with every predator hungry.

They receive a search rate and a handling time, and nothing that a formula predicts.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from foragesim.agents.ensemble import run_ensemble
from foragesim.comparison.sizing import Planner
from foragesim.fitting.arena import Arena
from foragesim.fitting.estimation import Fit
from foragesim.fitting.trials import Trials
from foragesim.scenarios.base import Floats
from foragesim.scenarios.census import Hold
from foragesim.scenarios.loading import load
from foragesim.scenarios.start import Start

MAX_TREATMENTS = 200
REPLICATES, FEWEST_REPLICATES = 512, 32
MAX_MEALS = 3e7  # in the whole replay


@dataclass(frozen=True)
class Forager:
    """The individuals' traits, and when a prey counts as eaten.

    Holling's responses count prey at capture. Křivan & Vrkoč's counts them as present until the
    meal is finished, and so replaces them only then.
    """

    search_rate: float
    handling_time: float
    counts_at_capture: bool = True

    def eaten(
        self,
        design: tuple[float, ...],
        prey_replaced: bool,
        replicates: int,
        seed: int,
        stream: int = 0,
    ) -> Floats:
        """The prey eaten in independent trials whose `design` is (prey, predators, time)."""
        prey, predators, time = design
        whole_prey = max(round(prey), 1)  # prey that are replaced may be given as a density
        traits = {
            "search_rate": self.search_rate * time * prey / whole_prey,
            "handling_time": self.handling_time / time,
        }
        scenario = load(
            {
                "format": 1,
                "kind": "community",
                "duration": 1,
                "samples": 2,
                "agents": {"seed": int(seed)},
                "prey": {
                    "prey": {"initial": whole_prey, "growth": "constant", "conversion": 1, **traits}
                },
                "predator": {"initial": predators, "mortality": 0, "diet": "fixed"},
            }
        )
        start = Start(np.full((1, 1), float(whole_prey)), np.array([predators]), np.zeros((1, 1)))
        replaced: Hold = "free" if self.counts_at_capture else "total"
        hold: Hold = replaced if prey_replaced else "nothing"
        planner = Planner(scenario)
        planner.given = start
        setup = planner.setup("exact", 1.0, 1.0, hold=hold, stream=(stream,))
        columns = run_ensemble(setup, replicates, workers=1).columns
        captured, unfinished = (
            columns["attacks_prey"][:, -1],
            predators - columns["searching"][:, -1],
        )
        return captured if self.counts_at_capture else captured - unfinished


@dataclass(frozen=True, eq=False)
class Replay:
    fit: Fit
    treatments: pd.DataFrame  # those that were replayed, with what the formula expects
    eaten: Floats  # [treatment, replicate]

    @property
    def formula_gap(self) -> float:
        """The share by which the agents eat more than the formula says."""
        return float(self.eaten.mean(axis=1).sum() / self.treatments["formula"].sum() - 1)

    @property
    def formula_gap_error(self) -> float:
        """The standard error of `formula_gap`."""
        variance = self.eaten.var(axis=1, ddof=1).sum() / self.eaten.shape[1]
        return float(np.sqrt(variance) / self.treatments["formula"].sum())

    @property
    def variation(self) -> float:
        """The coefficient of variation in what predators eat that would make up the spread."""
        frame = self.frame().dropna(subset="observed_sd")
        freedom = frame["n"] - 1
        excess = freedom @ (frame["observed_sd"] ** 2 - frame["agents_sd"] ** 2)
        return float(
            np.sqrt(max(excess, 0) / (freedom @ (frame["formula"] ** 2 / frame["predators"])))
        )

    def frame(self) -> pd.DataFrame:
        observed = {key: f"observed_{key}" for key in ("se", "sd")} | {"eaten": "observed_mean"}
        return self.treatments.rename(columns=observed).assign(
            agents_mean=self.eaten.mean(axis=1), agents_sd=self.eaten.std(axis=1, ddof=1)
        )


def can_embody(fit: Fit) -> bool:
    response = fit.response
    if response.name == "handled-prey":
        return not response.background  # its formula lets prey that are being eaten die too
    return bool(response.web) or response.name in ("holling1", "holling2", "optimal-diet")


def individuals(fit: Fit, trials: Trials) -> Forager | Arena:
    response = fit.response
    traits = {name: fit.value(name) for name in response.traits}
    if response.web:
        arena = response.web.individuals(traits)
    elif trials.prey_names or response.background:
        arena = Arena.of_disc(traits, len(trials.prey_names) or 1, response.better)
    else:
        at_capture = response.name != "handled-prey"
        return Forager(fit.value("search_rate"), fit.value("handling_time"), at_capture)
    return replace(arena, mortality=(fit.value("mortality"), fit.value("mortality_2")))


def replay_trials(
    trials: Trials, fit: Fit, seed: int, progress: Callable[[float], None] = lambda _: None
) -> Replay | None:
    """`None` where so much happens that individuals cannot be followed."""
    treatments = trials.treatments
    chosen = np.unique(np.linspace(0, len(treatments) - 1, MAX_TREATMENTS).round().astype(int))
    treatments = treatments.iloc[chosen].reset_index(drop=True)
    designs = treatments[trials.design].to_numpy()
    formula = fit.response.eaten(tuple(designs.T), fit.values, trials.prey_replaced)
    most_captured = formula + designs[:, 1]
    forager = individuals(fit, trials)
    work = most_captured.sum()
    if fit.response.web and isinstance(forager, Arena):  # its other events may far outnumber meals
        most = MAX_MEALS / FEWEST_REPLICATES
        for design in designs:
            work += forager.work(tuple(design), trials.prey_replaced, most) if work < most else 0
    replicates = int(min(REPLICATES, MAX_MEALS / work))
    if replicates < FEWEST_REPLICATES:
        return None
    eaten = []
    for index, design in enumerate(designs):
        eaten.append(forager.eaten(tuple(design), trials.prey_replaced, replicates, seed, index))
        progress((index + 1) / len(designs))
    return Replay(fit, treatments.assign(formula=formula), np.array(eaten))
