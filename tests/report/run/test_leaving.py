import pytest

import foragesim
from foragesim.agents.ensemble import run_ensemble
from foragesim.comparison.side_by_side import SideBySide
from foragesim.comparison.sizing import Planner
from foragesim.report.page import Page
from foragesim.report.run import leaving, parasitoids


def page_of(topic, name, values):
    planner = Planner(foragesim.load(name, values))
    ensemble = run_ensemble(planner.setup("exact", 30, 0.3), 2, 1)
    run = SideBySide(planner.scenario, [planner.classical], planner.classical, [ensemble])
    return Page("", [], topic.sections(run))


def text_of(page):
    return " ".join(p for s in page.sections for p in s.parts if isinstance(p, str))


def test_the_report_draws_visits_and_explains_the_equilibrium():
    page = page_of(leaving, "patch-leaving", {"duration": 2})
    assert [plate.name for plate in page.plates] == ["visits", "functional-response"]
    assert "the equilibrium is stable" in text_of(page)
    assert "8.0744" in page.html()
    boundary, *lines = page.plates[0].figure.axes[0].lines
    departures = {(*dot.get_xdata(), *dot.get_ydata()) for dot in lines[1::2]}
    assert len(departures) == 6
    assert departures <= set(zip(*boundary.get_data(), strict=True))


def test_giving_up_without_an_equilibrium():
    values = {"duration": 1, "predator.leaving_rule": "giving-up", "predator.handling_time": 0.5}
    text = text_of(page_of(leaving, "patch-leaving", values))
    assert "gives up after" in text and "no equilibrium" in text


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("host-parasitoid", {}, "and is stable"),
        ("nicholson-bailey", {}, "and is unstable"),
        ("proportional-attacks", {}, "60 hosts and 30 parasitoids, and is unstable"),
        ("host-parasitoid", {"host.fecundity": 0.9}, "no equilibrium"),
    ],
)
def test_the_parasitoid_report_states_the_stability(name, values, expected):
    assert expected in text_of(page_of(parasitoids, name, values))
