"""Decides which fault is to blame for a failure."""

from faultbed.harness.runner import Outcome, Replay, Runner, RunStatus, Stream, Variant, without

UNKNOWN = 0
"""The fault blamed for a failure that the program has even with every repair."""


def blame(
    runner: Runner, variant: Variant, stream: Stream, index: int, failed: Replay, gold: Replay
) -> int:
    """Return the fault that trapped, or else the first that fired and matters.

    A fault can fire and do no harm, so being first is not enough. It matters if it fails this input
    alone or, where none does, if the run ends differently without it.
    """
    if runner.separate_gold:
        gold = runner.replay({}, stream, index)
        if failed.judge(gold) is Outcome.PASS:
            return UNKNOWN
    if failed.status is RunStatus.TRAP and failed.output in variant:
        return failed.output
    if len(failed.fired) == 1:
        return failed.fired[0]
    for fault in failed.fired:
        alone = runner.replay({fault: variant[fault]}, stream, index)
        if alone.judge(gold) is not Outcome.PASS:
            return fault
    for fault in failed.fired:
        repaired = runner.replay(without(variant, [fault]), stream, index)
        if repaired.judge(failed) is not Outcome.PASS:
            return fault
    return failed.fired[0]
