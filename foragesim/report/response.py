"""Feeding trials in words and figures."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from foragesim.comparison.distance import RISK
from foragesim.comparison.response.conditions import CommunityConditions, Conditions
from foragesim.comparison.response.measurement import SHRINKING, SimulatedTrials, intakes
from foragesim.comparison.response.plan import INTERVALS
from foragesim.report import style, words
from foragesim.report.page import Page, Part, Plate, Section, settings_section
from foragesim.scenarios.base import Floats
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.rules import DietRule

_SHARED, _HOLLING = (0, (4, 2)), (0, (1, 2))


def findings(trials: SimulatedTrials) -> list[str]:
    conditions, first = trials.conditions, trials.ensembles[0]
    count = len(trials.densities)
    rivals = ""
    if conditions.interacts and conditions.consumer != conditions.varied:
        rivals = f", and '{conditions.consumer}' at {conditions.predators:g}"
    lines = [
        _verdict(trials),
        f"Trials held {conditions.hold} prey at {count} {'density' if count == 1 else 'densities'} "
        f"of '{conditions.varied}'{rivals}. Each had {first.replicates} replicates of "
        f"{words.ensemble_name(first)}. {words.define_setup(first.setup)}",
    ]
    if conditions.hold == "total":
        lines.append(_against_holling(trials))
    return lines + _diet(trials) + _caveats(trials)


def _verdict(trials: SimulatedTrials) -> str:
    judgement, name = trials.judgement, trials.conditions.prediction_name
    if (other := trials.rescaled) is not None and trials.approaches:
        return (
            f"The individuals do not yet eat what {name} predicts, but come nearer as their number "
            "grows. "
            f"{_worst(trials, trials.as_counted)} With {SHRINKING} times "
            f"{'fewer' if other.size < trials.size else 'more'} individuals it is "
            f"{abs(other.gaps[judgement.worst] / trials.gaps[judgement.worst]):#.2g} times as "
            "wide, so a larger --size should narrow it."
        )
    if not judgement.agrees:
        return (
            f"The individuals do not eat what {name} predicts: {judgement.outliers} of "
            f"{words.plural(judgement.scores.size, 'intake')} differed by more than chance "
            f"explains. {_worst(trials, trials.as_counted)}"
        )
    if not trials.observed.any():
        return f"The individuals caught nothing, which {name} allows."
    total = trials.observed.sum(axis=1, keepdims=True)
    margin = np.abs(trials.gaps) + judgement.limit * trials.standard_error
    bound = (margin / np.where(total > 0, total, np.inf)).max()
    return (
        f"The individuals eat what {name} predicts, as far as these trials can tell: they rule "
        f"out a gap above {words.percent(bound)} of the intake. The largest is "
        f"{np.abs(judgement.scores).max():.1f} standard errors, which chance explains."
    )


def _worst(trials: SimulatedTrials, prediction: Floats) -> str:
    judgement = trials.judge(prediction)
    at = trial, prey = judgement.worst
    return (
        f"At density {trials.densities[trial]:g} they ate {trials.observed[at]:.4g} of "
        f"'{trials.conditions.prey[prey]}' where it predicts {prediction[at]:.4g}, a gap of "
        f"{abs(judgement.scores[at]):,.0f} standard errors."
    )


def _against_holling(trials: SimulatedTrials) -> str:
    if trials.judge(trials.holling).agrees:
        return "These trials cannot tell that prediction from Holling's type II."
    return f"They reject Holling's type II. {_worst(trials, trials.holling)}"


def _diet(trials: SimulatedTrials) -> list[str]:
    conditions = trials.conditions
    if (
        not (isinstance(conditions, CommunityConditions) and conditions.chooses_diet)
        or conditions.scenario.patches > 1
    ):
        return []
    rule, lines = DietRule.of(conditions.parameters), []
    varied = conditions.prey.index(conditions.varied)
    for name, weights in zip(conditions.prey, rule.weights, strict=True):
        if (
            weights[varied] > 0
            and (room := 1 - weights @ conditions.stock(0)[:-1]) > 0
            and conditions.hold == "free"
        ):
            fate = "dropped" if math.isinf(rule.precision) else "attacked half of the time"
            lines.append(
                f"'{name}' is {fate} when '{conditions.varied}' is {room / weights[varied]:.4g}."
            )
    if conditions.hold == "total":
        gain = conditions.parameters.conversion[:, 0]
        best = (
            np.array([conditions.best_shared(conditions.stock(x))[0] for x in trials.densities])
            @ gain
        )
        shortfall = 1 - np.divide(
            trials.predicted @ gain, best, out=np.ones_like(best), where=best > 0
        )
        if shortfall.max() > 1e-6:
            lines.append(
                f"Predators that each apply the rule to free prey gain up to "
                f"{words.percent(shortfall.max())} less than with the best shared strategy, at "
                f"density {trials.densities[shortfall.argmax()]:g}."
            )
    return lines


def _caveats(trials: SimulatedTrials) -> list[str]:
    setup, lines = trials.ensembles[0].setup, []
    if (np.abs(trials.as_counted - trials.predicted) > trials.standard_error + 1e-12).any():
        lines.append(
            "At this size whole individuals miss the densities asked for, so they were "
            "judged at the densities that they had. A larger --size comes closer."
        )
    if options := setup.scenario.left_out(setup.custom):
        lines.append(f"The prediction leaves out {options}.")
    elif trials.verdict == "differs" and trials.conditions.hold == "total":
        lines.append(
            "The prediction is for endless numbers, and small ones blur it most near a diet "
            "threshold. See whether the gap shrinks with a larger --size."
        )
    if trials.verdict == "differs" and setup.traits.leaps:
        lines.append("Leaps are approximate. See whether --engine exact shows the same gap.")
    return lines


def response_figure(trials: SimulatedTrials) -> Figure:
    """Intakes, the preferences behind them where there is a choice, and the gaps."""
    conditions, preferences = trials.conditions, trials.preferences()
    ratios = [3, 1] if preferences is None else [3, 2, 1]
    figure, axes = style.panels(len(ratios), height=2.6, sharex=True, height_ratios=ratios)
    grid = _grid(trials, axes[0])
    _curves(axes[0], grid, _where_defined(conditions, grid), "-", "predicted")
    _points(axes[0], trials.frame(), conditions.prey)
    if preferences is not None:
        steady = map(conditions.predict, conditions.stocks(grid))
        _curves(axes[1], grid, np.array([each.preference for each in steady]), "-")
        _points(axes[1], preferences, conditions.prey)
        axes[1].set(ylabel="attacks per encounter", ylim=(-0.05, 1.05))
    if conditions.hold == "total":
        holling = intakes(replace(conditions, hold="free"), grid)
        _curves(axes[0], grid, holling, _HOLLING, "Holling's type II")
        if preferences is not None:
            best = np.array([conditions.best_shared(conditions.stock(density)) for density in grid])
            _curves(axes[0], grid, best[:, 0], _SHARED, "best shared strategy")
            _curves(axes[1], grid, best[:, 1], _SHARED)
    axes[0].set_ylabel(style.plain(f"intake per {conditions.consumer}"))
    _gaps(axes[-1], trials)
    kind = "total density" if conditions.hold == "total" else "density"
    axes[-1].set_xlabel(style.plain(f"{kind} of {conditions.varied}"))
    style.legend(figure)
    return figure


def _where_defined(conditions: Conditions, grid: Floats) -> Floats:
    curves = np.full((len(grid), len(conditions.prey)), np.nan)
    for row, stock in zip(curves, conditions.stocks(grid), strict=True):
        with suppress(InputError):
            row[:] = conditions.intake(stock)
    return curves


def _grid(trials: SimulatedTrials, axis: Axes) -> Floats:
    positive = [density for density in trials.densities if density > 0] or [1.0]
    low, high = min(positive), max(positive)
    points = trials.conditions.curve_points
    if high <= 200 * low:
        return np.linspace(0, high, points)
    if 0 in trials.densities:
        axis.set_xscale("symlog", linthresh=low)
        return np.append(0, np.geomspace(low / 10, high, points))
    axis.set_xscale("log")
    return np.geomspace(low, high, points)


def _curves(axis: Axes, grid: Floats, values: Floats, dashes: object, label: str = "") -> None:
    for prey, curve in enumerate(values.T):
        axis.plot(grid, curve, color=style.colour_and_marker(prey)[0], ls=dashes, lw=1.3)
    if label:
        axis.plot([], [], color=style.GREY, ls=dashes, lw=1.3, label=label)


def _points(axis: Axes, frame: pd.DataFrame, names: tuple[str, ...]) -> None:
    for prey, name in enumerate(names):
        rows, (colour, marker) = frame[frame["prey"] == name], style.colour_and_marker(prey)
        axis.errorbar(
            rows["density"],
            rows["observed"],
            2 * rows["standard_error"],
            fmt=marker,
            ms=5,
            color=colour,
            label=style.plain(f"{name}, observed"),
        )


def _gaps(axis: Axes, trials: SimulatedTrials) -> None:
    judgement = trials.judgement
    axis.axhspan(-judgement.limit, judgement.limit, color=style.MARKED, lw=0)
    axis.axhline(0, color=style.GREY, lw=0.6)
    for prey, scores in enumerate(judgement.scores.T):
        colour, marker = style.colour_and_marker(prey)
        axis.plot(trials.densities, scores, marker, ms=4, color=colour)
    axis.set_ylabel("gap, in\nstandard errors")


def response_page(trials: SimulatedTrials) -> Page:
    conditions, preferences = trials.conditions, trials.preferences()
    caption = (
        f"The lines show {conditions.prediction_name}. Points are the individuals, with bars of "
        "two standard errors, which may be too short to see. Gaps within the shaded band are "
        "sampling error."
    )
    plate = Plate("response", response_figure(trials), caption)
    sections = [Section("Intake", [plate, _readable(trials.frame())])]
    if preferences is not None:
        parts: list[Part] = ["A preference is the number of attacks over that of encounters."]
        if conditions.hold == "total":
            parts.append(
                "Each agent applies its rule to the free prey. Where that holds the better prey "
                "on the threshold, a partial preference emerges. The shared optimum is the "
                "strategy that would serve best if all predators kept to it (Křivan & Vrkoč 2004, "
                "eq. 8); no individual follows it."
            )
        sections.append(Section("Diet", [*parts, _readable(preferences)]))
    sections += [Section("Method", _method(trials)), settings_section(conditions.scenario)]
    title = f"Feeding trials: {conditions.scenario.label}"
    return Page(title, findings(trials), sections, trials.verdict)


def _readable(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.rename(columns=lambda name: name.replace("_", " "))


def _method(trials: SimulatedTrials) -> list[Part]:
    conditions = trials.conditions
    renewal = "when its meal ends" if conditions.hold == "total" else "at once"
    others = [name for name in conditions.scenario.species if name != conditions.varied]
    held = {name: conditions.density(trials.stocks[0], name) for name in others}
    return [
        f"Nothing is born and nothing dies in a trial, and each prey is replaced {renewal}. "
        + "".join(f"'{name}' is held at {density:g}. " for name, density in held.items())
        + f"The first of {INTERVALS} equal intervals is discarded as the start-up. Standard "
        "errors come from independent replicates.",
        f"A gap counts when it passes {trials.judgement.limit:.1f} standard errors. A true "
        f"prediction does that anywhere with a chance of at most {words.percent(RISK)}.",
    ]
