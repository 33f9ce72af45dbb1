"""Makes pytest list its tests, run one, or be a fork server. `serving.py` names the variables."""

from __future__ import annotations

import contextlib
import gc
import inspect
import io
import json
import os
import random
import re
import sys
import threading
from collections.abc import Generator, Iterator
from typing import Any, NoReturn

import pytest

from . import serving
from .call_watch import CallWatch
from .fork_safety import is_safe_to_fork, open_files

ADDRESS = re.compile(r"0x[\da-f]+")
CLOSING_HOOKS = "pytest_sessionfinish", "pytest_terminal_summary", "pytest_unconfigure"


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
        self._home, self._own_files = os.getcwd(), open_files()
        if board := os.environ.get("FAULTBED_SWITCHES"):
            self._own_files.add(os.stat(board).st_ino)
        if watcher := os.environ.pop(serving.WATCHER_VARIABLE, None):
            with open(watcher, "rb") as script:
                exec(script.read(), {"BOARD": board})
        self._errors: dict[str, str] = {}
        self._collected: list[pytest.Item] = []
        self._skipped_files: list[str] = []
        self._reports: list[pytest.TestReport] = []
        self._answer = ""
        self._wanted, self._is_hooked_at_the_end = "", False
        self._calls = CallWatch(self._home)

    @pytest.hookimpl(hookwrapper=True)
    def pytest_cmdline_main(self, config: pytest.Config) -> Generator[None, Any, None]:
        """Turn off xdist, whose workers would each be a server, and slow tracebacks."""
        vars(config.option).update(numprocesses=0, dist="no", distload=False, tx=[], tbstyle="no")
        vars(config.option).update(maxfail=0, usepdb=False)
        outcome = yield
        if self._answer in (serving.PASSED, serving.SKIPPED):
            status = outcome.get_result()
            _say(f"failed: the session ended with status {status:d}" if status else self._answer)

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
    def pytest_collection_modifyitems(
        self, config: pytest.Config, items: list[pytest.Item]
    ) -> Iterator[None]:
        """Show other plugins only the test that is to run. They may drop tests, but not shuffle."""
        if self._listed is None:
            by_name = {self._name(item): item for item in items}
            self._is_hooked_at_the_end = self._has_closing_hooks(config)
            self._wanted = self._next_test()
            # A plugin may be about to give the test the name by which it is known.
            items[:] = [by_name[self._wanted]] if self._wanted in by_name else items
        places = {item: place for place, item in enumerate(items)}
        yield
        items.sort(key=lambda item: places.get(item, len(places)))

    @pytest.hookimpl(tryfirst=True)
    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        """Sort a set of parameters whose order, and so names, would vary by address."""
        for mark in metafunc.definition.iter_markers("parametrize"):
            cases = mark.args[1] if mark.args[1:] else None
            if isinstance(cases, (set, frozenset)) and any(map(_is_hashed_by_address, cases)):
                ordered = sorted(cases, key=lambda case: ADDRESS.sub("", repr(case)))
                object.__setattr__(mark, "args", (mark.args[0], ordered, *mark.args[2:]))

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self._errors[report.nodeid] = _last_line(report)
        elif report.skipped:
            self._skipped_files.append(report.nodeid)

    def pytest_itemcollected(self, item: pytest.Item) -> None:
        self._collected.append(item)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._reports.append(report)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        items = {self._name(item): item for item in session.items}
        if self._listed is not None:
            _leave(json.dumps(self._listing(items)))
        if _has_warnings_as_errors(session.config):
            gc.freeze()  # From here on, the collector lists only what the test makes.
        self._answer = self._run(items.get(self._wanted))
        if self._answer.startswith("failed") or not self._may_fail_at_the_end(session.config):
            _leave(self._answer)
        return True

    def _next_test(self) -> str:
        """Return the name of the test to run. A server returns only in a fork made for it."""
        if not self._channel:
            return str(self._alone[1])
        (name,) = self._forked(self._channel)
        self._channel.close()
        return name

    def _listing(self, items: dict[str, pytest.Item]) -> dict[str, object]:
        places = {item: place for place, item in enumerate(self._collected)}
        return {
            "files": {name: self._file(item) for name, item in items.items()},
            "collected": sorted(items, key=lambda name: places.get(items[name], len(places))),
            "errors": self._errors,
            "skipped": self._skipped_files,
            "drawing": [name for name, item in items.items() if _uses_hypothesis(item)],
            "has_parameters": any(hasattr(item, "callspec") for item in items.values()),
        }

    def _may_fail_at_the_end(self, config: pytest.Config) -> bool:
        """Return whether the project's code or settings have any part in how the process ends."""
        if (
            self._is_hooked_at_the_end
            or self._calls.has_exit_handler
            or threading.active_count() > 1
        ):
            return True
        left = gc.get_objects() if _has_warnings_as_errors(config) else []
        return any(map(_may_warn_when_collected, left))

    def _has_closing_hooks(self, config: pytest.Config) -> bool:
        hooks = [
            hook for name in CLOSING_HOOKS for hook in getattr(config.hook, name).get_hookimpls()
        ]
        files = [inspect.getfile(inspect.unwrap(hook.function)) for hook in hooks]
        return any(map(self._calls.is_the_projects, files))

    def _run(self, item: pytest.Item | None) -> str:
        if not item:
            errors = [f"failed: {error}" for error in self._errors.values()]
            if errors:
                return errors[0]
            return serving.SKIPPED if self._skipped_files else serving.NOT_FOUND
        item.session.items = [item]
        failures = item.session.testsfailed
        item.config.hook.pytest_runtest_protocol(item=item, nextitem=None)
        if item.session.testsfailed != failures:
            reasons = (_last_line(report) for report in self._reports if report.failed)
            return f"failed: {next(reasons, '')}"
        return serving.PASSED if any(map(_has_run, self._reports)) else serving.SKIPPED

    def _forked(self, channel: serving.Channel) -> list[str]:
        sys.stdout.flush()
        state = random.getstate()
        is_sound = not self._calls.can_tell_a_fork and is_safe_to_fork(self._own_files)
        arguments = channel.serve(is_sound)[2:]
        if self._calls.is_seeded:
            random.setstate(state)  # Python seeds it anew in every fork.
        return arguments

    def _file(self, item: pytest.Item) -> str:
        return os.path.relpath(item.path, self._home)

    def _name(self, item: pytest.Item) -> str:
        """Return a test's name as it would be typed in the project's folder, in any copy."""
        _, colons, rest = item.nodeid.partition("::")
        for scratch in self._scratch_names:
            rest = rest.replace(scratch, "0" * len(scratch))
        return self._file(item) + colons + rest


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    """Register the plugin once pytest has opened its files, before the project loads."""
    early_config.pluginmanager.register(Plugin())
    # The copy is thrown away, so bytecode litters nothing, and it spares every fork the compiler.
    sys.dont_write_bytecode = False
    # No verdict depends on pytest-cov, which would slow every test.
    vars(early_config.known_args_namespace).update(cov_source=[])


def _has_warnings_as_errors(config: pytest.Config) -> bool:
    filters = [*config.getini("filterwarnings"), *(config.getoption("pythonwarnings") or ())]
    return any(each.startswith("error") for each in filters)


def _may_warn_when_collected(value: object) -> bool:
    """Return whether an object has a finaliser, other than the buffers of pytest's log."""
    return hasattr(type(value), "__del__") and type(value) is not io.StringIO


def _has_run(report: pytest.TestReport) -> bool:
    """Return whether the test ran. pytest reports an expected failure as skipped."""
    return hasattr(report, "wasxfail") or (report.when == "call" and not report.skipped)


def _uses_hypothesis(item: pytest.Item) -> bool:
    """Return whether a test uses Hypothesis, which tries the constants in the source."""
    return bool(getattr(getattr(item, "function", None), "is_hypothesis_test", False))


def _is_hashed_by_address(value: object) -> bool:
    if isinstance(value, (tuple, frozenset)):
        return any(map(_is_hashed_by_address, value))
    return type(value).__hash__ is object.__hash__


def _last_line(report: pytest.CollectReport | pytest.TestReport) -> str:
    crash = getattr(report.longrepr, "reprcrash", None)
    lines = [crash.message.partition("\n")[0]] if crash else report.longreprtext.splitlines()
    return lines[-1].lstrip("E ") if lines else ""


def _say(answer: str) -> None:
    with contextlib.suppress(OSError), open(1, "wb", closefd=False) as output:
        output.write(f"{serving.ANSWER}{answer}\n".encode("ascii", "backslashreplace"))


def _leave(answer: str) -> NoReturn:
    _say(answer)
    os._exit(0)
