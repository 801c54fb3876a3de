import http.client
import json
import socket
import threading
from pathlib import Path

import pytest

import foragesim
from foragesim.app import server
from foragesim.app.handout import lesson_named
from foragesim.app.lessons import LESSONS
from foragesim.app.menu import lesson_entries, standard_entries
from foragesim.scenarios.loading import bundled_names


def test_it_listens_on_loopback_alone():
    with server.listen(0) as listener:
        assert listener.socket.getsockname()[0] == "127.0.0.1"


def test_a_port_in_use_is_named(command):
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
def test_bad_input_is_refused_before_the_page_starts(command, arguments, message):
    outcome = command("app", *arguments, "--no-browser")
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.parametrize(
    ("method", "path", "body", "headers", "status"),
    [
        ("GET", "/", None, {}, 200),
        ("GET", "/", None, {"Host": "elsewhere.example"}, 403),
        ("GET", "/lessons.toml", None, {}, 404),
        ("POST", "/open", '{"name": "handling"}', {}, 200),
        ("POST", "/open", '{"name": "handling"}', {"Origin": "http://elsewhere.example"}, 403),
        ("POST", "/open", '{"name": "mine.toml"}', {}, 400),
        ("POST", "/run", "[", {}, 400),
    ],
)
def test_the_server_answers_its_own_page_alone(method, path, body, headers, status):
    with server.listen(0) as listener:
        listener.entries = {entry.name: entry for entry in lesson_entries()}
        threading.Thread(target=listener.handle_request, daemon=True).start()
        connection = http.client.HTTPConnection(*listener.server_address, timeout=60)
        connection.request(method, path, body, headers)
        with connection.getresponse() as reply:
            assert reply.status == status


def test_a_handout_of_a_scenario_is_written_once(command):
    small = ("--set", "generations=3", "--size", 20, "--workers", 1)
    arguments = ("handout", "host-parasitoid", *small, "--out", "h")
    outcome = command(*arguments)
    assert outcome.status == 0, outcome.err
    assert "6 recorded runs" in outcome.out
    summary = json.loads(Path("h/summary.json").read_bytes())
    assert summary["files"] == ["handout.html", "notes.html"]
    assert len({run["finding"] for run in summary["runs"]}) > 1
    assert "--force" in command(*arguments).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["slidng"], "3 or sliding"),
        (["9"], "8 or chance"),
        (["3", "--seed", 1], "not the lessons"),
        (["--set", "duration=1"], "not the lessons"),
        (["harvest"], "harvest"),
    ],
)
def test_a_handout_refuses_bad_input(command, arguments, message):
    outcome = command("handout", *arguments)
    assert outcome.status == 2
    assert message in outcome.err


def test_a_handout_that_is_too_large_is_refused(monkeypatch):
    monkeypatch.setattr("foragesim.app.handout.MOST_BYTES", 1000)
    with pytest.raises(foragesim.InputError, match="fewer samples"):
        foragesim.handout(foragesim.load("host-parasitoid", {"generations": 2}), size=9, workers=1)


def test_the_menu_leaves_out_what_has_no_individuals():
    names = {entry.name for entry in standard_entries()}
    assert "quarrels" in names
    assert "harvest" in set(bundled_names()) - names


def test_no_lesson_hides_a_bundled_scenario():
    assert lesson_named(3) == lesson_named("sliding") == "sliding"
    assert not set(LESSONS) & set(bundled_names())
