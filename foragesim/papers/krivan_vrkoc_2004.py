"""Křivan & Vrkoč 2004: the response to all prey, and partial preferences."""

from importlib.resources import files

import numpy as np

from foragesim.agents.ensemble import run_ensemble
from foragesim.comparison.response.conditions import conditions_for
from foragesim.comparison.response.measurement import SimulatedTrials, run_trials
from foragesim.comparison.response.plan import Request
from foragesim.comparison.sizing import Planner
from foragesim.meanfield.closed_forms.total_prey import handled_response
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
    numbers,
)
from foragesim.papers.individuals import TRIAL_REPLICATES, Measurement, agree
from foragesim.papers.krivan_1996_figures import threshold_of
from foragesim.scenarios.community import Community
from foragesim.scenarios.loading import load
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
        "Intake falls as predators hold more of the prey. Agents of the exact engine fed in trials "
        "at fixed total prey.",
        [Panel("", ("all prey, free and handled", "intake per predator"), traces)],
        "The range of prey densities.",
    )
    worst = max(np.abs(t.judgement.scores).max() for t in trials.values())
    rival = max(np.abs(t.judge(t.holling).scores).max() for t in trials.values())
    yield Claim(
        "Fig. 1",
        "Predators that share a fixed total of prey eat F(x, y), and not Holling's type II.",
        "F(x, y)",
        f"agents lie within {worst:.1f} standard errors of F, and up to {rival:,.0f} from "
        "Holling's",
        all(t.judgement.agrees for t in trials.values())
        and not trials[30].judge(trials[30].holling).agrees,
        on_individuals=True,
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


def preferences(effort: Effort) -> Findings:
    scenario, prey = _two_prey(0.5), np.linspace(0.5, 25, effort.count(197, 50))
    parameters, classical = Parameters.of(scenario), threshold_of(scenario)
    shared, own = (
        np.array(
            [rule(parameters, np.array([x, _ALTERNATIVE]), _PREDATORS).preference for x in prey]
        )
        for rule in (shared_optimum, individual_balance)
    )
    densities = (8, 10, 14) if effort.quick else (4, 8, 9, 10, 11, 12, 14, 16)
    rules = (individual_balance, shared_optimum)
    expected = [
        [rule(parameters, np.array([x, _ALTERNATIVE]), _PREDATORS).preference[1] for x in densities]
        for rule in rules
    ]
    selfish, sharing = (
        np.transpose([_preference(x, shares, effort) for x in densities]) for shares in (0, 1)
    )
    traces = [
        Trace("other", "free prey only", [0, classical, classical, 25], [1, 1, 0, 0]),
        Trace("model", "shared optimum", prey, shared[:, 1]),
        Trace("third", "individual threshold", prey, own[:, 1]),
        Trace("measured", "selfish agents", densities, *selfish[:2]),
        Trace("sharing", "sharing agents", densities, *sharing[:2]),
    ]
    yield Exhibit(
        "Fig. 2",
        "The paper's curve maximises intake over a strategy that all predators share. Selfish "
        "agents apply the threshold to the free prey, and trace another curve. Sharing agents "
        "apply it to the free prey times the share that is free, and trace the paper's. Both are "
        "of the exact engine.",
        [Panel("", ("preferred prey", "preference for the alternative"), traces)],
        f"The predator density, y = {_PREDATORS}.",
    )
    yield agree(
        "Fig. 2",
        "Sharing agents have the paper's preferences, and selfish ones those of the threshold.",
        "each other's curve",
        Measurement(selfish[0], selfish[1], expected[0], expected[1], selfish[2]),
        Measurement(sharing[0], sharing[1], expected[1], expected[0], sharing[2]),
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


def _preference(prey: float, shared: int, effort: Effort) -> tuple[float, float, float]:
    """Attacks per encounter, their standard error, and the shift with a tenth of the agents."""
    values = {"species.preferred.initial": prey, "parameters.shared": shared}
    path = files("foragesim.papers") / "held_diet.toml"
    planner = Planner(load(str(path), values | {"agents.seed": effort.seed}))
    size = effort.count(10_000, 2000)
    many, few = (
        run_ensemble(
            planner.setup("exact", n, 1.0, stream=(k,)), TRIAL_REPLICATES, workers=1
        ).columns["preference_take_alternative"][:, -1]
        for k, n in enumerate((size, size / 10))
    )
    error = max(many.std(ddof=1) / TRIAL_REPLICATES**0.5, 1e-4)  # all may agree on 0 or 1
    return many.mean(), error, abs(few.mean() - many.mean())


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
