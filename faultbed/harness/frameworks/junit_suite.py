"""Runs a suite that writes JUnit XML, such as ctest's."""

import itertools
import os
import re
import shlex
from collections.abc import Sequence

from faultbed.harness.frameworks.junit_verdicts import (
    JunitVerdict,
    KnownTests,
    ReferenceReport,
    ReportVerdicts,
    is_from_pytest,
)
from faultbed.harness.frameworks.junit_xml import JunitOutcome, JunitReport, TestName, read_report
from faultbed.harness.frameworks.ordering import stable_order
from faultbed.harness.frameworks.suite import LimitsOf, Run, Suite
from faultbed.harness.inputs.base import SuiteTest
from faultbed.harness.inputs.kinds.suite import SuiteInputs
from faultbed.harness.limits import BUILD_SECONDS, GOLD_BYTES, Limits
from faultbed.harness.runtime.launching.messages import (
    Command,
    CompletedRun,
    Launch,
    Slot,
)
from faultbed.harness.runtime.plugins.faultbed_servers import serving
from faultbed.support.errors import InputError
from faultbed.support.text import some_of
from faultbed.support.workspace import CommandError

SPECIAL = re.compile(r"[\\^$.|?*+()\[\]{}]")
PLACEHOLDER = re.compile(r"\{(name|class|pattern|report)\}")
SHOWN_CHARACTERS = 1_000
# Without this, jest-junit says nothing of a file of tests that cannot be loaded.
REPORT_JEST_FILE_ERRORS = "JEST_JUNIT_REPORT_TEST_SUITE_ERRORS", "true"
FAIL_FAST_ADVICE = (
    "Turn fail-fast off: give cargo-nextest --no-fail-fast, or leave out an option such as -x, "
    "--bail or --gtest_fail_fast. Or set subject.select so that it picks exactly one test."
)


class NoReportError(CommandError):
    """The suite gave no verdict for some of its tests."""


class JUnitSuite(Suite):
    """A suite whose tests' arguments are their `TestName`s. `select` runs one of them alone."""

    gives_verdicts = True
    inputs: SuiteInputs
    select: Sequence[str] = ()

    def prepare(self, reference: Slot) -> None:
        self.select = self.select or shlex.split(self.spec.select or "")
        self.command = self.command._replace(variables=(REPORT_JEST_FILE_ERRORS,))
        ran, report = self._first_listing(reference)
        self._known = KnownTests(report)
        # A name that holds a time or an address is not in a second report, so no run must have it.
        _, second = self._list(reference)
        self._whole = self._known.normal(second)
        chosen = self._chosen(self._in_stable_order(reference, second))
        self.inputs.tests = [SuiteTest(list(test), name=str(test)) for test in chosen]
        if serving.USES_HYPOTHESIS in ran.text:
            self.read_source = set(range(len(chosen)))
        self._alone = self._try_selecting(reference) if self.select else {}
        self.runs_whole = not self._alone
        self._note_warnings(report, chosen)

    def run(
        self, slot: Slot, runs: Sequence[Run], limits: LimitsOf | None = None
    ) -> list[CompletedRun]:
        if runs[0].test in self._alone:
            runs = list(itertools.takewhile(lambda run: run.test in self._alone, runs))
            done = zip(super().run(slot, runs, limits), runs, strict=False)
            return [self._judged_alone(slot, ran, run.test) for ran, run in done]
        on = runs[0].on
        runs = list(itertools.takewhile(lambda r: r.on == on and r.test not in self._alone, runs))
        allowed = [limits(run.test) if limits else self.reference_limits for run in runs]
        longest = max(allowed, key=lambda each: each.seconds)
        ran, report = self._run_whole(slot, self.command_in(slot), longest, on)
        if not (report.records or self.spec.inject):
            raise NoReportError(self._why_no_report(ran))
        judgement = ReportVerdicts(report, self._whole, self._known)
        share = ran._replace(cpu_seconds=ran.cpu_seconds / len(runs))
        return [_with(share, self._verdict(judgement, ran, run.test)) for run in runs]

    def command_in(self, slot: Slot) -> Command:
        ours = os.path.relpath(_report_in(slot), slot.folder)
        theirs = os.path.normpath(self.spec.report or ours)
        reports = theirs, theirs.replace("**/", ""), f"{theirs}/*.xml", ours
        argv = _filled(self.command.argv, slot, TestName("", ""))
        return self.command._replace(argv=tuple(argv), reports=reports, with_errors=True)

    def launch(self, slot: Slot, run: Run, limits: Limits) -> Launch:
        arguments = _filled(self.select, slot, self._name(run.test))
        return super().launch(slot, run, limits)._replace(arguments=arguments, keep_output=False)

    def _name(self, test: int) -> TestName:
        return TestName(*self.inputs.tests[test].arguments)

    def _first_listing(self, reference: Slot) -> tuple[CompletedRun, JunitReport]:
        ran, report = self._list(reference)
        if not KnownTests(report).suites:
            raise InputError(f"subject.framework: {self._why_no_report(ran)}")
        if is_from_pytest(report):
            plain = self.command
            self.load_pytest_plugins()
            seeded_run, seeded_report = self._list(reference)
            if seeded_report.records:
                return seeded_run, seeded_report
            self.command = plain  # A script that sets PYTHONPATH hides the plugin from pytest.
        return ran, report

    def _list(self, reference: Slot) -> tuple[CompletedRun, JunitReport]:
        command = self.command_in(reference)
        command = command._replace(variables=(*command.variables, (serving.SERIAL_VARIABLE, "yes")))
        return self._run_whole(reference, command, Limits(BUILD_SECONDS))

    def _in_stable_order(self, reference: Slot, second: JunitReport) -> list[TestName]:
        later = itertools.chain([second], (self._list(reference)[1] for _ in itertools.count()))
        listings = (list(map(str, KnownTests(report).suites)) for report in later)
        names = list(map(str, self._known.suites))
        if self.known_order:
            names = list(self.known_order)
        elif "nextest-run" in second.titles or "nextest" in self.command.argv:
            names.sort()  # It lists tests as they finish, which can repeat by chance.
        else:
            names = stable_order(names, listings, groups=len(set(self._known.suites.values())))
        places = {name: place for place, name in enumerate(names)}
        return sorted(self._known.suites, key=lambda test: places.get(str(test), len(places)))

    def _chosen(self, found: list[TestName]) -> list[TestName]:
        """Return the tests that the user listed. A name that matches none stays, and fails."""
        by_line = {str(test): [test] for test in found}
        chosen = [] if self.inputs.tests else found
        for line in self.inputs.tests:
            named = by_line.get(line.name) or [t for t in found if line.name in (t.group, t.name)]
            chosen += named or [TestName("", line.name)]
        return list(dict.fromkeys(chosen))

    def _try_selecting(self, reference: Slot) -> dict[int, ReferenceReport]:
        """Return what the reference reports for each test that `select` is able to run."""
        alone = {}
        # jest lists every test in every report, and one copy of that list is enough.
        lists: dict[frozenset[TestName], frozenset[TestName]] = {}
        runs = [Run(test) for test in range(len(self.inputs.tests))]
        while runs:
            done = super().run(reference, runs)
            for ran, run in zip(done, runs, strict=False):
                normal, test = self._known.normal(_report_of(ran, reference)), self._name(run.test)
                has_crashed = ran.ending != "exit" or ran.status < 0
                if has_crashed or test in normal.ran or test not in self._whole.ran:
                    listed = lists.setdefault(normal.listed, normal.listed)
                    alone[run.test] = normal._replace(listed=listed)
            runs = runs[len(done) :]
        return alone

    def _note_warnings(self, report: JunitReport, chosen: Sequence[TestName]) -> None:
        together = [
            case.name for test, case in enumerate(self.inputs.tests) if test not in self._alone
        ]
        if self.select and together:
            self.warnings.append(
                "Some tests are skipped or missing when they are selected, so their verdicts come "
                "from a run of the whole suite, in which one test may make others fail. Check "
                f"their names against subject.select: {some_of(together)}."
            )
        elif len(together) > 1:
            self.warnings.append(
                "The tests run together, so one that fails may make others fail too. To run each "
                "alone, give the arguments that pick one test in subject.select."
            )
        if self.select and (namesakes := {test.name: None for test in chosen if test.repeat}):
            self.warnings.append(
                "Tests that share a name run together, so one that fails may make another fail "
                f"too. Give each a name of its own: {some_of(namesakes)}."
            )
        if suites := {each.suite: None for each in report.records if not each.may_be_a_test}:
            self.warnings.append(
                f"On the reference version, {some_of(suites)} cannot be loaded, set up or torn "
                "down. The tests there may be missing from every count, or expose no fault."
            )
        statuses = {each.status for each in [self._whole, *self._alone.values()] if each.is_odd}
        if statuses:
            self.warnings.append(
                f"The suite ends with status {some_of(sorted(statuses))} on the reference version, "
                "though no test fails. So that status is not taken for a failure on any variant."
            )
        ran = [each.test for each in report.records if each.outcome is not JunitOutcome.SKIPPED]
        if self.spec.run and ran and self._whole.failing == {ran[-1]}:
            self.warnings.append(
                f"The last test to run on the reference version, {ran[-1]}, fails. If the "
                "suite stops at a failure, it has more tests than are counted: turn fail-fast off."
            )

    def _run_whole(
        self, slot: Slot, command: Command, limits: Limits, on: Sequence[int] = ()
    ) -> tuple[CompletedRun, JunitReport]:
        launch = Launch([], limits.seconds, GOLD_BYTES, limits.resources, on, keep_output=True)
        (ran,) = self.launchers.run(slot, command, [launch])
        return ran, _report_of(ran, slot)

    def _judged_alone(self, slot: Slot, ran: CompletedRun, test: int) -> CompletedRun:
        if ran.ending != "exit":
            return _with(ran, JunitVerdict(JunitOutcome.FAILED, ran.ending))
        normal, name = self._alone[test], self._name(test)
        judgement = ReportVerdicts(_report_of(ran, slot), normal, self._known, selected=name)
        verdict = self._verdict(judgement, ran, test)
        # Whatever failed in this run, it was a run of this test and no other.
        return _with(ran, verdict._replace(is_presumed=name not in judgement.verdicts))

    def _verdict(self, judgement: ReportVerdicts, ran: CompletedRun, test: int) -> JunitVerdict:
        name = self._name(test)
        if ran.ending != "exit":
            return JunitVerdict(JunitOutcome.FAILED, ran.ending, is_presumed=True)
        if verdict := judgement.verdicts.get(name):
            return verdict
        if name in self._whole.listed and name not in self._whole.ran:
            return JunitVerdict(JunitOutcome.SKIPPED)
        if name in self._alone.get(test, self._whole).ran:
            if judgement.stopped_by:
                raise InputError(
                    f"subject.run: after {judgement.stopped_by} failed, the suite did not run "
                    f"{name}, which has neither passed nor failed. {FAIL_FAST_ADVICE}"
                )
            # A seeded fault may well crash the whole suite. It gets a count, and a warning.
            if not self.spec.inject:
                raise NoReportError(
                    f"{shlex.join(self.command.argv)} ended with status {ran.status}, and did not "
                    f"run {name}, which has neither passed nor failed. A crash or an error in "
                    "another file may have stopped it, or the variant may lack that test."
                )
        return JunitVerdict(JunitOutcome.FAILED, "the report lacks it", is_presumed=True)

    def _why_no_report(self, ran: CompletedRun) -> str:
        what = {
            "exit": f"ended with status {ran.status}",
            "timeout": "timed out",
            "flood": "flooded its output",
            "unstartable": "cannot be started",
        }
        said = ran.text[-SHOWN_CHARACTERS:].strip()
        return (
            f"{shlex.join(self.command.argv)} {what[ran.ending]}, and wrote no JUnit XML with "
            f"tests in it to {self.spec.report or '{report}'}.\n{said}".strip()
        )


class CTestSuite(JUnitSuite):
    select = ("-R", "^{pattern}$")

    def prepare(self, reference: Slot) -> None:
        argv = self.command.argv or ("ctest", "--test-dir", _test_folder(reference))
        # Side by side, tests would be listed in the order in which they finish.
        options = "--parallel", "1", "--output-junit", "{report}"
        self.command = self.command._replace(argv=(*argv, *options))
        super().prepare(reference)


def _test_folder(slot: Slot) -> str:
    lists = sorted(slot.area.rglob("CTestTestfile.cmake"), key=lambda path: len(path.parts))
    if not lists:
        raise InputError(
            "subject.build: it has made no tests for ctest. It must run cmake, on a project that "
            "calls enable_testing()."
        )
    return os.path.relpath(lists[0].parent, slot.folder)


def _report_in(slot: Slot) -> str:
    return str(slot.temporary / "report.xml")


def _filled(argv: Sequence[str], slot: Slot, test: TestName) -> list[str]:
    values = {
        "name": test.name,
        "class": test.group,
        # jest-junit puts a space before the name of a test that is in no group.
        "pattern": SPECIAL.sub(r"\\\g<0>", test.name.strip()),
        "report": _report_in(slot),
    }
    return [PLACEHOLDER.sub(lambda found: values[found[1]], word) for word in argv]


def _report_of(ran: CompletedRun, slot: Slot) -> JunitReport:
    return read_report(map(slot.normalised, ran.reports), ran.status, ran.text)


def _with(ran: CompletedRun, verdict: JunitVerdict) -> CompletedRun:
    has_passed = verdict.outcome is not JunitOutcome.FAILED
    ran = ran.with_verdict(has_passed, str(verdict))._replace(reports=())
    if verdict.outcome is JunitOutcome.SKIPPED:
        return ran._replace(caveat="skipped")
    return ran._replace(caveat="presumed") if verdict.is_presumed else ran
