"""The package as users get it, away from the checkout. Dependencies come from this environment."""

import os
import shutil
import site
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.install
ROOT = Path(__file__).parents[1]


def call(*arguments, **options):
    return subprocess.run(list(map(str, arguments)), check=True, text=True, **options)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_main_job_runs_beside_an_unrelated_agents_module(tmp_path, source):
    if source == "wheel":
        call(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path / "dist", ROOT)
        (package,) = (f"{wheel}[app]" for wheel in (tmp_path / "dist").glob("*.whl"))
    elif shutil.which("git") and (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("needs git and a clone")
    environment = tmp_path / "environment"
    python = environment / "bin/python"
    call(sys.executable, "-m", "venv", environment)
    call(python, "-m", "pip", "install", "--quiet", "--no-deps", package)
    (installed,) = environment.glob("lib/*/site-packages")
    (installed / "dependencies.pth").write_text("\n".join(site.getsitepackages()))

    work = tmp_path / "work"
    work.mkdir()
    (work / "agents.py").write_text("raise SystemExit('the wrong agents were imported')")
    options = {"cwd": work, "env": os.environ | {"PYTHONPATH": str(work)}}
    where = "import foragesim; print(foragesim.__file__)"
    assert str(installed) in call(python, "-c", where, capture_output=True, **options).stdout
    small = ("--size", 50, "--epsilon", 0.1, "--out", "out")
    call(environment / "bin/foragesim", "run", "diet-choice", *small, **options)
    assert "The diet that emerges" in (work / "out/report.html").read_text(encoding="utf-8")
    few = ("--set", "generations=2", "--size", 9, "--workers", 1, "--out", "class")
    call(environment / "bin/foragesim", "handout", "host-parasitoid", *few, **options)
    assert "class Player" in (work / "class/handout.html").read_text(encoding="utf-8")
