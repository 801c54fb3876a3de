"""A study of feeding trials in plain sentences."""

import math

from foragesim.fitting.agreement import MOCK_EXPERIMENTS
from foragesim.fitting.estimation import Estimate, Fit
from foragesim.fitting.study import Study
from foragesim.fitting.trials import Trials
from foragesim.report.words import percent, plural

_OUT_OF_REACH = {
    "holling3": "they search at one rate whatever the prey density",
    "beddington-deangelis": "they lose no time to one another",
}
_NOTABLE_DISPERSION = 1.5
_NOTABLE_GAP = 0.02
_NOTABLE_ERROR = 0.2


def findings(study: Study) -> list[str]:
    return [
        describe_trials(study.trials),
        *describe_fits(study),
        *describe_interference(study),
        *describe_replay(study),
    ]


def interval(estimate: Estimate) -> str:
    high = "∞" if math.isinf(estimate.high) else f"{estimate.high:.3g}"
    return f"{estimate.value:.4g} ({estimate.low:.3g} to {high})"


def describe_trials(trials: Trials) -> str:
    rows = plural(len(trials.rows), "mean" if trials.means else "trial")
    columns = ", ".join(f"{role} from {name!r}" for role, name in trials.columns.items())
    left_out = f" {plural(len(trials.left_out), 'row')} left out." if trials.left_out else ""
    return (
        f"{rows} in {plural(len(trials.treatments), 'treatment')}, with prey "
        f"{'replaced' if trials.prey_replaced else 'not replaced'}. Read {columns}.{left_out}"
    )


def describe_fits(study: Study) -> list[str]:
    best = study.best
    values = ", ".join(f"{key} {interval(value)}" for key, value in best.estimates.items())
    others = sorted((fit for fit in study.fits if fit is not best), key=lambda fit: fit.aic)
    lines = [
        f"{'Best by AIC' if others else 'Fitted'}: {best.response.name}, with {values}. "
        "Intervals are 95%, and time is in the trials' own unit."
    ]
    if others:
        gaps = ", ".join(f"{fit.response.name} +{abs(fit.aic - best.aic):.1f}" for fit in others)
        doubt = 2.001 * max(1, best.dispersion)
        close = [fit.response.name for fit in others if fit.aic - best.aic < doubt]
        tie = f" The trials do not tell it apart from {', '.join(close)}." if close else ""
        lines.append(f"AIC beside the best: {gaps}.{tie}")
    if best.dispersion > _NOTABLE_DISPERSION:
        lines.append(
            f"The trials scatter about it with {best.dispersion:.1f} times the variance that the "
            "likelihood assumes. The intervals allow for that; the AIC differences overstate the "
            "evidence by about that factor."
        )
    return lines


def describe_interference(study: Study) -> list[str]:
    factor = study.doubling_factor
    if factor is None:
        return []
    if factor.high < 1:
        verdict = "Handled prey predict less interference than was observed"
    elif factor.low > 1:
        verdict = "Handled prey predict more interference than was observed"
    else:
        verdict = "The trials show no clear departure from the interference of handled prey"
    return [
        f"{verdict}: doubling the predators multiplies the search rate in F by "
        f"{interval(factor)}, where F itself has 1."
    ]


def describe_replay(study: Study) -> list[str]:
    replay, agreement, name = study.replay, study.agreement, study.embodied.response.name
    lines = []
    if (best := study.best.response.name) in _OUT_OF_REACH:
        values = " and ".join(f"{k} {e.value:.4g}" for k, e in study.embodied.estimates.items())
        lines.append(
            f"Agents cannot embody {best}: {_OUT_OF_REACH[best]}. The replay and scenario.toml "
            f"take the {name} fit instead, with {values}."
        )
    if replay is None or agreement is None:
        return [*lines, "There is no replay: too many prey were eaten to follow one by one."]
    means = "reproduce the means" if agreement.means else "do not reproduce the means"
    if agreement.means and agreement.mean_error > _NOTABLE_ERROR:
        means = "match the means only loosely, and the trials are too few to show a difference"
    lines.append(
        f"Agents with the {name} fit {means} (off by {percent(agreement.mean_error)}, "
        f"{_p(agreement.mean_p)})."
    )
    if agreement.spread is None:
        lines.append("The spread cannot be judged: that needs repeated trials, or se with n.")
    else:
        ratio = agreement.spread_ratio
        lines.append(
            f"They {'reproduce' if agreement.spread else 'do not reproduce'} the spread (the "
            f"trials' pooled SD is {f'{ratio:.2f}' if ratio < 100 else 'over 100'} times "
            f"theirs, {_p(agreement.spread_p)})."
        )
    if abs(gap := replay.formula_gap) > max(_NOTABLE_GAP, 3 * replay.formula_gap_error):
        lines.append(
            f"They eat {percent(abs(gap))} {'more' if gap > 0 else 'less'} than the formula, "
            "which is exact only for long trials with many prey. So the fitted values describe "
            "the curve, and are biased as traits of individuals."
        )
    if len(replay.treatments) < len(study.trials.treatments):
        lines.append(f"They replayed {len(replay.treatments)} treatments, evenly spaced.")
    return lines


def cautions(study: Study) -> list[str]:
    """A sentence for each parameter that the trials do not identify."""
    fits = study.fits if study.embodied in study.fits else [*study.fits, study.embodied]
    models: dict[tuple[str, str], list[str]] = {}
    for fit in fits:
        for parameter, estimate in fit.estimates.items():
            if not estimate.identified:
                reason = _reason(study.trials, fit, parameter)
                models.setdefault((parameter, reason), []).append(fit.response.name)
    return [
        f"{parameter} is not identifiable in {', '.join(names)}: {reason}."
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
    if math.isfinite(estimate.high):
        more_prey = ". Add trials with more prey" if parameter == "handling_time" else ""
        return f"the trials do not tell it from 0{more_prey}"
    if "interference" in fit.estimates and rows["predators"].nunique() == 1 < rows["predators"][0]:
        return "with one number of predators, searching cannot be told from interference"
    fewer_prey = ". Add trials with fewer prey" if parameter == "search_rate" else ""
    return f"the trials set no upper limit, so its value is arbitrary{fewer_prey}"


def _p(value: float) -> str:
    least = 2 / (MOCK_EXPERIMENTS + 1)
    return f"p ≤ {least:g}" if value <= least else f"p = {value:.2g}"
