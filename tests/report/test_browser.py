import shutil

import pytest
from playwright.sync_api import sync_playwright

from faultbed.api import report_page

BROWSER = shutil.which("chromium") or shutil.which("google-chrome")
SPILLING = "document.documentElement.scrollWidth > innerWidth"
FIGURE_HEIGHTS = (
    "[...document.querySelectorAll('figure svg')].map(s => s.getBoundingClientRect().height)"
)


@pytest.mark.skipif(not BROWSER, reason="It needs Chromium.")
@pytest.mark.slow
def test_the_page_renders_with_no_errors_and_no_network(small_run, tmp_path):
    file = tmp_path / "report.html"
    file.write_text(report_page(small_run), encoding="utf-8")
    complaints, requests = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER).new_page(offline=True)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(file.as_uri())
        for width in (1200, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert not page.evaluate(SPILLING)
            assert min(page.evaluate(FIGURE_HEIGHTS)) > 100
    assert (complaints, requests) == ([], [file.as_uri()])
