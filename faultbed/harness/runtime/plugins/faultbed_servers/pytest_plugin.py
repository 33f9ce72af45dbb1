"""Makes pytest list its tests, run one, or be a fork server. `serving.py` names the variables."""

from __future__ import annotations

import contextlib
import json
import os
import random
import stat
import sys
import threading
from collections.abc import Iterator
from typing import Any, NoReturn

import pytest

from . import serving


class Plugin:
    def __init__(self) -> None:
        # A pytest that a test starts must not see these.
        folder = os.environ.pop(serving.VARIABLE, None)
        self._channel = serving.Channel(folder) if folder else None
        self._alone = json.loads(os.environ.pop(serving.ALONE_VARIABLE, "null"))
        self._listed = json.loads(os.environ.pop(serving.LIST_VARIABLE, "null"))
        self._scratch_names = os.environ.pop(serving.NAMES_VARIABLE, "").split()
        others = [name for name in os.environ["PYTEST_PLUGINS"].split(",") if name != __name__]
        os.environ["PYTEST_PLUGINS"] = ",".join(others)
        self._home, self._own_files = os.getcwd(), _open_files()
        if board := os.environ.get("FAULTBED_SWITCHES"):
            self._own_files.add(os.stat(board).st_ino)
        self._errors: dict[str, str] = {}
        self._failure = ""
        self._is_seeded = False
        self._notice_seeding()

    @pytest.hookimpl(hookwrapper=True)
    def pytest_cmdline_main(self, config: pytest.Config) -> Iterator[None]:
        """xdist's workers would each be a server, and a traceback is slow to format."""
        vars(config.option).update(numprocesses=0, dist="no", distload=False, tx=[], tbstyle="no")
        vars(config.option).update(maxfail=0, usepdb=False)
        yield

    @pytest.hookimpl(hookwrapper=True)
    def pytest_collection(self, session: pytest.Session) -> Iterator[None]:
        files = self._listed or []
        if self._channel:
            files = self._forked(self._channel)
        elif self._alone:
            files = self._alone[:1]
        if files:
            session.config.args = [os.path.join(self._home, file) for file in files]
        yield

    @pytest.hookimpl(hookwrapper=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> Iterator[None]:
        """Other plugins may leave tests out, but not shuffle them."""
        places = {item: place for place, item in enumerate(items)}
        yield
        items.sort(key=lambda item: places.get(item, len(places)))

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self._errors[report.nodeid] = _last_line(report)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            self._failure = self._failure or _last_line(report)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> NoReturn:
        items = {self._name(item): item for item in session.items}
        if self._listed is not None:
            tests = [(self._file(item), name) for name, item in items.items()]
            _leave(json.dumps({"tests": tests, "errors": self._errors}))
        if self._channel:
            (name,) = self._forked(self._channel)
            self._channel.close()
        else:
            name = self._alone[1]
        if name not in items:
            errors = [f"failed: {error}" for error in self._errors.values()]
            _leave(errors[0] if errors else serving.NOT_FOUND)
        failures = session.testsfailed
        session.config.hook.pytest_runtest_protocol(item=items[name], nextitem=None)
        _leave(serving.PASSED if session.testsfailed == failures else f"failed: {self._failure}")

    def _forked(self, channel: serving.Channel) -> list[str]:
        sys.stdout.flush()
        state = random.getstate()
        arguments = channel.serve(self._is_sound())[2:]
        if self._is_seeded:
            random.setstate(state)  # Python seeds it anew in every fork.
        return arguments

    def _is_sound(self) -> bool:
        """A fork loses threads and children, and shares files and locks with the forks after it."""
        with contextlib.suppress(ChildProcessError):
            os.waitpid(-1, os.WNOHANG)
            return False
        return threading.active_count() == 1 and _open_files() <= self._own_files

    def _notice_seeding(self) -> None:
        usual = random.seed

        def seed(a: Any = None, version: int = 2) -> None:
            self._is_seeded = a is not None
            usual(a, version)

        random.seed = seed

    def _file(self, item: pytest.Item) -> str:
        return os.path.relpath(item.path, self._home)

    def _name(self, item: pytest.Item) -> str:
        """As it would be typed in the project's folder, whichever copy of it this is."""
        _, colons, rest = item.nodeid.partition("::")
        for scratch in self._scratch_names:
            rest = rest.replace(scratch, "0" * len(scratch))
        return self._file(item) + colons + rest


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    """By now pytest has opened its own files, and has yet to import any of the project's."""
    early_config.pluginmanager.register(Plugin())


def _open_files() -> set[int]:
    """The inodes of the files that are open, and on Linux of the memory that is shared."""
    files = set()
    for name in os.listdir("/dev/fd"):
        with contextlib.suppress(OSError):
            about = os.fstat(int(name))
            if not stat.S_ISCHR(about.st_mode):
                files.add(about.st_ino)
    with contextlib.suppress(OSError), open("/proc/self/maps", "rb") as regions:
        files |= {int(region.split()[4]) for region in regions if b" rw-s " in region}
    return files


def _last_line(report: pytest.CollectReport | pytest.TestReport) -> str:
    crash = getattr(report.longrepr, "reprcrash", None)
    lines = [crash.message.partition("\n")[0]] if crash else report.longreprtext.splitlines()
    return lines[-1].lstrip("E ") if lines else ""


def _leave(answer: str) -> NoReturn:
    with contextlib.suppress(OSError), open(1, "wb", closefd=False) as output:
        output.write(f"{serving.ANSWER}{answer}\n".encode("ascii", "backslashreplace"))
    os._exit(0)
