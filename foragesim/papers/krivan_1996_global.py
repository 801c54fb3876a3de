"""Křivan 1996: what paths do from any start, at the threshold, and when the prey compete."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from foragesim.comparison.kinds import solve_model
from foragesim.meanfield.classical.model import equations
from foragesim.papers.computations import GENERALIST, SPECIALIST, Journey, bundled, started
from foragesim.papers.exhibits import Effort, Findings, always, formula, with_control
from foragesim.papers.individuals import Pursuit, follow
from foragesim.papers.krivan_1996_figures import SPECIALISTS, threshold_of
from foragesim.papers.krivan_1996_formulas import Example

_FIG_3 = (1.0, 2.0, np.array([2.6, 3]), np.array([0.2, 0.35]), np.array([8.0, 10]))


def any_start(effort: Effort) -> Findings:
    """For specialists, with Fig. 3's numbers: the bounds on m are 6.81, 9.90 and 13."""
    starts = 10 ** effort.random().uniform(-1, 1.3, (effort.count(30, 5), 3))

    def endings(m: float, duration: float, last: float) -> list[np.ndarray]:
        scenario = Example(*_FIG_3, m).scenario.with_values(SPECIALISTS)
        times = np.linspace(duration - last, duration, 2000)
        return [Journey(started(scenario, start, duration)).orbit(times) for start in starts]

    ends = {m: endings(m, 100, 20) for m in (5.0, 9.0, 10.5, 14.0)}
    rest = Example(*_FIG_3, 9.0).equilibrium(1)

    def at_rest(m: float, point: ArrayLike) -> list[bool]:
        return [np.allclose(end, point, rtol=1e-3, atol=1e-3) for end in ends[m]]

    def on_one_cycle(m: float) -> list[bool]:
        spans = [np.ptp(end[:, 0]) for end in ends[m]]
        return [span > 1 and abs(span / np.median(spans) - 1) < 1e-3 for span in spans]

    inner, empty = partial(at_rest, point=rest), partial(at_rest, point=[8, 10, 0])
    for source, where, what, reached, m, control in (
        ("eqs. 23-24", "Between the bounds", "E²", inner, 9.0, 5.0),
        ("eq. 23", "Below the bound", "one limit cycle", on_one_cycle, 5.0, 9.0),
        ("eq. 24", "Above this bound", "(K₁, K₂, 0)", empty, 10.5, 9.0),
        ("eq. 25", "Above this bound", "(K₁, K₂, 0)", empty, 14.0, 9.0),
    ):
        statement = f"{where}, specialists reach {what} from any start (m = {m:g})."
        claim = always(source, statement, reached(m), "random starts")
        yield with_control(claim, f"m = {control:g}", reached(control))


def crossings(effort: Effort) -> Findings:
    random = effort.random()
    sides, jumps, attracting, backward = [], list[tuple[float, float]](), [], []
    while len(jumps) < effort.count(100, 15):
        example = Example.draw(random)
        scenario, search, (h1, h2) = example.scenario, example.search, example.h
        x1, x2 = threshold_of(scenario), random.uniform(0.1, 1) * example.K[1]
        growth = example.a * (1 - x1 / example.K[0])
        if growth <= 0:
            continue
        alone, both = 1 + h1 * search * x1, 1 + h1 * search * x1 + h2 * search * x2
        model = equations(scenario)
        high, low = growth * both / search, growth * alone / search
        heights = (1.01 * high, 0.99 * high, 0.99 * low, 1.01 * low)
        moves = np.array([model.orbit([x1, x2, x3], 1e-4)(1e-4)[0] / x1 - 1 for x3 in heights])
        sides.append(moves * [-1, -1, 1, 1] > 1e-11)
        x3, inside = random.uniform(0.1, 2) * high, (low + high) / 2
        (f1, f2), (g1, g2) = (
            [x1 * model.rates(active, [x1, x2, y])[0] for active in (GENERALIST, SPECIALIST)]
            for y in (x3, inside)
        )
        jumps.append((search**2 * h2 * x1 * x2 * x3 / (both * alone), f1 - f2))
        attracting.append(f1 > 0 or f2 < 0)
        backward.append(g2 > 0 or g1 < 0)
    cases, (above, under, below, over) = "random cases", np.transpose(sides)
    claim = always("eq. 29", "Just above this bound, paths cross from G² to G¹.", above, cases)
    yield with_control(claim, "just below it", under)
    claim = always("eq. 30", "Just below this bound, paths cross from G¹ to G².", below, cases)
    yield with_control(claim, "just above it", over)
    yield formula("Appendix C", "The jump in prey 1's growth across the threshold.", jumps)
    statement = "The threshold never repels on both sides, so paths are unique."
    claim = always("Appendix C", statement, attracting, cases)
    yield with_control(claim, "the reverse diet within eq. 28", backward)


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
