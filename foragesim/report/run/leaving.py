"""Patch leaving: visits against the rule, the rates of rules, and what makes for stability."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from foragesim.agents.leaving.mesa_engine import watch_visits
from foragesim.agents.leaving.world import Visit
from foragesim.comparison.leaving_rules import compare_rules
from foragesim.comparison.side_by_side import SideBySide
from foragesim.meanfield.leaving.dynamics import Equilibrium
from foragesim.meanfield.leaving.model import equilibrium
from foragesim.meanfield.leaving.response import response_of
from foragesim.report import style, words
from foragesim.report.page import Part, Plate, Section
from foragesim.report.run.overview import describe_approach
from foragesim.report.series import ensemble_colour
from foragesim.report.tables import with_error
from foragesim.scenarios.leaving import GivingUpRule, LinearRule, PatchLeaving, Rule, StoppingRule

_WATCHED = 100
_DRAWN = 6

_VERDICTS = {
    "stable": "rises there: a prey is safer when prey are scarce, so the equilibrium is stable",
    "neutral": "is level there, so the populations circle it for ever, as in Lotka-Volterra",
    "unstable": "falls there: a prey is safer when prey are many, so the equilibrium is unstable",
}


def sections(run: SideBySide[PatchLeaving]) -> list[Section]:
    scenario = run.scenario
    if scenario.prey.initial == 0:
        return []
    return [
        _visits_section(run, scenario),
        _rules_section(scenario),
        _stability_section(run, scenario),
    ]


def _visits_section(run: SideBySide, scenario: PatchLeaving) -> Section:
    setup = run.ensembles[0].setup
    rule, watched = setup.given.rule_at(scenario.prey.initial), watch_visits(setup, _WATCHED)
    parts: list[Part] = [_describe_rule(scenario, rule)]
    if visits := _varied(watched):
        caption = (
            f"{words.plural(len(visits), 'visit')} of one Mesa forager at the starting density, "
            f"picked from {len(watched)} in a row to show their range. Each step up is a find, "
            "and a dot is a departure. Time spent handling is left out."
        )
        parts.append(Plate("visits", _visits_figure(rule, visits), caption))
    return Section("When to leave a patch", parts)


def _describe_rule(scenario: PatchLeaving, rule: Rule) -> str:
    if isinstance(rule, GivingUpRule):
        line = f"A forager searches at random, and gives up after {rule.time:.4g} without a find."
    elif len(rule.times) == 0:
        share = "all" if rule.longest == 1 else words.percent(rule.longest)
        line = f"A forager searches {share} of each patch, whatever it finds."
    else:
        line = f"A forager leaves after searching for {rule.times[0]:.4g} if it has found nothing. "
        if isinstance(rule, LinearRule):
            line += f"Each find keeps it there for {rule.slope:.4g} more. "
        line += f"With {len(rule.times):,} or more prey found, it searches to the end."
    if scenario.predator.leaving_rule == "always-best":
        line += " That is at the start: it always uses the best rule for the prevailing density."
    elif scenario.predator.tunes_rule:
        line += (
            f" This is the best rule of its form for {scenario.tuned_for:.4g} prey a patch, "
            "and it is kept at every density."
        )
    return f"{line} Searching a whole patch once takes 1."


def _varied(visits: list[Visit]) -> list[Visit]:
    """Visits with different catches, from the smallest to nearly the largest."""
    ordered = sorted(visits, key=lambda visit: len(visit.finds))
    distinct = list({len(v.finds): v for v in ordered[: len(ordered) * 24 // 25 + 1]}.values())
    if len(distinct) < 2:
        distinct = list({len(v.finds): v for v in ordered}.values())
    places = np.linspace(0, len(distinct) - 1, min(_DRAWN, len(distinct))).round()
    return [distinct[int(place)] for place in places]


def _visits_figure(rule: Rule, visits: list[Visit]) -> Figure:
    figure, (axis,) = style.panels(height=4)
    most = max(len(visit.finds) for visit in visits)
    if isinstance(rule, StoppingRule):
        _draw_boundary(axis, rule, max(most, min(len(rule.times), 3 * most + 3)) + 1)
    for visit, colour in zip(visits, style.PALETTE, strict=False):
        found = len(visit.finds)
        heights = [*range(found + 1), found]
        axis.step([0, *visit.finds, visit.searched], heights, where="post", color=colour, lw=1.5)
        axis.plot(visit.searched, found, "o", color=colour, ms=7, zorder=3, clip_on=False)
    axis.set(xlabel="time spent searching the patch", ylabel="prey found", xlim=(0, None))
    axis.yaxis.set_major_locator(MaxNLocator(integer=True))
    style.legend(figure)
    return figure


def _draw_boundary(axis: Axes, rule: StoppingRule, top: int) -> None:
    found = np.arange(top + 1)
    times = [rule.leaves_at(x) for x in found.tolist()]
    marker = "o" if top < 40 else None
    axis.fill_betweenx(found, times, 1.02, color=style.MARKED, lw=0)
    axis.plot(
        times, found, color=style.INK, lw=1, marker=marker, ms=3, label="the rule: leave here"
    )
    axis.set_xlim(0, 1.02)


def _rules_section(scenario: PatchLeaving) -> Section:
    rates = compare_rules(scenario)
    measured = zip(rates["observed"], rates["standard_error"], strict=True)
    table = pd.DataFrame(
        {
            "rule": rates["rule"],
            "rate": rates["predicted"].map("{:.5g}".format),
            "share of the highest": (rates["predicted"] / rates["predicted"].max()).map(
                "{:.2%}".format
            ),
            "foragers ± standard error": [
                with_error(mean, error) if np.isfinite(mean) else None for mean, error in measured
            ],
        }
    )
    explanation = (
        f"Prey found per unit of time in patches of {scenario.prey.initial:.4g} on average, with "
        "travel and handling counted. The rate is worked out from probabilities. The last column "
        "comes from foragers that drew their own patches and know nothing of that rate."
    )
    return Section("What each rule earns", [explanation, table])


def _stability_section(run: SideBySide, scenario: PatchLeaving) -> Section:
    balance = equilibrium(scenario)
    caption = (
        "R(N) is what one predator eats, and R(N)/N is the risk that it poses to one prey. The "
        "dots are the individuals' intake between samples, against the prey density at the time."
    )
    plate = Plate("functional-response", _response_figure(run, scenario, balance), caption)
    if balance is None:
        return Section("Equilibrium and stability", [_why_none(scenario), plate])
    lines = [
        f"Births balance deaths at {balance.prey:.4g} prey a patch and {balance.predator:.4g} "
        f"predators. R(N)/N {_VERDICTS[balance.stability]}."
    ]
    if balance.growth_rate:
        change = "halves" if balance.growth_rate < 0 else "doubles"
        circling = f", while it circles with period {balance.period:.3g}" if balance.period else ""
        lines.append(
            f"The slope is {balance.slope:.3g}, and a small disturbance {change} every "
            f"{np.log(2) / abs(balance.growth_rate):.3g} units of time{circling}."
        )
    lines.append(describe_approach(run, (balance.prey, balance.predator)))
    return Section("Equilibrium and stability", [" ".join(lines), plate])


def _why_none(scenario: PatchLeaving) -> str:
    if scenario.prey.growth_rate <= 0:
        reason = "the prey do not grow"
    elif scenario.predator.mortality == 0:
        reason = "the predators never die"
    else:
        reason = "at no density within reach do the predators eat enough to replace their deaths"
    return f"There is no equilibrium with both species, as {reason}."


def _response_figure(
    run: SideBySide, scenario: PatchLeaving, balance: Equilibrium | None
) -> Figure:
    response = response_of(scenario)
    top = min(3 * max(scenario.prey.initial, balance.prey if balance else 0), response.densest)
    densities = np.linspace(top / 100, top, 100)
    intakes = np.array([response.quick_intake(density) for density in densities])
    ensemble = run.ensembles[0]
    prey, eaten = ensemble.columns["prey"][0], ensemble.columns["intake_prey"][0, 1:]
    prey = np.sqrt(prey[1:] * prey[:-1])
    shown = (prey >= densities[0]) & (prey <= top)
    prey, eaten = prey[shown][:2000], eaten[shown][:2000]
    figure, axes = style.panels(1, 2)
    panels = (("R(N)", intakes, eaten), ("R(N) / N", intakes / densities, eaten / prey))
    for axis, (name, curve, dots) in zip(axes, panels, strict=True):
        label = f"one replicate of {words.ensemble_name(ensemble)}"
        axis.plot(prey, dots, ".", color=ensemble_colour(ensemble), ms=4, alpha=0.6, label=label)
        axis.plot(densities, curve, color=style.CLASSICAL, lw=1.3, label="theory")
        if balance:
            axis.axvline(balance.prey, color=style.GREY, ls=":", label="equilibrium")
        axis.set(xlabel="prey in a patch, N", ylabel=name, xlim=(0, top), ylim=(0, None))
    style.legend(figure)
    return figure
