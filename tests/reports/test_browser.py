"""The page in headless Chromium, opened from its file."""

import os
import shutil

import pytest

import voltarena

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    root = hasattr(os, "geteuid") and os.geteuid() == 0  # it starts as root only unsandboxed
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=CHROMIUM, args=OFFLINE, chromium_sandbox=not root
        )


@pytest.fixture
def opened(browser, copied, monkeypatch, hostile):
    """The depot's report, with hostile names in its scenes and pictures too, and its result.

    The test fails if the page complains or asks for anything but itself.
    """
    from matplotlib.figure import Figure

    from examples.new_world import Depot

    names = {"place_names": (hostile,), "activity_names": (hostile, "low")}
    scene = Depot.scene

    def renamed(world, index):
        return scene(world, index)._replace(clock=f"{world.steps_done} {hostile}", **names)

    monkeypatch.setattr(Depot, "scene", renamed)
    monkeypatch.setattr(Depot, "pictures", lambda *_: {hostile: Figure(figsize=(1, 1))})
    folder = copied("evaluate")
    address = voltarena.report(folder).as_uri()
    page, complaints, requests = browser.new_page(offline=True), [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error.message))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    page.wait_for_selector("[data-ready]")
    yield page, voltarena.load_result(folder)
    page.close()
    assert not complaints
    assert [url for url in requests if not url.startswith("data:")] == [address]


def maps(page):
    return page.locator(".map").evaluate_all("maps => maps.map(map => map.toDataURL())")


def earned(page):
    texts = page.locator(".earned b").all_inner_texts()
    return [float(text.split()[0].replace("−", "-")) for text in texts]


def test_the_slider_the_choosers_and_play_drive_the_replay(opened, hostile):
    page, result = opened
    final = {label: entry["returns"][0] for label, entry in result["policies"].items()}
    at_start = maps(page)
    assert earned(page) == [0, 0] and at_start[0] == at_start[1]

    page.locator(".time").fill("5")
    assert page.inner_text(".clock").startswith("5 ")
    assert len({at_start[0], *maps(page)}) == 3
    page.locator(".time").press("End")
    assert earned(page) == pytest.approx([final[hostile], final["optimum"]], abs=0.5)
    assert page.get_attribute(".returns", "aria-label").startswith("optimum leads by")

    page.locator(".choosers select").first.select_option(label="random")
    assert earned(page)[0] == pytest.approx(final["random"], abs=0.5)
    assert set(page.locator("figcaption b:visible").all_inner_texts()) == {"random", "optimum"}

    page.locator(".strip").first.click()
    assert page.input_value(".time") == "6"

    page.click(".speed")
    page.click(".speed")
    page.click(".play")
    page.locator(".clock", has_text="12 ").wait_for()
    assert page.inner_text(".play") == "Play"


def test_names_stay_text_and_the_page_fits_a_phone(opened, hostile):
    page, _ = opened
    page.set_viewport_size({"width": 360, "height": 740})
    for place in ("h1", "tbody", ".clock", ".activities", ".places", "figcaption", "option"):
        assert hostile in page.locator(place).first.text_content()
    assert page.evaluate("window.hacked") is None
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator("img").evaluate_all("all => all.every(image => image.naturalWidth > 0)")
    page.locator(".plot").first.click()
    assert page.is_visible("#zoom img")
