"""The experiment file."""

from typing import Self

from pydantic import Field, model_validator

from faultbed.debugger.campaign import TestingSpec
from faultbed.debugger.repair import DebuggerSpec
from faultbed.debugging_graph.measure import GraphSpec
from faultbed.generator.spec import FaultSpec, ProgramSpec
from faultbed.harness.truth import TruthSpec
from faultbed.settings import Whole
from faultbed.study.files import SettingsFile


class Experiment(SettingsFile):
    """Everything that decides a result. `docs/experiments.md` explains each key.

    >>> Experiment.load({"faults": {"count": 20}}, {"testing.runs": 5000}).testing.runs
    5000
    """

    seed: Whole = Field(1, ge=0, le=2**63 - 1)
    program: ProgramSpec = ProgramSpec()
    faults: FaultSpec = FaultSpec()
    testing: TestingSpec = TestingSpec()
    debugger: DebuggerSpec = DebuggerSpec()
    graph: GraphSpec = GraphSpec()
    truth: TruthSpec = TruthSpec()

    @model_validator(mode="after")
    def _faults_fit(self) -> Self:
        self.faults.check_against(self.program)
        return self
