"""The closing section of a report: what was run."""

from foragesim.report.page import Listing, Section
from foragesim.scenarios.base import Scenario


def settings_section(scenario: Scenario) -> Section:
    described = [scenario.description] if scenario.description else []
    return Section(
        "The scenario",
        [
            *described,
            f"The seed was {scenario.agents.seed}.",
            Listing("Every setting, as a scenario file", scenario.as_toml()),
        ],
    )
