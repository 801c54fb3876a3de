"""Křivan & Vrkoč 2004: the response to all prey, its dynamics, and partial preferences."""

import math
from dataclasses import replace

import numpy as np

from foragesim.comparison.response.conditions import conditions_for
from foragesim.comparison.response.measurement import SimulatedTrials, run_trials
from foragesim.comparison.response.plan import Request
from foragesim.meanfield.analysis.newton import find_root
from foragesim.meanfield.closed_forms.total_prey import HandledPrey, handled_response
from foragesim.meanfield.closed_forms.total_prey_diet import individual_balance, shared_optimum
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
from foragesim.papers.krivan_1996_figures import threshold_of
from foragesim.scenarios.base import Floats
from foragesim.scenarios.community import Community
from foragesim.scenarios.parameters import Parameters

_SEARCH, _HANDLING = 1.27, 0.13
_CROWDS: dict[int, Role] = {1: "model", 5: "other", 10: "third", 30: "fourth"}
_PREDATORS, _ALTERNATIVE = 10, 20


def response(effort: Effort) -> Findings:
    scenario, prey = bundled("handled-prey"), np.linspace(0, 100, 201)
    densities = (5, 30) if effort.quick else (2, 5, 10, 20, 40, 80)
    trials = {y: _trials(scenario, y, densities, effort) for y in _CROWDS}
    traces = [
        Trace(role, f"y = {y}", prey, handled_response(prey, y, _SEARCH, _HANDLING))
        for y, role in _CROWDS.items()
    ]
    traces += [
        Trace("measured", "agents", densities, t.observed[:, 0], t.standard_error[:, 0])
        for t in trials.values()
    ]
    yield Exhibit(
        "Fig. 1",
        "Intake falls as predators hold more of the prey. Agents fed in trials at fixed total "
        "prey.",
        [Panel("", ("all prey, free and handled", "intake per predator"), traces)],
        "The range of prey densities.",
    )
    worst = max(np.abs(t.judgement.scores).max() for t in trials.values())
    rival = max(np.abs(t.judge(t.holling).scores).max() for t in trials.values())
    yield Claim(
        "eq. 1",
        "Predators that share a fixed total of prey eat F(x, y), and not Holling's type II.",
        "F(x, y)",
        f"agents lie within {worst:.1f} standard errors of F, and up to {rival:,.0f} from "
        "Holling's",
        all(t.judgement.agrees for t in trials.values())
        and not trials[30].judge(trials[30].holling).agrees,
    )
    parameters = Parameters.of(scenario)

    def intake(x: float, y: float) -> float:
        return float(individual_balance(parameters, np.array([x]), y).intake[0])

    slopes = [_SEARCH / (1 + y * _HANDLING * _SEARCH) for y in _CROWDS]
    yield equal(
        "section 2",
        "The initial slopes for y = 1, 5, 10 and 30.",
        slopes,
        [intake(1e-8, y) / 1e-8 for y in _CROWDS],
    )
    yield equal(
        "section 2",
        "The response levels off at 1/h, even for y = 30.",
        1 / _HANDLING,
        intake(1e9, 30),
    )
    holling = _SEARCH * 10 / (1 + _SEARCH * _HANDLING * 10)
    yield equal(
        "eq. 2",
        "With few predators it is Holling's type II (at x = 10).",
        holling,
        intake(10, 1e-9),
    )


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


def preferences(effort: Effort) -> Findings:
    scenario, prey = _two_prey(0.5), np.linspace(0.5, 25, effort.count(197, 50))
    parameters, classical = Parameters.of(scenario), threshold_of(scenario)
    shared, own = (
        np.array(
            [rule(parameters, np.array([x, _ALTERNATIVE]), _PREDATORS).preference for x in prey]
        )
        for rule in (shared_optimum, individual_balance)
    )
    densities = (8, 10, 14) if effort.quick else (4, 8, 9, 9.5, 10, 10.5, 12, 16)
    observed = _trials(scenario, _PREDATORS, densities, effort).preferences()
    assert observed is not None
    observed = observed[observed["prey"] == "alternative"]
    traces = [
        Trace("other", "free prey only", [0, classical, classical, 25], [1, 1, 0, 0]),
        Trace("model", "shared optimum", prey, shared[:, 1]),
        Trace("third", "individual threshold", prey, own[:, 1]),
        Trace(
            "measured", "agents", densities, *observed[["observed", "standard_error"]].to_numpy().T
        ),
    ]
    yield Exhibit(
        "Fig. 2",
        "The paper's curve maximises intake over a strategy that all predators share. Individuals "
        "that apply the threshold to free prey, as the agents do, trace another curve.",
        [Panel("", ("preferred prey", "preference for the alternative"), traces)],
        f"The predator density, y = {_PREDATORS}.",
    )
    partial = prey[(shared[:, 1] > 0.001) & (shared[:, 1] < 0.999)]
    yield Claim(
        "Fig. 2",
        "Partial preferences arise, at densities above the classical threshold.",
        f"above {classical:.4g}",
        f"from about {numbers(partial[:1], 3)} to {numbers(partial[-1:], 3)}",
        partial.size > 1 and partial[0] > classical,
    )
    yield always(
        "Appendix C",
        "The preferred prey is attacked at every encounter.",
        shared[:, 0] > 0.9999,
        "densities",
    )
    printed = Parameters.of(_two_prey(2.0))
    least = min(
        shared_optimum(printed, np.array([x, _ALTERNATIVE]), _PREDATORS).preference[1] for x in prey
    )
    yield Claim(
        "Fig. 2",
        "The figure has e₁/e₂ = 1/2.",
        "the preference for prey 2 falls to 0",
        f"with that ratio it never falls below {least:.3g}",
        least < 0.001,
        "A misprint for e₂/e₁ = 1/2.",
    )


def _trials(
    scenario: Community, predators: float, densities: tuple[float, ...], effort: Effort
) -> SimulatedTrials:
    seeded = scenario.with_values({"agents.seed": effort.seed})
    conditions = conditions_for(seeded, "total", predators, 1.0)
    return run_trials(conditions, densities, Request(), workers=1)


def _two_prey(worth: float) -> Community:
    """`worth` is e₂/e₁."""
    values = {
        "prey.preferred.conversion": 1,
        "prey.alternative.conversion": worth,
        "prey.alternative.initial": _ALTERNATIVE,
    }
    for name in ("preferred", "alternative"):
        values |= {f"prey.{name}.search_rate": _SEARCH, f"prey.{name}.handling_time": _HANDLING}
    return bundled("diet-choice", values)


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
