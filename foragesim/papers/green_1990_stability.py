"""Green 1990: his criteria of stability, against what disturbed populations do."""

from typing import Any

import numpy as np

from foragesim.comparison.kinds import kind_of, part, solve_model
from foragesim.meanfield import parasitoids
from foragesim.meanfield.analysis.axis import Axis
from foragesim.meanfield.analysis.two_species import survey_foragers, trace_parasitoids
from foragesim.meanfield.leaving import PredatorDependent, response_slope
from foragesim.papers.computations import bundled
from foragesim.papers.exhibits import Effort, Findings, always, equal
from foragesim.papers.individuals import Pursuit, follow
from foragesim.scenarios.base import Floats, Scenario

_NUDGE = 1.01
_LAW = "parasitoid.aggregation_law"
_FIXED_ATTACK = {"parasitoid.attack_exponent": 0, "parasitoid.attack_rate": 0.05}


def criteria(effort: Effort) -> Findings:
    agree = []
    for mortality in np.linspace(0.15, 0.55, effort.count(9, 3)):
        for handling in (0.0, 0.1):
            values = {"predator.mortality": mortality, "predator.handling_time": handling}
            scenario = bundled("patch-leaving", values | {"predator.tuned_for": 5, "duration": 100})
            prey = survey_foragers(scenario).equilibria[0].densities[0]
            agree.append(
                _settles(scenario, "prey", "predator") == (response_slope(scenario, prey) > 0)
            )
    yield always("eqs. 3-4", "A disturbance dies away exactly when R(N)/N rises.", agree, "runs")
    agree = []
    for power in (0.5, 0.8, 1.05, 1.1):
        model = PredatorDependent(lambda predators, power=power: predators**power, 1.0, 1.0, 1.0)  # type: ignore[misc]
        path = model.solve(_NUDGE, 1.0, 40.0)[["prey", "predator"]].to_numpy()
        agree.append(_shrinks(np.log(path)) == (power < 1))
    yield always(
        "eqs. 5-6", "With S(P) = Pᶜ, it dies away exactly when S(P)/P falls.", agree, "runs"
    )


def hosts(effort: Effort) -> Findings:
    may = bundled("host-parasitoid", {"generations": 60})
    found = [
        event.value
        for event in trace_parasitoids(Axis(may, "parasitoid.aggregation", 0.2, 3)).bifurcations
    ]
    yield equal(
        "eqs. 11-13",
        "May's model is stable if aggregation is great enough: k below May's 1.",
        [1.0],
        found,
    )
    random = effort.random()
    cases: list[dict[str, Any]] = [
        {
            "host.fecundity": random.uniform(1.2, 5),
            "parasitoid.aggregation": random.uniform(0.2, 0.9),
        }
        for _ in range(effort.count(100, 20))
    ]
    for source, statement, law, settles in (
        ("eqs. 9-10", "Nicholson and Bailey's model is unstable.", "poisson", False),
        ("eqs. 11-13", "With a constant k below 1, disturbances die away.", "constant", True),
        (
            "eq. 14",
            "With the same k at equilibrium, but proportional to P, they grow.",
            "proportional",
            False,
        ),
    ):
        changed = [may.with_values(case | {"parasitoid.aggregation_law": law}) for case in cases]
        outcomes = [_settles(scenario, "host", "parasitoid") == settles for scenario in changed]
        yield always(source, statement, outcomes, "random cases")
    a, k, density = may.parasitoid.attack_rate, may.parasitoid.aggregation or 0.0, 5.0
    ours = parasitoids.escape_probability(may, density)
    statement = "The chance of escape, the negative binomial's zero term, is {} (at P = 5)."
    yield equal(
        "eqs. 11-14",
        statement.format("[1 − aP/k]^k"),
        (1 - a * density / k) ** k,
        ours,
        fault="A misprint for [1 + aP/k]^(−k).",
    )
    yield equal(
        "eqs. 11-14", statement.format("[1 + aP/k]^(−k)"), (1 + a * density / k) ** -k, ours
    )


def host_dependence(effort: Effort) -> Findings:
    random = effort.random()
    cases = [
        {
            "parasitoid.attack_exponent": random.uniform(-0.5, 2),
            "host.fecundity": random.uniform(1.2, 5),
        }
        for _ in range(effort.count(100, 20))
    ]
    changed = [bundled("host-dependent-attack", case | {"generations": 90}) for case in cases]
    yield always(
        "eqs. 9-10",
        "An attack rate that depends on the hosts cannot stabilise (Hassell & Comins).",
        [not _settles(scenario, "host", "parasitoid") for scenario in changed],
        "random cases",
    )


def individuals(effort: Effort) -> Findings:
    for source, name, control, changes in (
        ("eqs. 3-4", "leaving-spirals", "a constant k", {"prey.aggregation_law": "constant"}),
        ("eqs. 5-6", "predator-dependent", "no quarrels", {"parameters.b": 0}),
        ("eqs. 9-10", "nicholson-bailey", "May's k = 5", {"parasitoid.aggregation": 5}),
        ("eqs. 9-10", "host-dependent-attack", "a fixed attack rate", _FIXED_ATTACK),
        ("eqs. 11-13", "host-parasitoid", "eq. 14", {_LAW: "proportional"}),
        ("eq. 14", "proportional-attacks", "May's model", {_LAW: "constant"}),
    ):
        pursuit = Pursuit.of(bundled(name), changes, effort)
        yield follow(source, f"The agents of {name} follow the model.", control, pursuit)


def _settles(scenario: Scenario, prey: str, consumer: str) -> bool:
    rest = part(kind_of(scenario).survey)(scenario).equilibria[0].densities
    nudged = scenario.with_values(
        {f"{prey}.initial": _NUDGE * rest[0], f"{consumer}.initial": rest[1]}
    )
    path = solve_model(nudged).frame[[prey, consumer]].to_numpy()
    return _shrinks(np.log(np.maximum(path, 1e-300) / rest))


def _shrinks(offsets: Floats) -> bool:
    third = len(offsets) // 3
    return bool(np.abs(offsets[-third:]).max() < np.abs(offsets[:third]).max())
