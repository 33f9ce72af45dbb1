"""A study that loses its workers or its scheduler says which, and can carry on."""

import os
import signal

import pytest

import faultbed as api
from faultbed.study.execution import cluster as dask_cluster
from tests.helpers import contents
from tests.study.helpers import cluster, quick_study, saved

pytestmark = pytest.mark.slow
# Far more tasks than are ever under way at once.
STUDY = quick_study(programs=30, replications=1)


class OnFirstResult(api.Progress):
    def __init__(self, action):
        self._actions = [action]

    def stage(self, title, total=None):
        return self._advance if title == "Campaigns" else super().stage(title, total)

    def _advance(self, count):
        if self._actions:
            self._actions.pop()()


def test_the_last_worker_leaves_and_then_the_scheduler(tmp_path, monkeypatch, caplog):
    out = tmp_path / "out"
    monkeypatch.setattr(dask_cluster, "GIVE_UP_SECONDS", 0)
    with cluster(tmp_path, workers=1) as (address, (worker, scheduler)):
        with pytest.raises(api.FaultbedError, match=r"(?s)has no workers left.*carries on"):
            api.run_study(STUDY, out, scheduler=address, progress=OnFirstResult(worker.kill))
        assert saved(out)

        def kill_the_scheduler(record):
            scheduler.kill()
            return True

        caplog.clear()
        monkeypatch.setattr(caplog.handler, "filters", [kill_the_scheduler])
        with pytest.raises(api.FaultbedError, match=rf"{address}: the connection to the Dask sch"):
            api.run_study(STUDY, out, scheduler=address)
        assert "has no workers yet" in caplog.messages[0]
    api.run_study(STUDY, out, workers=1)
    api.run_study(STUDY, tmp_path / "whole", workers=1)
    assert contents(out)["failures.csv"] == contents(tmp_path / "whole")["failures.csv"]


def test_a_scheduler_that_stops_answering(tmp_path, monkeypatch):
    def freeze():
        scheduler.send_signal(signal.SIGSTOP)
        monkeypatch.setattr(dask_cluster, "ANSWER_SECONDS", 1)
        monkeypatch.setattr(dask_cluster, "CONNECT_SECONDS", 1)

    is_lost = pytest.raises(api.FaultbedError, match="connection to the Dask scheduler was lost")
    with cluster(tmp_path, workers=1) as (address, (_, scheduler)), is_lost:
        api.run_study(STUDY, tmp_path / "out", scheduler=address, progress=OnFirstResult(freeze))


@pytest.mark.parametrize(
    ("ending", "cause"),
    [(signal.SIGKILL, "runs out of memory"), (signal.SIGTERM, r"unexpectedly, with SIGTERM")],
)
def test_local_workers_that_die(tmp_path, ending, cause):
    fatal = api.estimator("fatal", lambda data: os.kill(os.getpid(), ending))
    with pytest.raises(api.FaultbedError, match=rf"(?s)A worker .*{cause}.*carries on"):
        api.run_study(quick_study(), tmp_path, models=[fatal], workers=2)
