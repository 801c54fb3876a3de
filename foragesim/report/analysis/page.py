"""The pages of `analyse` and of `analyse --vary`."""

import pandas as pd

from foragesim.meanfield.analysis.diagram import Diagram
from foragesim.meanfield.analysis.survey import Survey
from foragesim.report.analysis import figures, tables, words
from foragesim.report.equations.section import equations_sections
from foragesim.report.page import Page, Part, Plate, Section, settings_section
from foragesim.scenarios.base import Scenario

_MOST_ROWS = 40


def survey_page(survey: Survey) -> Page:
    caption = (
        "Each prey against its predator, or else each species against the last. Where all "
        "species can cycle together the view closes in on that, and the tables hold the rest."
        if survey.phase_line is None
        else "The rate of change at each density. It is zero at an equilibrium."
    )
    sections = [
        Section("Phase portrait", [Plate("portrait", figures.portrait(survey), caption)]),
        *([Section("Equilibria", _equilibria(survey))] if survey.equilibria else []),
        *([Section("Cycles", _cycles(survey))] if survey.cycles else []),
        *([Section("Thresholds", _switching(survey))] if survey.domains else []),
        *equations_sections(survey.scenario, survey.model),
        settings_section(survey.scenario, seeded=False),
    ]
    return Page(survey.scenario.label, words.survey_findings(survey), sections)


def diagram_page(diagram: Diagram, scenario: Scenario) -> Page:
    caption = "Equilibria as lines, and cycles by their least and greatest densities."
    plate = Plate("diagram", figures.bifurcation_diagram(diagram, diagram.names), caption)
    events = pd.DataFrame(
        {
            diagram.key: f"{event.value:.6g}",
            "bifurcation": words.shown(event.name),
            "what happens": words.MEANINGS[event.name],
            "branch": event.branch + 1,
            "at": words.place(event.found, diagram.names),
            "regimes": tables.regime_of(event.found),
        }
        for event in sorted(diagram.bifurcations, key=lambda event: event.value)
    )
    sections = [
        Section("Bifurcation diagram", [plate]),
        *([Section("Bifurcations", [events])] if len(events) else []),
        settings_section(scenario, seeded=False),
    ]
    return Page(scenario.label, words.diagram_findings(diagram, scenario), sections)


def _equilibria(survey: Survey) -> list[Part]:
    species = survey.names
    rows = [
        {
            "densities": words.state(found.densities, species),
            "kind": found.kind + ", one of a continuum" * found.family,
            "stability": found.stability,
            "regime": found.regime,
            "eigenvalues": words.roots(found.eigenvalues) or None,
            "growth when rare": _invaders(found.invasion, species),
        }
        for found in survey.equilibria[:_MOST_ROWS]
    ]
    parts: list[Part] = [pd.DataFrame(rows)]
    if (rest := len(survey.equilibria) - len(rows)) > 0:
        parts.append(f"equilibria.csv holds {rest} more.")
    if survey.whole:
        parts.append(
            "A virtual equilibrium lies outside the region where its regime holds, so no path "
            "rests there; its stability is that of the regime's equations. A sliding one lies on "
            "a threshold, and its eigenvalues are those along it."
        )
    if not survey.scenario.continuous:
        parts.append(
            "Generations are discrete, so each eigenvalue is given as the logarithm of a "
            "multiplier."
        )
    return parts


def _cycles(survey: Survey) -> list[Part]:
    species = survey.names
    rows = [
        {
            "passes through": words.state(cycle.point, species),
            "stability": cycle.stability + f", {cycle.family} of a family" * bool(cycle.family),
            "period": f"{cycle.period:.7g}",
            "multipliers": words.roots(cycle.multipliers),
            "increase when rare": _invaders(cycle.invasion, species),
            "regimes": tables.regime_of(cycle),
        }
        for cycle in survey.cycles
    ]
    return [
        pd.DataFrame(rows),
        "A cycle that slides is given by the point where it leaves the threshold, and any other by "
        f"the peak of {' or '.join(dict.fromkeys(species[c.lead] for c in survey.cycles))}. "
        "The multiplier 1 that every cycle has is left out. Sliding forgets "
        "one direction, and so gives a multiplier of 0.",
    ]


def _switching(survey: Survey) -> list[Part]:
    return [
        *(words.describe_threshold(threshold, survey) for threshold in survey.thresholds),
        *(words.describe_domain(domain, survey.names) for domain in survey.domains),
    ]


def _invaders(rates: dict[int, float], species: tables.Species) -> str | None:
    return ", ".join(f"{species[k]} {words.roots([rate])}" for k, rate in rates.items()) or None
