"""Open a report in headless Chromium."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

_NAMES = ("chromium", "chromium-browser", "google-chrome")


@contextmanager
def open_page(path):
    """Also asserts: every figure is drawn, no console error, no network request."""
    browser_path = next(filter(None, map(shutil.which, _NAMES)), None)
    if browser_path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=browser_path, args=["--disable-quic"]
        )
        page, problems, requests = browser.new_page(), [], []
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        folded = page.evaluate("document.body.scrollHeight")
        assert folded < 6 * page.viewport_size["height"], "it is a few screens long"
        page.evaluate(
            "document.querySelectorAll('details').forEach(d => d.open = true)"
        )
        figures = page.locator("figure svg").all()
        assert figures
        for figure in figures:
            assert figure.bounding_box()["height"] > 100
            assert figure.locator("path[clip-path]").count() > 3
        yield page
        assert (problems, requests) == ([], [path.as_uri()])
        browser.close()
