"""The benches of a user's own program."""

import hashlib
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from faultbed.debugger.campaign import Tester
from faultbed.debugger.phases import Usage
from faultbed.debugger.repair import Repair
from faultbed.debugging_graph.graph import Graph
from faultbed.debugging_graph.variants import Variants
from faultbed.errors import FaultbedError, InputError
from faultbed.experiment import Experiment
from faultbed.harness.own.edits import lines_of
from faultbed.harness.own.patched import PatchedRunner
from faultbed.harness.own.switches import SwitchesRunner
from faultbed.harness.parallel import in_chunks, in_order
from faultbed.harness.runner import GOLD, Counts, Status, Stream, Variant, Words
from faultbed.harness.truth import Measurement
from faultbed.progress import Progress
from faultbed.seeding import stream_key
from faultbed.subjects.strategies import from_suite
from faultbed.subjects.subject import Bench

SAMPLE = 40
MANY_BUILDS = 64


class OwnBench(Bench):
    """`suite` has the input of each test, or is None if inputs are drawn from the seed."""

    suite: Words | None = None

    def __init__(
        self, experiment: Experiment, workers: int, progress: Progress, cache: Path | None
    ) -> None:
        super().__init__(experiment, workers, progress)
        assert experiment.subject
        self.spec, self.cache = experiment.subject, cache

    def use_tests(self, suite: Words | None, faults: int) -> None:
        graph = self.experiment.graph
        self.suite, self.seeded = suite, dict.fromkeys(range(1, faults + 1), 1.0)
        self.graph_stream = (
            stream_key(self.experiment.seed, "graph") if suite is None else from_suite(None, suite)
        )
        self.graph_inputs = graph.inputs if suite is None else min(graph.inputs, len(suite))
        if suite is not None and len(suite) > graph.inputs:
            self.warn(
                f"The graph uses the first {graph.inputs:,} of the {len(suite):,} tests. Raise "
                "graph.inputs for all."
            )
        self.sample = range(0, self.graph_inputs, math.ceil(self.graph_inputs / SAMPLE))

    def warn_if_unrepeatable(self, tests: Sequence[int]) -> None:
        if tests:
            self.warn(
                f"The program is not deterministic: {len(set(tests))} of {len(self.sample)} tests "
                f"that were repeated ended differently, such as input {min(tests)}. The counts "
                "include failures that no fault caused."
            )

    def summary(self, method: str, digest: str) -> dict[str, Any]:
        return {
            "name": Path(self.spec.folder, self.spec.source).resolve().name,
            "file": "faults.txt",
            "method": method,
            "faults": len(self.seeded),
            "tests": self.graph_inputs if self.suite is None else len(self.suite),
            "fingerprint": hashlib.sha256(digest.encode()).hexdigest()[:16],
        }

    def tester(self, experiment: Experiment) -> Tester:
        debugger, suite = experiment.debugger, self.suite
        if debugger.reduced or debugger.introduced:
            self.warn(
                "Your own faults cannot be reduced or added to, so such attempts count as "
                "unchanged."
            )
        if not self.has_gold:
            self.warn(
                "There is no gold oracle, so the version with every repair stands in for the "
                "truth. Any fault that it still has goes unseen, and the true MTTF may be far "
                "lower. Give subject.gold or subject.gold_source to measure it."
            )
        removed = debugger.probabilities[Repair.REMOVED]
        settled = debugger.model_copy(
            update={"removed": removed, "unchanged": 1 - removed, "reduced": 0, "introduced": 0}
        )

        def stream_of(_: Usage, key: int) -> Stream:
            return key if suite is None else from_suite(key, suite)

        return Tester(
            self.subject,
            self.seeded,
            experiment.testing,
            settled,
            experiment.testing_seed,
            stream_of=stream_of,
        )

    def truth(self, variant: Variant, usage: Usage) -> Measurement:
        """Exact for a suite of tests, from which testing draws evenly."""
        count, rig = self.graph_inputs if self.suite is None else len(self.suite), self.rig(())
        share = sum(in_chunks(lambda part: len(rig.failing(variant, GOLD, part)), count, 1)) / count
        return Measurement(share, math.sqrt(share * (1 - share) / count) * (self.suite is None))

    def faults(self, introduced: int = 0) -> pd.DataFrame:
        table = self.count_failures()
        if (hidden := table["fault"][table["failed"] == 0]).size:
            self.warn(
                f"No test exposes fault {', '.join(map(str, hidden))} when it is the only one."
            )
        return table

    def count_failures(self) -> pd.DataFrame:
        return super().faults()


class PatchedBench(OwnBench):
    subject: PatchedRunner

    def build(self) -> None:
        self.subject = subject = self.resources.enter_context(PatchedRunner())
        subject.start(self.spec, self.experiment.seed, self.cache)
        self.has_gold = bool(self.spec.faults or subject.separate_gold)
        self.use_tests(np.arange(len(subject.cases), dtype=np.uint64), len(subject.changes))
        self.progress.stage("Running the reference version")
        baseline = subject.take_baseline()
        self._seconds = sum(ran.seconds for ran in baseline[: self.graph_inputs])
        if cut_off := sum(ran.ending != "exit" for ran in baseline):
            self.warn(
                f"The reference version timed out or flooded its output on {cut_off:,} tests."
            )
        self.warn_if_unrepeatable(
            [test for v in (GOLD, self.seeded) for test in subject.unrepeatable(v, self.sample)]
        )

    def describe(self) -> tuple[dict[str, Any], str]:
        text = ""
        for number, (origin, edits) in enumerate(
            zip(self.subject.origins, self.subject.changes, strict=True), start=1
        ):
            text += (
                f"{'Fault' if self.spec.faults else 'Repair of fault'} {number}, from "
                f"{origin.name}\n"
            )
            for edit in edits:
                old = lines_of(self.subject.tree, edit.file)[edit.start : edit.stop]
                signed = [b"- " + line for line in old] + [b"+ " + line for line in edit.lines]
                text += f"  {edit.file}, line {edit.start + 1}\n"
                text += "".join(f"  {line.decode(errors='replace').rstrip()}\n" for line in signed)
        return self.summary("patches", self.subject.digest + text), text

    def describe_faults(self, introduced: int = 0) -> pd.DataFrame:
        home = Path(self.spec.folder)
        rows = [
            (number, os.path.relpath(origin, home), edits[0].file, edits[0].start + 1)
            for number, origin, edits in zip(
                self.seeded, self.subject.origins, self.subject.changes, strict=True
            )
        ]
        return pd.DataFrame(rows, columns=["fault", "origin", "file", "line"])

    def count_failures(self) -> pd.DataFrame:
        rig, inputs = self.rig(()), range(self.graph_inputs)
        with self.stage("faults", "Measuring each fault", None):
            failed = in_order(
                lambda fault: len(rig.failing({fault: 1}, {}, inputs)), self.seeded, self.workers
            )
            return self.describe_faults().assign(inputs=len(inputs), failed=list(failed))

    def warn_of_cost(self, rig: Variants) -> None:
        surrogate = rig.reference("surrogate")
        self.subject.prepare(surrogate, rig.stream, range(rig.inputs))
        if error := self.subject.build_error(surrogate):
            raise FaultbedError(
                f"The surrogate oracle, with every known repair, does not build. {error}"
            )
        known, partial = len(rig.known), self.experiment.graph.partial
        fewer = min(2**known, known * (2 + len(self.experiment.graph.paths)) + 2)
        builds = fewer if partial else 2**known
        message = (
            f"This graph takes {'up to ' * partial}{builds:,} builds and {builds * rig.inputs:,} "
            "runs."
        )
        if saved := self.subject.saved_earlier:
            message += f" {saved:,} runs are saved from before."
        if builds > max(MANY_BUILDS, fewer):
            minutes = builds * self._seconds / self.workers / 60
            message += (
                f" The runs alone need about {minutes:,.1f} minutes. With --set "
                f"graph.partial=true it takes up to {fewer:,} builds."
            )
        self.progress.note(message)

    def incidents(self, graph: Graph, timeouts: Counts | None) -> pd.DataFrame:
        rig = self.rig(graph.faults)
        variants = [rig.variant(graph.repairs(node)) for node in graph.nodes]
        runs = (self.subject.run(variant, rig.stream, range(rig.inputs)) for variant in variants)
        errors = [self.subject.build_error(variant) for variant in variants]
        if unbuilt := sum(map(bool, errors)):
            self.warn(
                f"{unbuilt:,} of {len(variants):,} variants did not build. graph.csv has the "
                "messages, and the analyses take those variants to fail every test."
            )
        return _incidents(
            graph, [int(np.sum(each.status == Status.TIMEOUT)) for each in runs], errors
        )


class SwitchesBench(OwnBench):
    subject: SwitchesRunner

    def build(self) -> None:
        self.subject = subject = self.resources.enter_context(SwitchesRunner(self.spec))
        subject.start(self.experiment.seed)
        suite = (
            np.arange(len(subject.cases), dtype=np.uint64) if self.spec.run else self._arguments()
        )
        self.use_tests(suite, len(subject.marks))
        subject.scale_timeout(self.graph_stream, self.sample)
        self.warn_if_unrepeatable(
            [
                index
                for variant in (GOLD, self.seeded)
                for index in self.sample
                if subject.replay(variant, self.graph_stream, index)
                != subject.replay(variant, self.graph_stream, index)
            ]
        )

    def describe(self) -> tuple[dict[str, Any], str]:
        text = "".join(
            f"Fault {n}: {m.file}, line {m.line}\n  {m.text}\n"
            for n, m in self.subject.marks.items()
        )
        return self.summary("switches", self.subject.digest), text

    def describe_faults(self, introduced: int = 0) -> pd.DataFrame:
        rows = [(number, mark.file, mark.line) for number, mark in self.subject.marks.items()]
        return pd.DataFrame(rows, columns=["fault", "file", "line"])

    def warn_of_cost(self, rig: Variants) -> None:
        asked = [
            set(self.subject.replay(self.seeded, rig.stream, index).fired) & set(rig.known)
            for index in self.sample
        ]
        runs = rig.inputs * np.mean([2 ** len(faults) for faults in asked])
        if not self.experiment.graph.partial:
            advice = " With --set graph.partial=true it takes fewer." * bool(
                runs > 100 * rig.inputs
            )
            self.progress.note(f"This graph takes one build and roughly {runs:,.0f} runs.{advice}")

    def incidents(self, graph: Graph, timeouts: Counts | None) -> pd.DataFrame:
        return _incidents(graph, None if timeouts is None else timeouts.tolist(), None)

    def _arguments(self) -> Words | None:
        numbers = [" ".join(case.arguments) for case in self.subject.cases]
        if wrong := [text for text in numbers if not text.isdecimal() or int(text) >= 2**64]:
            raise InputError(
                f"subject.tests: a function's test is one number below 2^64, not {wrong[0]!r}."
            )
        return np.array(list(map(int, numbers)), dtype=np.uint64) if numbers else None


def _incidents(
    graph: Graph, timeouts: list[int] | None, errors: list[str | None] | None
) -> pd.DataFrame:
    table = pd.DataFrame(
        {"repaired": graph.to_frame()["repaired"], "timeouts": timeouts, "build_error": errors}
    )
    return table.astype({"timeouts": "Int64", "build_error": "string"})
