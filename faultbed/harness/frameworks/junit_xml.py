"""Reads the records in JUnit XML reports."""

import contextlib
import enum
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

NOT_RUN = ("notrun", "disabled", "skipped")
# CTest counts a test that it did not run as failed, unless it gives one of these reasons.
CTEST_SKIPS = ("SKIP_", "Disabled")
# jest-junit gives this class to a record that stands for a whole file.
JEST_FILE_ERROR = "Test suite failed to run"
# googletest 1.12 prints this, but leaves it out of its report.
FAILED_SUITE = re.compile(r"\[  FAILED  \] (\S+): (SetUpTestSuite or TearDownTestSuite)")


class TestName(NamedTuple):
    """A test's name. Tests of one name, as in two CMake folders, differ in their `repeat`."""

    group: str
    name: str
    repeat: str = ""

    def __str__(self) -> str:
        whole = self.name if self.group in ("", self.name) else f"{self.group}::{self.name}"
        return f"{whole} ({self.repeat})" if self.repeat else whole


class JunitOutcome(enum.Enum):
    PASSED = "passed"
    FAILED = "failed"
    SKIPPED = "skipped"


class JunitRecord(NamedTuple):
    """One outcome of a test or of a whole suite, with the name of the `testsuite` that holds it."""

    test: TestName
    suite: str
    outcome: JunitOutcome
    reason: str = ""
    may_be_a_test: bool = True


class JunitReport(NamedTuple):
    """The records and the exit status of one run. Its `titles` can show which runner made it."""

    records: list[JunitRecord]
    status: int
    titles: set[str]


def read_report(files: Iterable[bytes], status: int, output: str = "") -> JunitReport:
    """Read the files that one run wrote. A file that was cut short has no records."""
    from xml.etree import ElementTree

    roots = []
    for content in files:
        with contextlib.suppress(ElementTree.ParseError, LookupError, ValueError):
            roots.append(ElementTree.fromstring(content.lstrip()))
    records = [record for root in roots for record in _records_in(root)]
    for suite, reason in FAILED_SUITE.findall(output) if records else ():
        records.append(
            JunitRecord(
                TestName(suite, ""), suite, JunitOutcome.FAILED, reason, may_be_a_test=False
            )
        )
    return JunitReport(records, status, {root.get("name", "") for root in roots})


def _records_in(suite: "Element") -> Iterator[JunitRecord]:
    name = suite.get("name", "")
    if reason := _failure_in(suite):
        yield JunitRecord(TestName("", ""), name, JunitOutcome.FAILED, reason, may_be_a_test=False)
    for child in suite:
        if child.tag.rpartition("}")[2] == "testcase":
            test = TestName(child.get("classname", ""), child.get("name", ""))
            yield JunitRecord(test, name, *_outcome_of(child), test.group != JEST_FILE_ERROR)
        else:
            yield from _records_in(child)


def _outcome_of(case: "Element") -> tuple[JunitOutcome, str]:
    if reason := _failure_in(case):
        return JunitOutcome.FAILED, reason
    status, skipped = case.get("status"), case.find("{*}skipped")
    if skipped is None:
        return JunitOutcome.SKIPPED if status in NOT_RUN else JunitOutcome.PASSED, ""
    if skipped.get("type") == "pytest.xfail":
        return JunitOutcome.PASSED, ""
    reason = _first_line(skipped.get("message", ""))
    is_from_ctest = status == "notrun" and case.get("classname") == case.get("name")
    if is_from_ctest and not reason.startswith(CTEST_SKIPS):
        return JunitOutcome.FAILED, reason
    return JunitOutcome.SKIPPED, reason


def _failure_in(element: "Element") -> str:
    for tag in ("failure", "error"):
        if (found := element.find("{*}" + tag)) is not None:
            return _first_line(found.get("message", "")) or tag
    return ""


def _first_line(message: str) -> str:
    return message.strip().partition("\n")[0]
