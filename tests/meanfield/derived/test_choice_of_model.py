"""Which of a food web's models each command means."""

import pytest

import foragesim
from foragesim import InputError
from foragesim.comparison.sizing import Planner
from foragesim.comparison.validation.study import _settle_target
from foragesim.comparison.validation.target import find_target
from tests.meanfield.derived import examples, webs
from tests.meanfield.derived.webs import web

QUARRELS = examples.quarrels().retimed(3)


@pytest.fixture
def judged(monkeypatch):
    """What `validate` would judge, and its notes, with no individuals run."""

    def settle(question, _):
        target, _, notes = _settle_target(Planner(question.scenario), question)
        return target.solution.model, " ".join(notes)

    monkeypatch.setattr("foragesim.api.validate.conduct", settle)
    return lambda scenario, **options: foragesim.validate(scenario, workers=1, **options)._study


def test_solve_gives_the_derived_model_unless_there_are_no_events():
    assert "derived from the events" in str(foragesim.solve(QUARRELS))
    assert foragesim.solve(QUARRELS, model="written").summary["model"] == "written"
    assert foragesim.solve(examples.harvest().retimed(1)).summary["model"] == "written"
    for command in (foragesim.solve, foragesim.validate):
        with pytest.raises(InputError, match="has no written model"):
            command(examples.hiding(), model="written")


def test_validate_judges_the_written_model_unless_the_classical_one_is_named(judged):
    assert judged(QUARRELS)[0] == "written"
    assert judged(QUARRELS, model="classical")[0] == "classical"
    assert judged(QUARRELS.without_trial())[0] == "classical"


def test_without_a_classical_model_the_structured_one_is_judged_and_the_reason_given(judged):
    model, findings = judged(web(webs.CONFORMISTS, duration=0.1))
    assert model == "structured"
    assert "as the fast events of herd have more than one equilibrium" in findings


def test_the_individuals_own_model_ignores_what_is_on_trial():
    planner = Planner(QUARRELS)
    assert (planner.trial.model, planner.classical.model) == ("written", "classical")
    planner = Planner(examples.diet(b=0).retimed(1).with_values({"equations.sliding": "convex"}))
    assert "convex" in planner.trial.notes[0]
    assert "convex" not in planner.classical.notes[0]


def test_equations_alone_are_judged_against_a_community_from_its_start():
    community = foragesim.load("handled-prey")
    prey, predator = community.species
    species = {predator: {"initial": 99}, prey: {"initial": 99}}
    claim = web(species, equations={f"{prey}'": 0, f"{predator}'": 1})
    target = find_target(community, claim, claim.model_on_trial, None)
    start = community.initial_densities
    assert target.path[-1] == pytest.approx([start[0], start[1] + community.duration])
    assert "starts from the densities of handled-prey" in target.solution.notes[-1]


@pytest.mark.parametrize("command", ["simulate", "run", "validate", "response"])
def test_commands_that_need_individuals_refuse_equations_alone(command):
    with pytest.raises(InputError, match="has no events, and so no individuals"):
        getattr(foragesim, command)(examples.harvest())
