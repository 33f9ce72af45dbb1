"""A user's program in any language, whose faults or repairs are patches."""

import contextlib
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from faultbed.harness.own.patched import PatchedRunner
from faultbed.harness.own.project import Project
from faultbed.harness.own.run_cache import RunCache
from faultbed.harness.own.spec import SubjectSpec
from faultbed.harness.runner import Variant
from faultbed.harness.workspace import Workspace
from faultbed.subjects.own import OwnSubject
from faultbed.subjects.terms import Ability, ExperimentFile, GraphPlan

# Past this many builds, the user is told what a partial graph would save.
MANY_BUILDS = 64


class PatchesSubject(OwnSubject):
    abilities = frozenset({Ability.SAVED_RUNS})
    method = "patches"
    runner: PatchedRunner

    @staticmethod
    def accepts(experiment: ExperimentFile) -> bool:
        spec = experiment.subject
        return bool(spec and (spec.faults or spec.repairs))

    def start(self, spec: SubjectSpec, project: Project, workspace: Workspace) -> None:
        cache = RunCache(project.cache or self.setup.cache, self.setup.progress)
        self._saved = self.resources.enter_context(contextlib.closing(cache)).size()
        self.runner = self.resources.enter_context(PatchedRunner(spec, project, cache))
        self.seeded = dict.fromkeys(range(1, len(project.changes) + 1), 1.0)
        self.suite = np.arange(len(project.tests), dtype=np.uint64)
        self.has_gold = bool(spec.faults or self.runner.separate_gold)
        self.digest = self.runner.digest + self.source()
        self.setup.progress.stage("Running the reference version")
        baseline = self.runner.take_baseline()
        self._seconds = sum(ran.seconds for ran in baseline[: self.graph_inputs])
        if cut_off := sum(ran.ending != "exit" for ran in baseline):
            self.warn(
                f"The reference version timed out or flooded its output on {cut_off:,} tests."
            )

    def unrepeatable(self, variant: Variant) -> Sequence[int]:
        return self.runner.unrepeatable(variant, self.sample)

    def source(self, repaired: Collection[int] = ()) -> str:
        role, text = "Fault" if self.runner.spec.faults else "Repair of fault", ""
        for change in self.project.changes:
            text += f"{role} {change.number}, from {Path(change.origin).name}\n"
            text += "".join(step.text() for step in change.steps)
        return text

    def describe_faults(self, count: int) -> pd.DataFrame:
        rows = [(change.number, change.origin, *change.place) for change in self.project.changes]
        table = pd.DataFrame(rows, columns=["fault", "origin", "file", "line"])
        return table.astype({"line": "Int64"}) if table["line"].hasnans else table

    def cost_of(self, plan: GraphPlan) -> str:
        builds = plan.partial_size if plan.partial else 2 ** len(plan.known)
        takes = "takes up to" if plan.partial else "takes"
        message = f"This graph {takes} {builds:,} builds and {builds * self.graph_inputs:,} runs."
        if self._saved:
            message += f" {self._saved:,} runs are saved from before."
        if builds > max(MANY_BUILDS, plan.partial_size):
            minutes = builds * self._seconds / self.setup.workers / 60
            message += (
                f" The runs alone need about {minutes:,.1f} minutes. With --set "
                f"graph.partial=true it takes up to {plan.partial_size:,} builds."
            )
        return message
