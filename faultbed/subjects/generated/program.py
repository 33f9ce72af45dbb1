"""The program that a seed draws, in each of the forms that the harness runs."""

import functools
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import pandas as pd

from faultbed.generator.hash.pairs import draw_pairs
from faultbed.generator.hash.program import draw_program
from faultbed.generator.hash.render import HashRenderer
from faultbed.generator.hash.supply import HashSupply
from faultbed.generator.rendering import Form, Renderer
from faultbed.generator.spec import DECISION_KEYS, LanguageName
from faultbed.generator.supply import GeneratedFault, Supply, draw_severity
from faultbed.generator.tree import ProgramTree, blocks, walk
from faultbed.harness.builds.compiler import Source, find_compiler, why_no_compiler
from faultbed.harness.runner import Variant, without
from faultbed.harness.runners.coverage import BlockCoverage
from faultbed.harness.runners.recompiled import RecompiledRunner
from faultbed.harness.runners.switched import SwitchedRunner
from faultbed.subjects.protocol.context import ExperimentFile
from faultbed.subjects.protocol.faults import Faults
from faultbed.support.errors import FaultbedError, InputError
from faultbed.support.progress import Progress
from faultbed.support.random_streams import stream_key
from faultbed.support.text import counted

SPARE_FAULTS = 16
CALIBRATION_RUNS = 5_000
# In seconds. A statement takes far less than its allowance, even in Python on a busy machine.
LEAST_TIMEOUT, STEP_SECONDS, MOST_TIMEOUT = 60, 1e-5, 1e6
FAULT_COLUMNS = "fault", "function", "line", "statement_type", "depth", "kind", "mutation"


def choose_language(asked: LanguageName | None, progress: Progress) -> LanguageName:
    """Return the language to run in. Results are the same in both."""
    if asked == "python" or find_compiler():
        return asked or "c"
    if asked == "c":
        raise FaultbedError(
            f'program.language is "c", but {why_no_compiler()}.\n'
            'Install gcc, name a compiler in CC, or set program.language = "python".'
        )
    progress.note(
        f"Using Python, because {why_no_compiler()}. The results are the same, but far slower."
    )
    return "python"


def quickest_language() -> LanguageName:
    """Return the language for work whose results do not show which was used."""
    return "c" if find_compiler() else "python"


class GeneratedProgram(Faults):
    """The program and faults that an experiment's seed draws, in the hash style."""

    def __init__(self, experiment: ExperimentFile, language: LanguageName) -> None:
        self.experiment, self.language = experiment, language
        self.tree = self._draw()
        self.graph_stream = stream_key(experiment.seed, "graph")
        # Every run ends, so a time-out would be a false failure: allow for the longest.
        self._timeout = min(LEAST_TIMEOUT + self.tree.max_steps * STEP_SECONDS, MOST_TIMEOUT)
        self._renderer = functools.cache(self._new_renderer)
        count = experiment.faults.count_in(experiment.program)
        self.supply = self._supply(count)
        self.seeded: Variant = {number: self.exposure(number) for number in range(1, count + 1)}

    def exposure(self, fault: int) -> float:
        return self.supply.fault(fault).exposure

    def reduced(self, fault: int, to: float) -> GeneratedFault:
        """Return the fault as it is when that value stands for it in a `Variant`."""
        return replace(self.supply.fault(fault), exposure=to)

    def source(self, repaired: Collection[int] = (), language: LanguageName | None = None) -> str:
        """Return one variant as a whole program, which runs inputs of the graph's stream."""
        if unknown := set(repaired) - set(self.seeded):
            raise InputError(
                f"repaired: there is no fault {min(unknown)}. The program has "
                f"{counted(len(self.seeded), 'fault')}, numbered from 1."
            )
        variant = without(self.seeded, repaired)
        return self._write(variant, self.graph_stream, "plain", language).text

    def switched(
        self, language: LanguageName | None = None, spare: bool = False, form: Form = "switched"
    ) -> SwitchedRunner:
        """Return a runner of all variants. `spare` leaves room for faults from bad repairs."""

        def with_faults(count: int) -> Source:
            variant = {number: self.exposure(number) for number in range(1, count + 1)}
            return self._write(variant, 0, form, language)

        return SwitchedRunner.of_source(
            with_faults(len(self.seeded) + (SPARE_FAULTS if spare else 0)),
            timeout=self._timeout,
            extend=lambda needed: with_faults(2 * needed - len(self.seeded)),
        )

    def recompiled(self) -> RecompiledRunner:
        return RecompiledRunner(lambda variant, stream: self._write(variant, stream, "traced"))

    def probed(self, language: LanguageName | None = None) -> BlockCoverage:
        """Return the coverage of the correct program, from a probe in each block."""
        language, found = language or self.language, blocks(self.tree)
        text = self._renderer(language).render([], form="probed")
        source = Source(language, text, len(found), seldom_run=True)
        runner = SwitchedRunner.of_source(source, timeout=self._timeout)
        return BlockCoverage(runner, [len(b.statements) for b in found], [b.parent for b in found])

    def table(self, introduced: Sequence[int] = ()) -> pd.DataFrame:
        faults = list(map(self.supply.fault, [*self.seeded, *introduced]))
        lines = self._renderer(self.language).line_numbers(faults)
        rows = [
            (f.number, f.statement.function, lines[f.number], f.statement.type, f.statement.depth,
             f.kind, f.mutation, f.exposure)
            for f in faults
        ]  # fmt: skip
        table = pd.DataFrame(rows, columns=[*FAULT_COLUMNS, "exposure"])
        if self.experiment.faults.severity:
            table["severity"] = table["fault"].map(self.severity)
        return table

    def severity(self, fault: int) -> str | None:
        return draw_severity(self.experiment.faults, self.experiment.seed, fault)

    def most_repeats(self, fault: int) -> float:
        """Return how often the fault's statement can run in one call of its function."""
        loops = self._loops_around[self.supply.fault(fault).statement.number]
        return float(self.experiment.program.loop_length[1] ** loops)

    @functools.cached_property
    def _loops_around(self) -> Counter[int]:
        loops = (statement for statement in self.tree.statements() if statement.type == "loop")
        return Counter(inner.number for loop in loops for inner in walk(loop.body))

    def _draw(self) -> ProgramTree:
        return draw_program(self.experiment.program, self.experiment.seed)

    def _supply(self, count: int) -> Supply:
        faults, seed = self.experiment.faults, self.experiment.seed
        return HashSupply(self.tree, faults, seed, count, self._frequencies())

    def _new_renderer(self, language: LanguageName) -> Renderer:
        seed = self.experiment.seed
        pairs = draw_pairs(self.tree, self.experiment.faults, seed)
        return HashRenderer(self.tree, language, seed, self._settings(), pairs)

    def _settings(self) -> dict[str, dict[str, object]]:
        """Return the tables for the program's header, from which it can be drawn again."""
        spec, faults = self.experiment.program, self.experiment.faults
        settled = {"language": self.language, "functions": spec.function_count, "mix": spec.shares}
        unused = {"style", *DECISION_KEYS} if spec.style == "hash" else set()
        program = spec.model_copy(update=settled).as_dict()
        # Severity does not change the program, and its names are free text.
        changed = faults.model_dump(mode="json", exclude_defaults=True, exclude={"severity"})
        always = faults.model_dump(mode="json", include={"kind", "exposure"}, exclude_none=True)
        return {
            "program": {key: value for key, value in program.items() if key not in unused},
            "faults": changed | always,
        }

    def _frequencies(self) -> dict[int, float] | None:
        """Return how often a run reaches each statement, if exposures are given for each run."""
        if self.experiment.faults.exposure_per == "encounter":
            return None
        coverage = self.probed(quickest_language())
        stream = stream_key(self.experiment.seed, "calibration")
        with coverage.probed:
            totals = coverage.totals(stream, range(CALIBRATION_RUNS))
        return {
            statement.number: total / CALIBRATION_RUNS
            for block, total in zip(blocks(self.tree), totals.tolist(), strict=True)
            for statement in block.statements
        }

    def _write(
        self, variant: Variant, stream: int, form: Form, language: LanguageName | None = None
    ) -> Source:
        faults = [self.reduced(fault, variant[fault]) for fault in sorted(variant)]
        text = self._renderer(language or self.language).render(faults, stream, form)
        return Source(language or self.language, text, max(variant, default=0))
