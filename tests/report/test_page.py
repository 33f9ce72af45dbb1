import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import faultbed
from faultbed import DebuggingGraph
from faultbed.analysis.assessment.summaries import Label
from faultbed.api import report_page
from faultbed.report import describe
from faultbed.report.document import Chart, Details, Document, Listing, Section
from faultbed.report.document.tables import TableBlock
from faultbed.report.document.wording import number
from faultbed.report.figures.campaign import predictions_and_truth
from faultbed.report.figures.style import panels, style_indices
from faultbed.report.figures.variants import by_level
from faultbed.report.page import to_html
from faultbed.results.fits import fit_result
from tests.report.stored import WITH_REPORTS


@pytest.mark.slow
def test_the_page_is_self_contained_and_states_the_truth(small_run):
    page = report_page(small_run)
    links = re.findall(r'(?:href|src)="([^"]*)"', page)
    assert all(link.startswith(("#", "data:")) for link in links)
    ids = re.findall(r' id="([^"]*)"', page)
    assert len(ids) == len(set(ids))
    assert {link[1:] for link in links if link.startswith("#")} <= set(ids)
    assert number(small_run.fits["gde"].mttf) in page
    assert page.count("<svg") == 10


def test_text_stays_text():
    hostile = '<script>"$x^$'

    def draw(figure):
        (axes,) = panels(figure, 1, height=3)
        axes.set_title(hostile)

    blocks = [
        hostile,
        TableBlock([hostile], [[hostile]], hostile),
        Chart("c", hostile, panels=draw),
        Listing(hostile),
    ]
    page = to_html(
        Document(hostile, [hostile], lambda: [Section(hostile, [Details(hostile, blocks)])])
    )
    assert "<script" not in page
    assert page.count("$x^$") == 14


def test_the_plotted_truth_is_the_logged_one(small_run):
    predictions_and_truth(figure := Figure(), small_run)
    truth = figure.axes[0].lines[0]
    log = small_run.failures.query("failure_probability > 0")
    runs, levels = truth.get_data()
    drawn = levels[runs.searchsorted(log["run"], side="right") - 1]
    assert drawn.tolist() == log["failure_probability"].tolist()


@pytest.mark.parametrize("faults", [3, 12])
def test_the_marked_path_follows_the_order(faults):
    counts = np.arange(2**faults, 0, -1)
    graph = DebuggingGraph(tuple(range(1, faults + 1)), 10_000, counts, counts - 1)
    order = graph.faults[::-1]
    axes = Figure().subplots()
    by_level(axes, graph, "gold", order, "path")
    (path,) = (line for line in axes.lines if line.get_label() == "path")
    assert list(path.get_ydata()) == [graph.failures(order[:n]) / 10_000 for n in range(faults + 1)]


def test_a_core_model_keeps_its_look_and_no_two_share_one():
    assert style_indices(["gamma", "musa", "duane", "jm"]) == {
        "gamma": 1,
        "musa": 2,
        "duane": 3,
        "jm": 0,
    }


def test_the_level_is_not_rounded():
    data = faultbed.FailureData.from_gaps([1, 2, 5, 9, 30])
    result = fit_result("data", {Label(): faultbed.assess(data, ["musa"], level=0.995)})
    assert "99.5% profile" in describe(result).lead[3].caption


@pytest.mark.parametrize("folder", WITH_REPORTS, ids=lambda folder: folder.name)
def test_a_report_opens_with_a_few_sentences_and_one_figure(folder):
    document = describe(faultbed.load(folder))
    # That fit was stored without a forecast, so its verdict on the models stands in.
    most = 5 if folder.name == "fit" else 3
    assert 2 <= len(re.findall(r"\.(?: |$)", document.answer)) <= most
    assert document.figure.panels is None
    charts = list(document.charts())
    assert len({chart.name for chart in charts}) == len(charts)
    assert all(len(chart.caption.split()) >= 9 for chart in charts)


def test_a_long_table_is_folded_and_a_ranking_shows_its_top():
    def page_with(rows, **options):
        table = TableBlock(["Name"], [[f"row-{n}"] for n in range(rows)], title="All", **options)
        return to_html(Document("Title", ["The answer.", table])).partition("<details>")

    assert "row-11" in page_with(12)[0]
    shown, _, hidden = page_with(13)
    assert ("row-" in shown, hidden.count("row-")) == (False, 13)
    assert "<summary>All (13 rows)" in hidden
    shown, _, hidden = page_with(13, is_ranked=True)
    assert (shown.count("row-"), hidden.count("row-")) == (6, 13)
