import io
import math

import pandas as pd
import pytest

import foragesim
from foragesim.app import playback as playback_module
from foragesim.app.knobs import knobs_for
from foragesim.app.menu import standard_entries
from foragesim.app.plan import MOST_CONSUMERS, Plan, watchable
from foragesim.app.playback import Playback
from foragesim.app.runs import MOST_INDIVIDUALS
from foragesim.scenarios.loading import bundled_names
from tests.agents.web.webs import hunters, web

KINDS = [
    (hunters(), {}),
    ("diet-choice", {"duration": 0.2}),
    ("patch-game", {"duration": 0.5}),
    ("slow-mixing", {"duration": 1}),
    ("patch-leaving", {"duration": 1}),
    ("patch-leaving", {"duration": 1, "predator.leaving_rule": "giving-up"}),
    ("host-parasitoid", {"generations": 5}),
]


def staged(name, values, size=20, **options):
    scenario = foragesim.load(name, values)
    epsilon = 0.1 if scenario.uses_epsilon else None
    return Playback(Plan.of(watchable(scenario, size, epsilon)), **options)


def played(playback):
    playback.speed = 40
    while playback.running:
        playback.step()
    return playback


def warnings_of(playback):
    return " ".join(text for kind, text in playback.view.notices if kind == "warning")


@pytest.mark.parametrize(("name", "values"), KINDS)
def test_the_downloads_repeat_on_the_command_line(name, values, tmp_path):
    playback = played(staged(name, values))
    path = tmp_path / "downloaded.toml"
    path.write_text(playback.plan.scenario.as_toml(), encoding="utf-8")
    watched = pd.read_csv(io.StringIO(playback.agents_csv()))

    again = foragesim.simulate(path, engine="mesa", replicates=1).agents
    other = foragesim.simulate(path, engine="mesa", replicates=1, seed=77).agents
    pd.testing.assert_frame_equal(watched, again, check_dtype=False)
    assert watched.iloc[:, 2].to_numpy() != pytest.approx(other.iloc[:, 2])


@pytest.mark.parametrize(("name", "values"), KINDS)
def test_every_chart_follows_the_run(name, values):
    playback = staged(name, values)
    at_first = [chart.html() for chart in playback.view.charts]
    at_last = [chart.html() for chart in played(playback).view.charts]
    assert len(at_first) == 4
    assert all(first != last for first, last in zip(at_first, at_last, strict=True))
    assert "nan" not in "".join(at_first + at_last)


def test_spatial_predators_are_drawn_where_they_are():
    playback = staged("slow-mixing", {"duration": 1})
    playback.step()
    marks = [mark for mark in playback.view.charts[0].marks if mark.label]
    drawn = {place for mark in marks for place in zip(mark.x, mark.y, strict=True)}
    assert drawn == {predator.position for predator in playback._run.world.agents}


def test_a_frame_stops_when_its_time_is_up(monkeypatch):
    events = {}
    for allowance in (-1, math.inf):
        monkeypatch.setattr(playback_module, "WORK_PER_FRAME", allowance)
        playback = staged("diet-choice", {}, size=200, speed=4)
        playback.step()
        events[allowance] = playback._run.world.events
    assert events[-1] <= 200 < events[math.inf] / 5


def test_a_population_that_dies_out_gets_a_message():
    playback = staged("handled-prey", {"predator.mortality": 50, "duration": 1})
    assert not warnings_of(playback)
    assert "'predator' died out at time" in warnings_of(played(playback))


def test_exploding_prey_stop_the_run(monkeypatch):
    monkeypatch.setattr("foragesim.app.runs._MOST_COUNTED", 5_000)
    values = {"predator.initial": 0, "prey.initial": 0.2, "prey.growth_rate": 10}
    playback = played(staged("patch-leaving", values | {"predator.leaving_rule": "exhaustive"}))
    assert "'prey' exploded" in warnings_of(playback)
    assert playback.view.now < 1


def test_exploding_hosts_stop_the_run_before_they_fill_the_memory():
    playback = played(staged("host-parasitoid", {"host.fecundity": 900, "generations": 3}))
    assert "exploded" in warnings_of(playback)
    assert len(playback._run.world.agents) < 3 * MOST_INDIVIDUALS


def test_a_start_that_is_too_large_is_refused():
    with pytest.raises(foragesim.InputError, match="Lower the size"):
        staged("handled-prey", {}, size=1e6)


def test_names_stay_text():
    name = '<img src=x onerror="alert(1)">.a'
    data = foragesim.load("handled-prey").as_dict()
    data["prey"] = {name: data["prey"]["mite"]}
    playback = staged(data, {})
    page = "".join(chart.html() for chart in playback.view.charts)
    assert "&lt;img" in page
    assert "<img" not in page
    knob = next(knob for knob in knobs_for(playback.plan.scenario) if knob.field == "capacity")
    assert knob.turned(playback.plan.scenario, 8).prey[name].capacity == 8


@pytest.mark.parametrize("unit", [1e-4, 1, 1e4])
def test_sizes_suit_any_unit_of_density(unit):
    values = {"agents.size": None, "predator.initial": 0.6 * unit}
    values |= {"prey.mite.initial": 1.5 * unit, "prey.mite.capacity": 4 * unit}
    scenario = foragesim.load("handled-prey", values | {"prey.mite.search_rate": 1.27 / unit})
    assert 100 <= watchable(scenario).agents.size * scenario.predator.initial <= 300


def test_a_size_meant_for_compiled_engines_is_lowered_unless_asked_for():
    scenario = foragesim.load("handled-prey")
    assert watchable(scenario).agents.size * scenario.predator.initial < MOST_CONSUMERS
    assert watchable(scenario).agents.epsilon == 1
    assert watchable(scenario, size=20000).agents.size == 20000


@pytest.mark.parametrize("name", bundled_names())
def test_both_ends_of_every_slider_are_valid(name):
    scenario = foragesim.load(name, {"agents.size": 100})
    for knob in knobs_for(scenario):
        assert knob.read(scenario) in knob.stops
        for value in (knob.stops[0], knob.stops[-1]):
            if scenario.kind == "host-parasitoid" and knob.field == "fecundity" and value <= 1:
                continue  # the page explains that the proportional law then has no equilibrium
            assert knob.read(knob.turned(scenario, value)) == value


@pytest.mark.study
@pytest.mark.parametrize("entry", standard_entries(), ids=lambda entry: entry.name)
def test_everything_on_the_menu_opens_and_steps(entry):
    playback = Playback(entry.plan)
    playback.step()
    assert playback.view.now > 0
    assert not warnings_of(playback)


def test_a_food_web_of_one_species_plays_with_a_slider_for_each_parameter():
    lone = web(x={"initial": 1, "events": {"death": {"rate": 1, "dies": True}}})
    values = {"parameters.seed": 0.5, "species.x.events.death.rate": "seed"}
    playback = played(staged(lone, values))
    assert [chart.title for chart in playback.view.charts] == ["The individuals", "Numbers"]
    scenario = playback.plan.scenario
    (knob,) = (knob for knob in knobs_for(scenario) if knob.group == "parameters")
    assert knob.turned(scenario, knob.stops[-1]).web.parameters["seed"] == 4
