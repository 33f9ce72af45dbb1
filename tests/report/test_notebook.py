import html
import json

import matplotlib as mpl
import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from nbclient import NotebookClient

import faultbed
from faultbed import FailureData, InputError, MatrixResult, TabularResult
from faultbed.examples import write_example
from faultbed.report import describe
from faultbed.report.figures.faults import matrix
from tests.analysis.models.test_core_models import SYS1
from tests.report.stored import FOLDERS, STORED

DATA = FailureData.from_times(SYS1)
PARTS = {
    "data": lambda: DATA,
    "counts": lambda: FailureData.from_counts([9, 6, 7, 2, 3, 1]).hold_out(4),
    "fit": lambda: faultbed.fit(DATA, "jm"),
    "forecast": lambda: faultbed.forecast(DATA, period=9000),
    "assessment": lambda: faultbed.assess(DATA, ["musa", "gde"]),
    "graph": lambda: faultbed.load(STORED / "graph").graph,
    "partial graph": lambda: faultbed.load(STORED / "graph-partial").graph,
}
EVERYTHING = PARTS | {path.name + "/": lambda path=path: faultbed.load(path) for path in FOLDERS}


def new_axes():
    return Figure().subplots()


def line(axes, label):
    (found,) = (each for each in axes.lines if each.get_label() == label)
    return found.get_xydata()


@pytest.mark.parametrize("name", EVERYTHING)
def test_each_is_short_and_draws_on_the_axes_that_it_is_given(name):
    result, axes = EVERYTHING[name](), new_axes()
    assert len(repr(result)) < 120
    assert 100 < len(result._repr_html_()) < 6000
    assert result.plot(ax=axes) is axes
    assert axes.has_data()
    assert axes.get_xlabel()
    assert (axes.figure.axes, axes.figure.legends) == ([axes], [])
    assert axes.figure.get_size_inches().tolist() == mpl.rcParams["figure.figsize"]


def test_with_no_axes_it_makes_a_pyplot_figure_and_leaves_the_settings_alone():
    mpl.use("agg")
    before = dict(mpl.rcParams)
    axes = DATA.plot()
    assert pyplot.gcf() is axes.figure
    pyplot.close(axes.figure)
    assert dict(mpl.rcParams) == before
    assert line(axes, "observed")[1:-1].tolist() == [[t, n] for n, t in enumerate(SYS1, start=1)]


def test_a_fits_curve_is_its_formula():
    fit = faultbed.fit(DATA, "musa")
    times, drawn = line(fit.plot(new_axes()), "musa").T
    b0, b1 = fit.parameters.values()
    assert drawn == pytest.approx(b0 * (1 - np.exp(-b1 * times)))


def test_a_forecasts_plot_and_summary_end_at_its_answer():
    forecast = faultbed.forecast(DATA, period=9000)
    median, low, high = forecast.further_failures
    assert f"{median} further failures in 9,000 units of time" in repr(forecast)
    end = line(forecast.plot(new_axes()), "forecast")[-1]
    assert end.tolist() == [DATA.end + 9000, len(SYS1) + median]
    assert f"interval is {low} to {high}" in forecast._repr_html_()


def test_a_graphs_edges_join_its_variants():
    counts = np.array([900, 400, 70, 5])
    axes = faultbed.DebuggingGraph((1, 2), 1000, counts, counts - 5).plot(new_axes())
    (edges,) = axes.collections
    on_screen = edges.get_transform().transform(np.concatenate(edges.get_segments()))
    ends = axes.transData.inverted().transform(on_screen).round(9)
    assert set(map(tuple, ends)) == {(0, 0.9), (1, 0.4), (1, 0.07), (2, 0.005)}


def test_a_small_matrix_names_its_tests_and_faults():
    pairs = pd.DataFrame({"test": [7, 3, 9, 7], "fault": [1, 2, 2, 2]})
    faults = pd.DataFrame({"fault": [1, 2], "size": [0.1, 0.3]})
    axes = new_axes()
    matrix(axes, MatrixResult("matrix", {}, {"matrix": pairs, "faults": faults}))
    columns, rows = (
        [int(label.get_text()) for label in labels]
        for labels in (axes.get_xticklabels(), axes.get_yticklabels())
    )
    blue = np.argwhere(axes.collections[0].get_array().reshape(len(rows), len(columns)))
    assert {(columns[column], rows[row]) for row, column in blue} == {
        (7, 1),
        (3, 2),
        (9, 2),
        (7, 2),
    }


def test_the_summary_is_the_opening_of_the_report(small_run):
    assert describe(small_run).answer in html.unescape(small_run._repr_html_())


def test_a_kind_chooses_the_plot(small_run):
    failures = line(small_run.plot(new_axes(), kind="failures"), "observed")
    assert failures[1:-1, 0].tolist() == small_run.failures["run"].tolist()
    with pytest.raises(InputError, match="no plot failure\\. Did you mean failures"):
        small_run.plot(new_axes(), kind="failure")
    with pytest.raises(InputError, match="expected one matplotlib Axes, not ndarray"):
        small_run.plot(Figure().subplots(2))


def test_with_nothing_to_draw_it_says_why():
    fit = faultbed.fit(FailureData.from_gaps([4]), "musa")
    assert "needs 2 failures" in fit._repr_html_()
    with pytest.raises(InputError, match=r"nothing to draw.*needs 2 failures"):
        fit.plot(new_axes())
    assert "no report" in TabularResult("mine", {}, {})._repr_html_()


@pytest.mark.parametrize(
    "data", [FailureData.from_counts([0, 0]), FailureData.from_times([], end=9)]
)
def test_a_test_with_no_failure_is_a_level_line(data):
    for result in (data, faultbed.assess(data, "musa")):
        assert set(line(result.plot(new_axes()), "observed")[:, 1]) == {0}


def test_a_doubt_is_shown_and_text_stays_text(read):
    data = read("Week,<i>Bugs\n1,14\n2,25\n3,32\n4,36\n5,37\n")
    for result in (data, faultbed.fit(data, "musa"), faultbed.assess(data, "musa")):
        assert "--as cumulative" in result._repr_html_()
        assert "<i>" not in result._repr_html_()


@pytest.mark.slow
def test_the_tour_runs_and_shows_its_progress_and_its_plots(tmp_path):
    notebook = nbformat.read(write_example("notebook", tmp_path), as_version=4)
    updates = []

    class Watching(NotebookClient):
        def process_message(self, msg, cell, cell_index):
            if msg["msg_type"] == "update_display_data":
                updates.append(msg["content"]["data"].get("text/html"))
            return super().process_message(msg, cell, cell_index)

    Watching(notebook, resources={"metadata": {"path": str(tmp_path)}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [output for output in outputs if output.output_type == "stream"] == []
    assert sum("image/png" in output.data for output in outputs) == 4
    assert sum("faultbed" in output.data.get("text/html", "") for output in outputs) == 6
    assert '<progress value="20000" max="20000"></progress> Testing and debugging' in str(updates)
    assert "<progress" not in json.dumps(notebook)
    assert (tmp_path / "tour-results" / "report.html").exists()
