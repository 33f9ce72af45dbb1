"""The program that a seed draws, in each of the forms that the harness runs."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from faultbed.errors import FaultbedError, InputError
from faultbed.generator.faults import FaultSupply
from faultbed.generator.program import draw_program
from faultbed.generator.render import Form, Renderer
from faultbed.generator.spec import Language
from faultbed.generator.tree import blocks
from faultbed.harness.compiler import Source, find_compiler, why_no_compiler
from faultbed.harness.coverage import Coverage
from faultbed.harness.recompiled import RecompiledRunner
from faultbed.harness.runner import Variant, without
from faultbed.harness.switched import SwitchedRunner
from faultbed.progress import Progress
from faultbed.seeding import stream_key
from faultbed.subjects.terms import ExperimentFile

SPARE_FAULTS = 16
CALIBRATION_RUNS = 5_000
# In seconds. A statement takes far less than its allowance, even in Python on a busy machine.
LEAST_TIMEOUT, STEP_SECONDS, MOST_TIMEOUT = 60, 1e-5, 1e6
FAULT_COLUMNS = "fault", "function", "line", "statement_type", "depth", "kind", "mutation"


def choose_language(asked: Language | None, progress: Progress) -> Language:
    """The language to run in. Results are the same in both."""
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


def quickest_language() -> Language:
    """For work whose results do not show the language."""
    return "c" if find_compiler() else "python"


class GeneratedProgram:
    """The program and faults that an experiment's seed draws."""

    def __init__(self, experiment: ExperimentFile, language: Language) -> None:
        spec, faults, seed = experiment.program, experiment.faults, experiment.seed
        self.language = language
        self.tree = draw_program(spec, seed)
        self.graph_stream = stream_key(seed, "graph")
        # Every run ends, so a time-out would be a false failure: allow for the longest.
        self._timeout = min(LEAST_TIMEOUT + self.tree.max_steps * STEP_SECONDS, MOST_TIMEOUT)
        settled = {"language": language, "functions": spec.function_count, "mix": spec.shares}
        settings = {
            "program": spec.model_copy(update=settled).as_dict(),
            # Severity does not change the program, and its names are free text.
            "faults": faults.model_dump(mode="json", exclude_defaults=True, exclude={"severity"}),
        }
        self._renderer = Renderer(self.tree, language, seed, settings)
        count = faults.count_in(spec)
        settings["faults"] |= faults.model_dump(
            mode="json", include={"kind", "exposure"}, exclude_none=True
        )
        frequencies = self._frequencies(seed) if faults.exposure_per == "run" else None
        self.supply = FaultSupply(self.tree, faults, seed, count, frequencies)
        self.seeded: Variant = {fault.number: fault.exposure for fault in self.supply.first(count)}
        self._renderer = replace(self._renderer, pairs=self.supply.pairs)
        self._has_severity = bool(faults.severity)

    def source(self, repaired: Collection[int] = (), language: Language | None = None) -> str:
        """One variant as a whole program, which runs inputs of the graph's stream."""
        if unknown := set(repaired) - set(self.seeded):
            raise InputError(
                f"repaired: there is no fault {min(unknown)}. The program has {len(self.seeded)} "
                "faults, numbered from 1."
            )
        return self._write(
            without(self.seeded, repaired), self.graph_stream, "plain", language
        ).text

    def switched(self, language: Language | None = None, spare: bool = False) -> SwitchedRunner:
        """With `spare`, the first build already has room for some faults from bad repairs."""

        def with_faults(count: int) -> Source:
            variant = {fault.number: fault.exposure for fault in self.supply.first(count)}
            return self._write(variant, 0, "switched", language)

        return SwitchedRunner.of_source(
            with_faults(len(self.seeded) + (SPARE_FAULTS if spare else 0)),
            timeout=self._timeout,
            extend=lambda needed: with_faults(2 * needed - len(self.seeded)),
        )

    def recompiled(self) -> RecompiledRunner:
        return RecompiledRunner(lambda variant, stream: self._write(variant, stream, "traced"))

    def probed(self, language: Language | None = None) -> Coverage:
        """The correct program with a probe in each block."""
        language, found = language or self.language, blocks(self.tree)
        text = replace(self._renderer, language=language).render([], form="probed")
        runner = SwitchedRunner.of_source(Source(language, text, len(found)), timeout=self._timeout)
        return Coverage(runner, [len(b.statements) for b in found], [b.parent for b in found])

    def describe_faults(self, count: int) -> pd.DataFrame:
        """Where the first `count` faults are, and what they are."""
        faults = self.supply.first(count)
        lines = self._renderer.line_numbers(faults)
        rows = [
            (f.number, f.statement.function, lines[f.number], f.statement.type, f.statement.depth,
             f.kind, f.mutation, f.exposure)
            for f in faults
        ]  # fmt: skip
        table = pd.DataFrame(rows, columns=[*FAULT_COLUMNS, "exposure"])
        if self._has_severity:
            table["severity"] = table["fault"].map(self.supply.severity)
        return table

    def _frequencies(self, seed: int) -> dict[int, float]:
        coverage = self.probed(quickest_language())
        with coverage.probed:
            totals = coverage.totals(stream_key(seed, "calibration"), range(CALIBRATION_RUNS))
        return {
            statement.number: total / CALIBRATION_RUNS
            for block, total in zip(blocks(self.tree), totals.tolist(), strict=True)
            for statement in block.statements
        }

    def _write(
        self, variant: Variant, stream: int, form: Form, language: Language | None = None
    ) -> Source:
        faults = [replace(self.supply.fault(n), exposure=variant[n]) for n in sorted(variant)]
        renderer = replace(self._renderer, language=language or self.language)
        text = renderer.render(faults, stream, form)
        return Source(renderer.language, text, max(variant, default=0))
