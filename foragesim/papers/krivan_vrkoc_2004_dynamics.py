"""Křivan & Vrkoč 2004: the dynamics of all prey, free and held."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from foragesim.comparison.distance import distance
from foragesim.comparison.kinds import solve_model
from foragesim.meanfield.analysis.newton import find_root
from foragesim.meanfield.closed_forms.total_prey import HandledPrey, handled_response
from foragesim.papers.computations import bundled
from foragesim.papers.exhibits import (
    Claim,
    Effort,
    Findings,
    always,
    equal,
    formula,
    numbers,
    with_control,
)
from foragesim.papers.individuals import Pursuit, follow
from foragesim.scenarios.base import Floats


def held_prey(effort: Effort) -> Findings:
    scenarios = {"eq. 4": bundled("held-prey"), "eq. 5": bundled("held-prey-breed")}
    for source, other, who in (
        ("eq. 4", "eq. 5", "only free prey breed"),
        ("eq. 5", "eq. 4", "held prey breed too"),
    ):
        scenario = scenarios[source]
        statement = f"Where {who}, agents follow it if most held prey get away."
        yield follow(source, statement, other, Pursuit(scenario, scenarios[other], effort))
        written = _densities(solve_model(scenario, "written").frame)
        gaps = [
            100 * distance(_densities(solve_model(scenario, "structured", epsilon).frame), written)
            for epsilon in (1, 0.1, 0.01)
        ]
        yield Claim(
            source,
            "It is exact only in that limit: a gap stays if every held prey is eaten (ε = 1).",
            "no value is given",
            f"{numbers(gaps, 2)}% away at ε = 1, 0.1 and 0.01",
            gaps[0] > 5 * gaps[1] > 25 * gaps[2],
        )
    scenario = scenarios["eq. 4"]
    p, start = scenario.web.parameters, solve_model(scenario).frame.iloc[0]
    intake = handled_response(start["prey"], start["predator"], p["a"], p["h"])
    for factor, text, fault in (
        (1, "F(x, y), as printed", "A misprint for F(x, y) y."),
        (start["predator"], "F(x, y) y", ""),
    ):
        statement = f"Meals end at the rate yₕ/h = {text} (at the start of held-prey)."
        meals = start["predator.handling"] / p["h"]
        yield equal("Appendix B", statement, intake * factor, meals, fault=fault)


def enrichment(_: Effort) -> Findings:
    poor, rich = (HandledPrey(1.0, capacity, 1.27, 0.13, 0.3, 0.5) for capacity in (4.0, 20.0))
    times = np.append(0, np.linspace(460, 500, 4001))
    rest = rich.equilibrium("4")
    starts = [(1.1 * rest.prey, rest.predator), (20.0, 3.0)] if rest else []
    calm, spans = (
        [np.ptp(model.path("4", *start, times)["prey"].to_numpy()[1:]) for start in starts]
        for model in (poor, rich)
    )
    stable = [_is_stable(model, "4") for model in (poor, rich)]
    claim = Claim(
        "Discussion",
        "With logistic prey, enrichment gives model 4 a stable limit cycle.",
        "a stable equilibrium, then a cycle",
        f"E is {' and '.join('stable' if s else 'unstable' for s in stable)} at K = 4 and 20; "
        f"there prey end up spanning {numbers(spans, 5)}, from inside and outside",
        stable == [True, False] and min(spans) > 1 and np.ptp(spans) < 1e-3 * spans[0],
    )
    yield with_control(claim, "cycling at K = 4", np.greater(calm, 1e-3))


def dynamics(effort: Effort) -> Findings:
    random = effort.random()
    models = [_draw(random) for _ in range(effort.count(300, 60))]
    for number, name in (("3", "Eₕ"), ("4", "E")):
        pairs = [(_printed_equilibrium(model, number), _solved(model, number)) for model in models]
        yield formula("section 3", f"The equilibrium {name} of model {number}.", pairs)
    yield always(
        "section 3",
        "Eₕ is unstable.",
        [not _is_stable(model, "3") for model in models],
        "random cases",
    )
    for factor, text, fault in (
        (1, "1 + hm, as printed", "A misprint: the polynomial above it gives 1 + 2hm."),
        (2, "1 + 2hm", ""),
    ):
        agree = [
            _is_stable(p, "4") == (p.conversion > 1 + factor * p.handling_time * p.mortality)
            for p in models
        ]
        yield always(
            "Appendix B", f"E is stable exactly when e > {text}.", agree, "random cases", fault
        )
    plausible = [not _is_stable(model, "4") for model in models if model.conversion <= 1]
    yield always(
        "section 3", "Interference does not stabilise E while e ≤ 1.", plausible, "random cases"
    )


def _draw(random: np.random.Generator) -> HandledPrey:
    r, search, h, m = (10 ** random.uniform(-0.7, 0.3, 4)).tolist()
    drawn = HandledPrey(r, math.inf, search, h, 0.0, m)
    return replace(drawn, conversion=h * m + random.uniform(0.05, 2 + 2 * h * m))


def _printed_equilibrium(model: HandledPrey, number: str) -> Floats:
    r, h, e, m = model.growth_rate, model.handling_time, model.conversion, model.mortality
    free = np.array([m, e * r]) / (model.search_rate * (e - h * m))
    return free if number == "3" else free * [1 + h * r + h * m, 1] / (1 + h * m)


def _solved(model: HandledPrey, number: str) -> Floats:
    """From the equations' right-hand sides alone."""
    logs = find_root(lambda at: model.rates(number, np.exp(at)) / np.exp(at), np.zeros(2))
    return np.zeros(0) if logs is None else np.exp(logs)


def _is_stable(model: HandledPrey, number: str) -> bool:
    found = model.equilibrium(number)
    return found is not None and found.stability == "stable"


def _densities(frame: pd.DataFrame) -> Floats:
    return frame[["prey", "predator"]].to_numpy()
