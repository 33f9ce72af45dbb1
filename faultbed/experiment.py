"""The experiment file."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from faultbed.analysis.models import CORE, find_model
from faultbed.debugger.repair import DebuggerSpec
from faultbed.debugger.testing import FieldSpec, TestingSpec
from faultbed.debugging_graph.measure import GraphSpec
from faultbed.errors import InputError
from faultbed.generator.fault_spec import FaultSpec
from faultbed.generator.spec import ProgramSpec
from faultbed.harness.own.spec import SubjectSpec
from faultbed.harness.truth import TruthSpec
from faultbed.settings import SettingError, SettingsFile, Table, Whole


class StudySpec(Table):
    """The `[study]` table. `docs/studies.md` explains each key."""

    title: str = ""
    programs: Whole = Field(1, ge=1)
    replications: Whole = Field(20, ge=1)
    vary: dict[str, Any] = Field({})
    cases: dict[str, dict[str, Any]] = Field({})
    models: list[str] = Field(list(CORE), min_length=1)
    checkpoints: list[Annotated[float, Field(gt=0, le=1)]] = Field(
        [0.1, 0.3, 1.0], min_length=1, max_length=100
    )


class Experiment(SettingsFile):
    """Everything that decides a result. `docs/experiments.md` explains each key.

    >>> Experiment.load({"faults": {"count": 20}}, {"testing.runs": 5000}).testing.runs
    5000
    """

    seed: Whole = Field(1, ge=0, le=2**63 - 1)
    program: ProgramSpec = ProgramSpec()
    faults: FaultSpec = FaultSpec()
    subject: SubjectSpec | None = None
    testing: TestingSpec = TestingSpec()
    debugger: DebuggerSpec = DebuggerSpec()
    field: FieldSpec = FieldSpec()
    graph: GraphSpec = GraphSpec()
    truth: TruthSpec = TruthSpec()
    study: StudySpec | None = None

    @property
    def testing_seed(self) -> int:
        return self.seed if self.testing.seed is None else self.testing.seed

    @model_validator(mode="after")
    def _faults_fit(self) -> Self:
        self.faults.check_against(self.program)
        if self.subject:
            self._check_own_program()
        profiles = {
            "testing.profile": self.testing.profile,
            "testing.shifted_profile": self.testing.shifted_profile,
            "field.profile": self.field.profile,
        }
        for key, profile in profiles.items():
            if profile and len(profile) != self.program.operations:
                raise SettingError(
                    key,
                    f"it has {len(profile)} shares, and program.operations is "
                    f"{self.program.operations}. Give one for each.",
                )
        if self.testing.judge != "truth":
            try:
                find_model(self.testing.judge)
            except InputError as error:
                raise SettingError("testing.judge", str(error).removeprefix("model: ")) from None
        if self.debugger.priority == "severity" and not self.faults.severity:
            raise SettingError("debugger.priority", "it needs the classes in faults.severity.")
        return self

    def _check_own_program(self) -> None:
        for table in ("program", "faults", "field", "study"):
            if getattr(self, table) != type(self).model_fields[table].default:
                raise SettingError(
                    table, "it is for generated programs, and cannot go with [subject]."
                )
        for key in ("strategy", "profile", "shifted_profile", "burst", "unit_runs"):
            if getattr(self.testing, key) != TestingSpec.model_fields[key].default:
                raise SettingError(f"testing.{key}", "your own program is tested at random.")
