"""The board in Chromium: opening and panning a large plan, and answering a drop."""

import argparse
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from commands import fmsim
from peers import header, row, setting
from playwright.sync_api import Browser, Page, sync_playwright

from fmsim.examples import example_folder

_GANTT = "const gantt = document.getElementById('gantt').gantt"
# Each frame is read back, so that the count waits for it to be really drawn.
_PAN = f"""async () => {{
    {_GANTT}, began = performance.now();
    for (let frame = 0; frame < 120; frame++) {{
        gantt.pan(frame % 60 < 30 ? 6 : -6);
        await new Promise(requestAnimationFrame);
        gantt.canvas.getContext("2d").getImageData(0, 0, 1, 1);
    }}
    return 120_000 / (performance.now() - began);
}}"""
_IN_VIEW = f"""() => {{
    {_GANTT}, canvas = gantt.canvas.getBoundingClientRect();
    return gantt.rows.flatMap(row => row.items).map(item => gantt.boxOf(item))
        .filter(box => box.x > 150 && box.x < gantt.width - 200 && box.width > 12)
        .map(box => [canvas.x + gantt.gutter + box.x + 5, canvas.y + box.top + 5]);
}}"""
# From letting go until the frame after the page has the answer.
_ANSWER = """() => new Promise(resolve => addEventListener("pointerup", () => {
    const began = performance.now(), watcher = new MutationObserver(() => {
        if (!document.querySelector("#undo:enabled, .refusal")) return;
        watcher.disconnect();
        requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - began)));
    });
    watcher.observe(document.body, {subtree: true, childList: true});
}, {once: true, capture: true}))"""


@contextmanager
def served(shop: Path) -> Iterator[tuple[str, float]]:
    """Its address, and how long the command took to print that."""
    with tempfile.TemporaryDirectory() as folder:
        fmsim("plan", shop, "--time-limit", 3, "--db", db := f"{folder}/plans.db")
        command, began = (
            [sys.executable, "-m", "fmsim", "board", "--no-browser", "--db", db],
            time.perf_counter(),
        )
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as board:
            try:
                yield board.stdout.readline().split()[-1], time.perf_counter() - began
            finally:
                board.send_signal(signal.SIGINT)


def opened(browser: Browser, address: str) -> tuple[Page, float]:
    page, began = browser.new_page(viewport={"width": 1920, "height": 1080}), time.perf_counter()
    page.goto(address)
    page.wait_for_selector("body[data-ready]")
    return page, time.perf_counter() - began


def large(browser: Browser, shop: Path) -> None:
    with served(shop) as (address, starting):
        page, first = opened(browser, address)
        page.wait_for_timeout(5000)
        began = time.perf_counter()
        page.reload()
        page.wait_for_selector("body[data-ready]")
        again = time.perf_counter() - began
        near = page.evaluate(_PAN)
        page.click("#zoom-all")
        header(
            "the command starts",
            "on screen",
            "on a reload",
            "frames a second",
            "with all time in view",
        )
        row(
            f"{starting:.1f} s",
            f"{first:.1f} s",
            f"{again:.1f} s",
            f"{near:.0f}",
            f"{page.evaluate(_PAN):.0f}",
        )
        page.close()


def drops(browser: Browser, count: int) -> None:
    rng, times = random.Random(0), []
    with served(example_folder("machine-shop")) as (address, _):
        page = opened(browser, address)[0]
        page.wait_for_timeout(3000)
        while len(times) < count:
            x, y = rng.choice(page.evaluate(_IN_VIEW))
            page.evaluate(f"() => {{ window.answer = ({_ANSWER})(); }}")
            page.mouse.move(x, y)
            page.mouse.down()
            page.mouse.move(x + rng.choice([-1, 1]) * rng.randint(40, 140), y, steps=2)
            # No hand lets go at once.
            page.wait_for_timeout(300)
            page.mouse.up()
            milliseconds = page.evaluate("window.answer")
            if page.is_enabled("#undo"):
                times.append(milliseconds)
                page.click("#undo")
                page.wait_for_selector("#undo:disabled")
            else:
                page.click(".refusal button")
    header("drops that were kept", "median", "slowest")
    row(count, f"{median(times):.0f} ms", f"{max(times):.0f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("large_shop", type=Path)
    parser.add_argument("--drops", type=int, default=30)
    given = parser.parse_args()
    print(setting(), "\n")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        large(browser, given.large_shop)
        print()
        drops(browser, given.drops)


if __name__ == "__main__":
    main()
