"""One campaign, with the truth at every moment of it."""

import bisect
import math
from collections import Counter, defaultdict

import numpy as np

from faultbed.analysis.data import FailureData
from faultbed.analysis.fitting import fit
from faultbed.debugger.blame import UNKNOWN
from faultbed.debugger.campaign import Attempt, Campaign, Tester, Version
from faultbed.debugger.phases import plan_phases
from faultbed.debugger.repair import Repair
from faultbed.experiment import Experiment, debugger_in_effect
from faultbed.harness.parallel import in_order
from faultbed.harness.truth import Measurement
from faultbed.results.programs import CampaignSummary
from faultbed.results.rows import CoverageRow, FailureRow, FaultHistoryRow, TruthRow
from faultbed.subjects.strategies import Usage
from faultbed.subjects.subject import Subject
from faultbed.subjects.terms import Ability

# Coverage is noted each time the runs have grown by this factor.
COVERAGE_STRIDE = 1.25
FEWEST_TO_JUDGE = 5
# Further digits are far below the sampling error, and differ between libraries and machines.
DIGITS, ERROR_DIGITS = 6, 3


class History:
    """Making one runs the campaign. The truth is measured when it is first asked for."""

    def __init__(self, subject: Subject, experiment: Experiment) -> None:
        self.subject, self.experiment = subject, experiment
        self.field = Usage(profile=tuple(experiment.field.profile or ()) or None)
        self._truths: dict[tuple[int, Usage], Measurement] = {}
        testing, debugger = experiment.testing, debugger_in_effect(experiment)
        self._warn_of_limits()
        with (
            subject.testing_runner(debugger.method == "recompile") as runner,
            subject.stage("testing", "Testing and debugging", testing.runs) as advance,
        ):
            self.tester = Tester(
                runner,
                subject.seeded,
                testing,
                debugger,
                experiment.testing_seed,
                exposure_of=subject.exposure,
                phases=plan_phases(testing, experiment.faults.drift),
                stream_of=lambda usage, key: subject.stream(usage, key, testing.burst),
                rank=self._rank,
                intensity=self._judge,
            )
            self.campaign = self.tester.run(advance)
        if debugger.method == "recompile":
            del subject.cpu_seconds["testing"]
        self._starts = [version.run for version in self.campaign.versions]

    def version_at(self, run: int) -> Version:
        """The program after that run, and after any repair that was made at once."""
        return self.campaign.versions[bisect.bisect_right(self._starts, run) - 1]

    def truth(self, version: Version, usage: Usage | None = None) -> Measurement:
        """Under the inputs of testing at the time, or under another usage."""
        key = id(version), usage or version.phase.usage
        if key not in self._truths:
            value, error = self.subject.truth(version.phase.scaled(version.variant), key[1])
            self._truths[key] = Measurement(rounded(value), rounded(error, ERROR_DIGITS))
        return self._truths[key]

    def measure_truth(self) -> None:
        """Every version's, on all cores."""
        versions = self.campaign.versions
        with self.subject.stage("truth", "Measuring the truth", len(versions)) as advance:
            for _ in in_order(
                lambda v: (self.truth(v), self.truth(v, self.field)),
                versions,
                self.subject.setup.workers,
            ):
                advance(1)

    def data(self, run: int) -> FailureData:
        """What could be observed by that run."""
        return _observed(self.campaign, run)

    def failures(self) -> list[FailureRow]:
        attempts: dict[int, list[Attempt]] = defaultdict(list)
        for attempt in self.campaign.attempts:
            attempts[attempt.failure].append(attempt)
        rows = []
        for place, failure in enumerate(self.campaign.failures):
            version, made = self.version_at(failure.run), attempts.get(place, [])
            repair = "repeat" if failure.repeat else "pending"
            if made:
                last = made[-1]
                repair = last.repair.value if last.fault == failure.fault else "misidentified"
            truth = self.truth(version)
            rows.append(
                FailureRow(
                    failure=place + 1,
                    run=failure.run,
                    statements=failure.statements,
                    end_run=self.campaign.runs,
                    outcome=failure.outcome.value,
                    severity=self.subject.severity(failure.fault),
                    fault=failure.fault,
                    repair=repair,
                    repair_run=made[-1].run if made else None,
                    attempts=len(made),
                    new_fault=next((a.new_fault for a in reversed(made) if a.new_fault), None),
                    faults_remaining=len(version.variant),
                    failure_probability=truth.value,
                    failure_probability_se=truth.standard_error,
                )
            )
        return rows

    def versions(self) -> list[TruthRow]:
        return [
            TruthRow(v.run, len(v.variant), *self.truth(v), self.truth(v, self.field).value)
            for v in self.campaign.versions
        ]

    def faults(self) -> list[FaultHistoryRow]:
        """What became of each fault, seeded or brought in."""
        campaign, found = self.campaign, self.campaign.first_failures
        counts = Counter(failure.fault for failure in campaign.failures)
        introduced = {a.new_fault: a.run for a in campaign.attempts if a.new_fault}
        removed = {a.fault: a.run for a in campaign.attempts if a.repair is Repair.REMOVED}
        return [
            FaultHistoryRow(counts[n], introduced.get(n), found.get(n), removed.get(n))
            for n in [*self.subject.seeded, *introduced]
        ]

    def coverage(self) -> list[CoverageRow]:
        """Of the correct program by the tests, so that it does not depend on the repairs."""
        if not (coverage := self.subject.coverage()):
            return []
        rows = []
        run, end, totals, phases = 0, self.campaign.runs, np.zeros(1, np.int64), self.tester.phases
        while run < end:
            phase = [phase for phase in phases if phase.start <= run][-1]
            later_phases = [phase.start for phase in phases if phase.start > run]
            stop = min(math.floor(run * COVERAGE_STRIDE) + 1, end, *later_phases)
            totals = totals + coverage.totals(self.tester.streams[phase.usage], range(run, stop))
            statements = round(coverage.share(totals, "statement"), DIGITS)
            branches = round(coverage.share(totals, "branch"), DIGITS)
            run = end if statements == branches == 1 else stop
            rows += [CoverageRow(at, statements, branches) for at in sorted({stop, run})]
        return rows

    def summary(self) -> CampaignSummary:
        campaign, last = self.campaign, self.campaign.versions[-1]
        return CampaignSummary(
            runs=campaign.runs,
            statements=campaign.statements,
            failures=len(campaign.failures),
            faults_found=len(campaign.first_failures.keys() - {UNKNOWN}),
            faults_introduced=campaign.introduced,
            initial_failure_probability=self.truth(campaign.versions[0]).value,
            faults_remaining=len(last.variant),
            failure_probability=self.truth(last).value,
            failure_probability_se=self.truth(last).standard_error,
            field_failure_probability=self.truth(last, self.field).value,
            failures_unnoticed=campaign.unnoticed,
            stopped_by=campaign.stopped_by,
            cut_short=campaign.cut_short,
        )

    def _warn_of_limits(self) -> None:
        subject, asked = self.subject, self.experiment.debugger
        if (asked.reduced or asked.introduced) and Ability.NEW_FAULTS not in subject.abilities:
            subject.warn(
                "Your own faults cannot be reduced or added to, so such attempts count as "
                "unchanged."
            )
        if not subject.has_gold:
            subject.warn(
                "There is no gold oracle, so the version with every repair stands in for the "
                "truth. Any fault that it still has goes unseen, and the true MTTF may be far "
                "lower. Give subject.gold or subject.gold_source to measure it."
            )

    def _rank(self, fault: int) -> int:
        """A report's place in the queue for repair."""
        if self.experiment.debugger.priority != "severity":
            return 0
        return list(self.experiment.faults.severity or ()).index(str(self.subject.severity(fault)))

    def _judge(self, campaign: Campaign) -> float:
        """The intensity that is held against the target: the true one, or a model's estimate."""
        if self.experiment.testing.judge == "truth":
            return self.truth(campaign.versions[-1]).value
        if len(campaign.failures) < FEWEST_TO_JUDGE:
            return math.inf
        intensity = fit(_observed(campaign, campaign.runs), self.experiment.testing.judge).intensity
        return math.inf if intensity is None else intensity


def rounded(value: float, digits: int = DIGITS) -> float:
    return float(f"{value:.{digits}g}")


def _observed(campaign: Campaign, run: int) -> FailureData:
    return FailureData.from_times([f.run for f in campaign.failures if f.run <= run], end=run)
