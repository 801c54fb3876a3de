"""Křivan & Eisner 2003, Figs. 1 to 5: apparent competition, and its relief."""

from dataclasses import replace

import numpy as np

from foragesim.meanfield.analysis.community import CommunityLandscape
from foragesim.meanfield.analysis.surfaces import sliding_domains
from foragesim.papers.computations import (
    GENERALIST,
    PARTIAL,
    SPECIALIST,
    Journey,
    bundled,
    cycle_from,
    cycle_traces,
    densities_of,
    leaping,
    rest_of,
    run_agents,
    started,
)
from foragesim.papers.exhibits import Claim, Effort, Exhibit, Findings, Panel, Trace, equal, numbers
from foragesim.papers.individuals import Pursuit, follow
from foragesim.scenarios.parameters import Parameters

SPACE = ("prey 1", "prey 2", "predator")
ALL = (0, 1, 2)
_STARTS = "The starting densities and the duration."
_GENERALISTS = {"predator.diet": "fixed"}
_BELOW, _ABOVE = 0.8, 1.25  # of prey 2's density on the unstable cycle


def exclusion(effort: Effort) -> Findings:
    scenario = bundled("apparent-competition", {"duration": 40})
    journey = Journey(scenario, effort)
    caption = "Generalists exclude prey 2, and the rest spiral outward. "
    yield Exhibit("Fig. 1", caption + journey.about_agents, _three_views(journey), _STARTS)
    pursuit = Pursuit.of(scenario.retimed(12), {"predator.diet": "optimal"}, effort)
    yield follow("Fig. 1", "Agents follow the path to time 12.", "optimal foragers", pursuit)
    p = Parameters.of(scenario)
    growth, search = p.growth_rate[:, 0], p.search_rate[:, 0]
    lag = np.diff(np.log(journey.path[[0, -1], :2]) / search)[:, 0]
    yield equal(
        "Appendix A",
        "Under generalists the prey with the lower r/λ is excluded, at the rate r₂/λ₂ − r₁/λ₁.",
        np.diff(growth / search),
        np.diff(lag) / scenario.duration,
    )
    rest = rest_of(scenario, SPECIALIST, (1, 0, 1))
    rate = rest.eigenvalues.real.max() if rest else np.nan
    statement = "The equilibrium of the remaining prey and the predator is unstable."
    yield Claim("eq. 2", statement, "spirals away", f"disturbances grow at {rate:.3g}", rate > 0)


def sliding(effort: Effort) -> Findings:
    scenario = bundled("unstable-cycle", {"prey.alternative.initial": 10})
    land, p = CommunityLandscape(scenario), Parameters.of(scenario)
    (r1, r2), (l1, l2) = p.growth_rate[:, 0], p.search_rate[:, 0]
    (e1, e2), (h1, h2), m = p.conversion[:, 0], p.handling_time[:, 0], p.mortality[0]
    lead, domain = e1 * h2 - e2 * h1, sliding_domains(land)[0]
    star, floor, prey = e2 / (l1 * lead), r1 * e1 * h2 / (l1 * lead), domain.point[1]
    journey = Journey(started(scenario, (1.3, 9, 2.7), 2.5))
    pursuit = Pursuit.of(journey.scenario, _GENERALISTS, effort)
    agents = Trace("agents", "agents", *pursuit.agents.densities.mean(axis=0).T)
    yield Exhibit(
        "Fig. 2",
        "Prey 1's isocline has a vertical piece at the threshold, which grows with prey 2. Agents "
        "of the leap engine meet it, and slide along it.",
        [Panel("", SPACE, [*_isoclines(land, domain.point[0]), agents])],
        "The densities of prey 2, and the agents' start.",
    )
    statement = "Agents slide down the vertical piece, and do not cross it."
    claim = follow("Fig. 2", statement, "generalists", pursuit)
    slides = journey.slides.mean() > 0.5 and journey.path[:, 0].min() > star * (1 - 1e-6)
    yield replace(claim, holds=claim.holds and bool(slides))
    theirs = [star, floor, floor + r1 / l1 * h2 * l2 * prey]
    yield equal(
        "eq. 3",
        "R₁*, and the partial preference domain at R₂ = 10.",
        theirs,
        [domain.point[0], *(domain.interval or ())],
    )
    first = np.array([m, 0, e1 * r1]) / (l1 * (e1 - h1 * m))
    yield equal(
        "section 2.2",
        "The equilibrium E¹.",
        first,
        densities_of(rest_of(scenario, SPECIALIST, (1, 0, 1))),
    )
    hardy = scenario.with_values({"predator.mortality": m / 2})
    second = np.array([0, m / 2, e2 * r2]) / (l2 * (e2 - h2 * m / 2))
    yield equal(
        "section 2.2",
        "The equilibrium E², at half the mortality.",
        second,
        densities_of(rest_of(hardy, GENERALIST, (0, 1, 1))),
    )
    state = np.array([star, prey, 3.0])
    field = [prey * r2 + e1 * r1 / (l1 * lead) - 3.0 / h2, 3.0 * (e2 / h2 - m)]
    yield equal(
        "eq. B.1",
        "The motion within the domain, at R₂ = 10 and C = 3.",
        field,
        (land.model.rates(PARTIAL, state) * state)[1:],
    )
    low, high = (land.model.rates(PARTIAL, [star, prey, c])[1] for c in (floor, floor + 1))
    for factor, symbols, fault in (
        (l2, "λ₁λ₂R₂, as printed after eq. B.2", "A misprint for λ₁r₂R₂."),
        (r2, "λ₁r₂R₂, as in eq. B.2", ""),
    ):
        statement = f"Prey 2 increases below the predator density with {symbols}."
        yield equal(
            "Appendix B",
            statement,
            floor + h2 * factor * prey,
            floor + low / (low - high),
            fault=fault,
        )
    r2, capacity = 2.5, 20.0
    logistic = bundled(
        "two-cycles", {"prey.alternative.growth_rate": r2, "prey.alternative.capacity": capacity}
    )
    gap, scale = r2 * l1 - r1 * l2, (e1 - h1 * m) * r2 * l1**2
    inner = [
        (m * r2 * l1 - capacity * (e2 - h2 * m) * l2 * gap) / scale,
        capacity * gap / (r2 * l1),
        r1 * (e1 * r2 * l1 + capacity * l2 * gap * lead) / scale,
    ]
    yield equal(
        "Appendix C",
        "The generalists' inner equilibrium, at r₂ = 2.5 and K₂ = 20.",
        inner,
        densities_of(rest_of(logistic, GENERALIST)),
    )


def sphere(effort: Effort) -> Findings:
    cases = {"A": (1.1, 1.0), "B": (1.1, 3.0), "C": (0.5, 1.0), "D": (0.5, 3.0)}
    starts = [(1.2, 1.0, 2.0), (0.02, 1.0, 3.0), (1.5, 0.01, 2.0)]
    panels, drifts, pursuits = [], {}, []
    for letter, (m, r2) in cases.items():
        scenario = bundled(
            "unstable-cycle", {"predator.mortality": m, "prey.alternative.growth_rate": r2}
        )
        journeys = [Journey(started(scenario, start, 12)) for start in starts]
        title = f"({letter}) m {'>' if m > 1 else '<'} e₂/h₂, prey {1 + (r2 > 2)} dominant"
        traces = [*_octant(), *(trace for journey in journeys for trace in _projected(journey))]
        pursuits.append(Pursuit.of(started(scenario, starts[0], 3), _GENERALISTS, effort))
        agents = _in_ball(pursuits[-1].agents.densities.mean(axis=0))
        panels.append(Panel(title, SPACE, [*traces, Trace("agents", "agents", *agents.T)]))
        ratio = np.log(journeys[1].orbit([0, 0.5])[:, :2]) @ [1, -1]
        drifts[letter] = float(np.diff(ratio)[0] / 0.5)
    yield Exhibit(
        "Fig. 3",
        "Paths projected into the unit ball, whose surface stands for infinite densities. The "
        "paper sketches these cases; the letters follow its text. Agents of the leap engine run "
        "from one start to time 3.",
        panels,
        "Mortalities of 1.1 and 0.5, r₂ of 1 and 3, and the starts.",
    )
    yield follow("Fig. 3", "Agents follow a path in each case.", "generalists", *pursuits)
    for prey, letters, fault in ((2, "BD", "A misprint: the text has prey 1."), (1, "AC", "")):
        rates = [drifts[letter] for letter in letters]
        yield Claim(
            "Fig. 3, caption" if fault else "section 2.2",
            f"In (A) and (C), where the plane without prey 1 repels, prey {prey} is dominant.",
            "R₁/R₂ grows near that plane",
            f"with prey {prey} dominant it grows at the rates {numbers(rates, 3)}",
            min(rates) > 0,
            fault,
        )


def relief(effort: Effort) -> Findings:
    scenario = bundled("unstable-cycle")
    cycle = cycle_from(scenario, "unstable")
    below, above = (
        started(scenario, cycle.point * [1, share, 1], 75) for share in (_BELOW, _ABOVE)
    )
    losing, keeping = Journey(below), Journey(above)
    runs = [run_agents(leaping(each, effort)) for each in (below, above)]
    early = [Journey(each.with_values({"duration": 18})) for each in (below, above)]
    space = [
        *cycle_traces(cycle, "unstable", "unstable cycle", ALL),
        *early[0].phase(ALL, "other", "from below"),
        *early[1].phase(ALL, "model", "from above"),
    ]
    timeline = [
        *losing.timeline(1, "other", "from below")[:1],
        *keeping.timeline(1, "model", "from above")[:1],
    ]
    timeline += [
        Trace("agents", "agents", run.setup.scenario.times, np.where(path > 0, path, np.nan))
        for run in runs
        for path in run.columns["alternative"]
    ]
    yield Exhibit(
        "Fig. 4",
        f"The unstable cycle leaves the domain at R₂ = {cycle.point[1]:.6g}, and parts the paths "
        f"that lose prey 2 from those that keep it. Agents: the leap engine at "
        f"N = {runs[0].setup.size:,.0f} and "
        f"ε = {numbers(sorted({run.setup.epsilon for run in runs}))}; lines end at extinction.",
        [Panel("", SPACE, space), Panel("", ("time", "prey 2"), timeline, "y")],
        f"The starts, at {_BELOW} and {_ABOVE} times that density.",
    )
    yield Claim(
        "Fig. 4",
        "An unstable cycle passes through the domain's lower edge: prey 2 is lost from below it, "
        "and grows from above.",
        "R₂ → 0; R₂ → ∞",
        f"R₂ = {cycle.point[1]:.8g}, period {cycle.period:.8g}, multiplier {cycle.multiplier:.4g}; "
        f"at time 75, R₂ = {losing.path[-1, 1]:.2g} and {keeping.path[-1, 1]:.3g}",
        cycle.sliding_share > 0 and losing.path[-1, 1] < 1e-6 and keeping.path[-1, 1] > 100,
    )
    lost = [run.extinctions()["alternative"] for run in runs]
    kept = int((runs[1].densities[:, -1] > 0).all(axis=1).sum())
    yield Claim(
        "Fig. 4",
        "Agents that start on either side of the unstable cycle lose or keep prey 2.",
        "lost from below; kept from above",
        f"lost in {lost[0]} of {runs[0].replicates} replicates from below; all species kept in "
        f"{kept} of {runs[1].replicates} from above",
        lost[0] == runs[0].replicates and kept == runs[1].replicates,
        on_individuals=True,
    )
    rates = (0.1, 0.01, 0.001)
    slower = [scenario.with_values({"prey.alternative.growth_rate": rate}) for rate in rates[1:]]
    places = [
        cycle.point[1],
        *(
            cycle_from(s, "unstable", cycle.point * [1, k, 1]).point[1]
            for s, k in zip(slower, (10, 100), strict=True)
        ),
    ]
    yield Claim(
        "section 2.2",
        "As r₂ falls to zero, the unstable cycle moves off to infinite R₂.",
        "R₂ → ∞",
        f"{numbers(places, 4)} at r₂ = {numbers(rates)}",
        bool((np.diff(np.log(places)) > 1).all()),
    )


def trapped(effort: Effort) -> Findings:
    scenario = bundled("endless-sliding", {"duration": 9.5})
    journey = Journey(scenario, effort)
    caption = "Prey 1 stays on its threshold while the others grow. "
    yield Exhibit("Fig. 5", caption + journey.about_agents, _three_views(journey), _STARTS)
    pursuit = Pursuit.of(scenario.retimed(4), _GENERALISTS, effort)
    yield follow("Fig. 5", "Agents stay in the domain to time 4.", "generalists", pursuit)
    long = Journey(scenario.with_values({"duration": 40}))
    last, growth = long.orbit.stretches[-1], long.path[-1] / long.path[0]
    yield Claim(
        "Fig. 5",
        "With m < e₂/h₂ a path can stay in the domain for ever, as prey 2 and the predator grow.",
        "trapped",
        f"it {'slides' if last.regime.sliding else 'is off the threshold'} from time "
        f"{last.start:.3g} to {last.end:.3g}, and they grow by {numbers(growth[1:], 2)}",
        last.regime.sliding and last.start < 10 and growth[1:].min() > 10,
    )


def _three_views(journey: Journey) -> list[Panel]:
    return [
        Panel("(A)", SPACE, journey.phase(ALL)),
        Panel("(B)", ("prey 1", "predator"), journey.phase((0, 2))),
        Panel("(C)", ("time", "prey 2"), journey.timeline(1)),
    ]


def _isoclines(land: CommunityLandscape, threshold: float) -> list[Trace]:
    """Prey 1's growth is linear in the predators, so two values of it give the isocline."""

    def height(active: tuple[tuple[int, ...], ...], prey: float, alternative: float) -> float:
        one, two = (land.model.rates(active, [prey, alternative, c])[0] for c in (1.0, 2.0))
        return 1 + one / (one - two)

    scarce, plenty = np.linspace(0.01, threshold, 8), np.linspace(threshold, 3, 8)
    traces = []
    for alternative in (1.0, 5.0, 10.0):
        heights = [
            *(height(GENERALIST, x, alternative) for x in scarce),
            *(height(SPECIALIST, x, alternative) for x in plenty),
        ]
        traces.append(
            Trace("model", "isocline of prey 1", [*scarce, *plenty], [alternative] * 16, heights)
        )
    low, high = height(SPECIALIST, threshold, 10.0), height(GENERALIST, threshold, 10.0)
    traces.append(
        Trace(
            "sliding",
            "partial preference domain",
            [threshold] * 4,
            [0, 10, 10, 0],
            [low, low, high, low],
        )
    )
    return traces


def _octant() -> list[Trace]:
    angles = np.linspace(0, np.pi / 2, 30)
    arc = np.array([np.cos(angles), np.sin(angles), 0 * angles])
    return [Trace("guide", "infinity", *np.roll(arc, k, axis=0)) for k in range(3)]


def _in_ball(path: np.ndarray) -> np.ndarray:
    return path / np.sqrt(9 + (path**2).sum(axis=1, keepdims=True))


def _projected(journey: Journey) -> list[Trace]:
    ball = _in_ball(journey.path)
    return [Trace("model", "classical model", *ball.T), Trace("mark", "start", *ball[:1].T)]
