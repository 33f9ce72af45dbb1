"""The program and faults that a seed draws in the decision style, with random triggers."""

from collections.abc import Sequence

import pandas as pd

from faultbed.generator.decision.program import draw_decision_program
from faultbed.generator.decision.render import DecisionRenderer
from faultbed.generator.decision.rules import DecisionProgram
from faultbed.generator.decision.supplies import RandomSupply
from faultbed.generator.spec import LanguageName
from faultbed.generator.supply import Supply
from faultbed.subjects.generated.program import GeneratedProgram
from faultbed.subjects.protocol.faults import EDIT_COLUMNS


class GeneratedDecisionProgram(GeneratedProgram):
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

    def _new_renderer(self, language: LanguageName) -> DecisionRenderer:
        seed, natural = self.experiment.seed, self.experiment.faults.trigger == "natural"
        return DecisionRenderer(self.tree, language, seed, self._settings(), natural=natural)
