"""Faults that the user has marked with switches in C or Python, so that one build serves all."""

from collections.abc import Collection, Sequence

import pandas as pd

from faultbed.harness.executors.base import Executor
from faultbed.harness.runner import Runner
from faultbed.subjects.project.faults.base import ProjectFaults
from faultbed.subjects.project.faults.find_switches import find_switches
from faultbed.subjects.protocol.abilities import Ability
from faultbed.support.data_frames import frame_of


class SwitchFaults(ProjectFaults):
    method = "switches"
    abilities = frozenset({Ability.CENSUS})

    def start(self, executor: Executor) -> Runner:
        assert self._spec.switches
        self._switches = find_switches(self.files.source.folder, self._spec.switches)
        self.seeded = dict.fromkeys(self._switches, 1.0)
        return executor.start_switched(self.seeded)

    def digest(self) -> str:
        files = self.files
        return files.source.digest + files.tests_digest + files.verdict_keys(self._spec)

    def source(self, repaired: Collection[int] = ()) -> str:
        return "".join(
            f"Fault {number}: {switch.file}, line {switch.line}\n  {switch.text}\n"
            for number, switch in self._switches.items()
        )

    def table(self, introduced: Sequence[int] = ()) -> pd.DataFrame:
        rows = [(number, switch.file, switch.line) for number, switch in self._switches.items()]
        return frame_of(rows, ["fault", "file", "line"])
