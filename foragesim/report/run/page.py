"""The topics of the report, in order."""

from foragesim.comparison.kinds import kind_of, part
from foragesim.comparison.side_by_side import SideBySide
from foragesim.report.equations.section import equations_sections
from foragesim.report.page import Page, settings_section
from foragesim.report.run import overview, phase
from foragesim.scenarios.base import Scenario


def run_page(run: SideBySide, sized: Scenario) -> Page:
    own = (part(f"report.run.{name}") for name in kind_of(run.scenario).topics)
    sections = [section for topic in (overview, phase, *own) for section in topic.sections(run)]
    sections.append(overview.distance_section(run))
    for solution in run.solutions[:1]:
        sections += equations_sections(sized, solution.model, run.epsilon)
    return Page(
        run.scenario.label,
        overview.findings(run),
        [*sections, settings_section(sized)],
    )
