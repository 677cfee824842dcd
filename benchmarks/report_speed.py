"""How long Chromium takes to open a shop's HTML report, until every chart is drawn."""

import argparse
import shutil
import tempfile
import time
from pathlib import Path
from statistics import median

from commands import fmsim
from playwright.sync_api import sync_playwright

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("shop", type=Path)
with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    report = Path(folder, "report.html")
    fmsim(
        "plan",
        parser.parse_args().shop,
        "--time-limit",
        1,
        "--report",
        report,
        "--db",
        f"{folder}/db",
    )
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
    seconds = []
    for _ in range(5):
        page, began = browser.new_page(offline=True), time.perf_counter()
        page.goto(report.as_uri())
        page.wait_for_selector("body[data-ready]")
        seconds.append(time.perf_counter() - began)
        page.close()
    print(f"opens in {median(seconds):.1f} s (at most {max(seconds):.1f} s)")
