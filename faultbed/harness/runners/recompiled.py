"""The papers' method: edit the source, compile it again, run it again.

It shares no run-time code with the switched subject, which makes it that one's reference.
"""

import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from faultbed.harness.builds.compiler import Source, build_program
from faultbed.harness.runner import Replay, Runner, Runs, RunStatus, Stream, Variant, key_and_inputs


class RecompiledRunner(Runner):
    """Builds each variant from `write(variant, stream)`, a program that takes FIRST COUNT.

    It reads any chosen inputs from standard input. It prints a line an input: `INDEX OUTPUT;STEPS
    FIRED...`, with `trap FAULT` for a trap's output.
    """

    def __init__(self, write: Callable[[Variant, int], Source]) -> None:
        super().__init__()
        self._write = write
        self._command = functools.cache(self._build)

    def run(self, variant: Variant, stream: Stream, inputs: range) -> Runs:
        rows = [replay[:3] for replay in self._replays(variant, stream, inputs)]
        return Runs(*np.array(rows, dtype=np.uint64).reshape(-1, 3).T)

    def replay(self, variant: Variant, stream: Stream, index: int) -> Replay:
        return self._replays(variant, stream, range(index, index + 1))[0]

    def _build(self, variant: tuple[tuple[int, float], ...], stream: int) -> list[str | Path]:
        return build_program(self._write(dict(variant), stream), self.workspace)

    def _replays(self, variant: Variant, stream: Stream, inputs: range) -> list[Replay]:
        key, chosen = key_and_inputs(stream, inputs)
        rows = zip(chosen[:, :2].tolist(), chosen[:, 2:].astype(np.int64).tolist(), strict=True)
        given = "".join(
            " ".join(map(str, head + numbers)) + "\n" for head, numbers in rows
        ).encode()
        program = self._command(tuple(sorted(variant.items())), key)
        command = [*program, str(inputs.start), str(len(inputs))]
        lines = self.workspace.output_of(command, "The program", given).decode().splitlines()
        return [_parse(line) for line in lines]


def _parse(line: str) -> Replay:
    printed, trace = line.split(";")
    steps, *fired = map(int, trace.split())
    status = RunStatus.TRAP if "trap" in printed else RunStatus.FINISHED
    return Replay(status, int(printed.split()[-1]), steps, tuple(fired))
