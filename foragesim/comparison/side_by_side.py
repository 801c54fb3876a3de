"""The main job's material: one scenario's agents beside its mean fields."""

from dataclasses import dataclass

from foragesim.agents.ensemble import Ensemble
from foragesim.meanfield.solution import Solution
from foragesim.scenarios.base import Scenario


@dataclass(frozen=True)
class SideBySide:
    scenario: Scenario
    solutions: list[Solution]  # at the scenario's times; the classical model first, if there is one
    smooth: Solution  # the first of them at many more times, for drawing
    ensembles: list[Ensemble]  # the largest population first; the Mesa individuals last
