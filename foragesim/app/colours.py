"""What each colour means. It means that in every panel of every lesson, and nothing else."""

from foragesim.report import style
from foragesim.scenarios.base import Scenario

PREDATOR = style.BLUE  # also while it searches; one that handles takes its prey's colour
ACCEPT, REFUSE = style.GREEN, style.VERMILION
THEORY = style.CLASSICAL  # thresholds, rules, and equations that belong to no one species
SLIDING = style.SHADE
_PATCHES = ("#08306B", style.SKY, "#8C96C6", "#006D77", "#B3CDE3")


def prey(index: int) -> str:
    return style.PREY[index % len(style.PREY)]


def species(scenario: Scenario, name: str) -> str:
    others = [each for each in scenario.species if each != scenario.consumer]
    return prey(others.index(name)) if name in others else PREDATOR


def patch(number: int) -> str:
    return _PATCHES[(number - 1) % len(_PATCHES)]


def activity(index: int) -> str:
    """For what is neither plain search nor handling, such as travel or a quarrel."""
    return style.STATES[index % len(style.STATES)]
