"""A user's whole program with its suite of tests, by patches or by switches."""

import contextlib
import hashlib
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from faultbed.formats.tables.frames import frame_of
from faultbed.harness.builds.slots import Slots
from faultbed.harness.checks import missing_files as paths
from faultbed.harness.checks import runs
from faultbed.harness.frameworks.kinds import BY_FRAMEWORK
from faultbed.harness.oracle.oracle import Oracle
from faultbed.harness.oracle.reference import Reference
from faultbed.harness.runners.run_cache import RunCache
from faultbed.harness.runtime.launching.messages import Slot
from faultbed.subjects.project.project import OwnDescription, OwnSubject
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.specs import SubjectSpec

# The keys that decide what a test's verdict is, beside those of the first release.
ORACLE_KEYS = {"verdict", "outputs", "framework", "report", "select", "python_path"}
# Raise this when a run may get another result than before, so that no cache brings the old back.
RULES_VERSION = 2


class TestedSubject(OwnSubject):
    abilities = frozenset({Ability.SAVED_RUNS})
    reference: Reference

    def open_cache(self) -> RunCache:
        cache = self._cache = RunCache(self.project.cache or self.setup.cache, self.setup.progress)
        self.saved_runs = self.resources.enter_context(contextlib.closing(cache)).size()
        return cache

    def take_reference(
        self,
        spec: SubjectSpec,
        slots: Slots,
        build: Callable[[], Slot],
        switches: int = 0,
        judged_by: type[Oracle] = Oracle,
    ) -> None:
        suite = BY_FRAMEWORK[spec.framework](spec, self.project.tests, slots.launchers, switches)
        suite.known_order = self.setup.contents.test_names if self.is_worker else ()
        self.reference = Reference(suite, slots, build, self.setup.workers, judged_by)
        self.test_names = tuple(case.name for case in suite.tests) if spec.framework else ()
        self.setup.progress.stage("Running the reference version")
        earlier = self.setup.contents.description if self.is_worker else self.setup.earlier
        known = (
            [test - 1 for test in earlier.left_out] if isinstance(earlier, OwnDescription) else None
        )
        self.reference.take_baseline(known)
        self._is_repeat = earlier is not None
        self.cpu_seconds["reference"] = round(self.reference.oracle.cpu_seconds, 3)
        self.keep_tests()

    def keep_tests(self) -> None:
        self.suite = np.array(self.reference.kept, np.uint64)

    def voice_doubts(self, spec: SubjectSpec, *others: Iterable[str]) -> None:
        """A worker has been told them, and lacks the files that it would take to find them."""
        if self.is_worker:
            return
        reference = self.reference
        for doubts in (
            runs.of_the_baseline(reference),
            paths.missing_files(self.project, reference),
            paths.commands_past_the_copy(spec, self.project, reference.slot.folder),
            paths.pytest_settings_above(spec, reference.slot.folder),
            *others,
        ):
            for doubt in doubts:
                self.warn(doubt)

    def oracle_keys(self, spec: SubjectSpec) -> str:
        """For the `digest`. It is empty if the file has none of them."""
        given = spec.model_dump(include=ORACLE_KEYS, exclude_none=True)
        names = [case.name for case in self.project.tests] if spec.framework else []
        return repr((sorted(given.items()), names)) if given else ""

    def salt(self, spec: SubjectSpec) -> str:
        """For the cache's keys: a hash of all that decides a run, other than its faults."""
        project = self.project
        commands = spec.build, spec.run, spec.tolerance, spec.timeout, self.oracle_keys(spec)
        files = project.source.digest, project.source.layout, project.layout, project.tests_digest
        described = RULES_VERSION, commands, files, self.reference.salt()
        return hashlib.sha256(repr(described).encode()).hexdigest()

    @property
    def repeatable(self) -> bool:
        return self.reference.oracle.unsteady <= self.reference.left_out

    def try_out(self) -> None:
        self.runner.run(self.seeded, self.graph_stream, range(self.inputs))

    def leave_out_flaky(self) -> str | None:
        if self._is_repeat or not (tests := self.reference.recheck()):
            return None
        # A later job that recalled these failures might not find them out.
        self._cache.distrust()
        self.keep_tests()
        return runs.left_out(self.reference, tests, is_late=True)

    def closing_doubts(self) -> Iterable[str]:
        yield from runs.of_the_variants(self.reference)
        if not self.is_worker:
            yield from runs.of_tests_that_always_fail(self.reference)

    def describe(self) -> OwnDescription:
        left_out = sorted(test + 1 for test in self.reference.left_out)
        return super().describe().model_copy(update={"left_out": left_out} if left_out else {})

    def describe_tests(self) -> pd.DataFrame:
        names, kept = [case.name for case in self.reference.oracle.suite.tests], self.reference.kept
        table = frame_of(enumerate(names, start=1), ["test", "name"])
        return table.assign(input=pd.Series(range(len(kept)), index=kept, dtype="Int64"))

    def saved_note(self) -> str:
        runs = "1 run is" if self.saved_runs == 1 else f"{self.saved_runs:,} runs are"
        return f" {runs} saved from before." if self.saved_runs else ""
