import shutil

import pytest
from playwright.sync_api import sync_playwright

import faultbed
from faultbed.api import report_page
from faultbed.report.document.tables import MAX_UNFOLDED
from tests.report.stored import WITH_REPORTS

BROWSER = shutil.which("chromium") or shutil.which("google-chrome")
SPILLING = "document.documentElement.scrollWidth > innerWidth"
ROWS_SHOWN = "[...document.querySelectorAll('tbody:not(details *)')].map(t => t.rows.length)"
FIGURE_HEIGHTS = (
    "[...document.querySelectorAll('figure svg')].map(s => s.getBoundingClientRect().height)"
)


pytestmark = [pytest.mark.skipif(not BROWSER, reason="It needs Chromium."), pytest.mark.slow]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


def check(browser, result, folder):
    file = folder / "report.html"
    file.write_text(report_page(result), encoding="utf-8")
    complaints, requests = [], []
    page = browser.new_page(offline=True)
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda request: requests.append(request.url))
    page.goto(file.as_uri())
    for width in (1200, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert not page.evaluate(SPILLING)
        assert min(page.evaluate(FIGURE_HEIGHTS)) > (100 if width > 360 else 60)
        (opening,) = page.locator("header svg").all()
        box = opening.bounding_box()
        assert box["x"] + box["width"] <= width
        assert box["y"] < 600
    assert page.locator("header table").count() == 0
    assert (complaints, requests) == ([], [file.as_uri()])
    return page


def test_the_page_renders_with_no_errors_and_no_network(browser, small_run, tmp_path):
    page = check(browser, small_run, tmp_path)
    assert min(page.evaluate(FIGURE_HEIGHTS)) > 100


@pytest.mark.parametrize("folder", WITH_REPORTS, ids=lambda folder: folder.name)
def test_every_kind_opens_with_a_whole_figure_wide_and_narrow(browser, folder, tmp_path):
    page = check(browser, faultbed.load(folder), tmp_path)
    assert max(page.evaluate(ROWS_SHOWN), default=0) <= MAX_UNFOLDED
