"""The rendered site in a real browser, opened from its folder with the network switched off."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

SITE = Path(__file__).parents[1] / "_site"
BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
pytestmark = [
    pytest.mark.skipif(BROWSER is None, reason="Install Chromium or Chrome to test the site in a browser."),
    pytest.mark.skipif(not SITE.is_dir(), reason="Run `make docs` first, to render the site."),
]


def test_mathematics_search_contents_and_download_work_offline():
    (chapter,) = SITE.glob("*_specs/nonparametric.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=BROWSER, args=["--disable-background-networking"]
        )
        page, asked = browser.new_page(offline=True, viewport={"width": 1280, "height": 800}), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(chapter.as_uri())
        page.evaluate("MathJax.startup.promise")

        assert page.locator(".math mjx-container").count() == page.locator(".math").count() > 20
        assert page.locator("[data-mjx-error]").count() == 0
        assert page.locator("#quarto-margin-sidebar a").first.is_visible()
        notebook = chapter.with_name(page.locator(".download a").get_attribute("href"))
        assert "#| default_exp specs.nonparametric" in notebook.read_text("utf-8")

        page.locator(".smalldocs-search input:visible").first.fill("willingness to pay")
        page.locator("a.search-result").first.click()
        page.wait_for_load_state()
        assert "willingness to pay" in page.inner_text("main").lower()
        assert not [url for url in asked if not url.startswith(("file:", "data:"))]
