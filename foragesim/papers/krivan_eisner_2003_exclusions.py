"""Křivan & Eisner 2003: what the paper rules out, and the equation of its Appendix A."""

import numpy as np

from foragesim.meanfield.analysis.community import CommunityLandscape
from foragesim.meanfield.analysis.search import CycleSearch
from foragesim.meanfield.classical.model import equations
from foragesim.papers.computations import GENERALIST, bundled, rest_of, started
from foragesim.papers.exhibits import Claim, Effort, Findings, formula
from foragesim.papers.individuals import Pursuit, follow
from foragesim.scenarios.community import Community

_RATE = "prey.alternative.growth_rate"


def angle(effort: Effort) -> Findings:
    r1, r2, l1, l2 = 2.0, 1.5, 1.0, 0.6
    model = equations(bundled("apparent-competition", {"prey.alternative.search_rate": l2}))
    states = effort.random().uniform(0.5, 3, (20, 3))
    x, y = (states[:, :2] ** [1 / l1, 1 / l2]).T
    drifts = np.array([model.rates(((0,),), state)[:2] @ [-1 / l1, 1 / l2] for state in states])
    turning = drifts * x * y / (x**2 + y**2)
    printed = (r2 / l2 - r1 / l1) * np.sin(2 * np.arctan2(y, x)) / 2
    for factor, text, fault in (
        (np.hypot(x, y), "with the factor ρ, as printed", "A misprint: ρ cancels."),
        (1, "without ρ", ""),
    ):
        pairs = list(zip(factor * printed, turning, strict=True))
        yield formula("eq. A.1", f"The rate at which φ turns, {text}.", pairs, fault)


def no_equilibrium(effort: Effort) -> Findings:
    """The search is shown to work by the cases in which prey 2 is dominant."""
    random, found = effort.random(), dict[bool, list[bool]]({True: [], False: []})
    for _ in range(effort.count(200, 24)):
        search, advantage = 10 ** random.uniform(-0.3, 0.3, 2)
        values = {
            _RATE: 2 * search * advantage,  # r₁/λ₁ is 2
            "prey.alternative.search_rate": search,
            "prey.alternative.capacity": random.uniform(2, 50),
            "predator.mortality": random.uniform(1, 5),
        }
        found[advantage < 1].append(bool(rest_of(bundled("two-cycles", values), GENERALIST)))
    yield Claim(
        "Appendix C",
        "Generalists have no inner equilibrium if prey 1 is dominant.",
        "none",
        f"one in {sum(found[True])} of {len(found[True])} random cases, and in "
        f"{sum(found[False])} of {len(found[False])} with prey 2 dominant",
        bool(found[True]) and not any(found[True]) and any(found[False]),
    )
    scenario = bundled("two-cycles", {"predator.diet": "fixed"})
    pursuit = Pursuit.of(started(scenario, (2, 5, 2), 4), {"predator.diet": "optimal"}, effort)
    statement = "Generalist agents among logistic prey 2 follow the model to time 4."
    yield follow("Appendix C", statement, "optimal foragers", pursuit)


def no_cycles(effort: Effort) -> Findings:
    starts = [(1.1, 0.6, 2.1), (1.2, 20.0, 2.0), (0.5, 3.0, 3.0), (2.0, 200.0, 2.5)]
    starts = starts[: effort.count(4, 2)]
    control = _inner_cycles(bundled("unstable-cycle"), starts[:1])
    for source, case, name, values in (
        ("section 2.2", "with prey 2 dominant", "unstable-cycle", {_RATE: 3}),
        ("section 2.2", "with m < e₂/h₂", "unstable-cycle", {"predator.mortality": 0.9}),
        ("section 3", "without switching", "two-cycles", {"predator.diet": "fixed"}),
    ):
        found = _inner_cycles(bundled(name, values), starts)
        yield Claim(
            source,
            f"There is no cycle of all three species {case}.",
            "none",
            f"{found} found from {len(starts)} starts; the same search finds {control} in Fig. 4",
            not found and control > 0,
        )


def _inner_cycles(scenario: Community, starts: list[tuple[float, float, float]]) -> int:
    land = CommunityLandscape(scenario)
    search = CycleSearch(land, [])
    for start in starts:
        search.try_from(land.whole, np.log(start))
    return sum(bool(cycle.peak.all()) for cycle in search.cycles)
