"""The records name their parts as text, which no linter follows."""

import inspect
from pydoc import plain, render_doc

import pytest

import foragesim
from foragesim.agents.engine import EngineModule
from foragesim.comparison import kinds
from foragesim.comparison.sizing import Planner
from foragesim.scenarios.engines import ENGINES
from foragesim.scenarios.loading import bundled_names


@pytest.mark.parametrize("name", sorted({foragesim.load(n).kind for n in bundled_names()}))
def test_every_part_of_a_bundled_kind_is_there(name):
    kind = kinds._KINDS[name]
    assert list(kind.engines) == [engine for engine in ENGINES if engine in kind.engines]
    for module in kind.engines.values():
        assert module.startswith("agents.")
        wanted = {*inspect.get_annotations(EngineModule), "forecast", "run_batch"}
        assert wanted <= set(dir(kinds.part(module)))
    for module in kind.models.values():
        assert module.startswith("meanfield.")
        assert callable(kinds.part(module).solve)
    for topic in kind.topics:
        assert callable(kinds.part(f"report.run.{topic}").sections)
    for each in filter(None, (kind.trials, kind.survey, kind.trace, kind.view)):
        assert callable(kinds.part(each))


@pytest.mark.parametrize(
    ("name", "custom", "engine", "message"),
    [
        ("host-parasitoid", None, "leap", "have no engine 'leap'"),
        ("short-memory", None, "exact", "cannot honour predator.memory"),
        ("diet-choice", {"rule": print}, "exact", "cannot honour rule"),
    ],
)
def test_an_engine_that_cannot_run_a_scenario_is_refused(name, custom, engine, message):
    planner = Planner(foragesim.load(name), custom)
    assert engine not in planner.engines
    with pytest.raises(foragesim.InputError, match=message):
        planner.setup(engine, 1.0, 1.0)


def test_shared_options_are_spelled_out_and_checked():
    assert "max_events: float | None = None" in plain(render_doc(foragesim.sweep))
    with pytest.raises(TypeError, match="rule"):
        foragesim.sweep("diet-choice", {"predator.mortality": [7]}, rule=print)
    with pytest.raises(foragesim.InputError, match="--workers"):
        foragesim.run("diet-choice", workers=0)
