from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from foragesim import load
from foragesim.agents.engine import Batch, Setup
from foragesim.agents.ensemble import Ensemble
from foragesim.comparison.kinds import kind_of
from foragesim.comparison.side_by_side import SideBySide
from foragesim.meanfield.classical.model import solve
from foragesim.report.page import Page, Plate
from foragesim.report.run.attractors import sections


def beside(scenario, predator_factors):
    """Replicates that copy the classical path, each with its predators multiplied."""
    solution, count = solve(scenario), len(predator_factors)
    columns = {name: np.tile(solution.frame[name], (count, 1)) for name in scenario.species}
    columns["predator"] = columns["predator"] * np.array(predator_factors)[:, None]
    setup = Setup(scenario, "exact", 100, 0.1, 0, None, modules=kind_of(scenario).engines)
    batch = Batch(columns, np.zeros(count, dtype=int), [None] * count)
    ensemble = Ensemble(setup, count, lambda: iter([batch]))
    return SideBySide(scenario, [solution], solution, [ensemble])


def read(run):
    (section,) = sections(run)
    table = next(part for part in section.parts if isinstance(part, pd.DataFrame))
    return " ".join(part for part in section.parts if isinstance(part, str)), table


def test_there_is_no_section_without_a_proposition():
    assert sections(beside(load("diet-choice"), [1])) == []


@pytest.mark.parametrize(
    ("name", "proposition"), [("alternative-food", 2), ("patch-choice", 3), ("patch-game", 4)]
)
def test_agents_on_the_attractor_are_told_from_agents_off_it(name, proposition):
    run = beside(load(name), [1, 1])
    text, _ = read(run)
    assert f"Proposition {proposition}" in text
    assert "they are on the attractor" in text
    text, _ = read(replace(run, ensembles=beside(load(name), [2, 2]).ensembles))
    assert "they are off the attractor" in text


def test_the_distance_and_the_lost_replicates_are_reported():
    # At rest at the upper end of the singular case's sliding domain.
    singular = {"prey.alternative.conversion": 1, "prey.preferred.initial": 1}
    scenario = load("alternative-food").with_values(singular | {"predator.initial": 3})
    text, table = read(beside(scenario, [1.25, 1.25, 0, np.nan]))
    assert "typically by 25%" in text
    assert "leaves out 2 replicates" in text
    assert list(table["median distance"]) == ["under 0.1%", "25%"]
    assert list(table["left out"]) == [0, 2]


def test_a_page_with_no_survivors_an_unbounded_attractor_and_an_awkward_name():
    grazer = load("patch-game").as_dict()["prey"]["grazer"] | {"growth_rate": 1}
    scenario = load("patch-game").with_values(
        {"prey": {"$a_<b>^$": grazer}, "predator.mortality": 1}
    )
    (section,) = sections(beside(scenario, [0, 0]))
    html = Page("", [], [section]).html()
    assert "any size" in html
    assert "none is measured" in html
    assert "<b>^" not in html
    assert sum(isinstance(part, Plate) for part in section.parts) == 1
