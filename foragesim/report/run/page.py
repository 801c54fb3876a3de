"""The topics of the report, in order."""

from foragesim.comparison.side_by_side import SideBySide
from foragesim.report.page import Page
from foragesim.report.run import (
    attractors,
    diet,
    leaving,
    overview,
    parasitoids,
    patches,
    phase,
    planar_models,
    timelines,
)
from foragesim.report.settings import settings_section
from foragesim.scenarios.base import Scenario

_TOPICS = {
    "community": (diet, patches, attractors, planar_models, timelines),
    "patch-leaving": (leaving,),
    "host-parasitoid": (parasitoids,),
}


def run_page(run: SideBySide, sized: Scenario) -> Page:
    topics = (overview, phase, *_TOPICS[run.scenario.kind])
    sections = [section for topic in topics for section in topic.sections(run)]
    return Page(
        run.scenario.label,
        overview.findings(run),
        [*sections, overview.distance_section(run), settings_section(sized)],
    )
