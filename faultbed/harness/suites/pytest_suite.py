"""A suite of pytest's, which `runtime/plugins` collects and runs."""

import importlib.util
import json
import os
import sys
from collections.abc import Sequence

from faultbed.errors import InputError
from faultbed.harness.own.limits import GOLD_BYTES, GOLD_SECONDS, seconds_allowed
from faultbed.harness.own.suite import Case
from faultbed.harness.runtime.launching.messages import Command, Job, Order, Ran, Slot
from faultbed.harness.runtime.plugins.faultbed_servers import serving
from faultbed.harness.suites.commands import Suite
from faultbed.harness.suites.servers import PLUGINS
from faultbed.harness.workspace import describe_exit

PLUGIN = "faultbed_servers.pytest_plugin"
# pyarrow, which pandas imports, would start a thread to free memory, and so rule out forks.
NO_ALLOCATOR_THREAD = "JE_ARROW_MALLOC_CONF", "background_thread:false"
ADVICE = (
    'To use another Python, set run = "/path/to/python -m pytest". If the package is in a folder '
    'such as src, set python_path = ["src"].'
)


class PytestSuite(Suite):
    """A test's arguments are its file and its name."""

    gives_verdicts = True

    def prepare(self, reference: Slot) -> None:
        lines = [line.name.removeprefix("./").rstrip("/") for line in self.tests]
        python = sys.executable if importlib.util.find_spec("pytest") else "python"
        plugins = ",".join(filter(None, [os.environ.get("PYTEST_PLUGINS"), PLUGIN]))
        self.command = self.command._replace(
            words=self.command.words or (python, "-m", "pytest"),
            variables=(("PYTEST_PLUGINS", plugins), NO_ALLOCATOR_THREAD),
            python_path=(*self.command.python_path, str(PLUGINS)),
        )
        files = dict.fromkeys(_file_of(line) for line in lines)
        existing = [file for file in files if (reference.folder / file).exists()]
        found, seconds = self._collect(reference, existing)
        self.tests = _selected(found, lines) if lines else found
        self.command = self.command._replace(is_pytest=True, start_seconds=seconds_allowed(seconds))

    def lacks(self, ran: Ran) -> bool:
        return ran.text == serving.NOT_FOUND

    def file_of(self, test: int) -> str:
        return self.tests[test].arguments[0]

    def command_in(self, slot: Slot) -> Command:
        names = serving.NAMES_VARIABLE, " ".join(slot.names)
        return self.command._replace(variables=(*self.command.variables, names))

    def _collect(self, slot: Slot, files: list[str]) -> tuple[list[Case], float]:
        command = self.command_in(slot)
        variables = *command.variables, (serving.LIST_VARIABLE, json.dumps(files))
        command = command._replace(variables=variables, with_errors=True)
        order = Order([], GOLD_SECONDS, GOLD_BYTES)
        (ran,) = self.launchers.run(Job(slot, command, [order], keep=True))
        if ran.ending == "unstartable":
            raise InputError(f"subject.run: {command.words[0]} cannot be started: {ran.text}.")
        if not (answer := serving.answer_in(ran.text)):
            said = describe_exit("pytest", ran.status, ran.text.encode("latin-1"))
            raise InputError(f"subject.framework: the tests cannot be collected. {said}\n{ADVICE}")
        listing = json.loads(answer)
        errors = "; ".join(f"{file} ({error})" for file, error in listing["errors"].items())
        if not listing["tests"]:
            cause = f" It cannot collect {errors}.\n{ADVICE}" if errors else ""
            raise InputError(f"subject.framework: pytest finds no tests in the source.{cause}")
        if errors:
            self.doubts.append(
                f"pytest cannot collect {errors}. The tests there are missing from every count."
            )
        return [Case([file, name], name=name) for file, name in listing["tests"]], ran.seconds


def _file_of(name: str) -> str:
    return name.partition("::")[0]


def _selected(found: Sequence[Case], lines: Sequence[str]) -> list[Case]:
    """A line that names nothing stays as a test, which fails and so is reported."""
    by_name = {case.name: [case] for case in found}
    tests: dict[str, Case] = {}
    for line in lines:
        within = ("",) if line == "." else (f"{line}::", f"{line}[", f"{line}/")
        cases = by_name.get(line) or [case for case in found if case.name.startswith(within)]
        for case in cases or [Case([_file_of(line), line], name=line)]:
            tests.setdefault(case.name, case)
    return list(tests.values())
