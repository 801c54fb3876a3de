"""Boukal & Křivan 1999: the three attractors.

The paper's side is its Lyapunov function and level. Ours is where paths and cycles really lie.
"""

from dataclasses import replace
from itertools import islice

import numpy as np

from foragesim.meanfield.analysis.community import CommunityLandscape
from foragesim.meanfield.analysis.equilibria import find_equilibria
from foragesim.meanfield.analysis.families import neutral_family
from foragesim.meanfield.analysis.surfaces import sliding_domains
from foragesim.meanfield.closed_forms.lyapunov import Attractor, find_attractor
from foragesim.papers.computations import (
    GENERALIST,
    PARTIAL,
    SPECIALIST,
    Journey,
    bundled,
    densities_of,
    rest_of,
    started,
)
from foragesim.papers.exhibits import (
    Claim,
    Effort,
    Exhibit,
    Findings,
    Panel,
    Trace,
    always,
    equal,
    numbers,
)
from foragesim.papers.individuals import Pursuit, follow
from foragesim.scenarios.community import Community
from foragesim.scenarios.errors import RunError
from foragesim.scenarios.parameters import Parameters

_OURS = "Every number: the paper gives none."


def alternative_food(effort: Effort) -> Findings:
    poor, rich, singular = (bundled(f"alternative-food{end}") for end in ("", "-rich", "-singular"))
    journeys = [
        Journey(started(s, start, 25), effort)
        for s, start in ((poor, (3, 2, 2.5)), (rich, (0.4, 2, 1.1)))
    ]
    titles = ("(A) m h₂ > e₂", "(B) m h₂ < e₂")
    yield Exhibit(
        "Fig. 2",
        "Paths slide along the threshold onto the edge of the attractor. "
        + " ".join(
            f"{title[:3]} {journey.about_agents}"
            for title, journey in zip(titles, journeys, strict=True)
        ),
        [_portrait(title, journey) for title, journey in zip(titles, journeys, strict=True)],
        _OURS,
    )
    pursuits = [
        Pursuit.of(journey.scenario.retimed(10), {"predator.diet": "fixed"}, effort)
        for journey in journeys
    ]
    yield follow("Fig. 2", "Agents follow both paths to time 10.", "generalists", *pursuits)
    slow = poor.retimed(5).with_values({"prey.preferred.handling_time": 0.1})
    pursuit = Pursuit(slow, poor, effort)
    statement = "Agents that also handle prey 1 follow the system before eq. 3 (h₁ = 0.1)."
    yield follow("before eq. 3", statement, "h₁ = 0", pursuit)
    p = Parameters.of(poor)
    a, m, food = p.growth_rate[0, 0], p.mortality[0], p.initial[1]
    (l1, l2), (e1, e2), h2 = p.search_rate[:, 0], p.conversion[:, 0], p.handling_time[1, 0]
    star, q1, q2 = e2 / (l1 * e1 * h2), a / l1, a / l1 * (1 + l2 * food * h2)
    theirs = [(m + l2 * food * (m * h2 - e2)) / (e1 * l1), q2, m / (e1 * l1), q1]
    ours = np.concatenate(
        [densities_of(rest_of(poor, active))[::2] for active in (GENERALIST, SPECIALIST)]
    )
    yield equal("section 3", "The equilibria of eqs. 6 and 7.", theirs, ours)
    domain = sliding_domains(CommunityLandscape(poor))[0]
    yield equal(
        "section 3",
        "The threshold, and the ends of the sliding domain.",
        [star, q1, q2],
        [domain.point[0], *(domain.interval or ())],
    )
    yield from _attracts("Proposition 2", "With poor alternative food", poor, effort)
    yield from _attracts("Proposition 2", "With valuable alternative food", rich, effort)
    yield equal(
        "section 7.3",
        "The attractor is bounded by V₂(x₁*, q²).",
        _attractor(poor).function(np.array([star, food, q2])),
        _outermost_level(poor),
        fault="A misprint for V₂(x₁*, q¹), as in Proposition 2.",
    )
    edge, last = _outermost_level(poor), _attractor(poor).function(journeys[0].path[-1])
    for sign, fault in (("≠", "A misprint for =, as in the remark of section 5."), ("=", "")):
        yield Claim(
            "section 3, remark",
            f"For a path from outside the attractor, ω⁺(x₀) {sign} the attractor's edge.",
            f"V {sign} {edge:.6g} in the end",
            f"{last:.6g}",
            (abs(last / edge - 1) < 1e-5) == (sign == "="),
            fault,
        )
    starts = islice(_starts(singular, effort), effort.count(10, 2))
    ends = [Journey(started(singular, start, 60)).orbit for start in starts]
    at_rest = [
        o.stretches[-1].regime.sliding and np.allclose(o(55.0), o(60.0), rtol=1e-8) for o in ends
    ]
    yield always(
        "Proposition 2",
        "With m h₂ = e₂, paths come to rest in the sliding domain.",
        at_rest,
        "random starts",
    )
    pursuit = Pursuit(singular.retimed(10), poor, effort)
    yield follow("section 3", "Agents come to rest there too.", "poor food", pursuit)
    prey, _, predators = Journey(poor.with_values({"prey.alternative.conversion": 2.0})).path[-1]
    yield Claim(
        "section 3",
        "If the alternative food alone sustains predators, the prey die out and predators "
        "multiply.",
        "x₁ → 0, x₃ → ∞",
        f"{prey:.2g} and {predators:.3g} at time {poor.duration:g}, with e₂ = 2",
        prey < 1e-9 and predators > 100,
    )


def patch_choice(effort: Effort) -> Findings:
    scenario = bundled("patch-choice")
    journey = Journey(scenario.retimed(30), effort)
    yield Exhibit(
        "Section 4",
        "The paper has no figure of this model. Predators spread until both patches are equally "
        f"good, and the path is drawn to the attractor. {journey.about_agents}",
        [*journey.timelines(("prey 1", "prey 2", "predator")), _portrait("", journey, "prey 1")],
        _OURS,
    )
    pursuit = Pursuit(scenario, bundled("patch-fixed-shares"), effort)
    yield follow("section 4", "Agents follow the path to time 10.", "fixed shares", pursuit)
    p = Parameters.of(scenario)
    theirs = [*p.mortality, (np.diag(p.growth_rate) / np.diag(p.search_rate)).sum()]
    rest = rest_of(scenario, PARTIAL)
    claim = equal(
        "eq. 12",
        "The equilibrium lies in the sliding domain, at this point.",
        theirs,
        densities_of(rest),
    )
    yield replace(claim, holds=claim.holds and rest is not None and rest.kind == "sliding")
    yield from _attracts("Proposition 3", "With mobile predators", scenario, effort)
    fixed = bundled("patch-fixed-shares", {"duration": 40})
    pursuit = Pursuit(fixed.retimed(10), scenario, effort)
    yield follow("section 6", "Agents with fixed shares follow it.", "mobile predators", pursuit)
    inner = [e for e in find_equilibria(CommunityLandscape(fixed))[0] if e.densities.all()]
    least = Journey(fixed).path[-1, :2].min()
    yield Claim(
        "section 6",
        "With fixed patch shares there is no inner equilibrium, and one prey dies out.",
        "none; a density of 0",
        f"{len(inner) or 'none'}; {least:.2g} at time {fixed.duration:g}",
        not inner and least < 1e-9,
    )


def patch_game(effort: Effort) -> Findings:
    scenario = bundled("patch-game")
    journey = Journey(
        started(scenario.with_values({"predator.mortality": [1, 0.5]}), (6, 5), 24), effort
    )
    yield Exhibit(
        "Fig. 3",
        "A path enters both sliding domains, then follows the largest cycle. "
        f"{journey.about_agents}",
        [_portrait("", journey)],
        _OURS,
    )
    halves = {"predator.movement": "fixed", "predator.patch_shares": [0.5, 0.5]}
    pursuit = Pursuit.of(journey.scenario.retimed(10), halves, effort)
    yield follow("Fig. 3", "Agents follow the path to time 10.", "fixed shares", pursuit)
    p = Parameters.of(scenario)
    a, search, m = p.growth_rate[0], p.search_rate[0], p.mortality
    gain = p.conversion[0] * search
    x17, y17 = (m / gain).sum(), (a / search).sum()
    yield equal(
        "eq. 18",
        "The equilibrium where both species use both patches.",
        [x17, y17],
        densities_of(rest_of(scenario, ((1,), (3,)))),
    )
    first, second = sliding_domains(CommunityLandscape(scenario))
    yield equal(
        "section 5",
        "S¹ lies at x* above y⁽¹⁷⁾, and S² at y* from x⁽¹⁶⁾ to x⁽¹⁷⁾.",
        [(m[0] - m[1]) / gain[0], y17, (a[0] - a[1]) / search[0], m[0] / gain[0], x17],
        [first.point[0], *(first.interval or ())[:1], second.point[1], *(second.interval or ())],
    )
    yield from _attracts("Proposition 4", "In the game with m₁ > m₂", scenario, effort)
    alike = scenario.with_values({"predator.mortality": [m[0], m[0]]})
    yield from _attracts("Proposition 4", "In the game with m₁ = m₂", alike, effort)
    if not effort.quick:
        swapped = scenario.with_values({"predator.mortality": m[::-1]})
        yield from _attracts("Proposition 4", "In the game with m₁ < m₂", swapped, effort)


def _attracts(source: str, case: str, scenario: Community, effort: Effort) -> Findings:
    attractor = _attractor(scenario)
    level = attractor.level or np.nan
    yield equal(
        source,
        f"{case}, the outermost closed orbit has this value of V.",
        level,
        _outermost_level(scenario),
        1e-5,
    )
    falls, excess, closing = [], [], []
    outside = (start for start in _starts(scenario, effort) if attractor.function(start) > level)
    for start in islice(outside, effort.count(10, 2)):
        path = Journey(started(scenario, start, 80)).path
        values, applies = attractor.function(path), attractor.applies(path).astype(bool)
        falls.append(
            (np.diff(values)[applies[:-1] & applies[1:]] < 1e-7 * (1 + values.max())).all()
        )
        halfway, last = values[[len(values) // 2, -1]] / level - 1
        excess.append(last)
        # Among patches a path may only approach the attractor, about as 2/time.
        closing.append(last < max(1e-6, min(halfway, 0.05)))
    yield Claim(
        source,
        f"{case}, V never rises, and every path from outside is drawn to the attractor.",
        "V reaches or approaches that value, or less",
        f"V never rose on {sum(falls)} of {len(falls)} paths; at time 80 it is at most "
        f"{numbers(1 + max(excess, default=np.nan), 5)} times that value",
        bool(falls) and all(falls) and all(closing),
    )


def _attractor(scenario: Community) -> Attractor:
    attractor = find_attractor(scenario)
    if attractor is None:
        raise RunError(f"no proposition covers {scenario.label}")
    return attractor


def _outermost_level(scenario: Community) -> float:
    land = CommunityLandscape(scenario)
    centres = [e for e in find_equilibria(land)[0] if e.kind != "virtual" and e.densities.all()]
    family = neutral_family(land, centres[0]) if centres else None
    return np.nan if family is None else float(_attractor(scenario).function(family.peak))


def _starts(scenario: Community, effort: Effort) -> np.ndarray:
    spread = effort.random().uniform(-1.2, 1.2, (200, len(scenario.species)))
    return np.array(scenario.initial_densities) * np.exp(
        spread * CommunityLandscape(scenario).whole
    )


def _portrait(title: str, journey: Journey, prey: str = "prey") -> Panel:
    outline, path = _attractor(journey.scenario).outline(), journey.path
    traces = [Trace("region", "the attractor", outline[:, 0], outline[:, -1])]
    land = CommunityLandscape(journey.scenario)
    for domain in sliding_domains(land) if land.whole.sum() == 2 else ():  # else it is no line
        line = np.tile(domain.point, (2, 1))
        line[:, domain.along] = np.minimum(
            domain.interval or np.nan, 1.05 * path[:, domain.along].max()
        )
        traces.append(Trace("guide", "sliding domain", line[:, 0], line[:, -1]))
    return Panel(title, (prey, "predator"), [*traces, *journey.phase((0, -1))])
