"""A program with seeded faults, as a subject."""

import contextlib
import functools
import hashlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd

from faultbed.harness.builds.slots import Slots
from faultbed.harness.checks.imports import imports_from_outside
from faultbed.harness.checks.naming import named, share
from faultbed.harness.inputs.usage import Usage
from faultbed.harness.runtime.seeded.board import RESERVED
from faultbed.injection.drawing import Fate
from faultbed.injection.faults import SeededFault
from faultbed.injection.patches import patch_of, patches_of
from faultbed.injection.sources import Sources
from faultbed.injection.trials.builds import Builder
from faultbed.injection.trials.oracle import SeedingOracle
from faultbed.injection.trials.python_version import python_version
from faultbed.injection.trials.repairs import BadRepairs
from faultbed.injection.trials.selection import Selection, select_faults
from faultbed.injection.trials.survey import SurpriseError
from faultbed.injection.trials.trials import TrialSetup
from faultbed.injection.trials.variants import InjectedRunner, InjectedRuns
from faultbed.subjects.project.faults import seeded_wording as description
from faultbed.subjects.project.faults.seeded_wording import InjectedDescription
from faultbed.subjects.project.faults.switches import SwitchedTests
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.context import ExperimentFile
from faultbed.subjects.protocol.faults import Patches
from faultbed.subjects.protocol.specs import SubjectSpec
from faultbed.subjects.protocol.subject import SHOWN_ERROR
from faultbed.support.errors import InputError
from faultbed.support.text import counted
from faultbed.support.workspace import Workspace


class InjectedSubject(SwitchedTests):
    abilities = frozenset({Ability.SAVED_RUNS, Ability.NEW_FAULTS, Ability.PATCHES})
    described_by = InjectedDescription
    method = "seeding"

    @staticmethod
    def accepts(experiment: ExperimentFile) -> bool:
        return bool(experiment.subject and experiment.subject.inject)

    def start(self, spec: SubjectSpec, workspace: Workspace) -> None:
        assert spec.inject
        project, seed = self.project, self.experiment.seed
        self._spec, self._inject = spec, spec.inject
        self.open_cache()
        version = functools.partial(python_version, spec, workspace)
        files = spec.inject.files
        self._sources = Sources(project.source.folder, project.written, files, seed, version)
        # These come first, since a file that cannot be parsed may also stop the reference version.
        for doubt in () if self.is_worker else self._sources.doubts:
            self.warn(doubt)
        self._slots = Slots(spec, project, workspace)
        self._built = self._slots.build(project.source)
        self._builder = Builder(self._slots, project.source, self._sources)
        known: Selection | None = self.setup.contents.findings if self.is_worker else None
        build = functools.partial(self._slots.another, self._built, project.source)
        # Each build that has faults makes a board of the size that it needs.
        self.take_reference(
            spec, self._slots, build, switches=len(RESERVED), judged_by=SeedingOracle
        )
        self.voice_doubts(spec)
        self.findings = known or self._select()
        self._adopt(self.findings)

    def _trial_setup(self, uses_switches: bool, readers: Iterable[int] = ()) -> TrialSetup:
        oracle = self.reference.oracle
        assert isinstance(oracle, SeedingOracle)
        return TrialSetup(
            spec=self._inject,
            sources=self._sources,
            builder=self._builder,
            oracle=oracle,
            tests=self.reference.kept,
            cache=self._cache,
            salt=self.salt(self._spec),
            workers=self.setup.workers,
            uses_switches=uses_switches,
            readers={*readers, *oracle.suite.read_source},
        )

    def _select(self) -> Selection:
        """Each surprise gives up one short cut, or some flaky tests, and starts again."""
        uses_switches = True
        while True:
            oracle, setup = self.reference.oracle, self._trial_setup(uses_switches)
            try:
                selection = select_faults(setup, self.experiment.seed, self.setup.progress)
            except SurpriseError as surprise:
                oracle.unsteady.update(surprise.tests)
                if not self._found_flaky():
                    uses_switches = False
                    self._warn_of_patches(surprise.tests)
                continue
            if not self._found_flaky():
                oracle.unsteady &= self.reference.left_out
                seconds = oracle.cpu_seconds - self.cpu_seconds["reference"]
                self.cpu_seconds["seeding"] = round(seconds, 3)
                return selection

    def _found_flaky(self) -> bool:
        if warning := super().leave_out_flaky():
            self.warn(warning)
        return bool(warning)

    def _adopt(self, selection: Selection) -> None:
        setup = self._trial_setup(selection.uses_switches, selection.readers)
        seeded = selection.seeded_in(self._sources)
        for each in seeded.values():
            setup.oracle.vanished.update(each.row.vanished)
            setup.oracle.skipped.update(each.row.skipped)
        if not self.is_worker:
            self._look_for_imports({each.fault.file.name for each in seeded.values()})
            if stopped := selection.dropped.get(Fate.FAILS_IN_BUILD):
                self.warn(description.warning_of_the_build(stopped))
            if selection.misjudged:
                self.warn(description.warning_of_switches(selection.misjudged))
        self._require_enough(len(seeded), selection.dropped)
        self._builder.runs_the_program = selection.build_runs_the_program
        setup.oracle.allow_for_switches(selection.switched_seconds)
        self.seeded = dict.fromkeys(seeded, 1.0)
        self._runs = self.resources.enter_context(contextlib.closing(InjectedRuns(setup, seeded)))
        self.runner = self.resources.enter_context(InjectedRunner(self._runs))
        self._repairs = BadRepairs(setup, self._runs.faults)
        self._failures_seen = int(setup.oracle.failures.sum())
        spec, project = self._spec, self.project
        commands = spec.build, spec.run, spec.tolerance, spec.timeout, self._inject.size
        described = repr((project.source.digest, commands, project.tests_digest))
        self.digest = hashlib.sha256(described.encode()).hexdigest()
        self.digest += self.source() + self.oracle_keys(spec)

    def _look_for_imports(self, faulty: set[str]) -> None:
        """A folder that has no faults may be one that the tests take from outside the copy."""
        reached = {PurePath(name).parent for name in faulty}
        names = {site.file.name for site in self._sources.sites}
        others = [name for name in names if PurePath(name).parent not in reached]
        for doubt in imports_from_outside(others, self.reference):
            self.warn(doubt)

    def _require_enough(self, kept: int, dropped: dict[str, int]) -> None:
        wanted, story = self._inject.count, description.tally(kept, dropped)
        advice = description.advice(kept, dropped, self.inputs)
        if not kept:
            doubts = "".join(f"\n{warning}" for warning in self.warnings)
            raise InputError(
                f"subject.inject: no fault can be seeded in {self._sources}. {story} {advice}"
                f"{doubts}"
            )
        if kept < wanted and not self.is_worker:
            self.warn(
                f"The program can supply only {counted(kept, 'fault')} of the {wanted:,} that "
                f"subject.inject.count asks for. {advice}"
            )

    def _warn_of_patches(self, tests: Sequence[int]) -> None:
        cases = self.reference.oracle.suite.tests
        self.warn(
            f"{share(tests, cases)} end differently when switches are written into the source, "
            "perhaps because they read it or time it. So every fault is run as a patch, which is "
            f"right but slow. Leave those tests out to regain the speed: {named(tests, cases)}."
        )

    def _faults(self, numbers: Iterable[int]) -> dict[int, SeededFault]:
        return {number: self._runs.faults[number].fault for number in numbers}

    def describe(self) -> InjectedDescription:
        dropped = self.findings.dropped
        drawn = len(self.seeded) + sum(dropped.values())
        return InjectedDescription(**dict(super().describe()), drawn=drawn, dropped=dropped)

    def source(self, repaired: Collection[int] = ()) -> str:
        return description.listing(self._faults(self.seeded))

    def describe_faults(self, count: int) -> pd.DataFrame:
        return self.describe_with(())

    def describe_with(self, introduced: Sequence[int]) -> pd.DataFrame:
        return description.fault_table(self._faults([*self.seeded, *introduced]))

    def edits(self, faults: Sequence[int]) -> pd.DataFrame:
        return description.edit_table(self._faults(faults))

    def patches(self) -> Patches:
        return patches_of(self._faults(self.seeded))

    def new_patches(self, introduced: Sequence[int]) -> Patches:
        """They quote no context, since another fault may have changed any line there."""
        return {n: patch_of(fault, context=0) for n, fault in self._faults(introduced).items()}

    def bad_edit(self, repaired: int, had: Collection[int]) -> int | None:
        return self._repairs.next_beside(repaired, had)

    def can_reduce(self, fault: int, share: float, to: float) -> bool:
        return False

    def size(self, fault: int, usage: Usage) -> float:
        return self._failed(fault, self.inputs) / self.inputs

    def count_failures(self, faults: pd.DataFrame) -> pd.DataFrame:
        failed = [self._failed(fault, self.graph_inputs) for fault in faults["fault"].tolist()]
        return faults.assign(inputs=self.graph_inputs, failed=np.array(failed, np.int64))

    def _failed(self, fault: int, inputs: int) -> int:
        assert self.suite is not None
        return len(self._runs.faults[fault].row.failures.keys() & self.suite[:inputs].tolist())

    def leave_out_flaky(self) -> str | None:
        """The tests that the faults fail alone were checked when those were chosen."""
        has_news = self.reference.oracle.failures.sum() > self._failures_seen
        return super().leave_out_flaky() if has_news else None

    def closing_doubts(self) -> Iterator[str]:
        yield from super().closing_doubts()
        if error := next(iter(self._runs.errors.values()), None):
            yield (
                "Some faults build alone but not together. Variants that have them are taken to "
                f"fail every test. {' '.join(error.split())[:SHOWN_ERROR]}"
            )
