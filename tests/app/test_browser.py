"""The page in headless Chromium, as a hand-out and live, with every other host shut off.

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
from foragesim.app.lessons import LESSONS

pytestmark = pytest.mark.browser

TITLE = '</script><!-- <img src=x onerror="console.error(1)"> {style} $x$ **ours**'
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
    with (home / "errors").open("w+") as errors:
        process = subprocess.Popen(
            command,
            cwd=home,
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
def marked_up():
    data = foragesim.load("handled-prey", {"title": TITLE, "description": TITLE}).as_dict()
    return foragesim.load(data | {"prey": {PREY: data["prey"]["mite"]}, "agents": {"size": 40}})


@pytest.fixture(scope="module")
def address(tmp_path_factory, marked_up):
    home = tmp_path_factory.mktemp("home")
    (home / "ours.toml").write_text(marked_up.as_toml(), encoding="utf-8")
    with serving("ours.toml", home) as address:
        yield address


@pytest.fixture(scope="module")
def handout(tmp_path_factory):
    return foragesim.handout().save(tmp_path_factory.mktemp("class")) / "handout.html"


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
def visit(browser):
    """Opens an address, and allows no request that does not start with it."""
    outside, errors, context = [], [], browser.new_context()
    context.set_default_timeout(90_000)

    def visit(address, width=1366, height=768):
        def route(route):
            if route.request.url.startswith(address.partition("#")[0]):
                return route.continue_()
            outside.append(route.request.url)
            return route.abort()

        context.route("**/*", route)
        context.set_offline(address.startswith("file:"))
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": height})
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.goto(address)
        return ready(page)

    yield visit
    context.close()
    assert outside == []
    assert errors == []


def ready(page):
    page.wait_for_selector("#panels[aria-busy=false] canvas")
    return page


def plots(page):
    return page.locator("canvas").evaluate_all("all => all.map(each => each.toDataURL())")


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("button", name=name, exact=True).click()
    return Path(started.value.path())


@pytest.mark.parametrize("window", [(1366, 768), (360, 740)], ids=["laptop", "phone"])
def test_every_lesson_plays_from_disk(visit, expect, handout, window):
    assert handout.stat().st_size < 15e6
    page = visit(handout.as_uri(), *window)
    for name, lesson in LESSONS.items():
        page.select_option("#menu", name)
        expect(page.locator("h1")).to_have_text(lesson.heading)
        assert ready(page).url.endswith(f"#{name}")
        expect(page.locator("#check")).to_be_disabled()
        assert "equations" not in page.locator(".legend").all_inner_texts()[0]
        page.locator("#choices input").nth(lesson.right - 1).check()
        at_first = plots(page)

        page.click("#play")
        expect(page.locator("#clock")).to_have_text(re.compile(r"time [0.]*[1-9][\d.]* of"))
        page.evaluate("for (let i = 0; i < 20; i++) player.seek(i / 20)")
        page.locator("#position").fill("1000")
        expect(page.locator("#play")).to_have_text("Replay")
        at_last = plots(page)
        assert sum(a != b for a, b in zip(at_first, at_last, strict=True)) >= 3
        key, play = (page.locator(each).first.bounding_box() for each in ("figure", "#play"))
        assert key["y"] - play["y"] < 150
        assert page.evaluate("document.documentElement.scrollWidth") <= window[0]

        page.locator("#controls input:not(:checked)").first.click()
        assert plots(ready(page))[0] != at_last[0]
        page.click("#check")
        expect(page.locator("#verdict")).to_contain_text("You were right")
        page.click("#restore")
        assert plots(ready(page)) == at_first
    assert pd.read_csv(download(page, "This run"))["replicate"].nunique() == 12


def test_a_panel_with_no_room_draws_without_error(visit, handout):
    page = visit(f"{handout.as_uri()}#sliding")
    page.add_style_tag(content=".plot { flex: 0 0 4px }")
    page.locator("#position").fill("300")
    assert page.locator("canvas").nth(1).bounding_box()["height"] == 4


def test_markup_in_a_handout_stays_text(visit, expect, marked_up, tmp_path):
    folder = foragesim.handout(marked_up, workers=1).save(tmp_path)
    page = visit((folder / "handout.html").as_uri())
    expect(page.locator("h1")).to_have_text(TITLE)
    expect(page.locator("#about")).to_have_text(TITLE)
    expect(page.locator("#panels")).to_contain_text(f"handling {PREY}")
    assert page.locator("img").count() == 0
    assert "<img" not in (folder / "notes.html").read_text(encoding="utf-8")


def test_the_live_page_records_a_change_and_explains_a_refusal(visit, expect, address):
    page = visit(f"{address}/")
    expect(page.locator("h1")).to_have_text(TITLE)
    slider = page.get_by_label("predator: mortality")
    slider.fill(slider.get_attribute("max"))
    expect(page.locator("#panels")).to_contain_text("before your change")
    page.locator("#position").fill("1000")
    expect(page.locator("#status")).to_contain_text("'predator' died out")
    saved = tomllib.loads(download(page, "Scenario").read_text(encoding="utf-8"))
    assert (saved["predator"]["mortality"], saved["title"]) == (4, TITLE)
    assert pd.read_csv(download(page, "Equations"))["predator"].iloc[-1] < 1e-6

    page.select_option("#menu", "proportional-attacks")
    expect(page.locator("#clock")).to_contain_text("generation 0")
    fecundity = ready(page).get_by_label("host: fecundity")
    before = fecundity.input_value()
    fecundity.fill("0")
    expect(page.locator("#status")).to_contain_text("Give a fecundity above 1")
    expect(fecundity).to_have_value(before)
