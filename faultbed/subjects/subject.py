"""A program set up for experiments. Generated programs and users' own each have a subclass."""

import contextlib
import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from faultbed.debugger.campaign import Tester
from faultbed.debugger.phases import Usage
from faultbed.debugging_graph.graph import Graph
from faultbed.debugging_graph.interactions import harmful_repairs
from faultbed.debugging_graph.measure import measure_graph
from faultbed.debugging_graph.partial import PartialGraph
from faultbed.debugging_graph.paths import named_order
from faultbed.debugging_graph.variants import Variants
from faultbed.experiment import Experiment
from faultbed.harness.coverage import Coverage
from faultbed.harness.parallel import in_chunks
from faultbed.harness.runner import Counts, Runner, Stream, Variant
from faultbed.harness.switched import CENSUS_COLUMNS, SwitchedRunner
from faultbed.harness.truth import Measurement
from faultbed.progress import Advance, Progress


class Bench(ABC):
    """Use it in a `with` block, which builds the program and clears up after it."""

    subject: Runner
    seeded: Variant
    graph_stream: Stream
    graph_inputs: int
    has_gold = True

    def __init__(self, experiment: Experiment, workers: int, progress: Progress) -> None:
        self.experiment, self.workers, self.progress = experiment, workers, progress
        self.cpu_seconds: dict[str, float] = {}
        self.warnings: list[str] = []
        self.resources = contextlib.ExitStack()

    def __enter__(self) -> Self:
        self.progress.stage("Building")
        try:
            self.build()
        except BaseException:
            self.resources.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.resources.close()

    @abstractmethod
    def build(self) -> None:
        """Set `subject`, and leave whatever must be closed in `resources`."""

    @abstractmethod
    def describe(self) -> tuple[dict[str, Any], str]:
        """The program in brief, and its source."""

    @abstractmethod
    def describe_faults(self, introduced: int = 0) -> pd.DataFrame:
        """A row for each fault: what it is."""

    @abstractmethod
    def tester(self, experiment: Experiment) -> Tester:
        """For this program, with that experiment's testing and debugging."""

    @abstractmethod
    def truth(self, variant: Variant, usage: Usage) -> Measurement:
        """The chance that one run fails."""

    def coverage(self) -> Coverage | None:
        return None

    def severity(self, fault: int) -> str | None:
        return None

    def warn(self, message: str) -> None:
        """Say it now, and keep it for the report."""
        self.warnings.append(message)
        self.progress.note(message)

    def warn_of_cost(self, rig: Variants) -> None:  # noqa: B027
        """Before a graph is measured."""

    def incidents(self, graph: Graph, timeouts: Counts | None) -> pd.DataFrame | None:
        """For each variant, its time-outs and why it did not build, where those can happen."""
        return None

    def rig(self, known: Sequence[int]) -> Variants:
        return Variants(
            self.subject,
            self.seeded,
            tuple(sorted(known)),
            self.graph_stream,
            self.graph_inputs,
            self.workers,
            self.has_gold,
        )

    def graph(self, order: Sequence[int], earlier: PartialGraph | None = None) -> dict[str, Any]:
        """The graph of those faults, and what measuring it finds, as fields of a result."""
        spec, rig = self.experiment.graph, self.rig(order)
        self.warn_of_cost(rig)
        if spec.partial:
            with self.stage("graph", "Measuring the partial graph", None):
                partial = self._partial_graph(rig, order, earlier)
            return {"graph": partial, "incidents": self.incidents(partial, None)}
        with self.stage("graph", f"Measuring {2 ** len(order):,} variants", rig.inputs) as advance:
            graph, pairs, timeouts = measure_graph(rig, spec.method, advance)
            return {
                "graph": graph,
                "interactions": pairs,
                "harmful_repairs": harmful_repairs(graph, rig),
                "incidents": self.incidents(graph, timeouts),
            }

    def _partial_graph(
        self, rig: Variants, order: Sequence[int], earlier: PartialGraph | None
    ) -> PartialGraph:
        graph = copy.copy(earlier) if earlier else PartialGraph(rig.known, rig.inputs, rig.has_gold)
        graph.attach(rig, self.progress)
        ends = [end ^ 1 << bit for end in (0, graph.top) for bit in range(len(order))]
        graph.counts_at([*graph.path(order), *ends])
        orders = [named_order(graph, name, order) for name in self.experiment.graph.paths]
        graph.counts_at([node for each in orders for node in graph.path(each or ())])
        graph.detach()
        return graph

    def faults(self, introduced: int = 0) -> pd.DataFrame:
        """The fault table, with each fault measured alone on the graph's inputs."""
        table, subject = self.describe_faults(introduced), self.subject
        assert isinstance(subject, SwitchedRunner)
        exposures = table["exposure"].tolist() if "exposure" in table else [1] * len(table)
        variant = dict(zip(table["fault"].tolist(), exposures, strict=True))
        with self.stage("faults", "Measuring each fault", self.graph_inputs) as advance:
            tallies = in_chunks(
                lambda inputs: subject.census(variant, self.graph_stream, inputs),
                self.graph_inputs,
                self.workers,
                advance,
            )
            columns = np.asarray(sum(tallies), dtype=np.int64).T
        return table.assign(
            inputs=self.graph_inputs, **dict(zip(CENSUS_COLUMNS, columns, strict=True))
        )

    @contextlib.contextmanager
    def stage(self, name: str, title: str, total: int | None) -> Iterator[Advance]:
        before = self.subject.cpu_seconds
        yield self.progress.stage(title, total)
        self.cpu_seconds[name] = round(self.subject.cpu_seconds - before, 3)
