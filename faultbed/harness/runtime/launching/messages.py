"""The messages between the harness and a launcher."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

Ending = Literal["exit", "timeout", "flood", "unstartable"]
Consulted = tuple[tuple[int, int], ...]

# That leaves a byte for the exit status, in a result of 64 bits.
DIGEST_BYTES = 7


def digest_of(output: bytes) -> int:
    return int.from_bytes(hashlib.blake2b(output, digest_size=DIGEST_BYTES).digest())


class Slot(NamedTuple):
    """The scratch folder of one build. Its tests run in `folder`.

    A `command` takes the place of the suite's own. `names` are those of the scratch folders above
    it, which differ from one slot to the next. The build itself `consulted` some switches if it
    ran code that has them.
    """

    root: Path
    folder: Path
    names: tuple[str, ...]
    command: tuple[str, ...] = ()
    consulted: Consulted = ()

    @property
    def area(self) -> Path:
        """The folder that is restored after each test."""
        return self.root / "area"

    @property
    def board(self) -> Path:
        """The file that holds the switches."""
        return self.root / "switches"

    @property
    def temporary(self) -> Path:
        return self.area / ".tmp"

    def normalised(self, output: bytes) -> bytes:
        """Blank out the slot's own names, so that the output is the same in any slot."""
        for name in self.names:
            for form in (name, name.upper()):
                output = output.replace(form.encode(), b"0" * len(name))
        return output


class Command(NamedTuple):
    """How the tests of a suite are started.

    `server` starts a fork server, which may take `start_seconds` to get ready. The files that match
    `outputs` are part of a test's output, and those that match `reports` are sent back whole.
    A server that `repeats` can run many tests in one process.
    """

    argv: tuple[str, ...]
    variables: tuple[tuple[str, str], ...] = ()
    python_path: tuple[str, ...] = ()
    server: tuple[str, ...] = ()
    is_pytest: bool = False
    start_seconds: float = 0
    outputs: tuple[str, ...] = ()
    reports: tuple[str, ...] = ()
    with_errors: bool = False
    switches: int = 0
    repeats: bool = False


class ResourceUse(NamedTuple):
    """The bytes of memory that a test took, and the bytes that it wrote, after its first moment."""

    memory: int = 0
    writing: int = 0

    def exceeds(self, limit: "ResourceUse") -> bool:
        return self.memory > limit.memory or self.writing > limit.writing


class Launch(NamedTuple):
    """One process to run, with its limits of time, output and `resources`.

    Only a hash of the output is sent back, unless `keep_output` is set. If it `is_quiet`, the
    switches that it consults are not recorded.
    """

    arguments: Sequence[str]
    seconds: float
    size: int
    resources: ResourceUse | None = None
    on: Sequence[int] = ()
    keep_output: bool = False
    stdin: str = os.devnull
    may_fork: bool = True
    is_quiet: bool = False


class LaunchBatch(NamedTuple):
    slot: Slot
    command: Command
    launches: Sequence[Launch]


class CompletedRun(NamedTuple):
    """How a test ended. A negative `status` is a signal, and `seconds` omits waits for a CPU.

    `written` has some of the files that the test made or changed. `matched` has the command's
    `outputs` that named a file. `consulted` has the switches that the test asked about, in order,
    each with how often it did. The first `early` of them were asked before its fork was made.
    It `reads_unset_memory` if its result changed with the bytes in memory that it had not set.
    """

    ending: Ending
    status: int = 0
    seconds: float = 0
    cpu_seconds: float = 0
    digest: int = 0
    size: int = 0
    output: bytes = b""
    written: tuple[str, ...] = ()
    matched: tuple[str, ...] = ()
    reports: tuple[bytes, ...] = ()
    consulted: Consulted = ()
    early: int = 0
    resources: ResourceUse = ResourceUse()
    reads_unset_memory: bool = False
    caveat: Literal["skipped", "presumed"] | None = None
    """A framework skipped the test, or it counts as failed with no failure of its own to show."""

    @property
    def text(self) -> str:
        return self.output.decode(errors="replace")

    def with_verdict(self, has_passed: bool, text: str) -> "CompletedRun":
        """Set the status to 0 for a pass or 1 for a failure, but keep any signal."""
        failure = self.status if self.status < 0 else 1
        return self._replace(status=0 if has_passed else failure, output=text.encode())
