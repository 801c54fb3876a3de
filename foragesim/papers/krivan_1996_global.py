"""Křivan 1996: what paths do from any start, at the threshold, and when the prey compete."""

import numpy as np

from foragesim.comparison.kinds import solve_model
from foragesim.meanfield.classical.model import equations
from foragesim.papers.computations import GENERALIST, SPECIALIST, Journey, bundled, started
from foragesim.papers.exhibits import Effort, Findings, always, formula
from foragesim.papers.individuals import Pursuit, follow
from foragesim.papers.krivan_1996_figures import SPECIALISTS, threshold_of
from foragesim.papers.krivan_1996_formulas import Example

_FIG_3 = (1.0, 2.0, np.array([2.6, 3]), np.array([0.2, 0.35]), np.array([8.0, 10]))


def any_start(effort: Effort) -> Findings:
    """For specialists, with Fig. 3's numbers: the bounds on m are 6.81, 9.90 and 13."""
    starts = 10 ** effort.random().uniform(-1, 1.3, (effort.count(30, 5), 3))

    def endings(m: float, duration: float, last: float = 0.0) -> list[np.ndarray]:
        scenario = Example(*_FIG_3, m).scenario.with_values(SPECIALISTS)
        times = np.linspace(duration - last, duration, 2000 if last else 1)
        return [Journey(started(scenario, start, duration)).orbit(times) for start in starts]

    rest = Example(*_FIG_3, 9.0).equilibrium(1)
    yield always(
        "eqs. 23-24",
        "Between the bounds, specialists reach E² from any start (m = 9).",
        [np.allclose(end, rest, rtol=1e-3) for end in endings(9.0, 100)],
        "random starts",
    )
    spans = [np.ptp(end[:, 0]) for end in endings(5.0, 100, 20)]
    yield always(
        "eq. 23",
        "Below the bound, they reach one limit cycle from any start (m = 5).",
        [span > 1 and abs(span / np.median(spans) - 1) < 1e-3 for span in spans],
        "random starts",
    )
    for source, m in (("eq. 24", 10.5), ("eq. 25", 14.0)):
        yield always(
            source,
            f"Above this bound, they reach (K₁, K₂, 0) from any start (m = {m:g}).",
            [np.allclose(end, [8, 10, 0], atol=1e-3) for end in endings(m, 100)],
            "random starts",
        )


def crossings(effort: Effort) -> Findings:
    random = effort.random()
    downward, upward, jumps, attracting = [], [], [], []
    while len(jumps) < effort.count(100, 15):
        example = Example.draw(random)
        scenario, search, (h1, h2) = example.scenario, example.search, example.h
        x1, x2 = threshold_of(scenario), random.uniform(0.1, 1) * example.K[1]
        growth = example.a * (1 - x1 / example.K[0])
        if growth <= 0:
            continue
        alone, both = 1 + h1 * search * x1, 1 + h1 * search * x1 + h2 * search * x2
        model = equations(scenario)
        high, low = 1.01 * growth * both / search, 0.99 * growth * alone / search
        downward.append(model.orbit([x1, x2, high], 1e-4)(1e-4)[0] < x1 * (1 - 1e-11))
        upward.append(model.orbit([x1, x2, low], 1e-4)(1e-4)[0] > x1 * (1 + 1e-11))
        x3 = random.uniform(0.1, 2) * high
        f1, f2 = (x1 * model.rates(active, [x1, x2, x3])[0] for active in (GENERALIST, SPECIALIST))
        jumps.append((search**2 * h2 * x1 * x2 * x3 / (both * alone), f1 - f2))
        attracting.append(f1 > 0 or f2 < 0)
    cases = "random cases"
    yield always("eq. 29", "Just above this bound, paths cross from G² to G¹.", downward, cases)
    yield always("eq. 30", "Just below this bound, paths cross from G¹ to G².", upward, cases)
    yield formula("Appendix C", "The jump in prey 1's growth across the threshold.", jumps)
    statement = "The threshold never repels on both sides, so paths are unique."
    yield always("Appendix C", statement, attracting, cases)


def competing_prey(effort: Effort) -> Findings:
    scenario = bundled("competing-prey")
    p, solution = scenario.web.parameters, solve_model(scenario)
    preference = solution.frame["preference_take_alternative"]
    sliding = solution.frame[(preference > 0) & (preference < 1)]
    x1, x2, x3 = sliding[list(scenario.species)].to_numpy().T
    g1 = 1 - (x1 + p["c1"] * x2) / p["K1"]
    p2 = (p["l1"] * x3 - (1 + p["h1"] * p["l1"] * x1) * g1) / (p["h2"] * p["l2"] * x2 * g1)
    yield formula(
        "eq. 17",
        "The partial preference p₂, when growth depends on both prey.",
        list(zip(p2, preference[sliding.index], strict=True)),
    )
    apart = Pursuit.of(scenario, {"parameters.c1": 0, "parameters.c2": 0}, effort)
    yield follow("eq. 9", "Agents with competing prey follow it.", "no competition", apart)
