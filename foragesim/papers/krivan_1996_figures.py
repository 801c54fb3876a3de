"""Křivan 1996: Figs. 2 to 5, and what the paper reads from them."""

import numpy as np

from foragesim.meanfield.analysis.community import CommunityLandscape
from foragesim.meanfield.analysis.cycles import Cycle
from foragesim.papers.computations import (
    GENERALIST,
    SPECIALIST,
    Journey,
    bundled,
    cycle_from,
    cycle_traces,
    rest_of,
    started,
    threshold_line,
)
from foragesim.papers.exhibits import Claim, Effort, Exhibit, Findings, Panel, Trace, numbers
from foragesim.papers.individuals import Pursuit, follow
from foragesim.scenarios.community import Community

_NAMES = ("prey 1", "prey 2", "predator")
_PLANE = (0, -1)
SPECIALISTS = {"predator.diet": "fixed", "prey.alternative.attack_probability": 0}
_STARTS = "The starting densities and the duration."


def damping(effort: Effort) -> Findings:
    scenario = bundled("diet-damping", {"duration": 40})
    small = cycle_from(scenario, "stable")
    large = cycle_from(scenario.with_values(SPECIALISTS), "stable", (10, 10, 2))
    journey = Journey(scenario, effort)
    specialists = cycle_traces(large, "other", "specialists", _PLANE)
    yield Exhibit(
        "Fig. 2",
        f"The optimal diet shrinks the specialists' large cycle. {journey.about_agents}",
        [*journey.timelines(_NAMES), _plane(journey, specialists)],
        "Every parameter: the paper's are unreadable, and diet-damping is a stand-in with the "
        "same behaviour.",
    )
    yield Claim(
        "Fig. 2",
        "The optimal diet reduces fluctuations, on a cycle with partial preferences.",
        "a smaller cycle",
        f"prey 1 spans {_span(small)}; with specialists, {_span(large)}",
        _width(small) < _width(large) and small.sliding_share > 0,
    )
    yield _on_cycle("Fig. 2", scenario, small, effort)
    mortalities = (7.0, 7.5, 8.0)  # E² reaches G⁰ at m = e₂/h₂ = 6.67
    nearer = [scenario.with_values({"predator.mortality": m}) for m in mortalities[:-1]]
    widths = [*(_width(cycle_from(each, "stable", small.point)) for each in nearer), _width(small)]
    yield Claim(
        "An Example",
        "The cycle's amplitude falls as E² nears the threshold.",
        "smaller at a lower m",
        f"{numbers(widths, 3)} at m = {numbers(mortalities)}",
        bool((np.diff(widths) > 0).all()),
    )


def destabilisation(effort: Effort) -> Findings:
    scenario = bundled("diet-choice", {"duration": 40})
    journey, plain = Journey(scenario, effort), Journey(scenario.with_values(SPECIALISTS), effort)
    yield Exhibit(
        "Fig. 3",
        f"Specialists settle, and optimal foragers cycle. {journey.about_agents}",
        [
            *journey.timelines(_NAMES),
            Panel("specialists", ("prey 1", "predator"), plain.phase(_PLANE)),
            _plane(journey),
        ],
        _STARTS,
    )
    rest, cycle = rest_of(scenario, SPECIALIST), cycle_from(scenario, "stable")
    inner = rest_of(scenario, GENERALIST)
    rates = [np.nan if found is None else found.growth_rate for found in (rest, inner)]
    yield Claim(
        "Fig. 3",
        "The optimal diet destabilises a stable system, and the new cycle has partial preferences.",
        "stable E², then a limit cycle",
        f"disturbances grow at {numbers(rates[0], 3)} for specialists and {numbers(rates[1], 3)} "
        f"for optimal foragers, whose stable cycle slides {cycle.sliding_share:.0%} of the time",
        rates[0] < 0 < rates[1] and cycle.sliding_share > 0,
    )
    yield _on_cycle("Fig. 3", scenario, cycle, effort)
    pursuit = Pursuit(plain.scenario.retimed(10), scenario, effort)
    yield follow("eq. 31", "Specialist agents follow it to time 10.", "optimal foragers", pursuit)
    halves = SPECIALISTS | {"prey.alternative.attack_probability": 0.5}
    pursuit = Pursuit.of(scenario.retimed(4).with_values(halves), SPECIALISTS, effort)
    statement = "Agents that attack prey 2 half of the time follow it to time 4."
    yield follow("eq. 33", statement, "specialists", pursuit)


def permanence(effort: Effort) -> Findings:
    scenario = bundled("diet-permanence", {"duration": 100})
    specialists = scenario.with_values(SPECIALISTS)
    journey, plain = Journey(scenario, effort), Journey(specialists)
    predators = [*journey.timeline(-1), *plain.timeline(-1, "other", "specialists")]
    yield Exhibit(
        "Fig. 4",
        f"Specialists starve, and optimal foragers persist. {journey.about_agents}",
        [
            _plane(journey, plain.phase(_PLANE, "other", "specialists")),
            Panel("", ("time", "predator"), predators),
        ],
        _STARTS,
    )
    rest, empty = rest_of(scenario, GENERALIST), rest_of(specialists, SPECIALIST, (1, 1, 0))
    starts = 10 ** effort.random().uniform(-2, 1, (effort.count(12, 3), 3))
    least = min(
        Journey(started(scenario, start, 200)).orbit(np.linspace(150, 200, 99)).min()
        for start in starts
    )
    verdicts = [found.stability if found else "missing" for found in (empty, rest)]
    yield Claim(
        "Fig. 4",
        "The optimal diet makes the system permanent where specialists die out.",
        "(K₁, K₂, 0) stable for specialists; E¹ stable for optimal foragers",
        f"{verdicts[0]}; {verdicts[1]}. From {len(starts)} random starts no density ends below "
        f"{least:.3g}",
        verdicts == ["stable", "stable"] and least > 0.01,
    )
    pursuit = Pursuit.of(bundled("diet-permanence"), SPECIALISTS, effort)
    yield follow("Fig. 4", "Agents persist as the model does.", "specialists", pursuit)


def switching(effort: Effort) -> Findings:
    scenario = bundled("diet-switching", {"duration": 60})
    journey, cycle = Journey(scenario, effort), cycle_from(scenario, "stable")
    yield Exhibit(
        "Fig. 5",
        f"Predators are specialists and generalists in turn. {journey.about_agents}",
        [*journey.timelines(_NAMES), _plane(journey)],
        _STARTS,
    )
    regimes = {piece.regime for piece in cycle.pieces}
    yield Claim(
        "Fig. 5",
        "The limit cycle passes through specialism, generalism and partial preferences.",
        "all three",
        f"period {cycle.period:.5g}: " + " → ".join(piece.regime for piece in cycle.pieces),
        len(regimes) == 3,
    )
    yield _on_cycle("Fig. 5", scenario, cycle, effort)


def threshold_of(scenario: Community) -> float:
    return CommunityLandscape(scenario).thresholds()[0].better[0]


def _on_cycle(source: str, scenario: Community, cycle: Cycle, effort: Effort) -> Claim:
    pursuit = Pursuit.around(scenario, cycle, SPECIALISTS, effort)
    return follow(source, "Agents follow the cycle for a period.", "specialists", pursuit)


def _plane(journey: Journey, others: list[Trace] | None = None) -> Panel:
    traces = [*journey.phase(_PLANE), *(others or [])]
    line = threshold_line(threshold_of(journey.scenario), 0, max(np.nanmax(t.y) for t in traces))
    return Panel("" if others else "optimal foragers", ("prey 1", "predator"), [line, *traces])


def _width(cycle: Cycle) -> float:
    return float(cycle.high[0] - cycle.low[0])


def _span(cycle: Cycle) -> str:
    return f"{cycle.low[0]:.4g} to {cycle.high[0]:.4g}"
