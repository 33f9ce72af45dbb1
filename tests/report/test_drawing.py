import multiprocessing
import os

import pytest

from faultbed.report.document import Chart
from faultbed.report.inline_svg import draw_all
from tests.helpers import wait_until

# pytest's own threads make Python 3.12 and later warn of a fork.
pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")


def forks():
    return [each for each in multiprocessing.active_children() if "ForkProcess" in repr(each)]


def charts(before_drawing=lambda place: None):
    def chart(place):
        def draw_on(axes):
            before_drawing(place)
            axes.axis("off")
            axes.plot([0, place])

        return Chart(f"chart-{place}", "", draw_on)

    return [chart(place) for place in range(4)]


def all_at_work(folder, workers):
    """Holds each worker back until every one has taken a chart."""
    (folder / str(os.getpid())).touch()
    wait_until(lambda: len(list(folder.iterdir())) == workers)


def test_several_workers_draw_the_same_as_one_and_each_chart_once(tmp_path):
    (tmp_path / "workers").mkdir()

    def note(place):
        (tmp_path / str(place)).touch(exist_ok=False)
        all_at_work(tmp_path / "workers", 3)

    assert draw_all(charts(note), workers=3) == draw_all(charts())
    assert forks() == []


def test_a_worker_that_dies_loses_nothing(tmp_path):
    parent = os.getpid()

    def die_in_a_worker(place):
        all_at_work(tmp_path, 2)
        if os.getpid() != parent:
            os._exit(9)

    assert draw_all(charts(die_in_a_worker), workers=2) == draw_all(charts())


@pytest.mark.parametrize("broken", [0, 1])
def test_an_error_is_raised_and_leaves_no_worker(broken, tmp_path):
    def divide(place):
        all_at_work(tmp_path, 2)
        return 1 / (place - broken)

    with pytest.raises(ZeroDivisionError):
        draw_all(charts(divide), workers=2)
    assert forks() == []
