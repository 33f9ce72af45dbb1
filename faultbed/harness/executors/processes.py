"""Runs a project as whole processes, and judges each run against the reference version."""

import contextlib
import functools
import hashlib
import time
from collections.abc import Callable, Iterable, Iterator

from faultbed.harness.builds.command import BUILD_ADVICE, is_linked, not_linked
from faultbed.harness.builds.slots import Files, Slots
from faultbed.harness.checks import missing_files, run_warnings
from faultbed.harness.executors.base import Executor, ExecutorSetup
from faultbed.harness.frameworks.junit_suite import CTestSuite, JUnitSuite
from faultbed.harness.frameworks.pytest_suite import PytestSuite
from faultbed.harness.frameworks.suite import Suite
from faultbed.harness.inputs.base import Inputs
from faultbed.harness.inputs.kinds.suite import SuiteInputs
from faultbed.harness.limits import build_seconds_allowed
from faultbed.harness.oracle.oracle import Oracle, Result
from faultbed.harness.oracle.reference import Reference
from faultbed.harness.runner import Runner, Variant
from faultbed.harness.runners.caching import CachingRunner
from faultbed.harness.runners.decision_trees import DecisionTrees
from faultbed.harness.runners.hand_switched import HandSwitchedRuns
from faultbed.harness.runners.run_cache import RunCache
from faultbed.harness.runners.switched_suite import SwitchedSuiteRunner
from faultbed.harness.runtime.launching.messages import Slot

# Raise this when a run may get another result than before, so that no cache brings the old back.
RULES_VERSION = 2
BY_FRAMEWORK = {None: Suite, "pytest": PytestSuite, "ctest": CTestSuite, "junit": JUnitSuite}


class ProcessExecutor(Executor):
    """Runs each test as a new process, as a fork, or in a whole suite, by its framework."""

    reference: Reference
    _marked_runs: HandSwitchedRuns | None = None

    def __init__(self, setup: ExecutorSetup, inputs: Inputs) -> None:
        super().__init__(setup, inputs)
        self.cache = RunCache(setup.files.cache or setup.cache, setup.log.progress)
        self.saved_runs = setup.resources.enter_context(contextlib.closing(self.cache)).size()
        self._cached: Runner | None = None

    def new_slots(self, switches: int = 0) -> Slots:
        return Slots(self.setup.settings, self.setup.files, self.setup.workspace, switches)

    def run_reference(
        self,
        slots: Slots,
        build: Callable[[], Slot],
        switches: int = 0,
        judged_by: type[Oracle] = Oracle,
    ) -> None:
        """Build the reference version, find its tests, and leave out those that are flaky."""
        setup, settings, earlier = self.setup, self.setup.settings, self.setup.earlier
        suite = BY_FRAMEWORK[settings.framework](settings, self.inputs, slots.launchers, switches)
        suite.known_order = earlier.names if earlier else ()
        if settings.framework:
            assert isinstance(self.inputs, SuiteInputs)
            self.inputs.tests = setup.files.tests  # The framework selects by these, each time.
        self.reference = Reference(suite, slots, build, setup.workers, judged_by)
        if settings.framework:
            self.test_names = [self.inputs.test(number).name for number in self.inputs.checked]
        setup.log.progress.stage("Running the reference version")
        self.reference.take_baseline(earlier.left_out if earlier else None)
        setup.log.cpu_seconds["reference"] = round(self.reference.oracle.cpu_seconds, 3)
        self.inputs.leave_out(self.left_out)

    def check_reference(self, *other_checks: Iterable[str]) -> None:
        """Warn of whatever the reference's runs show to be wrong with the tests."""
        if self.setup.is_worker:
            return
        reference, settings, files = self.reference, self.setup.settings, self.setup.files
        for check in (
            run_warnings.baseline_warnings(reference),
            missing_files.missing_files(files, reference),
            missing_files.commands_past_the_copy(settings, files, reference.slot.folder),
            missing_files.pytest_settings_above(settings, reference.slot.folder),
            *other_checks,
        ):
            for warning in check:
                self.setup.log.warn(warning)

    def results_with(self, files: Files) -> list[Result]:
        """Build the source with those files changed, and return each test's result."""
        slots, oracle, tests = self.reference.slots, self.reference.oracle, self.reference.kept
        runs = oracle.observe(slot := slots.build(self.setup.files.source, files), tests)
        slots.remove(slot)
        return [oracle.result(test, ran) for test, ran in zip(tests, runs, strict=True)]

    def salt(self) -> str:
        """Return a hash of all that decides a run other than its faults, for the cache's keys."""
        spec, files = self.setup.settings, self.setup.files
        commands = spec.build, spec.run, spec.tolerance, spec.timeout, files.verdict_keys(spec)
        contents = files.source.digest, files.source.layout, files.layout, files.tests_digest
        described = RULES_VERSION, commands, contents, self.reference.salt()
        return hashlib.sha256(repr(described).encode()).hexdigest()

    def start_switched(self, faults: Variant) -> Runner:
        settings, source = self.setup.settings, self.setup.files.source
        slots, began = self.new_slots(len(faults)), time.monotonic()
        built = slots.build(source)
        seconds = build_seconds_allowed(time.monotonic() - began)
        if settings.switches == "c" and not any(map(is_linked, built.folder.rglob("*"))):
            raise not_linked(settings)
        self.run_reference(slots, lambda: slots.another(built, source), len(faults))
        self.check_reference()
        # The baseline does not show the switches that the build asked about.
        oracle, from_baseline = self.reference.oracle, not built.consulted
        decisions = DecisionTrees(oracle, self.cache, self.salt(), from_baseline=from_baseline)
        self.setup.resources.callback(decisions.close)
        build_with = functools.partial(slots.build_with, source, seconds=seconds)
        self._marked_runs = HandSwitchedRuns(self.reference, decisions, build_with)
        runner = SwitchedSuiteRunner(len(faults), self._marked_runs)
        return self.setup.resources.enter_context(runner)

    @property
    def is_deterministic(self) -> bool:
        return self.reference.oracle.flaky <= self.left_out

    @property
    def left_out(self) -> set[int]:
        return self.reference.left_out

    def cached(self, runner: Runner) -> Runner:
        # A runner with a build for each variant keeps whole variants' results itself.
        if not (runner.switched and isinstance(self.inputs, SuiteInputs)):
            return runner
        self._cached = self._cached or CachingRunner(runner, self.inputs)
        return self._cached

    def leave_out_flaky(self) -> str | None:
        if self.setup.earlier or not (tests := self.reference.recheck()):
            return None
        # A later job that recalled these failures might not find them out.
        self.cache.distrust()
        self.inputs.leave_out(self.left_out)
        self._cached = None
        return run_warnings.flaky_warning(self.reference, tests, is_late=True)

    def late_warnings(self) -> Iterator[str]:
        yield from run_warnings.variant_warnings(self.reference)
        if not self.setup.is_worker:
            yield from run_warnings.always_failing_warnings(self.reference)
        if self._marked_runs and self._marked_runs.has_failed_builds:
            yield (
                "The build runs the tests or the program, and fails with some faults present. "
                "Those variants were built without their faults, so their counts leave out any "
                f"effect on what the build makes. {BUILD_ADVICE}"
            )
