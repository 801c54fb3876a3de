"""Křivan & Eisner 2003, Figs. 6 to 9: the cycles, followed in mortality and in precision."""

from collections.abc import Generator
from itertools import pairwise

import numpy as np

from foragesim.meanfield.analysis.axis import Axis
from foragesim.meanfield.analysis.cycles import Cycle
from foragesim.meanfield.analysis.diagram import Diagram, Station, Tracer
from foragesim.meanfield.analysis.equilibria import Equilibrium
from foragesim.papers.computations import Journey, bundled, cycle_from, cycle_traces, started
from foragesim.papers.exhibits import (
    Claim,
    DiagramPanel,
    Effort,
    Exhibit,
    Findings,
    Panel,
    always,
    equal,
    numbers,
    with_control,
)
from foragesim.papers.individuals import Pursuit, follow
from foragesim.papers.krivan_eisner_2003_competition import ALL, SPACE
from foragesim.scenarios.community import Community
from foragesim.scenarios.errors import RunError

_MORTALITY = "predator.mortality"
_RATE = "prey.alternative.growth_rate"
_BORN_AT = 1.0  # e₂/h₂ for the paper's parameters
_SHARPEST = 100.0
_OVERSHOOTS = "True at low m only: nearer the merger it overshoots the domain, then stops sliding."


def growing_cycle(effort: Effort) -> Findings:
    scenario = bundled("unstable-cycle")
    diagram = _in_mortality(scenario, cycle_from(scenario, "unstable"), 4, effort)
    caption = "The unstable cycle grows with the predator's mortality."
    yield from _with_agents("Fig. 6", caption, scenario, diagram, effort)
    yield equal(
        "Fig. 6",
        "The unstable cycle is born at m = e₂/h₂.",
        [_BORN_AT],
        _values(diagram, "birth at a surface"),
        1e-3,
    )
    ordered = [cycle for _, cycle in sorted(_cycles(diagram), key=lambda pair: pair[0])]
    wider = [((b.high - b.low) >= (a.high - a.low))[:2].all() for a, b in pairwise(ordered)]
    yield always("Fig. 6", "Its amplitude in both prey grows with m.", wider, "steps")


def two_cycles(effort: Effort) -> Findings:
    panels, pairs, pursuits = [], [], []
    cases = (("two-cycles", "(A) r₂ = 0.1", 1e-3), ("two-cycles-weak", "(B) r₂ = 0.35", 2e-4))
    for name, title, share in cases:
        scenario = bundled(name)
        stable = cycle_from(scenario, "stable", (1.1, 480, 2.1))
        unstable = cycle_from(scenario, "unstable", stable.point * [1, share, 1])
        journey = Journey(
            started(scenario, stable.point * [1, 0.01, 1], 8 / _growth(scenario)), effort
        )
        traces = [
            *cycle_traces(stable, "stable", "stable cycle", ALL),
            *cycle_traces(unstable, "unstable", "unstable cycle", ALL),
        ]
        traces += [trace for trace in journey.phase(ALL) if trace.role == "agents"][:2]
        panels.append(Panel(title, SPACE, traces, "y"))
        pairs.append((stable, unstable))
        pursuits += [Pursuit.around(scenario, c, {_MORTALITY: 1.3}, effort) for c in pairs[-1]]
    caption = (
        "A stable and an unstable cycle. Agents of the leap engine start between them, and are "
        "drawn to the stable one."
    )
    yield Exhibit("Fig. 7", caption, panels, "The agents' start.")
    yield follow("Fig. 7", "Agents follow each cycle for a period.", "m = 1.3", *pursuits)
    (stable, unstable), (weak_stable, weak_unstable) = pairs
    yield Claim(
        "Fig. 7A",
        "With logistic prey 2 there is a stable and an unstable cycle, and both enter the domain.",
        "two cycles",
        f"they leave it at R₂ = {stable.point[1]:.9g} and {unstable.point[1]:.8g}, with "
        f"multipliers {numbers([stable.multiplier, unstable.multiplier], 4)}",
        min(stable.sliding_share, unstable.sliding_share) > 0,
    )
    yield equal(
        "section 3",
        "In Fig. 7A they have the same amplitude in prey 1 and the predator.",
        _amplitudes(stable),
        _amplitudes(unstable),
    )
    yield Claim(
        "Fig. 7B",
        "With weak dominance the unstable cycle circles the domain, and is the larger.",
        "no sliding",
        f"it slides {weak_unstable.sliding_share:.1%} of the time; amplitudes "
        f"{numbers(_amplitudes(weak_unstable), 3)} against {numbers(_amplitudes(weak_stable), 3)}",
        weak_unstable.sliding_share == 0
        and all(_amplitudes(weak_unstable) > _amplitudes(weak_stable)),
    )


def strong_merger(effort: Effort) -> Findings:
    diagram = yield from _merger("Fig. 8A-B", 0.1, 6, effort)
    slides = [
        cycle.sliding_share > 0 for _, cycle in _cycles(diagram) if cycle.stability == "unstable"
    ]
    yield always(
        "Fig. 8A-B",
        "The unstable cycle enters the domain at every m.",
        slides,
        "points of the branch",
    )


def weak_merger(effort: Effort) -> Findings:
    diagram = yield from _merger("Fig. 8C-D", 1.0, 10, effort, _OVERSHOOTS)
    unstable = [(m, cycle) for m, cycle in _cycles(diagram) if cycle.stability == "unstable"]
    sliding = [m for m, cycle in unstable if cycle.sliding_share > 0]
    yield Claim(
        "section 3",
        "With weak dominance the unstable cycle enters the domain at no m.",
        "never",
        f"it slides for m from {min(sliding):.4g} to {max(sliding):.4g}" if sliding else "never",
        bool(unstable) and not sliding,
    )


def precision_exponential(effort: Effort) -> Findings:
    yield from _in_precision("Fig. 9A", bundled("unstable-cycle", {_MORTALITY: 3}), 1.5, effort)


def precision_strong(effort: Effort) -> Findings:
    yield from _in_precision("Fig. 9B", bundled("two-cycles", {_MORTALITY: 3}), 1.5, effort)


def precision_weak(effort: Effort) -> Findings:
    yield from _in_precision(
        "Fig. 9C", bundled("two-cycles", {_MORTALITY: 5, _RATE: 1}), 0.02, effort
    )


def _merger(
    name: str, growth: float, most: float, effort: Effort, fault: str = ""
) -> Generator[Claim | Exhibit, None, Diagram]:
    scenario = bundled("two-cycles", {_RATE: growth})
    diagram = _in_mortality(scenario, cycle_from(scenario, "stable", (1.1, 480, 2.1)), most, effort)
    caption = f"With r₂ = {growth:g}, two cycles are born at m = e₂/h₂ and merge at a largest m."
    yield from _with_agents(name, caption, scenario, diagram, effort)
    yield equal(
        name,
        "Both cycles are born at m = e₂/h₂.",
        [_BORN_AT] * 2,
        _values(diagram, "birth at a surface"),
        1e-3,
    )
    yield _birthplaces(name, diagram)
    folds, furthest = _values(diagram, "fold of cycles"), max(m for m, _ in _cycles(diagram))
    yield Claim(
        name,
        "They merge at a largest m, and do not exist beyond it.",
        "a fold; no value is given",
        f"a fold at m = {numbers(folds, 5) or 'none'}; the branch reaches {furthest:.5g}",
        len(folds) == 1 and furthest < folds[0] * 1.001,
    )
    stable = [(m, cycle) for m, cycle in _cycles(diagram) if cycle.stability == "stable"]
    crossing = [m for m, cycle in stable if sum(not piece.sliding for piece in cycle.pieces) > 1]
    free = [m for m, cycle in stable if not cycle.sliding_share]
    exceptions = [
        f"it {what} from m = {min(values):.3g}"
        for what, values in (("crosses", crossing), ("does not slide", free))
        if values
    ]
    yield Claim(
        name,
        "The stable cycle enters the domain, and never crosses to the full diet.",
        "at every m",
        "; ".join(exceptions) or f"so at all {len(stable)} points of the branch",
        bool(stable) and not exceptions,
        fault,
    )
    return diagram


def _in_mortality(scenario: Community, cycle: Cycle, most: float, effort: Effort) -> Diagram:
    axis = Axis(scenario, _MORTALITY, 0.9, most)
    tracer = Tracer(axis, effort.count(1, 4), effort.count(8, 3))
    tracer.follow_cycle(cycle, axis.place(axis.own_value or 0.0))
    return tracer.diagram


def _in_precision(name: str, sharp: Community, bluntest: float, effort: Effort) -> Findings:
    gradual = sharp.with_values({"predator.diet": "gradual", "predator.precision": 10})
    axis = Axis(gradual, "predator.precision", bluntest, _SHARPEST)
    tracer = Tracer(axis, effort.count(1, 4), effort.count(8, 3))
    tracer.follow_equilibria([axis.place(2.3)], inner_only=True)
    tracer.follow_hopf_cycles()
    diagram = tracer.diagram
    second = sharp.prey["alternative"]
    caption = (
        f"The cycles and the inner equilibria as the switch sharpens, with {second.growth} prey 2, "
        f"r₂ = {second.growth_rate:g} and m = {sharp.predator.mortality:g}."
    )
    yield from _with_agents(name, caption, gradual, diagram, effort)
    born, wanted = {}, 1 + (sharp.prey["alternative"].growth == "logistic")
    for branch in (branch for branch in diagram.branches if branch.of_cycles):
        cycles = [(s.value, s.found) for s in branch.stations if isinstance(s.found, Cycle)]
        cycles = cycles if cycles[0][1].swing < cycles[-1][1].swing else cycles[::-1]
        stability = cycles[-1][1].stability
        born[stability] = cycles[0][0]
        yield _levels_off(
            name, sharp, cycles, overshoots=name.endswith("C") and stability == "unstable"
        )
    hopfs = sorted(_values(diagram, "Hopf"))
    on_one = len({b.branch for b in diagram.bifurcations if b.name == "Hopf"}) == 1
    yield Claim(
        name,
        "The unstable cycle is born from the inner equilibria"
        + (" at a lower μ than the stable one." if wanted > 1 else "."),
        "no value is given",
        f"Hopf points at μ = {numbers(hopfs, 5) or 'none'}, of the "
        f"{' and '.join(sorted(born, key=born.__getitem__))} cycle",
        on_one
        and len(hopfs) == len(born) == wanted
        and born.get("unstable", np.inf) < born.get("stable", np.inf),
    )
    if wanted > 1:
        yield _stable_equilibria(name, gradual, diagram, hopfs)


def _birthplaces(name: str, diagram: Diagram) -> Claim:
    """E¹ and E³ at m = e₂/h₂, against the smallest cycle of each stability."""
    star, capacity = 1 / 0.95, 500.0
    theirs = np.array([[star, prey, 2 * (1 + 0.05 * star)] for prey in (0, capacity)])
    ordered = [cycle for _, cycle in sorted(_cycles(diagram), key=lambda pair: pair[0])]
    branches = [[c.peak for c in ordered if c.stability == s] for s in ("unstable", "stable")]
    ours, last = (np.array([b[end] if b else [np.nan] * 3 for b in branches]) for end in (0, -1))
    born, control = (np.abs(p - theirs) < 0.01 * theirs + [0, 0.1, 0] for p in (ours, last))
    claim = Claim(
        name,
        "The unstable cycle is born from E¹, and the stable one from E³.",
        "; ".join(numbers(point, 4) for point in theirs),
        "; ".join(numbers(point, 4) for point in ours),
        bool(born.all()),
    )
    return with_control(claim, "the cycles at the largest m", control.all(axis=1))


def _stable_equilibria(
    name: str, gradual: Community, diagram: Diagram, hopfs: list[float]
) -> Claim:
    """By their eigenvalues, and by a nudged path on each side of the stable cycle's birth."""
    stations = [s for branch in diagram.branches if not branch.of_cycles for s in branch.stations]
    birth = max(hopfs, default=np.nan)
    stable = [s for s in stations if s.found.stability == "stable"]
    beyond = [s for s in stations if s.value > 1.5 * birth]
    if not (stable and beyond):
        raise RunError(f"{name} lacks stable or unstable equilibria")

    def settles(station: Station) -> bool:
        assert isinstance(station.found, Equilibrium)
        rest, there = station.found.densities, gradual.with_values({diagram.key: station.value})
        offsets = np.abs(np.log(Journey(started(there, 1.01 * rest, 60)).path / rest))
        return bool(offsets[-200:].max() < offsets[:200].max())

    values, middle = [s.value for s in stable], stable[len(stable) // 2]
    control = min(beyond, key=lambda station: station.value)
    settled = settles(middle)
    claim = Claim(
        name,
        "Part of the curve of inner equilibria is stable, up to where the stable cycle is born.",
        "a heavy and a thin line",
        f"stable at {len(stable)} points from μ = {min(values):.3g} to {max(values):.3g}, the "
        f"birth being at {birth:.3g}; a nudged path {'settles' if settled else 'does not settle'} "
        f"at μ = {middle.value:.3g}",
        settled and 0.8 * birth < max(values) <= birth,
    )
    return with_control(claim, f"μ = {control.value:.3g}", [settles(control)])


def _levels_off(
    name: str, sharp: Community, cycles: list[tuple[float, Cycle]], overshoots: bool
) -> Claim:
    """The level is that of the all-or-nothing switch, whose cycle is found separately."""
    precision, last = cycles[-1]
    widths = np.array([_amplitudes(cycle)[0] for _, cycle in cycles])
    level = _amplitudes(cycle_from(sharp, last.stability, tuple(last.peak)))[0]
    course = "first rises and then falls" if overshoots else "rises"
    return Claim(
        name,
        f"The {last.stability} cycle's amplitude {course} to a constant level as μ grows.",
        "no value is given",
        f"in prey 1, {widths.max():.4g} at most and {widths[-1]:.4g} at μ = {precision:.3g}; "
        f"{level:.4g} for a sharp switch",
        abs(widths[-1] / level - 1) < 0.1 and (widths.max() > 1.1 * widths[-1]) == overshoots,
    )


def _with_agents(
    name: str, caption: str, scenario: Community, diagram: Diagram, effort: Effort
) -> Findings:
    """The diagram, with agents on one cycle of each stability."""
    label, place = ("mortality m", 2.5) if diagram.key == _MORTALITY else ("precision μ", 10.0)
    # The cycles level off as μ grows, so only a very blunt switch is another model.
    wrong = 1.25 if diagram.key == _MORTALITY else 1.0
    pursuits = []
    for stability in ("stable", "unstable"):
        if found := [pair for pair in _cycles(diagram) if pair[1].stability == stability]:
            value, cycle = min(found, key=lambda pair: abs(pair[0] - place))
            there, control = scenario.with_values({diagram.key: value}), {diagram.key: wrong}
            pursuits.append((value, Pursuit.around(there, cycle, control, effort)))
    panels = [
        DiagramPanel("", (label, SPACE[k]), diagram, k, [p.extremes(v, k) for v, p in pursuits])
        for k in (0, 1)
    ]
    caption += " Blue diamonds are the extremes of agents of the leap engine, over one period."
    yield Exhibit(name, caption, panels, f"The range of {label[-1]}.")
    statement = "Agents follow each marked cycle for a period."
    yield follow(name, statement, f"{label[-1]} = {wrong:g}", *(p for _, p in pursuits))


def _cycles(diagram: Diagram) -> list[tuple[float, Cycle]]:
    stations = (station for branch in diagram.branches for station in branch.stations)
    return [(s.value, s.found) for s in stations if isinstance(s.found, Cycle)]


def _values(diagram: Diagram, name: str) -> list[float]:
    return [event.value for event in diagram.bifurcations if event.name == name]


def _amplitudes(cycle: Cycle) -> np.ndarray:
    return (cycle.high - cycle.low)[::2]


def _growth(scenario: Community) -> float:
    return float(np.max(scenario.prey["alternative"].growth_rate or 0.0))
