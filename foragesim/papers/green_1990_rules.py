"""Green 1990: stopping rules, their rates, and the stability that they give."""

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
    functional_response,
    rate,
    response_slope,
)
from foragesim.meanfield.leaving.response import response_of
from foragesim.papers.computations import bundled
from foragesim.papers.exhibits import (
    Claim,
    Effort,
    Exhibit,
    Findings,
    Panel,
    Role,
    Trace,
    always,
    equal,
    formula,
    numbers,
)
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
_HANDLING: dict[float, Role] = {0.0: "model", 0.05: "other", 0.1: "third"}
_PROPORTIONAL = {"prey.aggregation_law": "proportional", "prey.aggregation_at": 5}


def rules(effort: Effort) -> Findings:
    patches = Patches(5, 0.5)
    best, linear = best_rule(patches, _TRAVEL), best_linear_rule(patches, _TRAVEL)
    panels = [_staircase("(a) the best rule", best), _staircase("(b) the best linear rule", linear)]
    yield Exhibit("Fig. 1", "When to leave, for k = 0.5, m = 5 and τ = 0.1.", panels)
    rows = []
    for stream, (k, mean, travel, *_) in enumerate(TABLE_1.tolist()):
        own = Patches(mean, k)
        line, rule = best_linear_rule(own, travel), best_rule(own, travel)
        scenario = _scenario(
            effort, {"prey.aggregation": k, "prey.initial": mean, "predator.travel_time": travel}
        )
        measured = measure_rate(scenario, rule, events=_events(effort), stream=stream)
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
        "Table 1", "Ours, with the paper's in brackets. Agents are ± one standard error.", table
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
        ]
        panels.append(
            Panel(
                f"({letter}) k = {patches.aggregation:g}, m = {patches.mean:g}",
                ("intercept a", "slope b"),
                traces,
            )
        )
    chosen = "The cases of (b) and (d), which we take from Table 1, and the contours."
    yield Exhibit(
        "Fig. 2", "The rate of a linear rule, in per cent of the best rate.", panels, chosen
    )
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


def constant_aggregation(effort: Effort) -> Findings:
    yield _responses("Fig. 3", "k = 0.5", {}, effort)
    fixed, best = (
        np.array(
            [
                response_slope(
                    _scenario(effort, {"predator.handling_time": h, "predator.leaving_rule": rule}),
                    [2, 5, 10],
                )
                for h in _HANDLING
            ]
        )
        for rule in ("optimal", "always-best")
    )
    for source, statement, slopes, signs in (
        (
            "Fig. 3a",
            "At N* = 5 the equilibrium is stable for h = 0, but not for 0.05 or 0.1.",
            fixed[:, 1],
            "+−−",
        ),
        ("Fig. 3b", "So it is when the rule is always the best.", best[:, 1], "+−−"),
        ("Fig. 3a", "At N* = 2 it is stable for all three handling times.", fixed[:, 0], "+++"),
        ("Fig. 3a", "At N* = 10 it is unstable for all three.", fixed[:, 2], "−−−"),
    ):
        ours = "".join("+" if slope > 0 else "−" for slope in slopes)
        yield Claim(
            source,
            statement,
            f"slopes of R(N)/N: {', '.join(signs)}",
            numbers(slopes, 3),
            ours == signs,
        )


def proportional_aggregation(effort: Effort) -> Findings:
    exhibit = _responses("Fig. 4", "k = 0.1 N", _PROPORTIONAL, effort)
    yield exhibit
    for letter, panel in zip("ab", exhibit.content, strict=True):
        assert isinstance(panel, Panel)
        falls = np.concatenate(
            [np.diff(trace.y) < 0 for trace in panel.traces if trace.role in _HANDLING.values()]
        )
        yield always(
            f"Fig. 4{letter}",
            "With k proportional to N, R(N)/N falls at every density and handling time.",
            falls,
            "steps",
        )


def _responses(name: str, law: str, values: Mapping[str, Any], effort: Effort) -> Exhibit:
    prey, tried, panels = (
        np.linspace(0.25, 15, effort.count(60, 20)),
        np.array([2.0, 5.0, 10.0]),
        [],
    )
    for title, rule in (
        ("(a) the rule that is best at N = 5", "optimal"),
        ("(b) always the best rule", "always-best"),
    ):
        traces = []
        for h, role in _HANDLING.items():
            scenario = _scenario(
                effort, {**values, "predator.handling_time": h, "predator.leaving_rule": rule}
            )
            traces.append(
                Trace(role, f"h = {h:g}", prey, functional_response(scenario, prey) / prey)
            )
            measured = [
                measure_rate(
                    scenario.with_values({"prey.initial": n}),
                    response_of(scenario).rule_at(n),
                    events=_events(effort) / 4,
                )
                for n in tried.tolist()
            ]
            traces.append(Trace("measured", "agents", tried, *(np.transpose(measured) / tried)))
        top = max(np.max(trace.y) for trace in traces)
        panels.append(
            Panel(
                title,
                ("prey per patch, N", "R(N)/N"),
                [Trace("guide", "N = 5", [5, 5], [0, top]), *traces],
            )
        )
    return Exhibit(
        name,
        f"The risk to each prey with {law}. An equilibrium is stable where it rises.",
        panels,
        "The range of N.",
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


def _staircase(title: str, rule: StoppingRule) -> Panel:
    found = np.arange(len(rule.times))
    traces = [
        Trace("mark", "leave", rule.times, found),
        Trace("guide", "end of the patch", [1, 1], [0, math.ceil(len(found))]),
    ]
    return Panel(title, ("time in the patch", "prey found"), traces)


def _efficiency(rule: StoppingRule, patches: Patches) -> float:
    return rate(rule, patches, _TRAVEL) / rate(best_rule(patches, _TRAVEL), patches, _TRAVEL)


def _scenario(effort: Effort, values: Mapping[str, Any]) -> PatchLeaving:
    return bundled("patch-leaving", {**values, "agents.seed": effort.seed})


def _events(effort: Effort) -> float:
    return 1e6 if effort.quick else 2e7
