"""`WebWorld` as a Mesa model, and subclasses of `Individual`."""

import gc
import weakref

import mesa
import pandas as pd
import pytest

import foragesim
from foragesim import Individual, InputError, WebWorld
from foragesim.agents.web import engine, model
from tests.agents.web.webs import hunters, make_setup, run, web, world


class Observer(mesa.Agent):
    pass


class Fasting(Individual):
    def preference(self, event, partner):
        return event != "capture" and super().preference(event, partner)


def test_it_is_an_honest_mesa_model():
    living = WebWorld(hunters(), size=20, epsilon=0.1, rng=1)
    Observer(living)
    assert living.agents.get("unique_id") == list(range(1, 22))
    collector, rows = mesa.DataCollector(agenttype_reporters={Individual: {"state": "state"}}), []
    for until in (0.01, 0.02, None, 0.55, None):
        living.advance(until) if until else living.step()
        collector.collect(living)
        rows.append(round(20 * living.density("predator")))
    table = collector.get_agenttype_vars_dataframe(Individual)
    assert table.groupby(level=0).size().tolist() == rows
    assert (
        (table.loc[5, "state"] == "handling").sum() / 20 == living.density("predator.handling") > 0
    )
    assert (living.steps, living.now) == (5, pytest.approx(0.6))
    alive = weakref.ref(living)
    del living, collector
    gc.collect()
    assert alive() is None


def test_pausing_and_following_change_nothing_and_the_engine_runs_the_same_world():
    scenario = hunters(winter={"rate": "1 + sin(9 * time)", "dies": True})
    setup = make_setup("mesa", scenario, 20, 0.1)
    paused = engine.world_of(setup, 0)
    paused.follow(*paused.agents, newborn=5)
    while paused.running:
        paused.advance(min(paused.now + 0.013, 1), 7)
    whole = run("mesa", scenario, 1, 20, 0.1).frame().drop(columns="replicate")
    pd.testing.assert_frame_equal(paused.frame(), whole)


def test_individuals_can_be_added_made_moved_and_removed():
    living = world(hunters(), 10, 0.1)
    living.agents.do("remove")
    assert living.density("predator") == 0
    (added,), made = living.add("predator.handling"), Individual(living)
    living.add("prey", 50)
    living.advance(1e-9)
    assert (added.state, made.state, living.density("prey")) == ("handling", "searching", 2.5)
    made.enter("handling")
    assert living.density("predator.handling") == 0.2
    made.remove()
    made.remove()
    made.enter("searching")
    assert (made.alive, living.density("predator"), len(living.agents)) == (False, 0.1, 1)


def test_a_class_serves_the_consumer_and_a_dictionary_any_species():
    for given in (Fasting, {"predator": Fasting}):
        columns = run("mesa", hunters(), 1, 20, 0.1, custom={"predator": given}).columns
        assert not columns["predator.handling"].any()
    assert run("mesa", hunters(), 1, 20, 0.1).columns["predator.handling"].any()


def test_the_hooks_see_parents_partners_and_states():
    class Marked(Individual):
        def __init__(self, model):
            super().__init__(model)
            self.line, self.seen, self.rivals = self.unique_id, [], []

        def inherit(self, parent):
            self.line = parent.line

        def on_enter(self, state):
            self.seen.append((state, self.model.now))

        def wait(self, event):
            return 0.25

        def preference(self, event, partner):
            if event == "greet":
                self.rivals.append(partner)
            return super().preference(event, partner)

    greet = {"meets": "predator", "rate": 1, "partner_to": "handling", "chance": 0}
    living = world(hunters(greet=greet), 20, 0.1, predator=Marked)
    living.advance(1)
    assert max(living.agents.get("line")) <= 20 < max(living.agents.get("unique_id"))
    meals = [
        end - start
        for each in living.agents
        for (state, start), (_, end) in zip(each.seen, each.seen[1:], strict=False)
        if state == "handling"
    ]
    assert len(meals) > 50 and meals == pytest.approx([0.025] * len(meals))
    assert all(
        isinstance(r, Marked) and r is not each for each in living.agents for r in each.rivals
    )
    assert any(living.agents.get("rivals"))


def test_a_hook_may_move_or_remove_its_individual():
    class Choking(Individual):
        def on_enter(self, state):
            if state == "handling":
                self.remove() if self.random.random() < 0.05 else self.enter("searching")

    living = world(hunters(), 30, 0.1, predator=Choking)
    living.advance(0.3)
    assert 0 < len(living.agents) == round(30 * living.density("predator.searching")) < 25
    assert not any(action for *_, action in living.queue.heap)


def test_life_histories():
    log = engine.life_histories(make_setup("mesa", hunters(3), 5, 0.3), 7, 0, 3)
    assert set(log["event"]) == {"born", "enter", "act", "offspring", "death"}
    assert log["time"].is_monotonic_increasing and log["individual"].nunique() == 7
    after = log.groupby("individual").shift(-1)[log["name"] == "capture"]
    assert set(zip(after["event"], after["state"], strict=True)) == {("enter", "handling")}


def test_limits_stop_a_run_cleanly(monkeypatch):
    monkeypatch.setattr(model, "MAX_INDIVIDUALS", 100)
    boom = {"initial": 1, "events": {"birth": {"rate": 20, "offspring": 1}}}
    assert "100 individuals" in run("mesa", web(x=boom | {"states": ["a"]}), 1, 10).stopped[0]
    assert "500 events" in run("mesa", web(x=boom), 1, 10, max_events=500).stopped[0]
    with pytest.raises(InputError, match="Lower the size"):
        world(hunters(), 101)


def test_a_rate_without_a_limit_is_named():
    scenario = web(x={"initial": 0, "immigration": "1 / abs(time - 0.5123)"})
    with pytest.raises(InputError, match=r"species\.x\.immigration.* time 0\.5123"):
        world(scenario).advance(1)


def subclass(**members):
    return {"predator": type("Mine", (Individual,), members)}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rule": lambda *_: 1}, "takes no diet rule"),
        ({"predator": foragesim.Predator}, "not a subclass of foragesim.Individual"),
        ({"predator": {"predater": Fasting}}, "Did you mean 'predator'"),
        ({"predator": {"prey": Fasting}}, "only a count"),
        ({"hold": "total"}, 'Give "free"'),
        (subclass(wait=3), "Mine.wait is a method"),
        (subclass(wait=lambda *_: None), "Mine.wait gave None for 'finish'"),
        (subclass(preference=lambda *_: 2), "Mine.preference gave 2"),
        (subclass(__init__=lambda *_: None), r"must call super\(\)"),
        (subclass(on_enter=lambda self, _: self.enter("handing")), "Did you mean 'handling'"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        world(hunters(), 10, 0.1, **arguments).advance(1)


def test_each_world_points_to_the_other():
    with pytest.raises(InputError, match=r"Use foragesim\.WebWorld"):
        foragesim.World(hunters())
    with pytest.raises(InputError, match=r"Use foragesim\.World"):
        WebWorld("diet-choice")
