"""The stages that the jobs are made of, on one build of one program."""

import contextlib
import copy
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from faultbed.debugger.campaign import Campaign, run_campaign
from faultbed.debugging_graph.interactions import harmful_repairs
from faultbed.debugging_graph.measure import measure_graph
from faultbed.debugging_graph.partial import PartialGraph
from faultbed.debugging_graph.paths import named_order
from faultbed.debugging_graph.rig import Rig
from faultbed.harness.parallel import in_chunks, in_order
from faultbed.harness.switched import CENSUS_COLUMNS
from faultbed.harness.truth import Probability, Truth
from faultbed.progress import Advance, Progress
from faultbed.study.experiment import Experiment
from faultbed.study.generated import GeneratedProgram

MANY_RUNS = 10**8


class Bench:
    """Use it in a `with` block, which builds the program and clears up after it."""

    def __init__(
        self,
        experiment: Experiment,
        program: GeneratedProgram,
        workers: int,
        progress: Progress,
        *,
        spare: bool = False,
    ) -> None:
        self.experiment = experiment
        self.program = program
        self.subject = program.switched(spare=spare)
        self.cpu_seconds: dict[str, float] = {}
        self._workers = workers
        self._progress = progress

    def __enter__(self) -> Self:
        self._progress.stage("Building")
        with contextlib.ExitStack() as on_failure:
            on_failure.enter_context(self.subject).build()
            on_failure.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self.subject.__exit__(*error)

    def campaign(self) -> Campaign:
        experiment, program = self.experiment, self.program
        literal = experiment.debugger.method == "recompile"
        with (
            program.recompiled() if literal else contextlib.nullcontext(self.subject) as subject,
            self._stage("testing", "Testing and debugging", experiment.testing.runs) as advance,
        ):
            campaign = run_campaign(
                subject,
                program.seeded,
                experiment.testing,
                experiment.debugger,
                seed=experiment.seed,
                exposure_of=lambda number: program.supply.fault(number).exposure,
                advance=advance,
            )
        if literal:
            del self.cpu_seconds["testing"]
        if campaign.cut_short:
            self._progress.note(f"Testing stopped at run {campaign.runs:,}: {campaign.cut_short}.")
        return campaign

    def truths(self, campaign: Campaign) -> list[Probability]:
        """The true failure probability of each version of the program."""
        faults = self.program.supply.first(len(self.program.seeded) + campaign.introduced)
        with self._stage("truth", "Measuring the truth", len(campaign.variants)) as advance:
            truth = Truth(
                self.subject,
                self.experiment.truth,
                seed=self.experiment.seed,
                faults=len(faults),
                traps=[fault.number for fault in faults if fault.kind == "trap"],
                workers=self._workers,
            )
            truths = []
            for measured in in_order(truth.failure_probability, campaign.variants, self._workers):
                truths.append(measured)
                advance(1)
        return truths

    def rig(self, known: Sequence[int]) -> Rig:
        program, inputs = self.program, self.experiment.graph.inputs
        return Rig(
            self.subject,
            program.seeded,
            tuple(sorted(known)),
            program.graph_stream,
            inputs,
            self._workers,
        )

    def graph(self, order: Sequence[int], earlier: PartialGraph | None = None) -> dict[str, Any]:
        """The graph of those faults, and what measuring it finds, as fields of a result."""
        spec, rig = self.experiment.graph, self.rig(order)
        if spec.partial:
            with self._stage("graph", "Measuring the partial graph", None):
                return {"graph": self._partial_graph(rig, order, earlier)}
        with self._stage(
            "graph", f"Measuring {2 ** len(order):,} variants", spec.inputs
        ) as advance:
            self._warn_of_cost(rig)
            graph, pairs = measure_graph(rig, spec.method, advance)
            return {
                "graph": graph,
                "interactions": pairs,
                "harmful_repairs": harmful_repairs(graph, rig),
            }

    def _partial_graph(
        self, rig: Rig, order: Sequence[int], earlier: PartialGraph | None
    ) -> PartialGraph:
        graph = copy.copy(earlier) if earlier else PartialGraph(rig.known, rig.inputs, rig.has_gold)
        graph.attach(rig, self._progress)
        ends = [end ^ 1 << bit for end in (0, graph.top) for bit in range(len(order))]
        graph.counts_at([*graph.path(order), *ends])
        orders = [named_order(graph, name, order) for name in self.experiment.graph.paths]
        graph.counts_at([node for each in orders for node in graph.path(each or ())])
        graph.detach()
        return graph

    def _warn_of_cost(self, rig: Rig) -> None:
        """An input takes about two runs for each known fault that fires on it, multiplied up."""
        sample = range(min(rig.inputs, 100))
        encounters = self.subject.encounters(len(rig.seeded), rig.stream, sample)
        quiet = (
            np.array([1 - rig.seeded[fault] for fault in rig.known])
            ** encounters[:, [fault - 1 for fault in rig.known]]
        )
        runs = (
            np.prod(2 - quiet, axis=1).mean()
            if self.experiment.graph.method == "split"
            else 2 ** len(rig.known)
        )
        if runs * rig.inputs > MANY_RUNS:
            self._progress.note(
                f"This graph may take {runs * rig.inputs:.0e} runs. Fewer graph.inputs, or "
                "graph.partial = true, would take less."
            )

    def faults(self, introduced: int = 0) -> pd.DataFrame:
        """The fault table, with each fault measured alone on the graph's inputs."""
        table = self.program.describe_faults(len(self.program.seeded) + introduced)
        variant = dict(zip(table["fault"].tolist(), table["exposure"].tolist(), strict=True))
        count, stream = self.experiment.graph.inputs, self.program.graph_stream
        with self._stage("faults", "Measuring each fault", count) as advance:
            tallies = in_chunks(
                lambda inputs: self.subject.census(variant, stream, inputs),
                count,
                self._workers,
                advance,
            )
            columns = np.asarray(sum(tallies), dtype=np.int64).T
        return table.assign(inputs=count, **dict(zip(CENSUS_COLUMNS, columns, strict=True)))

    @contextlib.contextmanager
    def _stage(self, name: str, title: str, total: int | None) -> Iterator[Advance]:
        before = self.subject.cpu_seconds
        yield self._progress.stage(title, total)
        self.cpu_seconds[name] = round(self.subject.cpu_seconds - before, 3)
