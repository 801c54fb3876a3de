"""Green 1990: the risk to each prey as density changes, and the stability that it gives."""

from collections.abc import Generator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from foragesim.comparison.leaving_rules import measure_rate
from foragesim.meanfield.leaving import equilibrium, functional_response, response_slope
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
    numbers,
)
from foragesim.papers.green_1990_rules import events, foragers
from foragesim.papers.individuals import Measurement, agree
from foragesim.scenarios.leaving import PatchLeaving

_HANDLING: dict[float, Role] = {0.0: "model", 0.05: "other", 0.1: "third"}
_PROPORTIONAL = {"prey.aggregation_law": "proportional", "prey.aggregation_at": 5}
_CONSTANT = {"prey.aggregation_law": "constant"}
_TRIED = np.array([2.0, 5.0, 10.0])


def constant_aggregation(effort: Effort) -> Findings:
    yield from _responses("Fig. 3", "k = 0.5", {}, _PROPORTIONAL, effort)
    fixed, best = (
        np.array(
            [
                response_slope(
                    foragers(effort, {"predator.handling_time": h, "predator.leaving_rule": rule}),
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
    panels = yield from _responses("Fig. 4", "k = 0.1 N", _PROPORTIONAL, _CONSTANT, effort)
    for letter, panel in zip("ab", panels, strict=True):
        falls = np.concatenate(
            [np.diff(trace.y) < 0 for trace in panel.traces if trace.role in _HANDLING.values()]
        )
        yield always(
            f"Fig. 4{letter}",
            "With k proportional to N, R(N)/N falls at every density and handling time.",
            falls,
            "steps",
        )


def power_law(effort: Effort) -> Findings:
    def foraging(exponent: float) -> PatchLeaving:
        law = {"prey.aggregation_law": "power", "prey.aggregation_exponent": exponent}
        return foragers(effort, _PROPORTIONAL | law)

    edge = brentq(lambda exponent: float(response_slope(foraging(exponent), 5.0)), 0, 1)
    prey, traces, measured = np.linspace(1, 15, effort.count(57, 29)), [], []
    for exponent, role in zip((0, edge, 1), _HANDLING.values(), strict=True):
        scenario = foraging(exponent)
        risks = functional_response(scenario, prey) / prey
        measured.append(_measured(scenario, _CONSTANT if exponent else _PROPORTIONAL, effort))
        traces += [Trace(role, f"exponent {exponent:.3g}", prey, risks), _dots(measured[-1])]
    yield Exhibit(
        "Open case",
        "The paper has no figure of k rising as a power of N. With the rule that is best at N = 5 "
        f"and no handling time, R(N)/N stops rising there at an exponent of {edge:.3f}. Agents are "
        "of the exact engine.",
        [Panel("", ("prey per patch, N", "R(N)/N"), traces)],
        "The power law.",
    )
    found = [equilibrium(foraging(share * edge)) for share in (0.5, 1.5)]
    verdicts = [each.stability if each else "missing" for each in found]
    yield Claim(
        "Discussion",
        "Optimal foraging stabilises only if k rises slowly with density.",
        "somewhere between the exponents 0 and 1",
        f"below {edge:.4f}: patch-leaving is {' and '.join(verdicts)} at 0.5 and 1.5 times that",
        verdicts == ["stable", "unstable"],
    )
    yield agree("Open case", "Agents lie on each of the three curves.", "another law", *measured)


def giving_up(effort: Effort) -> Findings:
    clumped = {"prey.aggregation": 0.5}
    scenarios = [
        bundled("giving-up-time", values | {"agents.seed": effort.seed})
        for values in (clumped, clumped | _PROPORTIONAL, {})
    ]
    patient = {"predator.giving_up_time": 0.5}
    short, long = (
        [
            found.slope if (found := equilibrium(s.with_values(values))) else np.nan
            for s in scenarios
        ]
        for values in ({}, patient)
    )
    yield Claim(
        "Discussion",
        "A short giving-up time stabilises with constant k, proportional k and Poisson prey.",
        "R(N)/N rises in all three",
        f"its slopes are {numbers(short, 2)} at T = 0.05, and {numbers(long, 2)} at T = 0.5",
        np.max(long) < 0 < np.min(short),
    )
    measured = [_measured(scenario, patient, effort) for scenario in scenarios]
    yield agree("Discussion", "Agents that give up early have those rates.", "T = 0.5", *measured)


def lotka_volterra(effort: Effort) -> Findings:
    naive = foragers(effort, {"predator.leaving_rule": "exhaustive"})
    measured = _measured(naive, {"predator.leaving_rule": "optimal"}, effort)
    constant = replace(measured, predicted=1 / (1 + naive.predator.travel_time))
    statement = "Among agents that search whole patches, the risk to a prey is constant."
    yield agree("eqs. 1-2", statement, "the best rule", constant)


def _dots(measured: Measurement) -> Trace:
    return Trace("measured", "agents", _TRIED, measured.observed, measured.standard_error)


def _responses(
    name: str, law: str, values: Mapping[str, Any], other: Mapping[str, Any], effort: Effort
) -> Generator[Claim | Exhibit, None, list[Panel]]:
    prey, panels, measured = np.linspace(0.25, 15, effort.count(60, 20)), [], []
    for title, rule in (
        ("(a) the rule that is best at N = 5", "optimal"),
        ("(b) always the best rule", "always-best"),
    ):
        traces = []
        for h, role in _HANDLING.items():
            scenario = foragers(
                effort, {**values, "predator.handling_time": h, "predator.leaving_rule": rule}
            )
            traces.append(
                Trace(role, f"h = {h:g}", prey, functional_response(scenario, prey) / prey)
            )
            measured.append(_measured(scenario, other, effort))
            traces.append(_dots(measured[-1]))
        top = max(np.max(trace.y) for trace in traces)
        panels.append(
            Panel(
                title,
                ("prey per patch, N", "R(N)/N"),
                [Trace("guide", "N = 5", [5, 5], [0, top]), *traces],
            )
        )
    yield Exhibit(
        name,
        f"The risk to each prey with {law}. An equilibrium is stable where it rises. Agents are "
        "of the exact engine.",
        panels,
        "The range of N.",
    )
    yield agree(name, "Agents lie on each of the six curves.", "the other law for k", *measured)
    return panels


def _measured(scenario: PatchLeaving, control: Mapping[str, Any], effort: Effort) -> Measurement:
    """R(N)/N among agents, at three densities."""
    rates = [
        measure_rate(
            scenario.with_values({"prey.initial": n}),
            response_of(scenario).rule_at(n),
            events=events(effort) / 4,
            stream=stream,
        )
        for stream, n in enumerate(_TRIED.tolist())
    ]
    models = (functional_response(s, _TRIED) for s in (scenario, scenario.with_values(control)))
    return Measurement(*(each / _TRIED for each in (*np.transpose(rates), *models)))
