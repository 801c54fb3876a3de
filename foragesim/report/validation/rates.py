"""The `rates` part in sentences, a table and a figure."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from foragesim.comparison.validation.parts import CONVERGES, DIFFERS, NOT_JUDGED
from foragesim.comparison.validation.rates import Rates
from foragesim.comparison.validation.trials import Trial
from foragesim.report import style
from foragesim.report.page import Plate, Section
from foragesim.report.words import percent, plural

_MOST_NAMED = 4  # densities in a sentence


def rates_table(rates: Rates) -> pd.DataFrame:
    """A row for each trial and each rate that was measured in it."""
    quantities = range(len(rates.bench.quantities))
    return pd.DataFrame(
        [
            {"trial": number, **_record(trial, quantity)}
            | {f"density_{name}": density for name, density in trial.densities.items()}
            for number, trial in enumerate(rates.trials)
            for quantity in (quantities if trial.readings else ())
        ]
    )


def _record(trial: Trial, quantity: int) -> dict[str, Any]:
    (species, prey), top, setup = trial.bench.quantities[quantity], trial.readings[-1], trial.setup
    assert setup
    scale = np.nan_to_num(trial.scale[quantity], posinf=0.0)
    return {
        "rate": "intake" if prey else "growth",
        "species": species,
        "prey": prey,
        "time": trial.time,
        "predicted": float(trial.predicted[quantity]),
        "observed": float(trial.observed[quantity]),
        "standard_error": float(top.standard_error[quantity] * scale),
        "error": float(top.error[quantity]),
        "limit_at_least": float(trial.bounds.at_least[quantity]),
        "limit_at_most": float(trial.bounds.at_most[quantity]),
        "engine": setup.engine,
        "size": setup.size,
        "epsilon": setup.epsilon,
    }


def figures(rates: Rates) -> dict[str, Any]:
    """For summary.json: the worst rate of the worst trial."""
    if rates.worst is None:
        return {}
    trial, quantity = rates.worst
    found = _record(trial, quantity)
    direction = "higher" if found["error"] > 0 else "lower"
    return {
        "trials": len(rates.trials),
        "direction": direction,
        "densities": trial.densities,
    } | found


def reason(rates: Rates) -> str:
    bench, tolerance, worst = rates.bench, percent(rates.tolerance), rates.worst
    if rates.verdict == NOT_JUDGED:
        if rates.excuse or not rates.trials:
            return rates.excuse or ("No trial could start near the path and off the thresholds.")
        return f"{bench.restarts.only_refutes} They found no error there, which proves little."
    budget = f"Raise --budget to about {budget_wanted(rates):g}"
    if worst is None or not all(
        trial.readings for trial in rates.trials if rates.verdict != DIFFERS
    ):
        return f"The trials of growth and intake do not fit within the budget. {budget}."
    trial, quantity = worst
    top, bounds = trial.readings[-1], trial.bounds
    error = percent(abs(top.error[quantity]))
    if rates.verdict == CONVERGES:
        return (
            f"In {plural(len(rates.trials), 'trial')} around the path, growth"
            f"{' and intake' * bool(bench.pairs)} came within {error} of {bench.target.name}."
        )
    if rates.verdict == DIFFERS:
        return (
            f"{_finding(trial, quantity)}, and at least {percent(bounds.at_least[quantity])} in "
            f"the limit, which is beyond the tolerance of {tolerance}."
        )
    close = 4 * top.standard_error[quantity] < rates.tolerance / 2
    return (
        f"{_finding(trial, quantity)}, give or take {percent(top.radius[quantity])}. That is "
        f"neither surely within the tolerance of {tolerance} nor surely beyond it. "
        + ("Choose another --tolerance" if close else f"{budget}, raise --tolerance")
        + ", or ask --only paths."
    )


def budget_wanted(rates: Rates) -> float:
    ladder = rates.bench.ladder
    more = min(3 * rates.wanted / ladder.budget, 1e6)  # trials are sure of a third of the budget
    return float(f"{ladder.planner.scenario.validation.budget * (1.5 + more):.1g}")


def _finding(trial: Trial, quantity: int) -> str:
    (species, prey), error = trial.bench.quantities[quantity], trial.readings[-1].error[quantity]
    observed, predicted = trial.observed[quantity], trial.predicted[quantity]
    named = sorted(trial.densities, key=lambda name: name not in (species, prey))[:_MOST_NAMED]
    where = ", ".join(f"{n} {density:.3g}" for n, density in trial.densities.items() if n in named)
    unit = "unit of time" if trial.planner.scenario.continuous else "generation"
    model, size = f"where {trial.bench.target.name} has {predicted:.4g}", percent(abs(error))
    if prey:
        return (
            f"At {where}, one '{species}' eats {observed:.4g} '{prey}' in a {unit}, {model}. The "
            f"individuals eat {'more' if error > 0 else 'less'}: the error is {size}"
        )
    return (
        f"At {where}, '{species}' changes by {observed:+.4g} in a {unit}, {model}. Its growth is "
        f"{'higher' if error > 0 else 'lower'} among the individuals, by {size} of its gains plus "
        "losses"
    )


def _label(species: str, prey: str | None) -> str:
    return style.plain(f"{species} eating {prey}" if prey else f"growth of {species}")


def section(rates: Rates | None) -> Section | None:
    if rates is None or rates.worst is None:
        return None
    text = (
        "Two models can share one path and yet be different models. So in each trial the "
        "individuals and the model start from other densities, between half and twice those of the "
        "path, and run briefly. An error in growth is a share of that species' gains plus losses, "
        "and one in intake is a share of the higher of the two. rates.csv lists every trial."
    )
    caption = (
        "Left: the rate that fits worst. The other densities vary from trial to trial too, so the "
        "points need not form a curve. Right: every rate in every trial, ± two standard errors."
    )
    return Section("Rates", [reason(rates), text, Plate("rates", rates_figure(rates), caption)])


def rates_figure(rates: Rates) -> Figure:
    assert rates.worst
    trials, names = [trial for trial in rates.trials if trial.readings], rates.bench.quantities
    figure, (worst, every) = style.panels(1, 2, height=max(3.8, 0.28 * len(names) + 1))
    _draw_rate(worst, trials, rates.worst[1])
    errors = np.array([trial.readings[-1].error for trial in trials])
    spreads = np.array([trial.readings[-1].standard_error for trial in trials]).clip(0, 1)
    places = np.arange(len(names)) + np.linspace(-0.25, 0.25, len(trials))[:, None]
    every.axvspan(-rates.tolerance, rates.tolerance, color=style.MARKED, lw=0, label="tolerance")
    every.errorbar(errors.ravel(), places.ravel(), xerr=2 * spreads.ravel(), fmt="o", ms=3, lw=0.6)
    every.set_yticks(range(len(names)), [_label(*each) for each in names])
    every.invert_yaxis()
    every.set_xlabel("individuals less model")
    every.xaxis.set_major_formatter(PercentFormatter(1))
    style.legend(figure)
    return figure


def _draw_rate(axis: Axes, trials: list[Trial], quantity: int) -> None:
    """Against the density that goes best with its error. Growth is drawn for each head."""
    bench = trials[0].bench
    (species, prey), variables = bench.quantities[quantity], list(bench.restarts.variables)
    starts = np.array([trial.start for trial in trials])
    errors = np.array([trial.readings[-1].error[quantity] for trial in trials])
    ranks = starts.argsort(axis=0).argsort(axis=0) - (len(trials) - 1) / 2
    along = int(np.where(np.ptp(starts, axis=0) > 0, np.abs(errors @ ranks), -1).argmax())
    if prey in variables and np.ptp(starts[:, variables.index(prey)]) > 0:
        along = variables.index(prey)
    per_head = not prey and starts[:, quantity].all()
    heads = starts[:, quantity] if per_head else 1.0
    x = starts[:, along]
    predicted = np.array([trial.predicted[quantity] for trial in trials]) / heads
    observed = np.array([trial.observed[quantity] for trial in trials]) / heads
    axis.vlines(x, predicted, observed, color=style.GREY, lw=0.6)
    axis.plot(x, predicted, "o", mfc="white", ms=8, color=style.CLASSICAL, label="model on trial")
    axis.plot(x, observed, "o", ms=4, color=style.COMPILED, label="individuals")
    axis.set_xlabel(style.plain(f"density of {variables[along]}"))
    axis.set_ylabel(_label(species, prey) + ", per head" * bool(prey or per_head))
    if x.min() > 0 and x.max() > 100 * x.min():
        axis.set_xscale("log")
