"""Photograph a report's replay for the README. Run: python docs/images/headline.py REPORT.html"""

import os
import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

#: Where the slider stands.
STEP = 246

with sync_playwright() as playwright:
    browser = playwright.chromium.launch(
        executable_path=shutil.which("chromium"),
        chromium_sandbox=not (hasattr(os, "geteuid") and os.geteuid() == 0),
    )
    size = {"width": 1340, "height": 900}
    page = browser.new_page(viewport=size, device_scale_factor=1.5, offline=True)
    page.goto(Path(sys.argv[1]).resolve().as_uri())
    page.wait_for_selector("[data-ready]")
    page.locator(".time").fill(str(STEP))
    page.locator(".time").blur()
    page.locator(".player").screenshot(path=Path(__file__).with_suffix(".png"))
