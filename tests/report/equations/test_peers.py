"""deSolve and libRoadRunner give our solution from what we print.

If libRoadRunner is in another environment, name its Python in ROADRUNNER_PYTHON.
"""

import os
import shutil
import subprocess
import sys
from io import StringIO

import pandas as pd
import pytest

from foragesim import equations, load, solve
from tests.report.equations import models

pytestmark = pytest.mark.study

_ROADRUNNER = """
import sys
import roadrunner

runner = roadrunner.RoadRunner(sys.argv[1])
runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-13
for row in runner.simulate(0, float(sys.argv[2]), int(sys.argv[3]), sys.argv[4:]):
    print(*map(float, row), sep=",")
"""


def output(*command):
    done = subprocess.run([*map(str, command)], capture_output=True, timeout=300, encoding="utf-8")
    if "no package called" in done.stderr or "No module named 'roadrunner'" in done.stderr:
        pytest.skip("deSolve or libRoadRunner is not installed")
    assert done.returncode == 0, done.stderr
    return StringIO(done.stdout)


def desolve(result, folder):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    (folder / "model.R").write_text(result.r, "ascii")
    return pd.read_csv(output("Rscript", folder / "model.R"))


def roadrunner(result, folder):
    libsbml, scenario = pytest.importorskip("libsbml"), result.scenario
    (folder / "model.xml").write_text(result.sbml, "utf-8")
    document = libsbml.readSBMLFromString(result.sbml)
    model = document.getModel()
    ids = {each.getName(): each.getId() for each in (*model.species, *model.parameters)}
    python = os.environ.get("ROADRUNNER_PYTHON", sys.executable)
    span = (scenario.duration, scenario.samples, *(ids[name] for name in scenario.species))
    table = output(python, "-c", _ROADRUNNER, folder / "model.xml", *span)
    return pd.read_csv(table, names=scenario.species)


def gap(theirs, scenario, **options):
    """The largest difference, relative to each species' greatest density."""
    species = list(scenario.species)
    ours = solve(scenario, **options).meanfield[species]
    assert len(theirs) == len(ours)
    return float(((theirs[species] - ours).abs() / ours.max()).to_numpy().max())


SMOOTH = {
    name: getattr(models, name)
    for name in ("HOLLING", "QUARRELS", "SEASONS_AND_STAGES", "AWKWARD", "AWKWARD_COMMUNITY")
} | {
    "fixed shares": load("patch-fixed-shares"),
    "gradual": load("diet-choice", {"predator.diet": "gradual", "predator.precision": 4}),
}
peers = pytest.mark.parametrize("peer", [desolve, roadrunner])


@peers
@pytest.mark.parametrize("name", SMOOTH)
def test_a_peer_gives_our_solution(peer, name, tmp_path):
    found = gap(peer(equations(SMOOTH[name]), tmp_path), SMOOTH[name])
    print(f"{peer.__name__}, {name}: {found:.1e}")
    assert found < 1e-6


@peers
def test_a_peer_tells_a_slightly_different_model_apart(peer, tmp_path):
    other = models.HOLLING.with_values({"parameters.h": 0.3003})
    assert gap(peer(equations(other), tmp_path), models.HOLLING) > 1e-5


@peers
def test_a_peer_solves_the_structured_model(peer, tmp_path):
    options = {"model": "structured", "epsilon": 0.1}
    assert gap(peer(equations(models.CUBIC, **options), tmp_path), models.CUBIC, **options) < 1e-5


def test_r_steps_through_generations(tmp_path):
    scenario = load("host-parasitoid")
    assert gap(desolve(equations(scenario), tmp_path), scenario) < 1e-12


@pytest.mark.filterwarnings("ignore:.*does not slide")
def test_rs_fixed_steps_come_near_a_sliding_path(tmp_path):
    scenario = load("diet-choice")
    found = gap(desolve(equations(scenario), tmp_path), scenario)
    print(f"fixed steps: {found:.1e}")
    assert found < 1e-2
