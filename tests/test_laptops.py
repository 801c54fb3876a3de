"""Terminals, shells and notebooks unlike those that the code is written on."""

import ast
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import foragesim
from foragesim.scenarios.terminal import printable

ROOT = Path(__file__).parents[1]
SHORT = {"duration": 1, "agents.epsilon": 1}
SOURCES = sorted((ROOT / "foragesim").rglob("*.py"))


def stream(encoding):
    return io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)


def python(code, folder, **environment):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done


def texts(path):
    """The strings of a source file, but for its docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    documentation = {node.value for node in nodes if isinstance(node, ast.Expr)}
    constants = (n for n in nodes if isinstance(n, ast.Constant) and n not in documentation)
    return [node.value for node in constants if isinstance(node.value, str)]


@pytest.fixture(scope="module")
def result():
    return foragesim.solve(foragesim.load("diet-choice", SHORT))


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("ascii", "Krivan: epsilon = 1, lambda h <= 2 x 10^-5 +/- x1, \\u866b"),
        ("cp1252", "Krivan: epsilon = 1, lambda h <= 2 × 10^-5 ± x1, \\u866b"),
        ("cp437", "Krivan: ε = 1, lambda h ≤ 2 x 10^-5 ± x1, \\u866b"),
        ("utf-8", "Křivan: ε = 1, λh ≤ 2 × 10⁻⁵ ± x₁, 虫"),
    ],
)
def test_only_what_a_stream_lacks_is_spelt_out(monkeypatch, encoding, expected):
    monkeypatch.setattr(sys, "stdout", stream(encoding))
    assert printable("Křivan: ε = 1, λh ≤ 2 × 10⁻⁵ ± x₁, 虫") == expected


def test_every_symbol_of_the_messages_has_a_spelling(monkeypatch):
    monkeypatch.setattr(sys, "stdout", stream("ascii"))
    printing = [path for path in SOURCES if not {"app", "scenarios", "tables"} & set(path.parts)]
    letters = {letter for path in printing for text in texts(path) for letter in text}
    assert {one for one in letters if "\x7f" < one < "\u3000" and "\\" in printable(one)} == set()


def test_results_and_scenarios_print_on_a_stream_made_later(monkeypatch, result):
    monkeypatch.setattr(sys, "stdout", stream("cp1252"))
    monkeypatch.setattr(type(result), "findings", ["At ε = 1 it holds."])
    print(result, foragesim.load("diet-choice"))
    printed = sys.stdout.buffer.getvalue().decode("cp1252")
    assert all(words in printed for words in ("epsilon = 1", "Krivan", "capacity = 8"))


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_help_warnings_errors_and_findings_are_readable(tmp_path, encoding):
    code = """
import contextlib, warnings, foragesim
print(*["at \\u03b5 = 1"])
warnings.warn("a large \\u03b5")
from foragesim.cli.main import main
for line in ("run --help", "list", "show diet-choice --set predator.diet=gradual"):
    with contextlib.suppress(SystemExit):
        main(line.split())
"""
    done = python(code, tmp_path, PYTHONIOENCODING=encoding)
    shown = (done.stdout + done.stderr).decode(encoding)
    for words in ("at epsilon = 1", "a large epsilon", "epsilon: how", "Krivan", "needs its mu"):
        assert words in shown


def test_a_notebook_shows_a_scenario_with_its_words_as_text():
    page = foragesim.load("diet-choice", {"title": "<b>mine</b>"})._repr_html_()
    assert all(words in page for words in ("&lt;b&gt;mine", "prey.preferred", "mortality = 8"))


def test_pyplot_gets_the_figure_of_plot_and_no_other(result, tmp_path):
    plt.switch_backend("agg")
    plt.close("all")
    result.save(tmp_path)
    result._repr_html_()
    assert plt.get_fignums() == []
    figure = result.plot()
    assert [plt.figure(number) for number in plt.get_fignums()] == [figure]
    plt.close("all")


@pytest.mark.slow
def test_a_notebook_shows_each_figure_once(tmp_path):
    manager = pytest.importorskip("jupyter_client.manager")
    pytest.importorskip("ipykernel")
    environment = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}
    environment |= {"PYTHONPATH": str(ROOT), "IPYTHONDIR": str(tmp_path)}
    kernel, client = manager.start_new_kernel(cwd=tmp_path, env=environment)

    def pictures(cell):
        outputs = []
        reply = client.execute_interactive(cell, output_hook=outputs.append, timeout=120)
        assert reply["content"]["status"] == "ok", reply["content"]
        return sum("image/png" in output["content"].get("data", ()) for output in outputs)

    cells = {
        f"import foragesim as f; result = f.solve(f.load('diet-choice', {SHORT}))": 0,
        "result.plot()": 1,
        "import matplotlib.pyplot as plt; plt.show()": 0,
        "result.plot()\nplt.show()": 1,
        "figure = result.plot(); plt.title('mine'); plt.show()": 1,
        "result.plot() ": 1,
        "result.save('out'); plt.show()": 0,
        "result": 0,  # its picture is inside its HTML
    }
    try:
        assert {cell: pictures(cell) for cell in cells} == cells
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)


def test_a_single_replicate_has_a_plain_legend():
    scenario = foragesim.load("diet-choice", SHORT)
    figure = foragesim.simulate(scenario, engine="mesa", size=10, replicates=1, workers=1).plot()
    labels = [text.get_text() for legend in figure.legends for text in legend.get_texts()]
    plt.close(figure)
    assert labels
    assert not any("['" in label for label in labels)


def test_a_missing_argument_is_named(command):
    outcome = command("run")
    assert outcome.status == 2
    assert "Missing argument" in outcome.err


def advice():
    """Each command that a page or a message tells people to type."""
    start = r"(?:pip install|foragesim [a-z]+|make|--set|--vary) "
    for page in [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]:
        text = page.read_text(encoding="utf-8")
        yield from re.findall(rf"`({start}[^`]*)`", text)
        for block in re.findall(r"^```sh\n(?!#!)(.*?)^```", text, re.MULTILINE | re.DOTALL):
            yield from block.splitlines()
    for path in SOURCES:
        for text in texts(path):
            yield from re.findall(r"(?:pip install|--set|--vary) (?:\"[^\"]*\"|\S+)", text)


def test_advice_can_be_typed_into_cmd_powershell_and_zsh():
    # cmd.exe knows no single quotes, comments or final backslash, PowerShell 5 no &&, and zsh
    # takes brackets and stars for file patterns.
    unportable = re.compile(r"['#*\[$;]|&&|\\$")
    commands = list(advice())
    assert len(commands) > 30
    assert [line for line in commands if unportable.search(re.sub(r'"[^"]*"', "", line))] == []


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_the_demo_installs_no_extras_and_shows_progress(tmp_path):
    plan = subprocess.check_output(["make", "-n", "demo", f"VENV={tmp_path}"], cwd=ROOT, text=True)
    (install,) = [line for line in plan.splitlines() if "pip install" in line]
    assert install.endswith(" .")
    assert "--quiet" not in install
