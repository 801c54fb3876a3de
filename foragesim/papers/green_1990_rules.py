"""Green 1990: stopping rules and their rates."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import binom

from foragesim.comparison.leaving_rules import measure_rate
from foragesim.meanfield.leaving import (
    LinearRule,
    Patches,
    StoppingRule,
    best_linear_rule,
    best_rule,
    rate,
)
from foragesim.papers.computations import bundled
from foragesim.papers.exhibits import (
    Claim,
    Effort,
    Exhibit,
    Findings,
    Panel,
    Trace,
    always,
    equal,
    formula,
    numbers,
)
from foragesim.papers.individuals import Measurement, agree
from foragesim.scenarios.leaving import PatchLeaving

# The paper's Table 1: k, m, τ, then the linear rule's a, b and rate, and the best rate.
TABLE_1 = np.array(
    [
        (0.5, 5.0, 0.1, 0.0754, 0.1301, 8.0705, 8.0744),
        (1.0, 5.0, 0.1, 0.1070, 0.1526, 6.3757, 6.3770),
        (0.5, 2.5, 0.1, 0.1171, 0.2682, 3.6020, 3.6027),
        (1.0, 2.5, 0.1, 0.1676, 0.3054, 2.9183, 2.9184),
        (0.5, 5.0, 0.2, 0.1089, 0.1624, 6.3157, 6.3174),
        (1.0, 5.0, 0.2, 0.1552, 0.1806, 5.2438, 5.2444),
        (0.5, 2.5, 0.2, 0.1694, 0.3248, 2.8844, 2.8847),
        (1.0, 2.5, 0.2, 0.2440, 0.3430, 2.4491, 2.4492),
    ]
)
_TRAVEL = 0.1
_TRIED_RULES = ((0.05, 0.5), (0.3, 0.2))  # intercept and slope


def rules(effort: Effort) -> Findings:
    patches = Patches(5, 0.5)
    best, linear = best_rule(patches, _TRAVEL), best_linear_rule(patches, _TRAVEL)
    panels = [_staircase("(a) the best rule", best), _staircase("(b) the best linear rule", linear)]
    cases = _measured([(best, patches), (linear, patches)], effort)
    earned = " and ".join(
        f"{numbers(c.observed, 3)} ± {numbers(c.standard_error, 1)}" for c in cases
    )
    caption = (
        "When to leave, for k = 0.5, m = 5 and τ = 0.1. With these rules, agents of the exact "
        f"engine find prey at the rates {earned}."
    )
    yield Exhibit("Fig. 1", caption, panels)
    yield agree("Fig. 1", "Agents achieve the rate of each rule.", "the naive rule", *cases)
    rows = []
    for stream, (k, mean, travel, *_) in enumerate(TABLE_1.tolist()):
        own = Patches(mean, k)
        line, rule = best_linear_rule(own, travel), best_rule(own, travel)
        scenario = foragers(
            effort, {"prey.aggregation": k, "prey.initial": mean, "predator.travel_time": travel}
        )
        measured = measure_rate(scenario, rule, events=events(effort), stream=stream)
        rows.append(
            (
                line.intercept,
                line.slope,
                rate(line, own, travel),
                rate(rule, own, travel),
                *measured,
            )
        )
    ours = np.array(rows)
    table = pd.DataFrame(TABLE_1[:, :3], columns=["k", "m", "τ"])
    for column, name in enumerate(("a", "b", "R (linear)", "R (best)")):
        table[name] = [
            f"{x:.4f} ({y:.4f})"
            for x, y in zip(ours[:, column], TABLE_1[:, 3 + column], strict=True)
        ]
    table["agents, best rule"] = [f"{x:.3f} ± {error:.3f}" for x, error in ours[:, 4:]]
    yield Exhibit(
        "Table 1",
        "Ours, with the paper's in brackets. Agents (exact engine) are ± one standard error.",
        table,
    )
    gaps = np.abs(ours[:, :4] - TABLE_1[:, 3:])
    for columns, what, allowed in (
        (slice(2, 4), "rates", 1e-4),
        (slice(0, 2), "intercepts and slopes", 5e-4),
    ):
        worst = gaps[:, columns].max()
        yield Claim(
            "Table 1",
            f"The 16 {what}.",
            "see the table",
            f"at most {worst:.1e} away",
            worst < allowed,
        )
    scores = np.abs(ours[:, 4] - TABLE_1[:, 6]) / ours[:, 5]
    naive = np.abs(ours[:, 4] - TABLE_1[:, 1] / (1 + TABLE_1[:, 2])) / ours[:, 5]
    yield Claim(
        "Table 1",
        "Foragers that keep to the best rule achieve its rate, and not the naive one.",
        "see the table",
        f"within {scores.max():.1f} standard errors of it, and at least {naive.min():.0f} from "
        "the naive rate",
        scores.max() < 5 < naive.min(),
        on_individuals=True,
    )
    loss = 100 * (1 - ours[0, 2] / ours[0, 3])
    yield Claim(
        "Results",
        "The best linear rule loses little.",
        "under 0.05%",
        f"{loss:.3f}%",
        0 <= loss < 0.05,
    )
    efficiency = 100 * rate(StoppingRule(), patches, _TRAVEL) / ours[0, 3]
    yield equal("Results", "The naive rule's efficiency, in per cent.", 56, efficiency, 0.5 / 56)
    yield from _recursion(patches, best)


def robustness(effort: Effort) -> Findings:
    a, b = (
        np.linspace(0.005, 1, effort.count(81, 31)) ** 1.5,
        np.linspace(0, 1, effort.count(81, 31)) ** 1.5,
    )
    cases = [Patches(mean, k) for k, mean in TABLE_1[:4, :2].tolist()]
    lines, panels = [best_linear_rule(patches, _TRAVEL) for patches in cases], []
    for letter, patches, line in zip("abcd", cases, lines, strict=True):
        heights = [[100 * _efficiency(LinearRule(x, y), patches) for x in a] for y in b]
        traces = [
            Trace("contours", "", a, b, np.array(heights)),
            Trace("mark", "best linear rule", [line.intercept], [line.slope]),
            Trace("extremes", "agents", *np.transpose(_TRIED_RULES)),
        ]
        panels.append(
            Panel(
                f"({letter}) k = {patches.aggregation:g}, m = {patches.mean:g}",
                ("intercept a", "slope b"),
                traces,
            )
        )
    chosen = "The cases of (b) and (d), which we take from Table 1, and the contours."
    caption = (
        "The rate of a linear rule, in per cent of the best rate. Agents of the exact engine tried "
        "the rules at the diamonds."
    )
    yield Exhibit("Fig. 2", caption, panels, chosen)
    tried = _measured([(LinearRule(*at), each) for each in cases for at in _TRIED_RULES], effort)
    yield agree("Fig. 2", "Agents achieve the rates on the maps.", "the naive rule", *tried)
    swapped = [100 * _efficiency(lines[k], cases[2 - k]) for k in (0, 2)]
    statement = "The best rule of Fig. 2a or 2c does well in the other case."
    yield Claim(
        "Fig. 2",
        statement,
        "about 90%",
        f"{numbers(swapped, 3)}%",
        all(85 < share < 97 for share in swapped),
    )
    errors = [
        [
            _efficiency(LinearRule(line.intercept * factor, line.slope * factor), patches)
            for factor in (1.5, 0.5)
        ]
        for line, patches in zip(lines, cases, strict=True)
    ]
    statement = "Staying half as long again costs less than leaving in half the time."
    yield always(
        "Discussion", statement, [longer > shorter for longer, shorter in errors], "cases of Fig. 2"
    )


def _recursion(patches: Patches, rule: StoppingRule) -> Findings:
    """Eq. A7, against the negative binomial of the updated gamma distribution."""
    alpha, beta, times = patches.aggregation, 1 / patches.clumping, rule.times
    steps = [(i, j) for j in range(len(times)) for i in range(j)]
    for last, symbols, fault in (
        (0, "α + i − 1, as printed", "A misprint for α + j − 1."),
        (1, "α + j − 1", ""),
    ):
        pairs = []
        for i, j in steps:
            share = (beta + times[i]) / (beta + times[j])
            theirs = (
                binom(alpha + (i, j)[last] - 1, j - i)
                * share ** (alpha + i)
                * (1 - share) ** (j - i)
            )
            updated = Patches(patches.finding_rate(i, times[i]), alpha + i)
            pairs.append((theirs, updated.chances(np.full(j - i + 1, times[j] - times[i]))[-1]))
        yield formula(
            "eq. A7",
            f"The chance of j − i more prey, with the binomial coefficient of {symbols}.",
            pairs,
            fault,
        )


def _measured(cases: list[tuple[StoppingRule, Patches]], effort: Effort) -> list[Measurement]:
    found = []
    for stream, (rule, patches) in enumerate(cases):
        values = {"prey.aggregation": patches.aggregation, "prey.initial": patches.mean}
        trial = measure_rate(foragers(effort, values), rule, events=events(effort), stream=stream)
        own, naive = (rate(each, patches, _TRAVEL) for each in (rule, StoppingRule()))
        found.append(Measurement(*trial, own, naive))
    return found


def _staircase(title: str, rule: StoppingRule) -> Panel:
    found = np.arange(len(rule.times))
    traces = [
        Trace("mark", "leave", rule.times, found),
        Trace("guide", "end of the patch", [1, 1], [0, math.ceil(len(found))]),
    ]
    return Panel(title, ("time in the patch", "prey found"), traces)


def _efficiency(rule: StoppingRule, patches: Patches) -> float:
    return rate(rule, patches, _TRAVEL) / rate(best_rule(patches, _TRAVEL), patches, _TRAVEL)


def foragers(effort: Effort, values: Mapping[str, Any]) -> PatchLeaving:
    return bundled("patch-leaving", {**values, "agents.seed": effort.seed})


def events(effort: Effort) -> float:
    return 1e6 if effort.quick else 2e7
