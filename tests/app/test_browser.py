"""The page in headless Chromium, from a fresh home folder and with every other host shut off.

Chromium is taken from FORAGESIM_CHROMIUM, or else from PATH.
"""

import os
import re
import shutil
import signal
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

import foragesim

pytestmark = pytest.mark.browser

TITLE = '<img src=x onerror="console.error(1)"> {{ 6 * 7 }} $x$ **ours**'
PREY = "<i>{{ mite }}</i>"
QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
QUIET += " --disable-component-update --disable-sync"

# The command, in a process that reports and refuses any attempt to reach out.
GUARDED = """
import sys

def refuse(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname", "socket.sendto"):
        print("reached out:", event, arguments, file=sys.stderr)
        raise OSError("the network is closed")

sys.addaudithook(refuse)
from foragesim.cli.main import main
main()
"""


@contextmanager
def serving(scenario, home):
    command = [sys.executable, "-c", GUARDED, "app", scenario, "--port", "0", "--no-browser"]
    homes = {name: str(home) for name in ("HOME", "SOLARA_HOME", "XDG_CACHE_HOME")}
    # Solara behaves differently when it sees that pytest is running.
    settings = {k: v for k, v in os.environ.items() if not k.startswith(("PYTEST", "SOLARA"))}
    with (home / "errors").open("w+") as errors:
        process = subprocess.Popen(
            command,
            cwd=home,
            env=settings | homes,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
        )
        try:
            found = re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())
            assert found, (home / "errors").read_text()
            yield found[0]
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
        finally:
            process.kill()
            process.communicate()
    assert (home / "errors").read_text() == ""


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    data = foragesim.load("handled-prey", {"title": TITLE, "description": TITLE}).as_dict()
    data["prey"] = {PREY: data["prey"]["mite"]}
    (home / "ours.toml").write_text(foragesim.load(data).as_toml(), encoding="utf-8")
    with serving("ours.toml", home) as address:
        yield address


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("FORAGESIM_CHROMIUM") or next(filter(None, map(shutil.which, names)), "")
    assert path, "Install Chromium, or set FORAGESIM_CHROMIUM to its path."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET.split())


@pytest.fixture(scope="module")
def expect():
    from playwright.sync_api import expect

    expect.set_options(timeout=90_000)
    return expect


@pytest.fixture
def page(browser, address, expect):
    local, outside, errors = [], [], []

    def route(route):
        if route.request.url.startswith(f"{address}/"):
            local.append(route.request.url)
            route.continue_()
        else:
            outside.append(route.request.url)
            route.abort()

    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(90_000)
    context.route("**/*", route)
    page, sockets = context.new_page(), []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("websocket", lambda socket: sockets.append(socket.url))
    page.goto(address)
    expect(page.locator(".clock")).to_have_text("time 0 of 20")
    yield page
    context.close()
    assert any("/_solara/cdn/" in url for url in local)  # so the scripts did pass through `route`
    assert {url.split("/")[2] for url in sockets} == {address.split("/")[2]}
    assert outside == []
    assert errors == []


def press(page, name):
    page.locator("button", has_text=name).click()


def choose(page, label):
    page.locator(".v-select").click()
    option = page.get_by_role("option", name=label)
    page.locator(".v-menu__content").hover()
    while not option.count():  # a long menu is filled in as it scrolls
        page.mouse.wheel(0, 400)
    option.first.click()


def slide_to_the_end(page, label):
    track = page.locator(".knob", has_text=label).first.locator(".v-slider")
    track.scroll_into_view_if_needed()
    track.click(position={"x": track.bounding_box()["width"] - 1, "y": 8})


def plots(page):
    return page.locator("figure .plot").evaluate_all("plots => plots.map(plot => plot.innerHTML)")


def all_differ(earlier, later):
    return len(later) == 4 and all(a != b for a, b in zip(earlier, later, strict=True))


def download(page, name):
    with page.expect_download() as started:
        press(page, name)
    return Path(started.value.path())


def test_play_pause_step_reset_slide_and_download(page, expect):
    clock, at_first = page.locator(".clock"), plots(page)
    expect(page.locator("h1")).to_have_text(TITLE)
    expect(page.locator(".group").last).to_have_text(f"prey: {PREY}")
    assert page.locator(".foragesim img").count() == 0

    press(page, "Step")
    expect(clock).to_have_text("time 0.1 of 20")
    assert list(pd.read_csv(download(page, "Agents"))["time"]) == [0, 0.1]
    press(page, "▶")
    expect(clock).to_have_text(re.compile(r"time [1-9]"))
    press(page, "❚❚")
    expect(page.get_by_role("button", name="Step")).to_be_enabled()
    assert all_differ(at_first, plots(page))
    assert 1 <= pd.read_csv(download(page, "Agents"))["time"].max() < 20

    press(page, "Reset")
    expect(clock).to_have_text("time 0 of 20")
    assert plots(page) == at_first

    slide_to_the_end(page, "mortality")
    expect(page.get_by_text("before the change")).to_be_visible()
    assert plots(page)[1] != at_first[1]
    saved = tomllib.loads(download(page, "Scenario").read_text(encoding="utf-8"))
    assert (saved["predator"]["mortality"], saved["title"]) == (4, TITLE)
    assert pd.read_csv(download(page, "Equations"))["predator"].iloc[-1] < 1e-6
    press(page, "▶")
    expect(page.locator(".status .warning")).to_contain_text("'predator' died out")


def test_every_kind_plays_and_a_finished_run_can_be_changed(page, expect):
    clock = page.locator(".clock")
    kinds = {"3. How": "7", "5. When": "10", "slow-mixing": "20", "host-parasitoid": "30"}
    press(page, "▶")  # and it goes on playing as the scenario changes
    for label, end in kinds.items():
        earlier = plots(page)
        choose(page, label)
        expect(clock).to_have_text(re.compile(rf" (?!0 )\S+ of {end}"))
        assert all_differ(earlier, plots(page))

    slide_to_the_end(page, "fecundity")
    expect(page.locator(".status .warning")).to_contain_text("exploded")
    choose(page, "1. Why")
    expect(page.locator(".lesson")).to_contain_text("Look for")
    press(page, "Step")
    expect(clock).to_have_text("time 0.035 of 7")


def test_a_refused_change_is_explained_and_undone(page, expect):
    choose(page, "proportional-attacks")
    fecundity = page.locator(".knob", has_text="fecundity")
    shown = fecundity.inner_text()
    fecundity.locator(".v-slider").click(position={"x": 1, "y": 8})
    expect(page.locator(".status .warning")).to_contain_text("Give a fecundity above 1")
    expect(fecundity).to_have_text(shown, use_inner_text=True)


def test_the_page_fits_a_small_projector(page, expect):
    page.set_viewport_size({"width": 1024, "height": 768})
    choose(page, "3. How")
    expect(page.locator("h1")).to_contain_text("Lesson 3")
    for part in page.locator("figure .plot, .player, .downloads").all():
        expect(part).to_be_in_viewport(ratio=0.99)
    assert all(plot.bounding_box()["height"] > 150 for plot in page.locator(".plot").all())
