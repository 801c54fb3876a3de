"""The manual's links lead somewhere, and its commands and code run."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

from foragesim.cli.main import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def commands(page):
    """Those of code blocks and of tables, each with the exit status that its row states."""
    text = page.read_text(encoding="utf-8")
    pattern = r"^```sh\n((?s:.*?))^```|^\| `(foragesim [^`]*)` \|(?: \w+: (\d))?"
    for block, cell, status in re.findall(pattern, text, re.MULTILINE):
        for line in (block or cell).splitlines():
            if line.startswith("foragesim "):
                yield line, int(status or 0)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^):#]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), (path, anchor)


@each_page
def test_commands_use_options_that_exist(page):
    for line, _ in commands(page):
        _, name, *words = shlex.split(line, comments=True)
        known = {option for p in get_command(app).commands[name].params for option in p.opts}
        assert {word for word in words if word.startswith("--")} <= known | {"--help"}, line


@pytest.mark.study
@each_page
def test_commands_and_code_run(page, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "capture_output": True}
    for line, status in commands(page):
        if not line.startswith("foragesim app"):  # it serves until stopped; see tests/app
            done = subprocess.run(line, shell=True, text=True, **options)
            assert done.returncode == status, (line, done.stderr)
    code = "\n".join(blocks(page, "python"))
    done = subprocess.run([sys.executable, "-c", code], text=True, **options)
    assert done.returncode == 0, done.stderr
