"""The tables of `fit`. With groups, each starts with the columns that name them."""

from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from foragesim.fitting.estimation import Fit
from foragesim.fitting.groups import Group
from foragesim.fitting.header import any_number
from foragesim.fitting.study import Analysis, Study
from foragesim.fitting.trials import Trials
from foragesim.report.fit.terms import PER_PREY, term

_PARAMETERS = ("search_rate", "handling_time", "interference")
_COLUMNS = (
    *("model", "search_rate", "handling_time", "log_likelihood", "aic", "delta_aic"),
    "interference",
    *(f"{name}_{end}" for name in _PARAMETERS for end in ("low", "high")),
    *("dispersion", "not_identifiable"),
)


def fits(analysis: Analysis) -> pd.DataFrame:
    def own(study: Study) -> pd.DataFrame:
        frame = pd.DataFrame([row for fit in study.fits for row in _rows(study, fit)])
        return frame.reindex(columns=list(dict.fromkeys([*_COLUMNS, *frame])))

    return _by_group(analysis, own)


def _rows(study: Study, fit: Fit) -> Iterator[dict[str, Any]]:
    """One for each prey."""
    trials = study.trials
    for kind, prey in enumerate(trials.prey_names or [""]):
        row: dict[str, Any] = {"model": fit.response.name}
        row |= {"prey": prey} if prey else {}
        row |= {} if fit.response.web else {"handling_time": 0.0}
        row |= {"mortality": 0.0} if len(trials.controls) else {}
        columns = {name: name for name in fit.estimates}
        if prey:
            columns = {n + "_2" * kind: n for n in PER_PREY} | {"overdispersion": "overdispersion"}
            columns |= {n: n for n in ("threshold", "preference") if kind != fit.response.better}
        for name, each in fit.estimates.items():
            if column := columns.get(name):
                row |= {column: each.value, f"{column}_low": each.low, f"{column}_high": each.high}
        yield row | {
            "log_likelihood": fit.log_likelihood,
            "aic": fit.aic,
            "delta_aic": max(fit.aic - min(each.aic for each in study.fits), 0.0),
            "dispersion": fit.dispersion,
            "not_identifiable": " ".join(columns[n] for n in fit.not_identifiable if n in columns),
        }


def trials_as_read(trials: Trials) -> pd.DataFrame:
    frame = trials.table if trials.background_deaths else trials.rows
    if trials.prey_names:
        own = ["prey", "eaten", "se"]
        parts = [frame[frame["kind"] == k][own].add_suffix(f"_{k + 1}") for k in (0, 1)]
        frame = frame[["predators", "time", "n"]].groupby(level=0).first().join(parts)
        frame = frame.fillna({f"{name}_{k}": 0 for name in own[:2] for k in (1, 2)})
    frame = frame.dropna(axis=1, how="all").drop(columns=[] if trials.means else "n")
    labels = trials.labels.loc[frame.index, list(trials.by)]
    return _labelled(frame.reset_index(drop=True), trials, [*labels.itertuples(index=False)])


def replay(analysis: Analysis) -> pd.DataFrame | None:
    if not any(study.replay for study in analysis.studies.values()):
        return None
    return _by_group(analysis, lambda study: study.replay.frame() if study.replay else None)


def curves(analysis: Analysis) -> pd.DataFrame:
    """The best fit and its band, at each treatment."""

    def own(study: Study) -> pd.DataFrame:
        design = study.trials.treatments[study.trials.design]
        eaten, low, high = study.band.at(tuple(design.to_numpy().T))
        name = study.best.response.name
        return design.assign(model=name, eaten=eaten, eaten_low=low, eaten_high=high)

    return _by_group(analysis, own)


def differences(analysis: Analysis) -> pd.DataFrame | None:
    if (comparison := analysis.comparison) is None:
        return None
    rows = []
    for name, p in comparison.p_of.items():
        for below, above in combinations(comparison.fits, 2):
            ratio = comparison.ratio(name, above, below)
            rows.append(
                {
                    "model": comparison.fits[above].response.name,
                    "parameter": term(analysis.trials, name),
                    "group": ", ".join(above),
                    "relative_to": ", ".join(below),
                    "ratio": ratio.value,
                    "ratio_low": ratio.low,
                    "ratio_high": ratio.high,
                    "p_all_groups": p,
                }
            )
    return pd.DataFrame(rows)


def _by_group(analysis: Analysis, own: Callable[[Study], pd.DataFrame | None]) -> pd.DataFrame:
    frames = {g: frame for g, s in analysis.studies.items() if (frame := own(s)) is not None}
    whole = pd.concat(frames.values(), ignore_index=True)
    if "kind" in whole:
        whole["kind"] = np.take(analysis.trials.prey_names, whole["kind"].astype(int))
    groups = [group for group, frame in frames.items() for _ in range(len(frame))]
    return _labelled(whole, analysis.trials, groups)


def _labelled(frame: pd.DataFrame, trials: Trials, groups: list[Group]) -> pd.DataFrame:
    for place, name in enumerate(trials.by):
        labels = pd.Series([group[place] for group in groups])
        if all(any_number(label) is not None for label in labels.unique()):
            labels = pd.to_numeric(labels)
        frame.insert(place, f"{name}_group" if name in frame else name, labels)
    return frame
