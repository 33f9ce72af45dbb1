import threading
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import pytest

import faultbed
from faultbed.report.document import Chart
from faultbed.report.figures.rendering import RC, export
from tests.helpers import contents


def line(axes):
    axes.plot([0, 1], label="a line")


def test_another_thread_keeps_its_settings_while_a_figure_is_drawn():
    expected, seen = export(Chart("", "", line), "svg"), {}

    def look_and_change():
        seen.update({key: mpl.rcParams[key] for key in RC})
        mpl.rcParams.update({"lines.linewidth": 9, "font.size": 30})

    def line_after_another_thread(axes):
        other = threading.Thread(target=look_and_change)
        other.start()
        other.join()
        line(axes)

    with mpl.rc_context():
        before = {key: mpl.rcParams[key] for key in RC}
        assert export(Chart("", "", line_after_another_thread), "svg") == expected
        assert seen == before
        assert (mpl.rcParams["lines.linewidth"], mpl.rcParams["font.size"]) == (9, 30)


def test_the_settings_come_back_after_an_error():
    with mpl.rc_context({"font.size": 30}):
        with pytest.raises(ZeroDivisionError):
            export(Chart("", "", lambda axes: 1 / 0), "svg")
        assert mpl.rcParams["font.size"] == 30


@pytest.mark.slow
def test_results_saved_from_threads_are_those_saved_alone(tmp_path):
    result = faultbed.assess(faultbed.FailureData.from_gaps([3, 8, 20, 44, 90]), ["musa"])

    def save(name):
        faultbed.save(result, tmp_path / name)
        for form in ("svg", "pdf"):
            faultbed.save_figures(result, tmp_path / name, form)
        return contents(tmp_path / name)

    before, expected = mpl.rcParams.copy(), save("alone")
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(save, "abcd")) == [expected] * 4
    assert mpl.rcParams.copy() == before
