"""Fixtures that drive the system's Chromium. Import both `browser` and `browser_page`."""

import shutil

import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="module")
def browser():
    # Not for the session: Playwright runs an event loop, which other tests could not share.
    executable = next(filter(None, map(shutil.which, NAMES)), None)
    if executable is None:
        pytest.skip(f"no browser is installed; looked for {', '.join(NAMES)}")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=executable)
        yield chromium.new_context(offline=True)
        chromium.close()


@pytest.fixture
def browser_page(browser):
    """A tab without a network. The test fails if the page logs an error or a warning."""
    page, complaints = browser.new_page(), []
    page.on("pageerror", lambda error: complaints.append(error.stack))
    page.on("console", lambda m: m.type in ("error", "warning") and complaints.append(m.text))
    yield page
    page.close()
    assert complaints == []
