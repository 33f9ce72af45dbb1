"""Calls a user's usage driver in forks of a call server, with a build for each set of patches."""

import contextlib
import functools
import hashlib
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from faultbed.harness.builds.command import is_linked, not_linked, program_name
from faultbed.harness.builds.slots import Slots
from faultbed.harness.calls.baseline import FIRST_BLOCK, Baseline, Blocks, Observe, numbers_at
from faultbed.harness.calls.batches import CallBatch, Calls
from faultbed.harness.calls.driver_warnings import (
    impurity,
    result_warnings,
    timeout_warnings,
    unsteady_warning,
)
from faultbed.harness.calls.gold_command import GoldCommand
from faultbed.harness.calls.pool import ServerPool
from faultbed.harness.calls.program import (
    NO_PLACES,
    THOROUGH,
    CalledProgram,
    Effort,
    SharedStateError,
    StalledError,
    UnsteadyError,
)
from faultbed.harness.calls.rows import StreamRows
from faultbed.harness.calls.server import ServerCommand
from faultbed.harness.calls.signature import check_signature
from faultbed.harness.executors.base import Executor, ExecutorSetup
from faultbed.harness.inputs.base import Inputs
from faultbed.harness.limits import GOLD_SECONDS, seconds_allowed
from faultbed.harness.runners.run_cache import RunCache
from faultbed.harness.runtime.launching.messages import Slot
from faultbed.harness.runtime.seeded.board import BYTES_A_FAULT
from faultbed.harness.runtime_paths import RUNTIME
from faultbed.support.arrays import Words
from faultbed.support.errors import InputError

# Raise this when a row may get another result than before, so that no cache brings the old back.
RULES_VERSION = 1
# The reference version runs this many inputs first, to show what is wrong with the driver.
FIRST_INPUTS = 1_000
# With a time-out of the user's, a change that always hangs is rejected after this many waits.
FIRST_WITH_HANGS = 8
FOR_THE_DRIVER = Effort(failing=0, any=64, other_memory=FIRST_INPUTS)
# Under glibc and on macOS, these fill new and freed memory with other bytes, and glibc's stop a
# program that has written past a block. So a result that hangs on such memory does not repeat.
OTHER_MEMORY = {
    "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0:glibc.malloc.perturb=165:glibc.malloc.check=3",
    "LD_PRELOAD": "libc_malloc_debug.so.0",
    "FAULTBED_OTHER_MEMORY": "1",
    "MallocScribble": "1",
    "MallocPreScribble": "1",
}


class CallExecutor(Executor):
    """`reference` is the program with no fault, and `first_calls` are its first results."""

    reference: CalledProgram
    first_calls: Calls

    def __init__(self, setup: ExecutorSetup, inputs: Inputs) -> None:
        super().__init__(setup, inputs)
        self._spec = spec = setup.settings
        self.cache = RunCache(setup.files.cache or setup.cache, setup.log.progress)
        self.saved_runs = setup.resources.enter_context(contextlib.closing(self.cache)).size()
        self.slots = Slots(spec, setup.files, setup.workspace)
        self.pool = ServerPool(setup.workspace, setup.workers, spec.timeout)
        first_block = FIRST_WITH_HANGS if spec.timeout else FIRST_BLOCK
        self.blocks = Blocks(inputs.graph_stream, inputs.count, first_block)
        self.is_isolated, self.is_c = spec.isolation == "process", spec.language == "c"
        if self.is_c:
            check_signature(setup.files.source.folder, str(spec.function))
        self.gold: Baseline | None = None
        self._keeps_state = False
        self._start_seconds, self._unsteady = float(GOLD_SECONDS), list[int]()

    @property
    def is_deterministic(self) -> bool:
        return True

    @functools.cached_property
    def first_numbers(self) -> Words:
        return numbers_at(self.inputs.graph_stream, range(min(FIRST_INPUTS, self.inputs.count)))

    def start(self, slot: Slot) -> None:
        """Take a build as the reference version, refuse an impure driver, and start any gold."""
        self.setup.log.progress.stage("Running the reference version")
        self.reference, began = self.program_in(slot), time.monotonic()
        self.reference.start()
        self._start_seconds = seconds_allowed(time.monotonic() - began)
        self.first_calls = self.observe_first(self.reference)
        if not self.setup.is_worker:
            self._require_steady(self.reference)
            self.setup.log.warn(*result_warnings(self.first_calls, self._shown_first))
        if self._spec.gold or self.setup.files.gold_source:
            self.gold = self.baseline(self._start_gold())

    def program_in(self, slot: Slot) -> CalledProgram:
        spec = self._spec
        argv = [str(slot.folder / program_name(spec))]
        if not self.is_c:
            as_text = "str" if spec.gold else "repr"
            server = str(RUNTIME / "calling" / "server.py")
            folders = [*(spec.python_path or ()), "."]
            argv = [sys.executable, "-P", server, str(spec.function), as_text, *folders]
        elif not is_linked(slot.folder / program_name(spec)):
            raise not_linked(spec)
        switches = slot.board.stat().st_size // BYTES_A_FAULT if slot.board.exists() else 0
        variables = {"PYTHONHASHSEED": "0", "TMPDIR": str(slot.temporary)}
        command = ServerCommand(
            argv, slot.folder, variables, switches, self._start_seconds, self.is_c
        )
        return CalledProgram(command, _other_memory(argv[0]) if self.is_c else {}, self.pool)

    def observe_first(self, program: CalledProgram, traced: Sequence[int] = ()) -> Calls:
        """Observe the first inputs, with the closest check."""
        return self.observe(program, self.first_numbers, traced, FOR_THE_DRIVER)

    def observe(
        self,
        program: CalledProgram,
        numbers: Words,
        traced: Sequence[int],
        effort: Effort = THOROUGH,
    ) -> Calls:
        """Call a program that has no fault, and refuse it if it is not pure or does not end."""
        batch = replace(self._gold_batch(numbers), traced=traced)
        try:
            calls = program.check(batch, program.call(batch), NO_PLACES, effort)
        except SharedStateError as error:
            raise impurity(program, error) from None
        except StalledError:
            raise InputError(
                f"subject.function: with no fault, a call was still running after {GOLD_SECONDS} "
                "seconds. Make the driver end on every input, or set subject.timeout."
            ) from None
        self._keeps_state |= calls.keeps_state
        return calls

    def baseline(self, observe: Observe, switches: Sequence[int] = ()) -> Baseline:
        """Return a new baseline. With state, the few inputs that skip some code matter too."""
        folder = self.setup.workspace.new_folder()
        return Baseline(observe, switches, self.blocks, folder, traces_all=self._keeps_state)

    def baseline_of(self, program: CalledProgram, switches: Sequence[int] = ()) -> Baseline:
        return self.baseline(functools.partial(self.observe, program), switches)

    def rows_against(self, baseline: Baseline) -> StreamRows:
        return StreamRows(
            baseline,
            self.pool,
            self.cache,
            isolated=self.is_isolated,
            keeps_state=self._keeps_state,
        )

    def note_if_unsteady(self, program: CalledProgram, error: SharedStateError) -> None:
        """Remember, for a warning, a variant that differs even between new processes."""
        try:
            program.require_steady(error.batch, error.places)
        except UnsteadyError as unsteady:
            self._unsteady.append(unsteady.number)

    def shown_by_gold(self, number: int) -> str:
        if isinstance(self._gold, GoldCommand):
            return self._gold.shown(number)
        return self._gold.shown(self._gold_batch(np.array([number], np.uint64)))

    def salt(self) -> str:
        """Return a hash of all that decides a row other than its faults, for the cache's keys."""
        spec, files = self._spec, self.setup.files
        keys = spec.function, spec.build, spec.timeout, spec.isolation, spec.python_path
        contents = files.source.digest, files.source.layout, files.layout, files.tests_digest
        inputs = self.first_numbers[0], self.inputs.count, self.first_calls.output.tobytes()
        described = RULES_VERSION, keys, bool(spec.gold), contents, inputs
        return hashlib.sha256(repr(described).encode()).hexdigest()

    def late_warnings(self) -> Iterator[str]:
        yield from timeout_warnings(self.pool.gold_peak.seconds, self._spec.timeout)
        if self._unsteady:
            yield unsteady_warning(min(self._unsteady))

    def _gold_batch(self, numbers: Words) -> CallBatch:
        must_end = not self._spec.timeout
        limit = self.pool.gold_limit
        return CallBatch(numbers, limit, isolated=self.is_isolated, until_timeout=must_end)

    def _require_steady(self, program: CalledProgram) -> None:
        batch = self._gold_batch(self.first_numbers)
        try:
            program.require_steady(batch, np.arange(len(batch.numbers)))
        except UnsteadyError as error:
            place = np.flatnonzero(batch.numbers == error.number)
            raise impurity(program, SharedStateError(batch, place)) from None

    def _shown_first(self, place: int) -> str:
        return self.reference.shown(self._gold_batch(self.first_numbers[place : place + 1]))

    def _start_gold(self) -> Observe:
        files = self.setup.files
        if files.gold_source:
            self._gold: CalledProgram | GoldCommand
            self._gold = program = self.program_in(self.slots.build(files.gold_source))
            return functools.partial(self.observe, program)
        command = GoldCommand(str(self._spec.gold), files.home, self.setup.workspace, self.is_c)
        command.require_an_answer(self.first_numbers[: THOROUGH.failing])
        self._gold = command
        return command.observe


def _other_memory(program: str) -> Mapping[str, str]:
    """Return the variables that change its memory, unless it has a sanitizer's own allocator."""
    return {} if b"san_init" in Path(program).read_bytes() else OTHER_MEMORY
