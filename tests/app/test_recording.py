import io
import json

import numpy as np
import pandas as pd
import pytest

import foragesim
from foragesim.app.film import film_of
from foragesim.app.knobs import knobs_for
from foragesim.app.menu import standard_entries
from foragesim.app.plan import MOST_CONSUMERS, Plan, watchable
from foragesim.app.recording import Recording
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


@pytest.fixture(autouse=True)
def fewer_moments(monkeypatch):
    monkeypatch.setattr("foragesim.app.recording._MOMENTS", 200)


def recorded(name, values, size=20):
    scenario = foragesim.load(name, values)
    plan = Plan.of(watchable(scenario, size, 0.1 if scenario.uses_epsilon else None))
    return Recording(plan, plan)


def warnings_of(recording):
    return " ".join(text for _, text in recording.notices())


@pytest.mark.parametrize(("name", "values"), KINDS)
def test_every_kind_is_filmed_and_its_downloads_repeat_it(name, values, tmp_path):
    film = json.loads(json.dumps(film_of(recorded(name, values)), allow_nan=False))
    assert len(film["panels"]) >= 2
    assert bool(film["lives"]) == (name != "host-parasitoid")
    path = tmp_path / "downloaded.toml"
    path.write_text(film["files"]["scenario.toml"], encoding="utf-8")
    watched = pd.read_csv(io.StringIO(film["files"]["agents.csv"]))

    again = foragesim.simulate(path, engine="mesa", replicates=1).agents
    other = foragesim.simulate(path, engine="mesa", replicates=1, seed=77).agents
    pd.testing.assert_frame_equal(watched, again, check_dtype=False)
    assert watched.iloc[:, 2].to_numpy() != pytest.approx(other.iloc[:, 2])


def test_the_close_up_shows_every_attack_and_refusal_that_was_counted():
    values = {"predator.initial": 0.2, "predator.mortality": 0, "prey.good.conversion": 2e-9}
    values |= {"prey.poor.conversion": 1e-9, "prey.good.growth_rate": 1, "duration": 3}
    recording = recorded(standard_entries()[1].scenario, values)  # four predators, all followed
    deeds = [note[1:] for lane in recording.lives.lanes for note in lane]
    attacks, met = (recording.agents[f"{n}_poor"].sum() for n in ("attacks", "encounters"))
    assert deeds.count(("attack", "poor")) == attacks > 0
    assert deeds.count(("refuse", "poor")) == met - attacks > 0


def test_foragers_are_drawn_leaving_on_their_staircase():
    recording = recorded("patch-leaving", {"duration": 1})
    marks = {mark["label"]: mark for mark in film_of(recording)["panels"][0][0]["marks"]}
    departures = marks["a forager leaves"]
    drawn = [x for x, y in zip(departures["x"], departures["y"], strict=True) if y < 0.98]
    assert len(set(drawn)) > 1
    assert np.abs(np.subtract.outer(drawn, marks["the rule: leave here"]["x"])).min(1).max() < 2e-4


def test_spatial_predators_are_drawn_where_they_are():
    run = recorded("slow-mixing", {"duration": 0.2}).run
    mark = run.picture().marks[-1]
    assert set(zip(mark.x, mark.y, strict=True)) == {each.position for each in run.world.agents}


def test_a_population_that_dies_out_gets_a_message():
    recording = recorded("handled-prey", {"predator.mortality": 50, "duration": 1})
    ((since, text),) = film_of(recording)["notices"]
    assert since > 0
    assert "'predator' died out at time" in text


def test_exploding_prey_stop_the_run(monkeypatch):
    monkeypatch.setattr("foragesim.app.runs._MOST_COUNTED", 5_000)
    values = {"predator.initial": 0, "prey.initial": 0.2, "prey.growth_rate": 10}
    recording = recorded("patch-leaving", values | {"predator.leaving_rule": "exhaustive"})
    assert "'prey' exploded" in warnings_of(recording)
    assert film_of(recording)["end"] < 1


def test_exploding_hosts_stop_the_run_before_they_fill_the_memory():
    recording = recorded("host-parasitoid", {"host.fecundity": 900, "generations": 3})
    assert "exploded" in warnings_of(recording)
    assert len(recording.run.world.agents) < 3 * MOST_INDIVIDUALS
    assert film_of(recording)["end"] < 3


def test_a_start_that_is_too_large_is_refused():
    with pytest.raises(foragesim.InputError, match="Lower the size"):
        recorded("handled-prey", {}, size=1e6)


def test_a_slider_reaches_a_prey_with_any_name():
    name = '<img src=x onerror="alert(1)">.a'
    data = foragesim.load("handled-prey", {"agents.size": 20}).as_dict()
    scenario = foragesim.load(data | {"prey": {name: data["prey"]["mite"]}})
    knob = next(knob for knob in knobs_for(scenario) if knob.field == "capacity")
    assert knob.turned(scenario, 8).prey[name].capacity == 8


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
def test_everything_on_the_menu_is_filmed(entry):
    stops = [knob["start"] for knob in entry.as_data(live=True)["knobs"]]
    assert entry.film(stops, True, lambda share: None)["end"] > 0


def test_a_food_web_of_one_species_plays_with_a_slider_for_each_parameter():
    lone = web(x={"initial": 1, "events": {"death": {"rate": 1, "dies": True}}})
    values = {"parameters.seed": 0.5, "species.x.events.death.rate": "seed"}
    recording = recorded(lone, values)
    assert [panel[0]["title"] for panel in film_of(recording)["panels"]] == ["Populations"]
    scenario = recording.scenario
    (knob,) = (knob for knob in knobs_for(scenario) if knob.group == "parameters")
    assert knob.turned(scenario, knob.stops[-1]).web.parameters["seed"] == 4
