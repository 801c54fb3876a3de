"""How groups of trials differ."""

import math

from foragesim.fitting.estimation import Estimate
from foragesim.fitting.groups import LEVEL, Comparison, Group
from foragesim.fitting.study import Analysis
from foragesim.fitting.trials import Trials
from foragesim.report.fit.commands import Call
from foragesim.report.fit.terms import estimates, group_name, interval, p_value, response_type, term
from foragesim.report.words import plural

_MOST_LISTED = 8


def describe_splits(analysis: Analysis, call: Call) -> list[str]:
    if not analysis.splits:
        return []
    first, *others = analysis.splits
    also = f" (So does {', '.join(repr(each.column) for each in others)}.)" if others else ""
    return [
        f"The column {first.column!r} splits these trials into {first.groups} groups with clearly "
        f"different responses ({p_value(first.p)}).{also} The fit below pools them, so it may "
        f"describe none of them. Run: {call.again(by=[*analysis.trials.by, first.column])}"
    ]


def describe_groups(analysis: Analysis) -> list[str]:
    trials, comparison, studies = analysis.trials, analysis.comparison, analysis.studies
    lines = _describe_differences(trials, comparison) if comparison else []
    for group, study in list(studies.items())[:_MOST_LISTED]:
        fit = comparison.fits[group] if comparison else study.best
        best, gap = study.best.response.name, fit.aic - study.best.aic
        rival = f" Here {best} fits better, by {gap:.1f} in AIC." * (gap > 2.001 * fit.widening)
        shape = f" {response_type(free)}." if (free := study.fit_of("flexible")) else ""
        lines.append(f"{group_name(trials, group)}: {estimates(fit)}.{rival}{shape}")
    if len(studies) > _MOST_LISTED:
        lines.append(f"fits.csv and the report have all {len(studies)} groups.")
    judged = [study.agreement for study in studies.values() if study.agreement]
    spreads = [each.spread for each in judged if each.spread is not None]
    if judged:
        spread = f", and the spread in {sum(spreads)} of {len(spreads)}" * bool(spreads)
        why = (
            " Agents are all alike and real predators are not, so a miss in the spread is common "
            "and does not count against the curves. The report says what to try."
        )
        lines.append(
            "Simulated predators (agents) reproduce the means in "
            f"{sum(each.means for each in judged)} of {plural(len(judged), 'group')}{spread}."
            + why
            * (not all(spreads))
        )
    return lines


def _describe_differences(trials: Trials, comparison: Comparison) -> list[str]:
    fits, names = comparison.fits, list(comparison.p_of)
    differing = [term(trials, name).replace("_", " ") for name in names if comparison.differs(name)]
    if differing:
        verdict = f"differ in {' and '.join(differing)}"
    elif comparison.p < LEVEL:
        verdict = "have different responses, though no one parameter is clearly the cause"
    else:
        verdict = "show no clear difference, which is not to say that they are the same"
    lines = [
        f"The {len(fits)} groups by {' and '.join(trials.by)} {verdict} "
        f"({p_value(comparison.p)} for one response in all). They are compared under "
        f"{next(iter(fits.values())).response.name}, with 95% intervals."
    ]
    for name in names:
        above, below, ratio = _widest(comparison, name)
        verdict = "differs" if comparison.differs(name) else "does not clearly differ"
        size = "the trials do not tell by how much it might"
        if math.isfinite(ratio.value) and (ratio.low > 0 or math.isfinite(ratio.high)):
            size = (
                f"{'at the extremes, ' * (len(fits) > 2)}that of {group_name(trials, above)} is "
                f"{interval(ratio)} times that of {group_name(trials, below)}"
            )
        elif ratio.low > 1:
            size = (
                f"it is larger in {group_name(trials, above)} than in {group_name(trials, below)}"
            )
        lines.append(f"{term(trials, name)} {verdict} ({p_value(comparison.p_of[name])}): {size}.")
    return lines


def _widest(comparison: Comparison, name: str) -> tuple[Group, Group, Estimate]:
    """Among the groups in which the parameter is identified, if there are two."""
    fits = comparison.fits
    known = [group for group, fit in fits.items() if fit.estimates[name].identified]
    lowest, *_, highest = sorted(known if known[1:] else fits, key=lambda g: fits[g].value(name))
    return highest, lowest, comparison.ratio(name, highest, lowest)
