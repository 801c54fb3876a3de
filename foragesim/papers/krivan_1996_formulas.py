"""Křivan 1996: its closed forms, in its own symbols, against the general solver's numbers."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from foragesim.meanfield.analysis.community import CommunityLandscape
from foragesim.meanfield.analysis.surfaces import sliding_domains
from foragesim.papers.computations import (
    GENERALIST,
    SPECIALIST,
    Journey,
    bundled,
    densities_of,
    rest_of,
)
from foragesim.papers.exhibits import Effort, Findings, always, equal, formula
from foragesim.papers.krivan_1996_figures import threshold_of
from foragesim.scenarios.base import Floats
from foragesim.scenarios.community import Community


@dataclass(frozen=True)
class Example:
    """System (19), with the paper's a₁ = a₂ and l₁ = l₂."""

    a: float
    search: float
    e: Floats
    h: Floats
    K: Floats
    m: float

    @classmethod
    def draw(cls, random: np.random.Generator) -> Self:
        """Prey 1 is the more profitable, and it can sustain specialists."""
        a, search, *rest = (10 ** random.uniform(-0.5, 0.5, 6)).tolist()
        h = 0.3 * np.array(rest[:2])
        e = 10 * h * [1, random.uniform(0.1, 0.95)]
        drawn = cls(a, search, e, h, 8 * np.array(rest[2:]), 0.0)
        most = min(drawn.bounds(1)[1], drawn.bounds(2)[1])
        return replace(drawn, m=most * random.uniform(0.05, 0.98))

    @property
    def scenario(self) -> Community:
        values = {"predator.mortality": self.m}
        for k, name in enumerate(("preferred", "alternative")):
            own = {"conversion": self.e[k], "handling_time": self.h[k], "capacity": self.K[k]}
            own |= {"growth_rate": self.a, "search_rate": self.search}
            values |= {f"prey.{name}.{key}": value for key, value in own.items()}
        return bundled("diet-choice", values)

    def totals(self, types: int) -> tuple[float, float]:
        """Σ eK and Σ hK over the types that are eaten."""
        return float((self.e * self.K)[:types].sum()), float((self.h * self.K)[:types].sum())

    def bounds(self, types: int) -> tuple[float, float]:
        """The mortalities between which the equilibrium is stable: eq. 21, or eqs. 23 and 24."""
        gain, load = self.totals(types)
        busy = load * self.search
        return gain * (busy - 1) / (load * (busy + 1)), gain * self.search / (1 + busy)

    def equilibrium(self, types: int) -> Floats:
        """E² for one type and E¹ for both."""
        (gain, load), search, m = self.totals(types), self.search, self.m
        prey = np.where(np.arange(2) < types, m * self.K / (search * (gain - m * load)), self.K)
        surplus = gain * search - m * (1 + load * search)
        return np.append(prey, self.a * gain * surplus / (search * (m * load - gain)) ** 2)

    def eigenvalues(self) -> Floats:
        """Those of E¹, from Appendix D."""
        (gain, load), search, m, a = self.totals(2), self.search, self.m, self.a
        big_a = search * gain * (gain - m * load)
        big_b = -m * (gain * (1 - load * search) + m * load * (1 + load * search))
        big_c = m * (m + load * search * m - gain * search) * (gain - m * load)
        root = np.sqrt(complex((a * big_b) ** 2 + 4 * a * big_a * big_c))
        pair = [(a * big_b + sign * root) / (2 * big_a) for sign in (-1, 1)]
        return np.sort([a * m / (search * (m * load - gain)), *pair])


def partial_preferences(_: Effort) -> Findings:
    scenario = bundled("diet-choice")
    first, second = scenario.prey.values()
    a, capacity, l1, h1, e1 = np.array(
        [
            first.growth_rate,
            first.capacity,
            first.search_rate,
            first.handling_time,
            first.conversion,
        ],
        float,
    )
    l2, h2, e2 = np.array([second.search_rate, second.handling_time, second.conversion], float)
    lead = e1 * h2 - e2 * h1
    star = e2 / (l1 * lead)
    yield equal("eq. 12", "The threshold x₁*, for Fig. 3.", star, threshold_of(scenario))
    growth, domain = a * (1 - star / capacity), sliding_domains(CommunityLandscape(scenario))[0]
    ends = [growth * (1 + h1 * l1 * star + p * h2 * l2 * domain.point[1]) / l1 for p in (0, 1)]
    yield equal(
        "eq. 18",
        "Partial preferences arise between these predator densities.",
        ends,
        domain.interval or (),
    )

    journey = Journey(scenario)
    times = journey.times[journey.slides][5:-5:20]
    x2, x3 = journey.orbit(times)[:, 1:].T
    ours = journey.orbit.behaviour(times)
    p2 = -e1 / (l2 * x2 * lead) - capacity * l1**2 * x3 * lead / (
        a * l2 * h2 * x2 * (e2 - l1 * capacity * lead)
    )
    yield formula(
        "eq. 32", "The partial preference p₂.", list(zip(p2, ours.preference[:, 1], strict=True))
    )
    eaten = a * e2 * (capacity * l1 * lead - e2) / (capacity * x3 * lead**2)
    for search, symbol, fault in (
        (l1 * star, "λ₁², as printed", "A misprint for l₁²."),
        (l1, "l₁²", ""),
    ):
        pairs = list(zip(eaten / search**2, ours.intake[:, 0], strict=True))
        yield formula(
            "Discussion", f"The response to prey 1 while sliding, with {symbol}.", pairs, fault
        )
    other = 1 / h2 + a * e1 * (e2 - lead * capacity * l1) / (capacity * l1**2 * x3 * lead**2)
    yield formula(
        "Discussion",
        "The response to prey 2 while sliding.",
        list(zip(other, ours.intake[:, 1], strict=True)),
    )


def closed_forms(effort: Effort) -> Findings:
    random = effort.random()
    examples = [Example.draw(random) for _ in range(effort.count(200, 30))]
    solved = [
        {1: rest_of(s, SPECIALIST), 2: rest_of(s, GENERALIST)}
        for s in (e.scenario for e in examples)
    ]
    cases = list(zip(examples, solved, strict=True))
    for types, name, where in ((2, "E¹", "eq. 21"), (1, "E²", "eq. 23")):
        pairs = [(example.equilibrium(types), densities_of(ours[types])) for example, ours in cases]
        yield formula("An Example", f"The closed form of the equilibrium {name}.", pairs)
        agree = [
            (found := ours[types])
            and (found.stability == "stable") == (example.m > example.bounds(types)[0])
            for example, ours in cases
        ]
        yield always(
            where, f"{name} is stable exactly when m is above this bound.", agree, "random cases"
        )
    spectra = [
        (e.eigenvalues(), np.sort(f.eigenvalues if (f := ours[2]) else ())) for e, ours in cases
    ]
    yield formula("Appendix D", "The eigenvalues of E¹.", spectra)
    sides = [
        [(found := ours[types]) and found.kind == "real" for types in (2, 1)]
        == [e.m < e.e[1] / e.h[1], e.m > e.e[1] / e.h[1]]
        for e, ours in cases
    ]
    yield always("eqs. 26-27", "E¹ is real for m < e₂/h₂, and E² otherwise.", sides, "random cases")
    starving = [
        replace(e, m=random.uniform(0.3, 2) * max(e.bounds(1)[1], e.bounds(2)[1])) for e in examples
    ]
    empty = [
        (found := rest_of(e.scenario, GENERALIST, (1, 1, 0)))
        and (found.stability == "stable") == (e.m > max(e.bounds(1)[1], e.bounds(2)[1]))
        for e in starving
    ]
    yield always(
        "eqs. 22, 24",
        "(K₁, K₂, 0) is stable exactly when m is above both bounds.",
        empty,
        "random cases",
    )


def no_stabilisation(effort: Effort) -> Findings:
    """Mortality is drawn where E² is unstable and E¹ lies in G¹, and both are checked to be so."""
    random, outcomes = effort.random(), list[bool]()
    for _ in range(effort.count(1500, 150)):
        example = Example.draw(random)
        most = min(example.bounds(1)[0], example.e[1] / example.h[1])
        if most <= 0:
            continue
        scenario = replace(example, m=most * random.uniform(0.01, 1) ** 0.3).scenario
        alone, both = rest_of(scenario, SPECIALIST), rest_of(scenario, GENERALIST)
        if alone and both and alone.stability == "unstable" and both.kind == "real":
            outcomes.append(both.stability == "unstable")
    statement = "If specialists cycle, adding the second prey does not give a stable equilibrium."
    yield always("Appendix E", statement, outcomes, "random cases")
