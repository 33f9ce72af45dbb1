"""The stages that the jobs are made of, on one build of one program."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
import pandas as pd

from faultbed.debugger.campaign import Campaign, run_campaign
from faultbed.debugging_graph.graph import DebuggingGraph
from faultbed.debugging_graph.measure import measure_graph
from faultbed.harness.parallel import in_chunks, in_order
from faultbed.harness.switched import CENSUS_COLUMNS
from faultbed.harness.truth import Probability, Truth
from faultbed.progress import Advance, Progress
from faultbed.study.experiment import Experiment
from faultbed.study.generated import GeneratedProgram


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

    def graph(self, known: Sequence[int]) -> DebuggingGraph:
        spec, program = self.experiment.graph, self.program
        with self._stage(
            "graph", f"Measuring {2 ** len(known):,} variants", spec.inputs
        ) as advance:
            return measure_graph(
                self.subject,
                program.seeded,
                known,
                spec,
                stream=program.graph_stream,
                workers=self._workers,
                advance=advance,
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
    def _stage(self, name: str, title: str, total: int) -> Iterator[Advance]:
        before = self.subject.cpu_seconds
        yield self._progress.stage(title, total)
        self.cpu_seconds[name] = round(self.subject.cpu_seconds - before, 3)
