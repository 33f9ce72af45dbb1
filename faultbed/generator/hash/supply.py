"""Draws the faults of a hash program: its planted pairs, and then mutated statements."""

from functools import cached_property

from faultbed.generator.hash.mutations import MUTATIONS
from faultbed.generator.hash.pairs import Pair, draw_pairs
from faultbed.generator.supply import GeneratedFault, RandomTriggerSupply
from faultbed.generator.tree import Expression, ProgramTree, Statement
from faultbed.support.random_streams import Draws


class HashSupply(RandomTriggerSupply[ProgramTree]):
    @cached_property
    def _pairs(self) -> list[Pair]:
        return draw_pairs(self._program, self._spec, self._seed)

    def _draw(self, number: int) -> GeneratedFault:
        if number > self._spec.paired:
            return super()._draw(number)
        pair = self._pairs[(number - 1) // 2]
        mutation = f"{pair.kind} with {sum(pair.faults) - number}"
        return GeneratedFault(number, pair.statement, 1.0, mutation, pair.error)

    def _mutate(self, statement: Statement, draws: Draws) -> tuple[str, Expression]:
        mutate = draws.choice(MUTATIONS[statement.type])
        return mutate.__name__.replace("_", " "), mutate(statement.expression, draws)
