"""The state of a life cycle: documents and code being built, inspected, tested and repaired."""

from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field

from faultbed.simulation.schedule import Activity, Schedule
from faultbed.support.arrays import Values
from faultbed.support.settings import Probability, Settings

# Resources are rounded, so that replications that used the same amount agree exactly.
DECIMALS = 6
Amount = Annotated[float, Field(ge=0, le=1e9)]
PACES: dict[Activity, str] = {
    "document-construction": "doc_per_workday",
    "document-inspection": "doc_inspected_per_workday",
    "document-correction": "defects_treated_per_workday",
    "code-construction": "code_per_workday",
    "code-inspection": "code_inspected_per_workday",
    "code-correction": "faults_treated_per_workday",
    "testing": "test_hazard_per_fault",
    "identification": "failures_analyzed_per_workday",
    "repair": "code_repairs_per_workday",
}


class Parameters(Settings):
    """The chapter's parameters, by its names but for the three chances that a fix adds a flaw."""

    doc_size: Amount = 0
    doc_per_workday: Amount = 0
    defects_per_unit: Amount = 0
    doc_inspection_fraction: Probability = 1
    doc_inspected_per_workday: Amount = 0
    fraction_defects_recognized: Probability = 1
    defects_treated_per_workday: Amount = 0
    fraction_defects_fixed: Probability = 1
    defects_per_correction: Probability = 0
    code_size: float = Field(gt=0, le=1e9)
    code_per_workday: Amount = 0
    faults_per_unit: Amount = 0
    faults_per_defect: Amount = 0
    faults_per_missing_doc_unit: Amount = 0
    code_inspection_fraction: Probability = 1
    code_inspected_per_workday: Amount = 0
    fraction_faults_recognized: Probability = 1
    faults_treated_per_workday: Amount = 0
    fraction_faults_fixed: Probability = 1
    faults_per_correction: Probability = 0
    test_hazard_per_fault: Amount = 0
    failures_analyzed_per_workday: Amount = 0
    fraction_failures_isolated: Probability = 1
    code_repairs_per_workday: Amount = 0
    fraction_faults_repaired: Probability = 1
    faults_per_repair: Probability = 0


class Artifact:
    """The documents or the code, with a count for each replication.

    A flaw lies in a unit `awaiting` inspection, or is `hidden` from inspection, or is `known`.
    """

    def __init__(self, size: float, replications: int, random: Generator) -> None:
        self.random, self.goal = random, random.poisson(size, replications)
        self.built, self.uninspected = np.zeros((2, replications), int)
        self.injected, self.awaiting = np.zeros((2, replications), int)
        self.hidden, self.known, self.recognised, self.removed = np.zeros((4, replications), int)

    def construct(self, units: Values, flaws_per_unit: Values, inspected_share: float) -> None:
        to_inspect = self.random.binomial(units, inspected_share)
        awaiting = self.random.poisson(to_inspect * flaws_per_unit)
        self.built += units
        self.uninspected += to_inspect
        self.awaiting += awaiting
        self.injected += awaiting
        self.inject(self.random.poisson((units - to_inspect) * flaws_per_unit))

    def inject(self, flaws: Values) -> None:
        self.hidden += flaws
        self.injected += flaws

    def inspect(self, units: Values, recognised_share: float) -> None:
        seen = self.random.binomial(self.awaiting, units / np.maximum(self.uninspected, 1))
        found = self.random.binomial(seen, recognised_share)
        self.uninspected -= units
        self.awaiting -= seen
        self.hidden += seen - found
        self.known += found
        self.recognised += found

    def fix(self, treated: Values, fixed_share: float, new_flaw_chance: float) -> Values:
        """Return how many treated flaws are fixed. The rest seem fixed, and so are hidden again."""
        fixed = self.random.binomial(treated, fixed_share)
        self.removed += fixed
        self.hidden += treated - fixed
        self.inject(self.random.binomial(treated, new_flaw_chance))
        return fixed

    def correct(self, treated: Values, fixed_share: float, new_flaw_chance: float) -> None:
        self.known -= treated
        self.fix(treated, fixed_share, new_flaw_chance)

    def test(self, chance: Values) -> Values:
        """Return the number of faults that fail for the first time."""
        awaiting, hidden = self.random.binomial([self.awaiting, self.hidden], chance)
        self.awaiting -= awaiting
        self.hidden -= hidden
        return awaiting + hidden


class LifeCycleState:
    """All replications of a project, which advance together."""

    def __init__(
        self, given: Parameters, schedule: Schedule, workdays: float, random: Generator
    ) -> None:
        self._given, self._schedule = given, schedule
        self._workdays, self._random = workdays, random
        count = len(schedule.staff)
        self._documents = Artifact(given.doc_size, count, random)
        self._code = Artifact(given.code_size, count, random)
        self.failures, self._unexplained, self._isolated, self._repaired = np.zeros((4, count), int)
        self.test_cpu = np.zeros(count)

    def advance(self, time: float) -> None:
        self._schedule.span = (self._schedule.span[1], time)
        self._write_documents()
        self._write_code()
        self._test()

    def status(self) -> dict[str, Values]:
        documents, code = self._documents, self._code
        return {
            "document units": documents.built,
            "defects injected": documents.injected,
            "defects recognised": documents.recognised,
            "defects remaining": documents.injected - documents.removed,
            "code units": code.built,
            "faults injected": code.injected,
            "faults corrected": code.removed - self._repaired,
            "failures": self.failures,
            "faults repaired": self._repaired,
            "faults remaining": code.injected - code.removed,
            "faults known": code.known + self._unexplained + self._isolated,
            "staff used": self._schedule.staff.round(DECIMALS),
            "cpu used": self._schedule.cpu.round(DECIMALS),
        }

    def _work(self, activity: Activity, waiting: Values) -> Values:
        """Return how much of the waiting work gets done in this step."""
        effort = self._schedule.effort(activity) * self._workdays
        if not effort.any():
            return waiting * 0
        could = self._random.poisson(effort * getattr(self._given, PACES[activity]))
        # Of n uniform times in a step, the kth comes after k / (n + 1) of it, on average.
        self._schedule.spend(activity, np.minimum(waiting / (could + 1), 1))
        return np.minimum(could, waiting)

    def _write_documents(self) -> None:
        given, documents = self._given, self._documents
        units = self._work("document-construction", documents.goal - documents.built)
        documents.construct(units, given.defects_per_unit, given.doc_inspection_fraction)
        units = self._work("document-inspection", documents.uninspected)
        documents.inspect(units, given.fraction_defects_recognized)
        treated = self._work("document-correction", documents.known)
        documents.correct(treated, given.fraction_defects_fixed, given.defects_per_correction)

    def _write_code(self) -> None:
        given, documents, code = self._given, self._documents, self._code
        defects, missing = documents.injected - documents.removed, documents.goal - documents.built
        inherited = given.faults_per_defect * defects + given.faults_per_missing_doc_unit * missing
        units = self._work("code-construction", code.goal - code.built)
        density = given.faults_per_unit + inherited / given.code_size
        code.construct(units, density, given.code_inspection_fraction)
        units = self._work("code-inspection", code.uninspected)
        code.inspect(units, given.fraction_faults_recognized)
        treated = self._work("code-correction", code.known)
        code.correct(treated, given.fraction_faults_fixed, given.faults_per_correction)

    def _test(self) -> None:
        given, code = self._given, self._code
        cpu = self._schedule.effort("testing") * (code.built > 0)
        self._schedule.spend("testing", code.built > 0)
        failures = code.test(-np.expm1(-given.test_hazard_per_fault * cpu))
        self.test_cpu += cpu
        self.failures += failures
        self._unexplained += failures
        analysed = self._work("identification", self._unexplained)
        isolated = self._random.binomial(analysed, given.fraction_failures_isolated)
        self._unexplained -= analysed
        self._isolated += isolated
        code.hidden += analysed - isolated
        treated = self._work("repair", self._isolated)
        self._isolated -= treated
        self._repaired += code.fix(treated, given.fraction_faults_repaired, given.faults_per_repair)
