"""Runs each fault alone on every test."""

import contextlib
import time
from collections.abc import Iterator

import numpy as np

from faultbed.harness.runner import Stream
from faultbed.harness.runners.run_cache import CachedRuns, RunCache
from faultbed.subjects.kinds import can, identity
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.subject import Subject
from faultbed.support.arrays import Counts, Words
from faultbed.support.errors import InputError
from faultbed.support.parallel import in_chunks, in_order
from faultbed.support.progress import Advance
from faultbed.support.text import fingerprint

MOST_FAILURES = 5 * 10**7
SAVE_SECONDS = 2
NO_ROWS = np.zeros((0, 3), np.uint64)


def failures_alone(subject: Subject, stream: Stream) -> Counts:
    """A row of input, fault and status for each."""
    switched, parts, count = subject.runner.switched, [NO_ROWS], 0
    total = subject.inputs.count if switched else len(subject.faults.seeded)
    with subject.stage("matrix", "Running each fault alone", total) as advance:
        for part in (_by_input if switched else _by_fault)(subject, stream, advance):
            parts.append(part)
            if (count := count + len(part)) > MOST_FAILURES:
                raise InputError(
                    f"The matrix has more than {MOST_FAILURES:,} failures, which is the limit. Use "
                    "fewer tests or fewer faults."
                )
    return np.concatenate(parts).astype(np.int64)


def _by_fault(subject: Subject, stream: Stream, advance: Advance) -> Iterator[Words]:
    def rows_of(fault: int) -> Words:
        alone = {fault: subject.faults.seeded[fault]}
        return subject.runner.matrix(alone, stream, range(subject.inputs.count))

    for rows in in_order(rows_of, subject.faults.seeded, subject.setup.workers):
        advance(1)
        yield rows


def _by_input(subject: Subject, stream: Stream, advance: Advance) -> Iterator[Words]:
    """Where the subject does not save its runs, its rows are saved here."""
    path = None if can(subject.experiment, Ability.SAVED_RUNS) else subject.setup.cache
    key = fingerprint(
        repr((identity(subject.experiment), subject.describe(), subject.faults.source()))
    )
    with contextlib.closing(RunCache(path, subject.setup.progress)) as cache:
        # A batch's first word is the number of inputs that were done by then.
        saved = cache.saved(key)
        yield from (words[1:].reshape(-1, 3) for words in saved)
        first = max((int(words[0]) for words in saved), default=0)
        advance(first)

        def rows_of(part: range) -> tuple[int, Words]:
            inputs = range(first + part.start, first + part.stop)
            return inputs.stop, subject.runner.matrix(subject.faults.seeded, stream, inputs)

        unsaved, saved_at = [], time.monotonic()
        for done, rows in in_chunks(
            rows_of, subject.inputs.count - first, subject.setup.workers, advance
        ):
            unsaved.append(rows.ravel())
            if path and time.monotonic() > saved_at + SAVE_SECONDS:
                cache.add(
                    [CachedRuns(key, 0, np.concatenate([np.array([done], np.uint64), *unsaved]))]
                )
                unsaved, saved_at = [], time.monotonic()
            yield rows
