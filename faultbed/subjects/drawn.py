"""A generated program as a subject: where the generator meets the harness."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from faultbed.errors import FaultbedError, InputError
from faultbed.experiment import Experiment
from faultbed.generator.faults import FaultSupply
from faultbed.generator.program import draw_program
from faultbed.generator.render import SUFFIXES, Form, Renderer
from faultbed.generator.spec import Language
from faultbed.generator.tree import blocks
from faultbed.harness.compiler import find_compiler, why_no_compiler
from faultbed.harness.coverage import Coverage
from faultbed.harness.recompiled import RecompiledRunner
from faultbed.harness.runner import Source, Variant, without
from faultbed.harness.switched import SwitchedRunner
from faultbed.progress import Progress
from faultbed.seeding import stream_key

SPARE_FAULTS = 16
CALIBRATION_RUNS = 5_000
FAULT_COLUMNS = [
    "fault",
    "function",
    "line",
    "statement_type",
    "depth",
    "kind",
    "mutation",
    "exposure",
]


def choose_language(experiment: Experiment, progress: Progress) -> Language:
    """The language to run in. Results are the same in both."""
    asked = experiment.program.language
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

    def __init__(self, experiment: Experiment, language: Language) -> None:
        spec, faults, seed = experiment.program, experiment.faults, experiment.seed
        self.language = language
        self.file_name = f"program.{SUFFIXES[language]}"
        self.tree = draw_program(spec, seed)
        self.graph_stream = stream_key(seed, "graph")
        # Every run ends, so a time-out would be a false failure: allow for the longest.
        self._timeout = min(60 + self.tree.max_steps * 1e-5, 1e6)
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

    def source(self, repaired: Collection[int] = ()) -> str:
        """One variant as a whole program, which runs inputs of the graph's stream."""
        if unknown := set(repaired) - set(self.seeded):
            raise InputError(
                f"repaired: there is no fault {min(unknown)}. The program has {len(self.seeded)} "
                "faults, numbered from 1."
            )
        return self._write(without(self.seeded, repaired), self.graph_stream, "plain").text

    def switched(self, *, spare: bool = False) -> SwitchedRunner:
        """With `spare`, the first build already has room for some faults from bad repairs."""

        def with_faults(count: int) -> Source:
            variant = {fault.number: fault.exposure for fault in self.supply.first(count)}
            return self._write(variant, 0, "switched")

        return SwitchedRunner(
            with_faults(len(self.seeded) + SPARE_FAULTS * spare),
            timeout=self._timeout,
            extend=lambda needed: with_faults(2 * needed - len(self.seeded)),
        )

    def recompiled(self) -> RecompiledRunner:
        return RecompiledRunner(lambda variant, stream: self._write(variant, stream, "traced"))

    def probed(self, language: Language | None = None) -> tuple[SwitchedRunner, Coverage]:
        """The correct program with a probe in each block, and the coverage that it measures."""
        renderer, found = (
            replace(self._renderer, language=language or self.language),
            blocks(self.tree),
        )
        source = Source(renderer.language, renderer.render([], form="probed"), len(found))
        subject = SwitchedRunner(source, timeout=self._timeout)
        return subject, Coverage(
            subject, [len(b.statements) for b in found], [b.parent for b in found]
        )

    def describe_faults(self, count: int) -> pd.DataFrame:
        """Where the first `count` faults are, and what they are."""
        faults = self.supply.first(count)
        lines = self._renderer.line_numbers(faults)
        rows = [
            (f.number, f.statement.function, lines[f.number], f.statement.type, f.statement.depth,
             f.kind, f.mutation, f.exposure)
            for f in faults
        ]  # fmt: skip
        table = pd.DataFrame(rows, columns=FAULT_COLUMNS)
        return (
            table.assign(severity=table["fault"].map(self.supply.severity))
            if self._has_severity
            else table
        )

    def describe(self) -> dict[str, object]:
        types = pd.Series([statement.type for statement in self.tree.statements()])
        return {
            "language": self.language,
            "file": self.file_name,
            "statements": len(types),
            "functions": len(self.tree.functions),
            "mix": {name: int(count) for name, count in types.value_counts().items()},
            "faults": len(self.seeded),
        }

    def _frequencies(self, seed: int) -> dict[int, float]:
        subject, coverage = self.probed(quickest_language())
        with subject:
            totals = coverage.totals(stream_key(seed, "calibration"), range(CALIBRATION_RUNS))
        return {
            statement.number: total / CALIBRATION_RUNS
            for block, total in zip(blocks(self.tree), totals.tolist(), strict=True)
            for statement in block.statements
        }

    def _write(self, variant: Variant, stream: int, form: Form) -> Source:
        faults = [replace(self.supply.fault(n), exposure=variant[n]) for n in sorted(variant)]
        text = self._renderer.render(faults, stream, form)
        return Source(self.language, text, max(variant, default=0))
