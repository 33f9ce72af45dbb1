"""Faults that faultbed seeds into a user's correct program."""

import contextlib
import functools
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import PurePath

import pandas as pd

from faultbed.harness.checks.imports import imports_from_outside
from faultbed.harness.executors.base import Executor
from faultbed.harness.executors.processes import ProcessExecutor
from faultbed.harness.runner import Runner
from faultbed.harness.runtime.seeded.board import RESERVED
from faultbed.injection.patch_writer import patch_of, patches_of
from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.sources import Sources
from faultbed.injection.trials.bad_repairs import BadRepairs
from faultbed.injection.trials.builds import Builder
from faultbed.injection.trials.oracle import SeedingOracle
from faultbed.injection.trials.runner import SeededRunner, SeededRuns
from faultbed.injection.trials.selection import Selection, select_faults
from faultbed.injection.trials.survey import UnexpectedResultError
from faultbed.injection.trials.trials import TrialSetup
from faultbed.subjects.project.faults import seeded_wording as wording
from faultbed.subjects.project.faults.base import ProjectFaults
from faultbed.subjects.project.faults.description import ProjectDescription
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.faults import Patches
from faultbed.support.errors import InputError
from faultbed.support.text import counted, some_of

SHOWN_ERROR, SHOWN_FILES = 300, 5


class SeededFaults(ProjectFaults):
    method = "seeding"
    abilities = frozenset({Ability.NEW_FAULTS, Ability.PATCHES})
    described_by = wording.SeededDescription

    def start(self, executor: Executor) -> Runner:
        assert isinstance(executor, ProcessExecutor)  # The [subject] table allows no other.
        assert self._spec.inject
        self._executor, self._inject, self._log = executor, self._spec.inject, self._job.log
        source, seed = self.files.source, self._job.experiment.seed
        self._sources = Sources(source.folder, self.files.written, self._inject.files, seed)
        # These come first, since a file that cannot be parsed may also stop the reference version.
        if not executor.setup.is_worker:
            self._log.warn(*self._sources.warnings(self._spec, executor.setup.workspace))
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

    def source(self, repaired: Collection[int] = ()) -> str:
        return wording.listing(self._faults(self.seeded))

    def table(self, introduced: Sequence[int] = ()) -> pd.DataFrame:
        return wording.fault_table(self._faults([*self.seeded, *introduced]))

    def edits(self, faults: Sequence[int]) -> pd.DataFrame:
        return wording.edit_table(self._faults(faults))

    def patches(self, faults: Collection[int]) -> Patches:
        """Return the patches. A bad repair's has no context, which another fault may change."""
        patches = dict(patches_of(self._faults(n for n in faults if n in self.seeded)))
        introduced = self._faults(n for n in faults if n not in self.seeded)
        return patches | {n: patch_of(fault, context=0) for n, fault in introduced.items()}

    def bad_edit(self, repaired: int, had: Collection[int]) -> int | None:
        return self._repairs.next_beside(repaired, had)

    def can_reduce(self, fault: int, share: float, to: float) -> bool:
        return False

    def known_failures(self, fault: int) -> Collection[int]:
        return self._runs.faults[fault].row.failures.keys()

    def leave_out_flaky(self, executor: Executor) -> str | None:
        """Look for flaky tests only after new failures. Seeding has checked the earlier ones."""
        has_new_failures = self._runs.oracle.failures.total() > self._failures_seen
        return executor.leave_out_flaky() if has_new_failures else None

    def late_warnings(self) -> Iterator[str]:
        if error := next(iter(self._runs.errors.values()), None):
            yield (
                "Some faults build alone but not together. Variants that have them are taken to "
                f"fail every test. {' '.join(error.split())[:SHOWN_ERROR]}"
            )

    def _faults(self, numbers: Iterable[int]) -> dict[int, SeededFault]:
        return {number: self._runs.faults[number].fault for number in numbers}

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
        self.seeded, resources = dict.fromkeys(seeded, 1.0), self._job.resources
        self._runs = resources.enter_context(contextlib.closing(SeededRuns(setup, seeded)))
        self._repairs = BadRepairs(setup, self._runs.faults)
        self._failures_seen = setup.oracle.failures.total()
        return resources.enter_context(SeededRunner(self._runs))

    def _check_imports(self, faulty: set[str]) -> None:
        """Warn if a folder got no faults because the tests import it from outside the copy."""
        reached = {PurePath(name).parent for name in faulty}
        names = {site.file.name for site in self._sources.sites}
        others = [name for name in names if PurePath(name).parent not in reached]
        self._log.warn(*imports_from_outside(others, self._executor.reference))

    def _check_selection(self, selection: Selection) -> None:
        kept, wanted, dropped = len(selection.kept), self._inject.count, selection.dropped
        self._log.warn(*wording.selection_warnings(selection))
        advice = wording.advice(kept, dropped, self._executor.inputs.count)
        if not kept:
            files = some_of(self._sources.files, SHOWN_FILES)
            warnings = "".join(f"\n{warning}" for warning in self._log.warnings)
            raise InputError(
                f"subject.inject: no fault can be seeded in {files}. "
                f"{wording.tally(kept, dropped)} {advice}{warnings}"
            )
        if kept < wanted:
            self._log.warn(
                f"The program can supply only {counted(kept, 'fault')} of the {wanted:,} that "
                f"subject.inject.count asks for. {advice}"
            )
