"""Judges tests by all that a run shows: its exit status, its records and the records it lacks."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from faultbed.harness.frameworks.junit_xml import JunitOutcome, JunitRecord, JunitReport, TestName

# What may follow the name of a module, class or test in the name of something inside it.
SEPARATOR = re.compile(r"[\s.:/$\[(]|$")


class JunitVerdict(NamedTuple):
    """A test's outcome. A failure `is_presumed` if the test's own records do not show it."""

    outcome: JunitOutcome
    reason: str = ""
    is_presumed: bool = False

    def __str__(self) -> str:
        return f"{self.outcome.value}: {self.reason}" if self.reason else self.outcome.value


class ReferenceReport(NamedTuple):
    """What a command reports on the reference version. `listed` includes the skipped tests."""

    status: int
    listed: frozenset[TestName]
    ran: frozenset[TestName]
    failing: frozenset[TestName]

    @property
    def is_odd(self) -> bool:
        """Whether the status is that of a failure, though every test that ran has passed."""
        return bool(self.status and self.ran and not self.failing)


class KnownTests:
    """The tests of the reference version, in the order of its report."""

    def __init__(self, report: JunitReport) -> None:
        self.suites: dict[TestName, str] = {}
        self._namesakes: dict[TestName, list[TestName]] = defaultdict(list)
        for record in report.records:
            if not record.may_be_a_test:
                continue
            namesakes = self._namesakes[record.test]
            # pytest gives each test a name of its own, but may write many records for it.
            if not (namesakes and is_from_pytest(report)):
                test = record.test._replace(repeat=str(len(namesakes) + 1) if namesakes else "")
                namesakes.append(test)
                self.suites[test] = record.suite

    def verdicts_in(self, report: JunitReport) -> dict[TestName, JunitVerdict]:
        """Judge the known tests that have records, by those records alone."""
        by_name = defaultdict(list)
        for record in report.records:
            if record.test in self.suites:
                by_name[record.test].append(record)
        verdicts: dict[TestName, JunitVerdict] = {}
        for name, records in by_name.items():
            tests = self._namesakes[name]
            if len(records) > len(tests):
                verdicts |= dict.fromkeys(tests, _combined(records, report.status))
                continue
            # Suites that run side by side may finish in any order.
            tests = sorted(tests, key=self.suites.__getitem__)
            records.sort(key=lambda record: record.suite)
            for test, record in zip(tests, records, strict=False):
                verdicts[test] = JunitVerdict(record.outcome, record.reason)
        return verdicts

    def scope_of(self, failure: JunitRecord) -> Collection[TestName]:
        """Return the tests that a failure belongs to, given that it names none of them."""
        group, name, _ = failure.test
        parents = [t for t in self.suites if t.group == group and _is_within(name, t.name)]
        members = [t for t in self.suites if _is_within(t.group, group or name)]
        neighbours = [test for test, suite in self.suites.items() if suite == failure.suite]
        return parents or members or neighbours or self.suites.keys()

    def normal(self, report: JunitReport) -> ReferenceReport:
        verdicts = self.verdicts_in(report)
        ran = [test for test, each in verdicts.items() if each.outcome is not JunitOutcome.SKIPPED]
        return ReferenceReport(
            report.status, frozenset(verdicts), frozenset(ran), _failing_in(report)
        )


class ReportVerdicts:
    """The `verdicts` of one run, which was meant to run all the tests or one that was `selected`.

    A test that did not run has no verdict, unless a failure of its suite is the cause. If the
    runner seems to have given up after a failure, `stopped_by` is the test that failed.
    """

    def __init__(
        self,
        report: JunitReport,
        normal: ReferenceReport,
        known: KnownTests,
        selected: TestName | None = None,
    ) -> None:
        self.verdicts, self._normal = known.verdicts_in(report), normal
        self.stopped_by: TestName | None = None
        skipped = {
            test for test, each in self.verdicts.items() if each.outcome is JunitOutcome.SKIPPED
        }
        self._lost = (normal.listed - self.verdicts.keys()) | (normal.ran & skipped)
        failures = [
            record
            for record in report.records
            if record.outcome is JunitOutcome.FAILED and record.test not in normal.failing
        ]
        for failure in failures:
            if failure.test in known.suites:
                self.stopped_by = self.stopped_by or failure.test
            else:
                self._blame(known.scope_of(failure), f"in its suite: {failure.reason}")
        if report.status not in (0, normal.status) and not failures:
            self._blame_for_status(report, selected)
        # pytest leaves out the tests that it has not reached, so each of its skips is a real one.
        if failures and report.status and not is_from_pytest(report):
            self._forget_skipped_tail(report.records)

    def _blame(self, scope: Collection[TestName], reason: str) -> None:
        """Fail the tests that a failure kept from running, or if there are none, all its scope."""
        tests = self._normal.listed.intersection(scope)
        for test in (tests & self._lost) or (tests & self._normal.ran):
            if test not in self.verdicts or self.verdicts[test].outcome is not JunitOutcome.FAILED:
                self.verdicts[test] = JunitVerdict(JunitOutcome.FAILED, reason, is_presumed=True)

    def _blame_for_status(self, report: JunitReport, selected: TestName | None) -> None:
        if report.records and _failing_in(report) != self._normal.failing:
            return  # The status may be the number of failures, of which there are now fewer.
        reason = f"the suite ended with status {report.status}"
        if selected:
            self._blame([selected], reason)
        elif self._normal.ran <= self.verdicts.keys():
            self._blame(self._normal.ran, reason)

    def _forget_skipped_tail(self, records: Sequence[JunitRecord]) -> None:
        """Drop the skips that a runner such as googletest writes when it stops early."""
        tests = [record.test for record in records if record.test in self.verdicts]
        tail = []
        while tests and self.verdicts[tests[-1]].outcome is JunitOutcome.SKIPPED:
            tail.append(tests.pop())
        if tests and self.verdicts[tests[-1]].outcome is JunitOutcome.FAILED:
            for test in self._lost.intersection(tail):
                self.stopped_by = self.stopped_by or tests[-1]
                del self.verdicts[test]


def is_from_pytest(report: JunitReport) -> bool:
    return "pytest tests" in report.titles or report.records[0].suite == "pytest"


def _combined(records: Sequence[JunitRecord], status: int) -> JunitVerdict:
    """Return a retried test's verdict. Any failure counts, unless the runner accepted a retry."""
    last = records[-1]
    failures = [record for record in records if record.outcome is JunitOutcome.FAILED]
    if failures and (status or last.outcome is not JunitOutcome.PASSED):
        return JunitVerdict(JunitOutcome.FAILED, failures[0].reason)
    return JunitVerdict(last.outcome, last.reason)


def _failing_in(report: JunitReport) -> frozenset[TestName]:
    return frozenset(each.test for each in report.records if each.outcome is JunitOutcome.FAILED)


def _is_within(inner: str, outer: str) -> bool:
    return bool(outer and inner.startswith(outer) and SEPARATOR.match(inner, len(outer)))
