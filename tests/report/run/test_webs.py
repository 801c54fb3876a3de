"""The run report of food webs, and their sizes."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import foragesim
from foragesim.comparison.sizing import Planner
from foragesim.report.run.web_diagram import trophic_levels

GULLS = {
    "format": 1,
    "kind": "food-web",
    "duration": 50,
    "time_unit": "$ or $",
    "species": {
        "gull": {"initial": 0, "immigration": 3000, "events": {"go": {"rate": 1, "dies": True}}}
    },
}
NAMES = list("abcdef")


def sections_of(scenario, **options):
    result = foragesim.run(scenario, engine="mesa", replicates=2, workers=1, **options)
    return {section.heading: section.parts for section in result._page().sections}


def test_an_omnivore_stands_above_all_its_prey():
    links = [("c", "a"), ("b", "a"), ("c", "b"), ("c", "c")]
    assert trophic_levels(NAMES[:4], links) == {"a": 0, "b": 1, "c": 2, "d": 0}


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.sampled_from(NAMES), st.sampled_from(NAMES))))
def test_no_consumer_shares_a_row_with_another_species_that_it_eats(links):
    levels = trophic_levels(NAMES, links)
    assert all(levels[c] != levels[p] for c, p in links if c != p)


def test_the_scarcest_species_sets_the_size_even_if_it_arrives_later():
    assert Planner(foragesim.load("two-predators")).size_for(100) == pytest.approx(100 / 0.5)
    assert Planner(foragesim.load(GULLS)).size_for(3000) == pytest.approx(1, rel=0.03)


def test_time_budgets_come_from_the_events_when_written_equations_are_on_trial():
    sections = sections_of(foragesim.load("refuge", {"duration": 1}), size=300, epsilon=0.3)
    assert {"Who eats whom", "A few individuals"} <= sections.keys()
    classical = sections["Time budgets"][-1].set_index("state")["classical model"]
    assert classical["prey.sheltered"] == "50%"


def test_one_species_has_no_phase_plane_and_no_diagram():
    sections = sections_of(GULLS, size=0.01)
    assert not {"The phase plane", "Who eats whom", "Time budgets"} & sections.keys()
