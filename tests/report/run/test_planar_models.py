import pytest

import foragesim
from foragesim.agents.ensemble import run_ensemble
from foragesim.comparison.kinds import solve_model
from foragesim.comparison.side_by_side import SideBySide
from foragesim.comparison.sizing import Planner
from foragesim.report.run import planar_models as handled


def side_by_side(name, values):
    scenario = foragesim.load(name, {"agents.replicates": 8} | values)
    setup, replicates = Planner(scenario).plan("exact")
    solution = solve_model(scenario, "structured", setup.epsilon)
    return SideBySide(scenario, [solution], solution, [run_ensemble(setup, replicates, 1)])


def test_agents_lie_nearer_b1_than_its_approximations():
    (section,) = handled.sections(side_by_side("handled-prey", {}))
    bias = section.parts[4].set_index("model")["bias"]
    assert bias["(B.1)"] < bias.drop("(B.1)").min() / 2
    assert set(section.parts[-1]["stability"]) == {"stable"}


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("handled-prey", {"agents.epsilon": 0.5}),
        ("handled-prey", {"prey.mite.handling_time": 0}),
        ("diet-choice", {"agents.epsilon": 1}),
    ],
)
def test_other_runs_have_no_such_section(name, values):
    assert handled.sections(side_by_side(name, values | {"agents.size": 20})) == []
