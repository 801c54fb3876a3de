"""How numbers, parameters and groups are named."""

import math

from foragesim.fitting.estimation import Estimate, Fit
from foragesim.fitting.groups import Group
from foragesim.fitting.trials import Trials

PER_PREY = ("search_rate", "handling_time", "mortality")


def interval(estimate: Estimate) -> str:
    value, low, high = (
        "∞" if math.isinf(number) else "undefined" if math.isnan(number) else f"{number:.{digits}g}"
        for number, digits in ((estimate.value, 4), (estimate.low, 3), (estimate.high, 3))
    )
    return value if math.isnan(estimate.low) else f"{value} ({low} to {high})"


def p_value(p: float, least: float = 1e-4) -> str:
    return f"p ≤ {least:g}" if p <= least else f"p = {p:.2g}"


def term(trials: Trials, parameter: str) -> str:
    """As in fits.csv. With two prey it says which."""
    name = parameter.removesuffix("_2")
    if trials.prey_names and name in PER_PREY:
        return f"{name} of {trials.prey_names[name != parameter]}"
    return parameter


def estimates(fit: Fit) -> str:
    trials = fit.likelihood.trials
    gap = " = " if trials.prey_names or fit.response.web else " "
    return ", ".join(term(trials, k) + gap + interval(each) for k, each in fit.estimates.items())


def group_name(trials: Trials, group: Group) -> str:
    pairs = zip(trials.by, group, strict=True)
    return ", ".join(f"{column[:40]} = {label[:40]}" for column, label in pairs)


def response_type(fit: Fit) -> str:
    """What the exponent of the flexible response says."""
    q = fit.estimates["exponent"]
    if q.low > 0:
        return "Type III: the curve is S-shaped, so scarce prey are at less risk"
    if q.high < 0:
        return "Not type III: scarce prey are at even more risk than type II has it"
    if q.high < 1:
        return "Type II: the trials show no S shape, and rule out the classical type III"
    return "The trials cannot tell type II from type III; add some with few prey"
