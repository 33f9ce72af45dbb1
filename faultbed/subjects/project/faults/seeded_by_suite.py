"""Seeded faults that are tried on the tests of a suite."""

import contextlib
import functools
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath

from faultbed.harness.checks.imports import imports_from_outside
from faultbed.harness.executors.base import Executor
from faultbed.harness.executors.processes import ProcessExecutor
from faultbed.harness.runner import Runner, tests_at
from faultbed.harness.runtime.seeded.board import RESERVED
from faultbed.injection.coverage import SiteCoverage
from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.protocol.syntax import Site
from faultbed.injection.trials.builds import Builder
from faultbed.injection.trials.oracle import SeedingOracle
from faultbed.injection.trials.probes import coverage_of_suite
from faultbed.injection.trials.runner import MeasuredFault, SeededRunner, SeededRuns
from faultbed.injection.trials.selection import Selection, select_faults
from faultbed.injection.trials.survey import UnexpectedResultError
from faultbed.injection.trials.trials import Trials, TrialSetup
from faultbed.subjects.project.faults import seeded_wording as wording
from faultbed.subjects.project.faults.description import ProjectDescription
from faultbed.subjects.project.faults.seeded import SeededFaults
from faultbed.support.progress import SILENT


class SuiteSeededFaults(SeededFaults):
    described_by = wording.SeededDescription
    _repair_trials: Trials

    def start(self, executor: Executor) -> Runner:
        assert isinstance(executor, ProcessExecutor)
        self._executor, source = executor, self.files.source
        self._read_sources(executor)
        slots = executor.new_slots()
        build = functools.partial(slots.another, slots.build(source), source)
        self._builder = Builder(slots, source, self._sources)
        # Each build that has faults makes a board of the size that it needs.
        executor.run_reference(slots, build, switches=len(RESERVED), judged_by=SeedingOracle)
        executor.check_reference()
        self.findings = self.findings or self._select()
        return self._adopt(self.findings)

    def digest(self) -> str:
        spec = self._spec
        commands = spec.build, spec.run, spec.tolerance, spec.timeout, self._inject.size
        return self._digest_with(commands)

    def describe(self, project: ProjectDescription) -> ProjectDescription:
        dropped = self.findings.dropped
        drawn = len(self.seeded) + sum(dropped.values())
        return wording.SeededDescription(**dict(project), drawn=drawn, dropped=dropped)

    def bad_edit(self, repaired: int, had: Collection[int]) -> int | None:
        if number := self._repairs.next_beside(repaired, had):
            fault = self._repairs.faults[number]
            self._runs.faults[number] = MeasuredFault(fault, self._repair_trials.rows[fault])
        return number

    def known_failures(self, fault: int, inputs: int) -> int:
        tests = tests_at(self._executor.inputs.graph_stream, range(inputs)).tolist()
        return len(self._runs.faults[fault].row.failures.keys() & tests)

    def leave_out_flaky(self, executor: Executor) -> str | None:
        """Look for flaky tests only after new failures. Seeding has checked the earlier ones."""
        has_new_failures = self._runs.oracle.failures.total() > self._failures_seen
        return executor.leave_out_flaky() if has_new_failures else None

    def late_warnings(self) -> Iterator[str]:
        yield from wording.unbuilt_warnings(self._runs.errors.values())

    def _probe(self) -> SiteCoverage | None:
        return coverage_of_suite(self._setup, self._log.progress)

    def _first_beside(
        self, sites: Sequence[Site], count: int, beside: Sequence[SeededFault]
    ) -> list[SeededFault]:
        try:
            return self._repair_trials.draw(sites, count, beside).kept
        except UnexpectedResultError:
            self._repair_trials = Trials(replace(self._setup, uses_switches=False), SILENT)
            return self._repair_trials.draw(sites, count, beside).kept

    def _trial_setup(self, uses_switches: bool, readers: Iterable[int] = ()) -> TrialSetup:
        reference = self._executor.reference
        assert isinstance(reference.oracle, SeedingOracle)
        return TrialSetup(
            spec=self._inject,
            sources=self._sources,
            builder=self._builder,
            oracle=reference.oracle,
            tests=reference.kept,
            cache=self._executor.cache,
            salt=self._executor.salt(),
            workers=self._job.setup.workers,
            uses_switches=uses_switches,
            readers={*readers, *reference.oracle.suite.read_source},
        )

    def _select(self) -> Selection:
        """When a check fails, leave out flaky tests or stop using switches, and choose again."""
        uses_switches, log = True, self._log
        while True:
            setup = self._trial_setup(uses_switches)
            try:
                selection = select_faults(setup, self._job.experiment.seed, log.progress)
            except UnexpectedResultError as error:
                setup.oracle.flaky.update(error.tests)
                if not self._found_flaky():
                    uses_switches = False
                    log.warn(wording.warning_of_patches(error.tests, self._executor.inputs))
                continue
            if not self._found_flaky():
                setup.oracle.flaky &= self._executor.left_out
                seconds = setup.oracle.cpu_seconds - log.cpu_seconds["reference"]
                log.cpu_seconds["seeding"] = round(seconds, 3)
                return selection

    def _found_flaky(self) -> bool:
        if warning := self._executor.leave_out_flaky():
            self._log.warn(warning)
        return bool(warning)

    def _adopt(self, selection: Selection) -> Runner:
        setup = self._trial_setup(selection.uses_switches, selection.readers)
        seeded = selection.seeded_in(self._sources)
        for each in seeded.values():
            setup.oracle.vanished.update(each.row.vanished)
            setup.oracle.skipped.update(each.row.skipped)
        if not self._executor.setup.is_worker:
            self._check_imports({each.fault.file.name for each in seeded.values()})
            self._check_selection(selection)
        self._builder.runs_the_program = selection.build_runs_the_program
        setup.oracle.allow_for_switches(selection.switched_seconds)
        self._seed({number: each.fault for number, each in seeded.items()})
        resources = self._job.resources
        self._runs = resources.enter_context(contextlib.closing(SeededRuns(setup, seeded)))
        self._setup, self._repair_trials = setup, Trials(setup, SILENT)
        self._failures_seen = setup.oracle.failures.total()
        return resources.enter_context(SeededRunner(self._runs))

    def _check_imports(self, faulty: set[str]) -> None:
        """Warn if a folder got no faults because the tests import it from outside the copy."""
        reached = {PurePath(name).parent for name in faulty}
        names = {site.file.name for site in self._sources.sites}
        others = [name for name in names if PurePath(name).parent not in reached]
        self._log.warn(*imports_from_outside(others, self._executor.reference))

    def _check_selection(self, selection: Selection) -> None:
        kept, dropped = len(selection.kept), selection.dropped
        self._log.warn(*wording.selection_warnings(selection))
        self._check_count(kept, dropped, wording.advice(kept, dropped, self._executor.inputs.count))
