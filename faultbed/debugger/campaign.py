"""Test until a failure, attempt a repair, go on with the next input."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from faultbed.debugger.blame import blame
from faultbed.debugger.phases import Phase
from faultbed.debugger.repair import DebuggerSpec, Repair
from faultbed.debugger.repair_queue import FailureReport, ReportQueue
from faultbed.debugger.testing import TestingSpec
from faultbed.harness.inputs.usage import Usage
from faultbed.harness.runner import Outcome, Runner, Stream, Variant, without
from faultbed.support.errors import FaultbedError
from faultbed.support.parallel import LARGEST_CHUNK
from faultbed.support.progress import Advance, ignore
from faultbed.support.random_streams import Draws, stream_key

# Repairs that do more harm than good make a campaign run away. These limits end it.
MAX_INTRODUCED = 500
MAX_FAILURES = 100_000
MAX_ATTEMPTS = 10
TARGET_CHECKS = 100
# The runs in the first request. It doubles while none fails, since those past a failure are wasted.
FIRST_REACH = 64


@dataclass(frozen=True, slots=True)
class Version:
    """The program, and the conditions of testing, after `run` runs."""

    run: int
    variant: Variant
    phase: Phase


@dataclass(frozen=True, slots=True)
class Failure:
    """`run` and `statements` count from the start of testing to the end of the failing run."""

    run: int
    statements: int
    outcome: Outcome
    fault: int
    repeat: bool
    """Whether the fault was already waiting for repair."""


@dataclass(frozen=True, slots=True)
class Attempt:
    """At `run`, for the report of the failure at that place in the log, made on `fault`."""

    run: int
    failure: int
    fault: int
    repair: Repair
    new_fault: int | None


@dataclass
class Campaign:
    """`failures` are those that were noticed. `versions` starts with the program at run 0."""

    versions: list[Version]
    failures: list[Failure] = field(default_factory=list)
    attempts: list[Attempt] = field(default_factory=list)
    runs: int = 0
    statements: int = 0
    introduced: int = 0
    unnoticed: int = 0
    first_unnoticed: dict[int, int] = field(default_factory=dict)
    """The run at which each fault first failed without being noticed."""
    stopped_by: str = "runs"
    cut_short: str | None = None

    @property
    def new_faults(self) -> list[int]:
        """Those that repairs brought in, in that order."""
        return [attempt.new_fault for attempt in self.attempts if attempt.new_fault]

    @property
    def delivered(self) -> dict[int, int]:
        """The run after which each seeded fault arrived, if it was not there from the start."""
        phases = {version.phase for version in self.versions}
        return {fault: phase.start for phase in phases if phase.start for fault in phase.delivered}

    @property
    def first_failures(self) -> dict[int, int]:
        """The run at which each fault first failed."""
        return {failure.fault: failure.run for failure in reversed(self.failures)}

    @property
    def found(self) -> list[int]:
        """The seeded faults that failed, in the order in which they first did."""
        faults = (failure.fault for failure in self.failures)
        seeded = {*self.versions[0].variant, *self.delivered}
        return [fault for fault in dict.fromkeys(faults) if fault in seeded]


@dataclass
class Tester:
    """Runs one campaign.

    `bad_edit` and `can_reduce` are those of a `Subject`. `intensity` judges the campaign so far
    against `testing.target`.
    """

    runner: Runner
    seeded: Variant
    testing: TestingSpec
    debugger: DebuggerSpec
    seed: int
    exposure_of: Callable[[int], float] = lambda _: 1
    phases: Sequence[Phase] = (Phase(),)
    stream_of: Callable[[Usage, int], Stream] = lambda _, key: key
    rank: Callable[[int], int] = lambda _: 0
    intensity: Callable[[Campaign], float] = lambda _: 1
    bad_edit: Callable[[int, Collection[int]], int | None] = lambda _, had: max(had) + 1
    can_reduce: Callable[[int, float, float], bool] = lambda *_: True

    def __post_init__(self) -> None:
        key = stream_key(self.seed, "testing")
        usages = {phase.usage for phase in self.phases}
        self.streams = {usage: self.stream_of(usage, key) for usage in usages}
        late = {fault for phase in self.phases[1:] for fault in phase.delivered}
        self._campaign = Campaign([Version(0, without(self.seeded, late), self.phases[0])])
        self._last_delivery = max((p.start for p in self.phases if p.delivered), default=0)
        self._reports = ReportQueue(self.debugger, self.rank)

    def run(self, advance: Advance = ignore) -> Campaign:
        campaign, testing = self._campaign, self.testing
        coming, reach = list(self.phases[1:]), FIRST_REACH
        between_checks = max(1, testing.runs // TARGET_CHECKS) if testing.target else testing.runs
        while campaign.runs < testing.runs:
            start, check = campaign.runs, (campaign.runs // between_checks + 1) * between_checks
            next_phase = coming[0].start if coming else testing.runs
            stop = min(start + reach, testing.runs, check, self._reports.next_due, next_phase)
            failed = self._test(range(start, int(stop)))
            advance(campaign.runs - start)
            reach = reach if failed else min(2 * reach, LARGEST_CHUNK)
            if coming and coming[0].start == campaign.runs:
                self._begin(coming.pop(0))
            while report := self._reports.take_due(campaign.runs):
                self._attempt(report)
            if (failed or campaign.runs == check) and self._is_over():
                break
        return campaign

    def known_failures(self, version: Version, usage: Usage, runner: Runner) -> tuple[int, int]:
        """How many of the runs under that usage are known to fail that version, and of how many."""
        campaign = self._campaign
        stops = [*(phase.start for phase in self.phases[1:]), campaign.runs]
        stretches = [
            range(phase.start, min(stop, campaign.runs))
            for phase, stop in zip(self.phases, stops, strict=True)
            if phase.usage == usage
        ]
        variant, failures = version.phase.scaled(version.variant), 0
        for failure in campaign.failures:
            index = failure.run - 1
            if failure.fault in variant and any(index in stretch for stretch in stretches):
                run, gold = runner.beside_gold(variant, self.streams[usage], index)
                failures += run.judge(gold) is not Outcome.PASS
        return failures, sum(map(len, stretches))

    def _test(self, inputs: range) -> bool:
        """Run up to and including the first failure, and say whether there was one."""
        campaign, version = self._campaign, self._campaign.versions[-1]
        variant, stream = version.phase.scaled(version.variant), self.streams[version.phase.usage]
        streak = self.runner.seek(variant, stream, inputs)
        campaign.runs += streak.runs
        campaign.statements += streak.steps
        if not streak.failure:
            return False
        index, (run, gold) = campaign.runs, streak.failure
        if run.judge(gold) is Outcome.PASS or not (run.fired or self.runner.separate_gold):
            raise FaultbedError(f"The subject is not deterministic: input {index} did not repeat.")
        campaign.runs += 1
        campaign.statements += run.steps
        fault = blame(self.runner, variant, stream, index, run, gold)
        noticed = self.testing.noticed
        if noticed < 1 and not Draws(self.seed, "noticed", index).chance(noticed):
            campaign.unnoticed += 1
            campaign.first_unnoticed.setdefault(fault, campaign.runs)
            return True
        new = self._reports.file(
            FailureReport(fault, len(campaign.failures), campaign.runs, stream)
        )
        failure = Failure(campaign.runs, campaign.statements, run.judge(gold), fault, not new)
        campaign.failures.append(failure)
        return True

    def _attempt(self, report: FailureReport) -> None:
        campaign, spec = self._campaign, self.debugger
        variant, phase = campaign.versions[-1].variant, campaign.versions[-1].phase
        draws = Draws(self.seed, "repair", len(campaign.attempts) + 1)
        repair, fault, new_fault = draws.weighted(spec.probabilities), report.fault, None
        misled, retested = draws.chance(spec.misidentified), draws.chance(spec.retest)
        if misled and (others := sorted(without(variant, [fault]))):
            fault = draws.choice(others)
        if fault not in variant or (misled and fault == report.fault):
            repair = Repair.UNCHANGED
        if repair is Repair.REDUCED:
            lowered = variant[fault] * spec.reduction
            repair = repair if self.can_reduce(fault, variant[fault], lowered) else Repair.UNCHANGED
        if repair is Repair.INTRODUCED:
            new_fault = self.bad_edit(fault, [*self.seeded, *campaign.new_faults])
            repair = repair if new_fault else Repair.UNCHANGED
        match repair:
            case Repair.REMOVED:
                self._revise(without(variant, [fault]), phase)
            case Repair.REDUCED:
                self._revise({**variant, fault: variant[fault] * spec.reduction}, phase)
            case Repair.INTRODUCED if new_fault:
                campaign.introduced += 1
                self._revise({**variant, new_fault: self.exposure_of(new_fault)}, phase)
        campaign.attempts.append(Attempt(campaign.runs, report.failure, fault, repair, new_fault))
        report.attempts += 1
        if retested and report.attempts < MAX_ATTEMPTS:
            revised = phase.scaled(campaign.versions[-1].variant)
            run, gold = self.runner.beside_gold(revised, report.stream, report.run - 1)
            if run.judge(gold) is not Outcome.PASS and report.fault in run.fired:
                self._reports.reopen(report)

    def _begin(self, phase: Phase) -> None:
        arrivals = {fault: self.seeded[fault] for fault in phase.delivered}
        self._revise({**self._campaign.versions[-1].variant, **arrivals}, phase)

    def _revise(self, variant: Variant, phase: Phase) -> None:
        self._campaign.versions.append(Version(self._campaign.runs, variant, phase))

    def _is_over(self) -> bool:
        campaign, testing = self._campaign, self.testing
        is_whole = campaign.runs >= self._last_delivery
        if len(campaign.failures) == testing.failures:
            campaign.stopped_by = "failures"
        elif testing.target and is_whole and self.intensity(campaign) <= testing.target:
            campaign.stopped_by = "target"
        elif campaign.introduced >= MAX_INTRODUCED:
            campaign.cut_short = f"repairs had brought in {MAX_INTRODUCED} new faults"
        elif len(campaign.failures) == MAX_FAILURES:
            campaign.cut_short = f"the log had reached {MAX_FAILURES:,} failures"
        if campaign.cut_short:
            campaign.stopped_by = "limit"
        return campaign.stopped_by != "runs"
