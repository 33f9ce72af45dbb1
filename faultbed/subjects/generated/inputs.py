"""The inputs of generated programs, under each test strategy."""

from collections.abc import Callable, Sequence
from functools import cached_property

from faultbed.generator.decision.boundaries import boundary_boxes
from faultbed.generator.decision.boxes import Box
from faultbed.generator.decision.rules import DecisionProgram
from faultbed.harness.inputs.kinds.number_stream import NumberStream
from faultbed.harness.inputs.usage import Stays, Usage
from faultbed.harness.runner import Stream
from faultbed.harness.runners.coverage import BlockCoverage
from faultbed.subjects.generated import numeric_strategies, strategies
from faultbed.subjects.generated.numeric_strategies import Mixture
from faultbed.subjects.protocol.context import ExperimentFile
from faultbed.support.random_streams import Draws

# Partition testing of a program with one operation splits its inputs into this many parts.
PARTITIONS = 16


class HashInputs(NumberStream):
    """Inputs that are each one number, whose top bits choose the program's operation."""

    def __init__(self, experiment: ExperimentFile, coverage: Callable[[], BlockCoverage]) -> None:
        super().__init__(experiment.seed, experiment.graph.inputs)
        self._spec, self._coverage = experiment.program, coverage

    def testing_stream(self, usage: Usage, key: int, stays: Stays | None = None) -> Stream:
        match usage.strategy:
            case "unit":
                return strategies.unit(key, self._spec.function_count)
            case "partition":
                return strategies.partition(key, self.parts_in_turn(usage))
            case "antirandom":
                return strategies.antirandom(key)
            case "statement" | "branch":
                return strategies.directed(key, self._coverage(), usage.strategy, usage.candidates)
        if usage.profile or stays:
            return strategies.operational(key, usage.profile or [1] * self._spec.operations, stays)
        return key

    def parts_in_turn(self, usage: Usage) -> int:
        if usage.strategy != "partition":
            return 1
        return self._spec.operations if self._spec.operations > 1 else PARTITIONS

    def stratified_stream(self, usage: Usage, key: int, parts: Sequence[int]) -> Stream:
        """Return inputs from each of those parts of the usage's profile in turn."""
        return strategies.partition(key, self._spec.operations, parts)


class DecisionInputs(HashInputs):
    """Inputs that are each some numbers within their ranges."""

    def __init__(
        self,
        experiment: ExperimentFile,
        coverage: Callable[[], BlockCoverage],
        tree: DecisionProgram,
    ) -> None:
        super().__init__(experiment, coverage)
        self._tree, self._space = tree, tree.space

    def testing_stream(self, usage: Usage, key: int, stays: Stays | None = None) -> Stream:
        match usage.strategy:
            case "partition":
                return numeric_strategies.in_turn(key, self._partitions)
            case "boundary":
                boundaries = Draws(key, "boundaries").shuffled(self._boundaries)
                return numeric_strategies.in_turn(key, boundaries)
            case "antirandom":
                return numeric_strategies.antirandom(key, self._space)
            case "adaptive":
                return numeric_strategies.adaptive(key, self._space, usage.candidates)
            case "random" if usage.profile or usage.regions or stays:
                operations = self._spec.operations
                evenly = usage._replace(profile=(1 / operations,) * operations)
                mixture = self.mixture(usage if usage.profile or usage.regions else evenly)
                assert mixture
                return numeric_strategies.at_random(key, mixture, stays)
        return super().testing_stream(usage, key)

    def parts_in_turn(self, usage: Usage) -> int:
        return len(self._partitions) if usage.strategy == "partition" else 1

    def stratified_stream(self, usage: Usage, key: int, parts: Sequence[int]) -> Stream:
        mixture = self.mixture(usage)
        assert mixture
        return numeric_strategies.in_turn(key, [mixture.boxes[part] for part in parts])

    def mixture(self, usage: Usage) -> Mixture | None:
        """Return how the usage's inputs are distributed in the long run, if that is known."""
        if usage.regions:
            return Mixture.of_regions(usage.regions, self._space)
        if usage.profile:
            return Mixture(usage.profile, self._space.slices(len(usage.profile)))
        match usage.strategy:
            case "random" | "antirandom":
                return Mixture.evenly([self._space])
            case "partition":
                return Mixture.evenly(self._partitions)
            case "boundary":
                return Mixture.evenly(self._boundaries)
        return None

    @cached_property
    def _partitions(self) -> list[Box]:
        space, operations = self._space, self._spec.operations
        return space.slices(operations if operations > 1 else min(PARTITIONS, space.width(0)))

    @cached_property
    def _boundaries(self) -> list[Box]:
        return boundary_boxes(self._tree)
