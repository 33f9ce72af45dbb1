"""A separately written program as the gold oracle of a usage driver."""

import shlex
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from faultbed.harness.calls.batches import Calls, bytes_for
from faultbed.harness.limits import GOLD_SECONDS
from faultbed.harness.runner import RunStatus
from faultbed.harness.runtime.calling.server import digest_of
from faultbed.support.arrays import Words
from faultbed.support.errors import InputError
from faultbed.support.workspace import CommandError, Workspace

SHOWN = 80


class GoldCommand:
    """Runs a command in `home` for each number, which is its last argument.

    It prints what the driver should return. If it fails, the driver should fail too.
    """

    def __init__(self, command: str, home: Path, workspace: Workspace, is_c: bool) -> None:
        self._argv, self._home, self._workspace = shlex.split(command), home, workspace
        self._is_c = is_c

    def observe(self, numbers: Words, traced: Sequence[int] = ()) -> Calls:
        results = [self._result(number) for number in numbers.tolist()]
        status, output = np.array(results, np.uint64).reshape(-1, 2).T
        return Calls(status, output, np.zeros((0, bytes_for(len(numbers))), np.uint8))

    def shown(self, number: int) -> str:
        printed = self._printed(number)
        return "crash" if printed is None else printed.decode(errors="replace")

    def require_an_answer(self, numbers: Words) -> None:
        """Refuse a command that fails on all of those numbers, since it is then no oracle."""
        if all(self._printed(number) is None for number in numbers.tolist()):
            self._run(int(numbers[0]))

    def _result(self, number: int) -> tuple[int, int]:
        if (printed := self._printed(number)) is None:
            return RunStatus.CRASH, 0
        if not self._is_c:
            return RunStatus.FINISHED, digest_of(printed)
        if not printed.strip().isdigit() or int(printed) >= 2**64:
            text = printed[:SHOWN].decode(errors="replace")
            raise InputError(
                f"subject.gold: for {number} it printed {text!r}. It must print the number that "
                "the function should return, in decimal."
            )
        return RunStatus.FINISHED, int(printed)

    def _printed(self, number: int) -> bytes | None:
        try:
            return self._run(number).removesuffix(b"\n")
        except CommandError:
            return None

    def _run(self, number: int) -> bytes:
        argv = [*self._argv, str(number)]
        return self._workspace.output_of(
            argv, "subject.gold", folder=self._home, timeout=GOLD_SECONDS
        )
