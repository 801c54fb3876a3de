"""`fit`: functional responses from feeding trials."""

import tomllib
import warnings
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from foragesim.api.common import progress_bars, require_positive
from foragesim.api.result import Result
from foragesim.fitting.estimation import Fit
from foragesim.fitting.reading import LARGEST, SMALLEST, Reading, TrialsLike, read_trials
from foragesim.fitting.responses import RESPONSES
from foragesim.fitting.study import Study, study_trials
from foragesim.report.files import Content
from foragesim.report.fit import words
from foragesim.report.fit.scenario import scenario_text
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.errors import InputError, InputWarning, suggestion
from foragesim.scenarios.loading import load

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from foragesim.report.page import Page

_PARAMETERS = ("search_rate", "handling_time", "interference")
_COLUMNS = (
    *("model", "search_rate", "handling_time", "log_likelihood", "aic", "delta_aic"),
    "interference",
    *(f"{name}_{end}" for name in _PARAMETERS for end in ("low", "high")),
    *("dispersion", "not_identifiable"),
)


@dataclass(frozen=True, repr=False, eq=False)
class FitResult(Result):
    _study: Study
    _seed: int

    @cached_property
    def fits(self) -> pd.DataFrame:
        """A row for each model: estimates, log-likelihood, AIC and 95% intervals."""
        return pd.DataFrame(map(self._row, self._study.fits), columns=_COLUMNS)

    @property
    def trials(self) -> pd.DataFrame:
        """The rows that were fitted, as they were understood."""
        trials = self._study.trials
        return trials.rows.dropna(axis=1, how="all").drop(columns=[] if trials.means else "n")

    @property
    def replay(self) -> pd.DataFrame | None:
        """A row for each treatment: the trials' mean and spread beside the agents'."""
        return self._study.replay.frame() if self._study.replay else None

    @cached_property
    def scenario(self) -> Scenario:
        """The fitted values, with placeholders for births and deaths; ready for `run`."""
        return load(tomllib.loads(scenario_text(self._study)))

    @property
    def findings(self) -> list[str]:
        return words.findings(self._study)

    def plot(self) -> "Figure":
        from foragesim.report.fit.figures import fitted_curves

        return fitted_curves(self._study)

    def _row(self, fit: Fit) -> dict[str, Any]:
        row: dict[str, Any] = {"model": fit.response.name, "handling_time": 0.0}
        for name, estimate in fit.estimates.items():
            row |= {
                name: estimate.value,
                f"{name}_low": estimate.low,
                f"{name}_high": estimate.high,
            }
        return row | {
            "log_likelihood": fit.log_likelihood,
            "aic": fit.aic,
            "delta_aic": max(fit.aic - self._study.best.aic, 0.0),
            "dispersion": fit.dispersion,
            "not_identifiable": " ".join(n for n, e in fit.estimates.items() if not e.identified),
        }

    def _summary(self) -> dict[str, Any]:
        study, trials = self._study, self._study.trials
        replay = None
        if study.replay and (agreement := study.agreement):
            replay = {
                "model": study.embodied.response.name,
                "replicates": study.replay.eaten.shape[1],
                "reproduces_means": agreement.means,
                "reproduces_spread": agreement.spread,
                **asdict(agreement),
                "formula_gap": study.replay.formula_gap,
            }
        return {
            "command": "fit",
            "scenario": self.scenario.as_dict(),
            "seed": self._seed,
            "source": trials.source,
            "prey_replaced": trials.prey_replaced,
            "columns": trials.columns,
            "left_out": trials.left_out,
            "models": [fit.response.name for fit in study.fits],
            "best": study.best.response.name,
            "doubling_factor": asdict(study.doubling_factor) if study.doubling_factor else None,
            "replay": replay,
            "warnings": [*trials.cautions, *words.cautions(study)],
        }

    def _files(self) -> dict[str, Content]:
        files: dict[str, Content] = {
            "fits.csv": self.fits,
            "trials-as-read.csv": self.trials,
            "scenario.toml": scenario_text(self._study).encode(),
        }
        return files if self.replay is None else files | {"replay.csv": self.replay}

    def _page(self) -> "Page":
        from foragesim.report.fit.page import fit_page

        return fit_page(self._study)


def fit(
    trials: TrialsLike,
    *,
    prey_replaced: bool,
    models: str | Iterable[str] | None = None,
    duration: float | None = None,
    prey_column: str | None = None,
    eaten_column: str | None = None,
    predators_column: str | None = None,
    time_column: str | None = None,
    se_column: str | None = None,
    n_column: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    leave_out: str | Iterable[int] = (),
    seed: int = 0,
    progress: bool = False,
) -> FitResult:
    """Fit functional responses by maximum likelihood, and let agents replay the experiment.

    `trials` is a CSV, TSV or xlsx file, or a DataFrame, with a row for each trial or each mean.
    `leave_out` takes row numbers as error messages give them, or `"impossible"`.
    """
    _check_options(prey_replaced, duration, seed)
    names = _model_names(models)
    columns = {
        "prey": prey_column,
        "eaten": eaten_column,
        "predators": predators_column,
        "time": time_column,
        "se": se_column,
        "n": n_column,
    }
    named = {role: str(name) for role, name in columns.items() if name is not None}
    reading = Reading(bool(prey_replaced), named, duration, sheet, decimal, leave_out)
    checked = read_trials(trials, reading)
    _warn(checked.cautions)
    with progress_bars(progress) as bar:
        study = study_trials(checked, names, seed, bar("fitting and replaying"))
    _warn(words.cautions(study))
    return FitResult(study, seed)


def _check_options(prey_replaced: bool, duration: float | None, seed: int) -> None:
    if prey_replaced not in (True, False):
        raise InputError(f"prey_replaced: {prey_replaced!r} is neither True nor False. Give one.")
    require_positive(duration=duration)
    if duration is not None and not SMALLEST <= duration <= LARGEST:
        raise InputError(f"--duration: give {SMALLEST:g} to {LARGEST:g}, in another unit.")
    if not pd.api.types.is_integer(seed) or not 0 <= seed < 2**63:
        raise InputError(f"--seed: {seed!r} will not do. Give a whole number from 0 to 2^63 − 1.")


def _model_names(models: str | Iterable[str] | None) -> list[str]:
    given = [models] if isinstance(models, str) else models or []
    names = ",".join(given).replace(",", " ").lower().split()
    for name in names:
        if name not in RESPONSES:
            raise InputError(f"--model: '{name}' is unknown. {suggestion(name, RESPONSES)}")
    return list(dict.fromkeys(names or RESPONSES))


def _warn(cautions: Iterable[str]) -> None:
    for caution in cautions:
        warnings.warn(caution, InputWarning, stacklevel=3)
