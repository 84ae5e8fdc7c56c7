import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def browser(needs):
    needs("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(browser):
    """A phone. Any script error, blocked script, or request to another place fails the test."""
    page, problems = browser.new_page(viewport={"width": 360, "height": 740}), []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda line: "Failed to load" in line.text or problems.append(line.text))
    own = "file:", "data:", "http://127.0.0.1:"
    page.on("request", lambda request: request.url.startswith(own) or problems.append(request.url))
    yield page
    spills = page.evaluate("document.documentElement.scrollWidth > innerWidth")
    page.close()
    assert (problems, spills) == ([], False)
