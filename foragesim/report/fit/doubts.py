"""What the user should be warned of."""

import math

from foragesim.fitting.estimation import Fit
from foragesim.fitting.study import Analysis, Study
from foragesim.fitting.trials import Trials
from foragesim.report.fit.terms import group_name, term


def cautions(analysis: Analysis) -> list[str]:
    """Those that come of fitting. The trials hold those that come of reading."""
    trials = analysis.trials
    lines = [
        f"The fit pools groups with different responses. Add --by for {each.column!r}."
        for each in analysis.splits[:1]
    ]
    if analysis.unfed:
        names = "; ".join(group_name(trials, group) for group in analysis.unfed)
        lines.append(
            f"Nothing was eaten, and so nothing was fitted, in: {names}. If a label there means "
            "no predator, give it with --controls."
        )
    for name in trials.by:
        labels = trials.label(name).unique()
        if len({label.casefold() for label in labels}) < len(labels):
            lines.append(f"Labels in {name!r} differ only in capitals, and make separate groups.")
    for group, study in analysis.studies.items():
        where = f"{group_name(trials, group)}: " if group else ""
        lines += [where + line for line in _unidentified(study)]
    return lines


def _unidentified(study: Study) -> list[str]:
    fits = study.fits if study.embodied in study.fits else [*study.fits, study.embodied]
    models: dict[tuple[str, str], list[str]] = {}
    for fit in fits:
        for parameter in fit.not_identifiable:
            reason = _reason(study.trials, fit, parameter)
            models.setdefault((parameter, reason), []).append(fit.response.name)
    return [
        f"{term(study.trials, parameter)} is not identifiable in {', '.join(names)}: {reason}."
        for (parameter, reason), names in models.items()
    ]


def _reason(trials: Trials, fit: Fit, parameter: str) -> str:
    rows, estimate = trials.rows, fit.estimates[parameter]
    if parameter == "interference" and rows["predators"].nunique() == 1:
        return "every trial has the same number of predators. Add trials with other numbers"
    if not trials.prey_replaced and (rows["eaten"] == rows["prey"]).all():
        return "every prey was eaten. Offer more, or shorten the trials"
    if parameter != "interference" and rows["prey"].nunique() == 1:
        return "every trial has the same number of prey. Add trials with other numbers"
    if fit.response.web and estimate.low == 0 and math.isinf(estimate.high):
        return "other parameters can make up for any value. Free fewer, or vary the predators too"
    if math.isfinite(estimate.high):
        more_prey = ". Add trials with more prey" if parameter.startswith("handling_time") else ""
        return f"the trials do not tell it from 0{more_prey}"
    if (
        "interference" in fit.estimates
        and rows["predators"].nunique() == 1 < rows["predators"].iloc[0]
    ):
        return "with one number of predators, searching cannot be told from interference"
    fewer_prey = ". Add trials with fewer prey" if parameter.startswith("search_rate") else ""
    return f"the trials set no upper limit, so its value is arbitrary{fewer_prey}"
