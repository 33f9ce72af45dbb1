"""A generated program of the decision style as a subject, with random triggers."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
import pandas as pd

from faultbed.generator.decision.boundaries import boundary_boxes
from faultbed.generator.decision.boxes import Box
from faultbed.generator.decision.program import draw_decision_program
from faultbed.generator.decision.render import DecisionRenderer
from faultbed.generator.decision.rules import DecisionProgram
from faultbed.generator.decision.supplies import RandomSupply
from faultbed.generator.faults import Supply
from faultbed.generator.spec import Language
from faultbed.harness.inputs.usage import Stays, Usage
from faultbed.harness.runner import Stream
from faultbed.subjects.generated import numeric_strategies as numeric
from faultbed.subjects.generated.numeric_strategies import Mixture
from faultbed.subjects.generated.program import GeneratedProgram
from faultbed.subjects.generated.subject import PARTITIONS, GeneratedSubject
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.context import ExperimentFile
from faultbed.subjects.protocol.faults import EDIT_COLUMNS
from faultbed.support.parallel import in_chunks
from faultbed.support.random_streams import Draws, hashes

# Failing inputs are looked for among this many of the graph's, and this many are kept for a fault.
SEARCHED_INPUTS, KEPT_INPUTS = 100_000, 300


class DrawnDecisions(GeneratedProgram):
    """The program and faults that an experiment's seed draws, in the decision style."""

    tree: DecisionProgram

    def edits(self, faults: Sequence[int]) -> pd.DataFrame:
        renderer = self._renderer(self.language)
        assert isinstance(renderer, DecisionRenderer)
        rows = [(n, *line) for n in faults for line in renderer.edit(self.supply.fault(n))]
        return pd.DataFrame(rows, columns=list(EDIT_COLUMNS)).astype(EDIT_COLUMNS)

    def _draw(self) -> DecisionProgram:
        return draw_decision_program(self.experiment.program, self.experiment.seed)

    def _supply(self, count: int) -> Supply:
        faults, seed = self.experiment.faults, self.experiment.seed
        return RandomSupply(self.tree, faults, seed, count, self._frequencies())

    def _new_renderer(self, language: Language) -> DecisionRenderer:
        seed, natural = self.experiment.seed, self.experiment.faults.trigger == "natural"
        return DecisionRenderer(self.tree, language, seed, self._settings(), natural=natural)


class DecisionSubject(GeneratedSubject):
    abilities = GeneratedSubject.abilities | {Ability.NUMERIC_INPUTS}
    program: DrawnDecisions

    @staticmethod
    def accepts(experiment: ExperimentFile) -> bool:
        is_of_decisions = experiment.subject is None and experiment.program.style == "decision"
        return is_of_decisions and experiment.faults.trigger == "random"

    def stream(self, usage: Usage, key: int, stays: Stays | None = None) -> Stream:
        space = self.program.tree.space
        match usage.strategy:
            case "partition":
                return numeric.in_turn(key, self._partitions)
            case "boundary":
                return numeric.in_turn(key, Draws(key, "boundaries").shuffled(self._boundaries))
            case "antirandom":
                return numeric.antirandom(key, space)
            case "adaptive":
                return numeric.adaptive(key, space, usage.candidates)
            case "random" if usage.profile or usage.regions or stays:
                operations = self.experiment.program.operations
                evenly = usage._replace(profile=(1 / operations,) * operations)
                mixture = self.mixture(usage if usage.profile or usage.regions else evenly)
                assert mixture
                return numeric.at_random(key, mixture, stays)
        return super().stream(usage, key)

    def parts_in_turn(self, usage: Usage) -> int:
        return len(self._partitions) if usage.strategy == "partition" else 1

    def mixture(self, usage: Usage) -> Mixture | None:
        """How its inputs are distributed in the long run, if that is known."""
        space = self.program.tree.space
        if usage.regions:
            return Mixture.of_regions(usage.regions, space)
        if usage.profile:
            return Mixture(usage.profile, space.slices(len(usage.profile)))
        match usage.strategy:
            case "random" | "antirandom":
                return Mixture.evenly([space])
            case "partition":
                return Mixture.evenly(self._partitions)
            case "boundary":
                return Mixture.evenly(self._boundaries)
        return None

    def edits(self, faults: Sequence[int]) -> pd.DataFrame:
        return self.program.edits(faults)

    def failing_inputs(self, faults: Sequence[int]) -> pd.DataFrame:
        variant, tree = {fault: self.seeded[fault] for fault in faults}, self.program.tree
        failures = partial(self.runner.matrix, variant, self.graph_stream)
        inputs = min(self.graph_inputs, SEARCHED_INPUTS)
        rows = np.concatenate(list(in_chunks(failures, inputs, self.setup.workers)))
        table = pd.DataFrame({"fault": rows[:, 1], "input": rows[:, 0]}, dtype=np.int64)
        table = table.groupby("fault").head(KEPT_INPUTS)
        table = table.sort_values(["fault", "input"], ignore_index=True)
        words = hashes(self.program.graph_stream, table["input"].to_numpy(np.uint64))
        return table.join(pd.DataFrame(tree.space.points(words), columns=tree.input_names))

    def _draw(self, language: Language) -> DrawnDecisions:
        return DrawnDecisions(self.experiment, language)

    def _shares(self, usage: Usage) -> Sequence[float] | None:
        return [region.share for region in usage.regions] if usage.regions else usage.profile

    def _in_turn(self, usage: Usage, key: int, parts: Sequence[int]) -> Stream:
        mixture = self.mixture(usage)
        assert mixture
        return numeric.in_turn(key, [mixture.boxes[part] for part in parts])

    @cached_property
    def _partitions(self) -> list[Box]:
        space, operations = self.program.tree.space, self.experiment.program.operations
        return space.slices(operations if operations > 1 else min(PARTITIONS, space.width(0)))

    @cached_property
    def _boundaries(self) -> list[Box]:
        return boundary_boxes(self.program.tree)
