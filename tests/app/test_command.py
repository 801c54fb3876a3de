import socket
from importlib.metadata import PackageNotFoundError

import pytest

from foragesim.app import server


@pytest.fixture
def installed(monkeypatch):
    monkeypatch.setattr(server, "version", lambda name: "1")


def test_it_listens_on_loopback_alone():
    with server.listen(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


def test_a_port_in_use_is_named(command, installed):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        outcome = command("app", "--port", port, "--no-browser")
    assert outcome.status == 2
    assert f"--port {port}: that port is in use" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--port", 70000], "up to 65535"),
        (["diet-choise", "--port", 0], "Did you mean 'diet-choice'"),
        (["handled-prey", "--size", 1e7, "--port", 0], "Lower the size"),
        (["handled-prey", "--epsilon", 0, "--port", 0], "epsilon"),
        (["--size", 5], "Name one"),
    ],
)
def test_bad_input_is_refused_before_the_page_starts(command, installed, arguments, message):
    outcome = command("app", *arguments, "--no-browser")
    assert outcome.status == 2
    assert message in outcome.err


def test_a_missing_extra_says_how_to_install_it(command, monkeypatch):
    def absent(name):
        raise PackageNotFoundError(name)

    monkeypatch.setattr(server, "version", absent)
    outcome = command("app")
    assert outcome.status == 1
    assert 'pip install ".[app]"' in outcome.err


def test_assets_of_another_version_are_refused(command, monkeypatch):
    monkeypatch.setattr(server, "version", lambda name: "1" if name == "solara" else "2")
    assert "cannot work offline" in command("app").err
