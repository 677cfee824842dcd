"""Real Chromium, and finding things on a Gantt chart, which is a canvas."""

import shutil

import pytest

NASTY = "</script><img src=x onerror=alert(1)><b>$x^$ %{y}"
_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
_OWN = ("file:", "data:", "http://127.0.0.1:")


@pytest.fixture
def page():
    """The test fails on a script's error, a dialog, or a request to anywhere else."""
    from playwright.sync_api import expect, sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs chromium on the PATH")
    trouble = []

    def hear(message):
        # A refusal by the board's own server is logged as an error too.
        if message.type == "error" and "responded with a status of 4" not in message.text:
            trouble.append(message.text)

    # What a step waits for may first have to be compiled.
    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_QUIET)
        size = {"width": 1366, "height": 900}
        page = browser.new_context(viewport=size, timezone_id="America/Los_Angeles").new_page()
        page.set_default_timeout(120_000)
        page.on("console", hear)
        page.on("pageerror", trouble.append)
        page.on("dialog", trouble.append)
        page.on("request", lambda asked: asked.url.startswith(_OWN) or trouble.append(asked.url))
        yield page
        browser.close()
    assert not trouble, trouble


def gantt(page, expression, given=None):
    chart = "const gantt = document.getElementById('gantt').gantt"
    return page.evaluate(f"given => {{ {chart}; return {expression}; }}", given)


def box_of(page, **job):
    """Where on the page the first bar or trip is that has these values."""
    matches = "({job}) => Object.entries(given).every(([key, value]) => job[key] === value)"
    box = gantt(page, f"gantt.boxOf(gantt.rows.flatMap(row => row.items).find({matches}))", job)
    canvas = page.locator(".gantt-view canvas").bounding_box()
    return box | {
        "x": canvas["x"] + gantt(page, "gantt.gutter") + box["x"],
        "y": canvas["y"] + box["top"],
    }


def middle(box):
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def colour_at(page, **job):
    """What is really painted, near a bar's left end."""
    page.evaluate("new Promise(requestAnimationFrame)")
    box, canvas = box_of(page, **job), page.locator(".gantt-view canvas").bounding_box()
    at = [box["x"] - canvas["x"] + 5, middle(box)[1] - canvas["y"]]
    pixel = gantt(page, "[...gantt.canvas.getContext('2d').getImageData(...given, 1, 1).data]", at)
    return "#" + bytes(pixel[:3]).hex()
