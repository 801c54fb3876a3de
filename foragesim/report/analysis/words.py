"""What `analyse` finds, in sentences, with what it may have missed."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from foragesim.meanfield.analysis.cycles import Cycle
from foragesim.meanfield.analysis.diagram import Diagram
from foragesim.meanfield.analysis.equilibria import Equilibrium
from foragesim.meanfield.analysis.landscape import Threshold
from foragesim.meanfield.analysis.surfaces import SlidingDomain
from foragesim.meanfield.analysis.survey import Survey
from foragesim.report.analysis.tables import Species
from foragesim.report.words import percent, plural
from foragesim.scenarios.base import Floats, Scenario

_MOST_LINES = 6

MEANINGS = {
    "Hopf": "an oscillation around an equilibrium stops dying away, and a cycle is born",
    "Neimark–Sacker": "an oscillation over the generations stops dying away",
    "fold": "two equilibria meet and vanish",
    "branch point": "an eigenvalue passes zero where the branch does not turn",
    "transcritical": "an absent species gains or loses the ability to invade",
    "boundary equilibrium": "an equilibrium crosses a threshold",
    "birth at a surface": "a cycle shrinks onto an equilibrium that lies on a threshold",
    "fold of cycles": "a multiplier passes 1; as a rule two cycles meet and vanish",
    "period doubling": "a multiplier passes −1, and a cycle of twice the period branches off",
    "torus": "two complex multipliers leave the unit circle",
    "transcritical of cycles": "an absent species gains or loses the ability to invade a cycle",
    "grazing": "the cycle touches a threshold, and begins to cross it",
    "grazing-sliding": "the cycle touches a sliding domain, and begins to slide",
    "crossing-sliding": "a crossing reaches the edge of a sliding domain, and becomes a slide",
    "switching-sliding": "the cycle begins to overshoot the threshold before it slides",
    "adding-sliding": "a slide is broken by a short excursion from the threshold",
    "change of regimes": "the cycle's sequence of regimes changes in another way",
}


def shown(bifurcation: str) -> str:
    """Stored tables keep the name that they were released with."""
    return bifurcation.replace("surface", "threshold")


def state(densities: Floats, species: Species, digits: int = 6) -> str:
    present = [f"{name} {x:.{digits}g}" for name, x in zip(species, densities, strict=True) if x]
    return ", ".join(present) or "no species"


def place(found: Equilibrium | Cycle, species: Species) -> str:
    return state(found.point if isinstance(found, Cycle) else found.densities, species, 3)


def roots(values: Iterable[complex]) -> str:
    """A conjugate pair is written once."""
    texts = (
        f"{z.real:.4g} ± {z.imag:.4g}i" if z.imag else f"{z.real:.4g}"
        for z in values
        if z.imag >= 0
    )
    return ", ".join(texts).replace("-", "−")


def describe_threshold(threshold: Threshold, survey: Survey) -> str:
    names = survey.names
    predator = getattr(survey.scenario, "predator", None)
    how = " at most encounters" if getattr(predator, "diet", None) == "gradual" else ""
    if len(threshold.better) == 1:
        [(better, level)] = threshold.better.items()
        condition = f"{names[better]} is below {level:.7g}"
    else:
        condition = " + ".join(f"{names[k]}/{x:.6g}" for k, x in threshold.better.items()) + " < 1"
    return f"Predators attack {names[threshold.prey]}{how} while {condition}."


def describe_domain(domain: SlidingDomain, species: Species) -> str:
    held = state(np.where(np.arange(len(species)) == domain.along, 0, domain.point), species)
    if domain.interval is None:
        return f"At {held}, paths cross the threshold and do not slide ({domain.regime})."
    low, high = domain.interval
    bounds = [f"above {low:.6g}"] * (low > 0) + [f"below {high:.6g}"] * (high < np.inf)
    where = f"{species[domain.along]} is {' and '.join(bounds) or 'present'}"
    return f"At {held}, paths slide while {where} ({domain.regime})."


def describe_equilibrium(found: Equilibrium, species: Species) -> str:
    noun = "sliding equilibrium" if found.kind == "sliding" else "equilibrium"
    if found.family:
        return f"A continuum of {noun[:-2]}a passes through {state(found.densities, species)}."
    return f"{found.stability.capitalize()} {noun}: {state(found.densities, species)}."


def describe_cycle(cycle: Cycle, species: Species) -> str:
    spans = ", ".join(
        f"{name} {low:.6g} to {high:.6g}"
        for name, low, high in zip(species, cycle.low, cycle.high, strict=True)
        if high > low
    )
    absent = " or ".join(species[k] for k in cycle.invasion)
    without = f" without {absent}" if absent else ""
    if cycle.family:
        which = "The outermost" if cycle.family == "outermost" else "One"
        open_to = ", open to invasion" if cycle.stability == "unstable" else ""
        return (
            f"Family of neutral cycles{without}{open_to}. {which} has period {cycle.period:.7g}: "
            f"{spans}."
        )
    slides = f", sliding {percent(cycle.sliding_share)} of the time" if cycle.sliding_share else ""
    return (
        f"{cycle.stability.capitalize()} cycle{without} of period {cycle.period:.7g} and largest "
        f"multiplier {cycle.multiplier:.4g}{slides}: {spans}."
    )


def survey_findings(survey: Survey) -> list[str]:
    species = survey.names
    real = [e for e in survey.equilibria if e.kind != "virtual"]
    notable = [e for e in real if e.stability != "unstable" or e.densities.all()]
    counts = Counter(e.kind for e in survey.equilibria)
    stable = sum(e.stability == "stable" for e in real)
    lines = [
        _outlook(survey),
        *_switching(survey),
        f"Equilibria: {', '.join(f'{n} {kind}' for kind, n in counts.items())}; "
        f"{stable or 'none'} stable."
        if counts
        else "No equilibrium was found.",
        *_first([describe_equilibrium(e, species) for e in notable]),
        *_first([describe_cycle(c, species) for c in survey.cycles]),
    ]
    if survey.starts and not survey.cycles:
        lines.append("No cycle was found.")
    terms = {
        "To slide is to stay on a threshold, a density where behaviour switches.": survey.domains,
        "A virtual equilibrium is never reached: behaviour switches before it.": counts["virtual"],
        "A multiplier is the factor by which a small push grows in one period.": any(
            not cycle.family for cycle in survey.cycles
        ),
    }
    defined = " ".join(meaning for meaning, used in terms.items() if used)
    return [lines[0], *[defined] * bool(defined), *lines[1:], *survey_limits(survey)]


def _outlook(survey: Survey) -> str:
    """What the populations can end up doing, as far as the search shows."""
    ends = [
        (e.stability, e.densities, "at steady densities")
        for e in survey.equilibria
        if e.kind != "virtual"
    ]
    ends += [(cycle.stability, cycle.high, "in a cycle") for cycle in survey.cycles]
    together = (
        "All species can persist"
        if len(survey.scenario.species) > 1
        else "The population can persist"
    )

    def ways(stability: str) -> str:
        found = (way for kind, densities, way in ends if kind == stability and densities.all())
        return " or ".join(dict.fromkeys(found))

    losses = any(kind == "stable" and not densities.all() for kind, densities, _ in ends)
    if stable := ways("stable"):
        also = " From some starts a species is lost instead." * losses
        return f"{together} in these equations, {stable} that a small push does not upset.{also}"
    if neutral := ways("neutral"):
        return (
            f"{together} in these equations, {neutral}, but only neutrally: a small push neither "
            "grows nor dies away."
        )
    lost = "From some starts these equations lose a species for good. " * losses
    return (
        f"{lost}No stable way for every species to persist was found, though the search can miss "
        "one."
    )


def _switching(survey: Survey) -> list[str]:
    species = survey.names
    if len(species) > _MOST_LINES and survey.domains:
        return [f"Thresholds: {len(survey.domains)}. The tables say where paths slide along them."]
    thresholds = [describe_threshold(threshold, survey) for threshold in survey.thresholds]
    return thresholds + _first([describe_domain(domain, species) for domain in survey.domains])


def survey_limits(survey: Survey) -> list[str]:
    if not survey.whole:
        return ["Cycles are not searched for in this kind of scenario."]
    lines = [
        f"Cycles were searched for from {plural(survey.starts, 'start')}. Others may exist, above "
        "all unstable or very long ones, and irregular motion is not looked for."
    ] * bool(survey.starts)
    return lines + _shared_limits(survey.scenario, survey)


def diagram_findings(diagram: Diagram, scenario: Scenario) -> list[str]:
    cycling = sum(branch.of_cycles for branch in diagram.branches)
    values = {f"{event.value:.4g}" for event in diagram.bifurcations}
    changes = (
        f"the equations' equilibria or cycles change in kind at {plural(len(values), 'value')}. "
        "Such a change is called a bifurcation."
        if values
        else "no change in the kind of the equations' equilibria or cycles was found."
    )
    lines = [
        f"As {diagram.key} goes from {diagram.low:g} to {diagram.high:g}, {changes}",
        "A branch is one equilibrium or cycle, followed along that range. Branches: "
        f"{len(diagram.branches) - cycling} of equilibria, and {cycling} of cycles.",
    ]
    events = [
        f"At {b.value:.{5 if isinstance(b.found, Cycle) else 7}g}: {MEANINGS[b.name]} "
        f"({shown(b.name)}), on branch {b.branch + 1}: {place(b.found, diagram.names)}."
        for b in sorted(diagram.bifurcations, key=lambda b: b.value)
    ]
    lines += _first(events, 20)
    return lines + diagram_limits(diagram, scenario)


def diagram_limits(diagram: Diagram, scenario: Scenario) -> list[str]:
    if not diagram.whole:
        return ["Only coexistence is followed in this kind of scenario, and cycles are not."]
    fates = {
        "lost": "could not be followed beyond",
        "unbounded": "grows too large or slow to follow at",
    }
    lines = [
        f"Branch {number} {fates[ending]} {branch.stations[end].value:.6g}."
        for number, branch in enumerate(diagram.branches, start=1)
        for ending, end in zip(branch.endings, (0, -1), strict=True)
        if ending == "lost" or (ending == "unbounded" and branch.of_cycles)
    ]
    values = ", ".join(f"{value:.4g}" for value in sorted(diagram.searched))
    lines.append(
        f"Cycles were followed from Hopf points and from searches at {values}. A branch that "
        "meets none of these is missed."
    )
    return lines + _shared_limits(scenario, diagram)


def _shared_limits(scenario: Scenario, found: Survey | Diagram) -> list[str]:
    lines = [
        "There are too many sets of species and regimes to try them all, so equilibria may be "
        "missing."
    ] * (not found.every_set)
    if options := scenario.left_out():
        lines.append(f"The {found.model} model leaves out {options}.")
    return lines + found.caveats


def _first(lines: list[str], most: int = _MOST_LINES) -> list[str]:
    rest = len(lines) - most
    return [*lines[:most], f"The tables hold {rest} more."] if rest > 1 else lines
