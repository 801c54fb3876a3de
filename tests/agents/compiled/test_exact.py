import numpy as np
import pytest

from foragesim.agents.compiled import exact
from foragesim.agents.compiled.event_loop import write_event_loop
from foragesim.agents.compiled.layout import Layout
from foragesim.agents.expected_rates import table_of
from foragesim.comparison.sizing import Planner
from foragesim.scenarios.errors import InputError
from foragesim.scenarios.loading import load
from tests.agents.ensembles import make_setup, run

INSTANT_MEALS = {
    "duration": 0.5,
    "prey.mite.growth": "constant",
    "prey.mite.growth_rate": None,
    "prey.mite.capacity": None,
    "prey.mite.handling_time": 0,
    "predator.mortality": 0,
}


@pytest.mark.parametrize("young", [1, 7, 8, 2**40])
def test_a_litter_of_any_size_is_counted_exactly(young):
    values = INSTANT_MEALS | {"prey.mite.conversion": young, "prey.mite.search_rate": 4 / young}
    values |= {"predator.initial": young}
    ensemble = run("exact", "handled-prey", 4, values=values | {"duration": 0.3})
    meals = ensemble.columns["attacks_mite"].cumsum(axis=1)
    assert meals[:, -1].sum() > 0
    np.testing.assert_array_equal(ensemble.columns["predator"], young * (1 + meals))
    np.testing.assert_array_equal(ensemble.events, meals[:, -1])


def test_an_uncountable_litter_is_refused():
    setup = make_setup("exact", "handled-prey", values={"prey.mite.conversion": 1e17})
    with pytest.raises(InputError, match="conversion"):
        exact.run_batch(setup, range(1), lambda _: None)


def test_sampling_does_not_disturb_a_path():
    coarse, fine = (run("exact", "handled-prey", 4, 50, values={"samples": n}) for n in (5, 2001))
    np.testing.assert_array_equal(coarse.densities, fine.densities[:, ::500])
    np.testing.assert_array_equal(coarse.events, fine.events)


def test_the_limit_on_events_is_met_to_the_event():
    assert run("exact", "handled-prey", 3, 1000, max_events=1001).events.tolist() == [1001] * 3


@pytest.mark.parametrize("engine", ["exact", "leap"])
def test_a_world_in_which_nothing_happens(engine):
    values = INSTANT_MEALS | {"prey.mite.search_rate": 0}
    ensemble = run(engine, "handled-prey", 2, 10, values=values)
    assert (ensemble.densities == [1.5, 0.6]).all()
    assert ensemble.events.tolist() == [0, 0]


@pytest.mark.parametrize("name", ["diet-choice", "patch-choice", "patch-game"])
def test_the_forecast_of_events_is_close(name):
    planner = Planner(load(name))
    setup = planner.setup("exact", 100, 0.03)
    events = exact.run_batch(setup, range(4), lambda _: None).events.mean()
    assert events == pytest.approx(planner.forecast(setup, 4).events, rel=0.25)


@pytest.mark.parametrize("name", ["diet-choice", "patch-game", "stages", "diet-and-quarrels"])
def test_the_written_loop_and_the_one_for_long_tables_agree_to_the_event(name, monkeypatch):
    setup = Planner(load(name, {"duration": 2})).setup("exact", 50, 0.2)
    written = exact.run_batch(setup, range(3), lambda _: None)
    monkeypatch.setattr(exact, "_LONGEST_WRITTEN", 0)
    read = exact.run_batch(setup, range(3), lambda _: None)
    assert written.events.tolist() == read.events.tolist()
    assert len(set(written.events)) == 3
    np.testing.assert_equal(written.columns, read.columns)


def test_other_parameters_need_no_other_machine_code():
    def address(name, **values):
        layout = Layout(table_of(make_setup("exact", name, values=values)))
        return write_event_loop(layout, 4, 4, 1.0)[0]

    assert address("handled-prey") == address("handled-prey", **{"predator.mortality": 0.37})
    assert address("handled-prey") != address("diet-choice")
