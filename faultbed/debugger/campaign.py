"""Test until a failure, attempt a repair, go on with the next input."""

from collections.abc import Callable
from dataclasses import dataclass

from pydantic import Field

from faultbed.debugger.blame import blame
from faultbed.debugger.repair import DebuggerSpec, Repair
from faultbed.errors import FaultbedError
from faultbed.harness.parallel import LARGEST_CHUNK
from faultbed.harness.subject import GOLD, Outcome, Subject, Variant, without
from faultbed.progress import Advance, ignore
from faultbed.seeding import stream_key
from faultbed.settings import Table, Whole

# Repairs that do more harm than good make a campaign run away. These limits end it.
MAX_INTRODUCED = 500
MAX_FAILURES = 100_000


class TestingSpec(Table):
    """The `[testing]` table."""

    runs: Whole = Field(100_000, ge=1, le=10**10)


@dataclass(frozen=True, slots=True)
class Failure:
    """`run` and `statements` count from the start of testing to the end of the failing run."""

    run: int
    statements: int
    outcome: Outcome
    fault: int
    repair: Repair
    new_fault: int | None
    after: int
    """The place in `Campaign.variants` of the program that the repair left."""


@dataclass(frozen=True, slots=True)
class Campaign:
    """`variants` has the program as seeded, then each new version of it."""

    failures: list[Failure]
    variants: list[Variant]
    runs: int
    statements: int
    cut_short: str | None

    @property
    def introduced(self) -> int:
        return sum(failure.repair is Repair.INTRODUCED for failure in self.failures)

    @property
    def found(self) -> list[int]:
        """The seeded faults that failed, in the order in which they first did."""
        faults = (failure.fault for failure in self.failures)
        return [fault for fault in dict.fromkeys(faults) if fault in self.variants[0]]


def run_campaign(
    subject: Subject,
    seeded: Variant,
    testing: TestingSpec,
    debugger: DebuggerSpec,
    *,
    seed: int,
    exposure_of: Callable[[int], float],
    advance: Advance = ignore,
) -> Campaign:
    """Faults that repairs bring in take the next numbers, and `exposure_of` those numbers."""
    stream = stream_key(seed, "testing")
    failures: list[Failure] = []
    variants = [seeded]
    runs = statements = introduced = 0
    cut_short = None
    reach = 64
    while runs < testing.runs and not cut_short:
        variant, inputs = variants[-1], range(runs, min(runs + reach, testing.runs))
        streak = subject.seek(variant, stream, inputs)
        runs, statements = runs + streak.runs, statements + streak.steps
        advance(min(streak.runs + 1, len(inputs)))
        if streak.runs == len(inputs):
            reach = min(2 * reach, LARGEST_CHUNK)
            continue

        failed, gold = subject.replay(variant, stream, runs), subject.replay(GOLD, stream, runs)
        outcome = failed.judge(gold)
        if outcome is Outcome.PASS or not failed.fired:
            raise FaultbedError(f"The subject is not deterministic: input {runs} did not repeat.")
        fault = blame(subject, variant, stream, runs, failed, gold)
        runs, statements = runs + 1, statements + failed.steps

        repair, new_fault = debugger.attempt(seed, len(failures) + 1), None
        match repair:
            case Repair.REMOVED:
                variants.append(without(variant, [fault]))
            case Repair.REDUCED:
                variants.append({**variant, fault: variant[fault] * debugger.reduction})
            case Repair.INTRODUCED:
                introduced += 1
                new_fault = max(seeded) + introduced
                variants.append({**variant, new_fault: exposure_of(new_fault)})
        failures.append(
            Failure(runs, statements, outcome, fault, repair, new_fault, len(variants) - 1)
        )
        if introduced == MAX_INTRODUCED:
            cut_short = f"repairs had brought in {MAX_INTRODUCED} new faults"
        elif len(failures) == MAX_FAILURES and runs < testing.runs:
            cut_short = f"the log had reached {MAX_FAILURES:,} failures"
    return Campaign(failures, variants, runs, statements, cut_short)
