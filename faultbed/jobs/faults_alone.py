"""Measures each fault as the only one in the program, and warns of those that do nothing."""

import contextlib
import itertools
import re
import time
from collections.abc import Collection, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from faultbed.harness.builds.command import BUILD_ADVICE
from faultbed.harness.runner import CENSUS_COLUMNS, Stream, Variant
from faultbed.harness.runners.run_cache import CachedRuns, RunCache
from faultbed.subjects.kinds import can, identity
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.subject import Subject
from faultbed.support.arrays import Counts, Words
from faultbed.support.errors import InputError
from faultbed.support.parallel import in_chunks, in_order
from faultbed.support.progress import Advance
from faultbed.support.text import fingerprint, some_of

MOST_FAILURES = 5 * 10**7
SAVE_SECONDS = 2
NO_ROWS = np.zeros((0, 3), np.uint64)
# As compilers and linkers write one. make writes "Error 1", whatever has failed.
COMPILER_ERROR = re.compile(r"\berror( [A-Z]+\d+|\[\w+\])?:|SyntaxError")
SHOWN_ERROR = 300


def failures_alone(subject: Subject, stream: Stream) -> Counts:
    """Run each fault alone on every test. Return each failure's input, fault and status."""
    by_input, parts, count = subject.runner.switched and not subject.runner.keeps_rows, [NO_ROWS], 0
    total = subject.inputs.count if by_input else len(subject.faults.seeded)
    with subject.stage("matrix", "Running each fault alone", total) as advance:
        for part in (_by_input if by_input else _by_fault)(subject, stream, advance):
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
    """Yield the rows for chunks of inputs, and save them unless the subject saves its own runs."""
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


def variant_of(subject: Subject, table: pd.DataFrame) -> Variant:
    """Return the variant that has every fault of a table."""
    return {fault: subject.faults.exposure(fault) for fault in table["fault"].tolist()}


def with_counts(subject: Subject, table: pd.DataFrame, census: Words | None = None) -> pd.DataFrame:
    """Add each fault's counts on the graph's inputs to a table. The graph may have taken them."""
    variant, inputs = variant_of(subject, table), subject.inputs.graph_count
    if not can(subject.experiment, Ability.CENSUS):
        with subject.stage("faults", "Measuring each fault", None):
            return table.assign(inputs=inputs, failed=_count_each(subject, variant))
    if census is None:
        with subject.stage("faults", "Measuring each fault", inputs) as advance:
            count = partial(subject.runner.census, variant, subject.inputs.graph_stream)
            census = np.asarray(sum(in_chunks(count, inputs, subject.setup.workers, advance)))
    columns = dict(zip(CENSUS_COLUMNS, census.astype(np.int64).T, strict=True))
    return table.assign(inputs=inputs, **columns)


def check_faults(subject: Subject, failures: Sequence[int]) -> list[str | None]:
    """Warn of seeded faults that do not build or have no `failures`. Return each build's error."""
    seeded = subject.faults.seeded
    errors = [subject.runner.build_error({fault: exposure}) for fault, exposure in seeded.items()]
    warn_of_unbuilt(subject, list(itertools.compress(seeded, errors)))
    each = zip(seeded, failures, errors, strict=True)
    warn_of_unexposed(subject, [fault for fault, count, error in each if not (count or error)])
    return errors


def warn_of_unexposed(subject: Subject, faults: Collection[int]) -> None:
    """Warn of a user's faults that no test exposes. A generated one may be meant to be so small."""
    if not faults or can(subject.experiment, Ability.DRAWN):
        return
    if len(faults) == 1:
        subject.log.warn(f"No test exposes fault {some_of(faults)} when it is the only one.")
    else:
        subject.log.warn(f"No test exposes faults {some_of(faults)} when each is the only one.")


def warn_of_unbuilt(subject: Subject, faults: Sequence[int]) -> None:
    if not faults:
        return
    error = subject.runner.build_error({faults[0]: 1.0}) or ""
    cause = " ".join(error.splitlines())[:SHOWN_ERROR]
    several = one = "cannot be built or tested"
    if complaints := list(filter(COMPILER_ERROR.search, error.splitlines())):
        several, one, cause = "do not build", "does not build", complaints[0][:SHOWN_ERROR]
    elif error.startswith("subject.build"):
        several, one = "make the build fail", "makes the build fail"
        cause += f" No compiler complains, so the build may run the tests. {BUILD_ADVICE}"
    which = f"Faults {some_of(faults)} {several} when each is the only one, and have"
    if len(faults) == 1:
        which = f"Fault {faults[0]} {one} when it is the only one, and has"
    subject.log.warn(f"{which} no count. For fault {faults[0]}: {cause.strip()}")


def _count_each(subject: Subject, variant: Variant) -> Counts | pd.arrays.IntegerArray:
    """Return each fault's number of failures, which is missing if the fault does not build."""

    def failures(fault: int) -> int | None:
        count = subject.failures_alone(fault, subject.inputs.graph_count)
        return None if subject.runner.build_error({fault: variant[fault]}) else count

    failed = pd.array(list(in_order(failures, variant, subject.setup.workers)), dtype="Int64")
    warn_of_unbuilt(subject, list(itertools.compress(variant, failed.isna())))
    return failed if failed.isna().any() else failed.to_numpy(np.int64)
