"""`fit`: functional responses from feeding trials."""

import os
import tomllib
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from foragesim.api.common import progress_bars
from foragesim.api.result import Result
from foragesim.fitting import options
from foragesim.fitting.reading import Reading, TrialsLike, read_trials
from foragesim.fitting.study import Analysis, Study, analyse_trials
from foragesim.report.files import Content
from foragesim.report.fit import doubts, tables, words
from foragesim.report.fit.commands import Call
from foragesim.report.fit.scenario import scenario_files
from foragesim.scenarios.base import Scenario
from foragesim.scenarios.errors import InputWarning
from foragesim.scenarios.loading import load

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from foragesim.report.page import Page

Names = str | Iterable[str] | None


@dataclass(frozen=True, repr=False, eq=False)
class FitResult(Result):
    _analysis: Analysis
    _call: Call
    _seed: int

    @cached_property
    def fits(self) -> pd.DataFrame:
        """A row for each group, model and prey: estimates, AIC and 95% intervals."""
        return tables.fits(self._analysis)

    @property
    def trials(self) -> pd.DataFrame:
        """The rows that were fitted, as they were understood."""
        return tables.trials_as_read(self._analysis.trials)

    @property
    def curves(self) -> pd.DataFrame:
        """A row for each treatment: the best fit's number eaten, with its 95% interval."""
        return tables.curves(self._analysis)

    @property
    def differences(self) -> pd.DataFrame | None:
        """With `by`, the ratio of each parameter between each pair of groups."""
        return tables.differences(self._analysis)

    @property
    def replay(self) -> pd.DataFrame | None:
        """A row for each treatment: the trials' mean and spread beside the agents'."""
        return tables.replay(self._analysis)

    @cached_property
    def scenario(self) -> Scenario:
        """The (first group's) fitted values, with placeholders for the rest; ready for `run`."""
        return load(tomllib.loads(scenario_files(self._analysis)["scenario.toml"]))

    @property
    def findings(self) -> list[str]:
        return words.findings(self._analysis, self._call)

    def plot(self) -> "Figure":
        from foragesim.report.fit.figures import fitted_curves

        return fitted_curves(self._analysis)

    def _summary(self) -> dict[str, Any]:
        analysis, trials = self._analysis, self._analysis.trials
        tests = analysis.comparison
        return {
            "command": "fit",
            "scenario": self.scenario.as_dict(),
            "seed": self._seed,
            "source": trials.source,
            "options": self._call.options,
            "prey_replaced": trials.prey_replaced,
            "columns": trials.columns,
            "predators": sorted(map(int, trials.rows["predators"].unique())),
            "controls": trials.controls.index.nunique(),
            "left_out": trials.left_out,
            **_study_summary(analysis.first),
            "groups": [
                {"group": dict(zip(trials.by, group, strict=True)), **_study_summary(study)}
                for group, study in analysis.studies.items()
                if group
            ],
            "group_tests": {"p": tests.p, "p_of": tests.p_of} if tests else None,
            "pooled_groups": [asdict(each) for each in analysis.splits],
            "warnings": [*trials.cautions, *doubts.cautions(analysis)],
        }

    def _files(self) -> dict[str, Content]:
        frames = {
            "fits.csv": self.fits,
            "trials-as-read.csv": self.trials,
            "curves.csv": self.curves,
            "differences.csv": self.differences,
            "replay.csv": self.replay,
        }
        texts = {name: text.encode() for name, text in scenario_files(self._analysis).items()}
        return {name: frame for name, frame in frames.items() if frame is not None} | texts

    def _page(self) -> "Page":
        from foragesim.report.fit.page import fit_page

        return fit_page(self._analysis, self._call)


def _study_summary(study: Study) -> dict[str, Any]:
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
        "models": [fit.response.name for fit in study.fits],
        "best": study.best.response.name,
        "likelihood": study.best.likelihood.law,
        "doubling_factor": asdict(study.doubling_factor) if study.doubling_factor else None,
        "diet": {"choosy": study.diet.choosy, "p": study.diet.p} if study.diet else None,
        "replay": replay,
    }


def fit(
    trials: TrialsLike,
    *,
    prey_replaced: bool,
    models: options.Models = None,
    free: Names = None,
    by: Names = None,
    where: Names | Mapping[str, Any] = None,
    overdispersed: bool = False,
    predators: int | None = None,
    duration: float | str | None = None,
    controls: str | None = None,
    prey_column: Names = None,
    eaten_column: Names = None,
    alive_column: Names = None,
    predators_column: str | None = None,
    time_column: str | None = None,
    se_column: Names = None,
    n_column: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    leave_out: str | Iterable[int] = (),
    seed: int = 0,
    progress: bool = False,
) -> FitResult:
    """Fit functional responses by maximum likelihood, and let agents replay the experiment.

    `trials` is a CSV, TSV or xlsx file, or a DataFrame, with a row for each trial or each mean.
    `models` are names or food webs, and `free` the parameters of a web to fit. `by` names columns
    of groups, and `where` selects rows, as `"Species=big"` or `{"Species": "big"}`. For two prey,
    give two names for a column. `leave_out` takes row numbers as error messages give them, or
    `"impossible"`.
    """
    options.check_switches(seed, prey_replaced=prey_replaced, overdispersed=overdispersed)
    wanted, free = options.models_named(models), options.words(free)
    columns = {
        "prey": options.several(prey_column),
        "eaten": options.several(eaten_column),
        "alive": options.several(alive_column),
        "predators": options.several(predators_column),
        "time": options.several(time_column),
        "se": options.several(se_column),
        "n": options.several(n_column),
    }
    reading = Reading(
        bool(prey_replaced),
        options.roles(columns, duration, predators),
        options.duration_of(duration),
        sheet,
        decimal,
        options.several(leave_out),
        options.count_of(predators),
        options.several(by),
        options.conditions(where),
        None if controls is None else str(controls),
    )
    checked = read_trials(trials, reading)
    _warn(checked.cautions)
    chosen = options.responses(wanted, free, checked)
    with progress_bars(progress) as bar:
        analysis = analyse_trials(
            checked, chosen, bool(overdispersed), seed, bar("fitting and replaying")
        )
    _warn(doubts.cautions(analysis))
    given = {
        "prey_replaced": reading.prey_replaced,
        "duration": None if duration is None else str(duration).removesuffix(".0"),
        **{key: getattr(reading, key) for key in _REPEATED},
        **{f"{role}_column": names for role, names in columns.items()},
        "models": [each if isinstance(each, str) else each.source for each in wanted],
        "free": ",".join(free),
        "overdispersed": bool(overdispersed),
        "seed": int(seed),
    }
    given = {key: value for key, value in given.items() if value or key == "prey_replaced"}
    file = None if isinstance(trials, pd.DataFrame) else os.fspath(trials)
    return FitResult(analysis, Call(file, given), seed)


_REPEATED = ("predators", "controls", "sheet", "decimal", "leave_out", "where", "by")


def _warn(cautions: Iterable[str]) -> None:
    for caution in cautions:
        warnings.warn(caution, InputWarning, stacklevel=3)
