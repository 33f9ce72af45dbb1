"""The job behind `faultbed matrix`."""

import contextlib
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from faultbed.debugging_graph.overlap import as_matrix, overlap_in_draws, overlap_of
from faultbed.errors import InputError
from faultbed.experiment import Experiment
from faultbed.harness.own.run_cache import Batch, RunCache
from faultbed.harness.parallel import in_chunks, in_order, worker_count
from faultbed.harness.runner import Counts, Status, Words
from faultbed.progress import SILENT, Advance, Progress
from faultbed.results.matrices import MatrixResult, MatrixSummary
from faultbed.settings import Described
from faultbed.subjects.kinds import identity, subject_of
from faultbed.subjects.subject import Subject
from faultbed.subjects.terms import Ability, Setup
from faultbed.text import fingerprint

MOST_TESTS, MOST_FAILURES = 10**7, 5 * 10**7
SAVE_SECONDS = 2
NO_ROWS = np.zeros((0, 3), np.uint64)


def measure_matrix(
    experiment: Described = None,
    *,
    cache: str | Path | None = None,
    workers: int | None = None,
    progress: Progress = SILENT,
) -> MatrixResult:
    """Run each fault alone on every test. A generated program's tests are the graph's inputs.

    The runs are kept in the file `cache`, so that a second call resumes.
    """
    experiment = Experiment.load(experiment)
    with subject_of(experiment, Setup(worker_count(workers), progress, cache)) as subject:
        if subject.inputs > MOST_TESTS:
            raise InputError(f"graph.inputs: a matrix can have up to {MOST_TESTS:,} tests.")
        inputs, faults, statuses = subject.settled(lambda: _failures(subject)).T
        table = _fault_table(subject, faults, statuses)
        tests = subject.describe_tests()
        kept = tests.dropna(subset="input")
        numbers = kept["test"].to_numpy(np.int64)
        matrix = as_matrix(inputs, faults, (len(numbers), max(subject.seeded, default=0) + 1))
        sizes = table["size"][table["size"] > 0].to_numpy(float)
        summary = MatrixSummary(
            experiment=experiment.as_dict(),
            program=subject.describe().as_dict(),
            tests=len(numbers),
            faults=len(table),
            exposed=len(sizes),
            failures=len(inputs),
            median_size=float(np.median(sizes)) if len(sizes) else math.nan,
            sd_log10_size=float(np.log10(sizes).std(ddof=1)) if len(sizes) > 1 else math.nan,
            overlap=overlap_of(matrix, experiment.seed),
            overlap_in_draws=overlap_in_draws(matrix, experiment.seed),
            warnings=subject.warnings,
        )
        patches = subject.patches()
    failed_by = pd.Series(matrix.sum(axis=1), index=kept.index, dtype="Int64")
    tests = tests.assign(failed_by=failed_by, left_out=tests["input"].isna())
    pairs = pd.DataFrame({"test": numbers[inputs], "fault": faults})
    pairs = pairs.sort_values(["test", "fault"], ignore_index=True)
    result = MatrixResult.of(summary, {"matrix": pairs, "tests": tests, "faults": table})
    return replace(result, patches=patches)


def _failures(subject: Subject) -> Counts:
    """A row of input, fault and status for each."""
    switched, parts, count = subject.runner.switched, [NO_ROWS], 0
    total = subject.inputs if switched else len(subject.seeded)
    with subject.stage("matrix", "Running each fault alone", total) as advance:
        for part in _by_input(subject, advance) if switched else _by_fault(subject, advance):
            parts.append(part)
            if (count := count + len(part)) > MOST_FAILURES:
                raise InputError(
                    f"The matrix has more than {MOST_FAILURES:,} failures, which is the limit. Use "
                    "fewer tests or fewer faults."
                )
    return np.concatenate(parts).astype(np.int64)


def _by_fault(subject: Subject, advance: Advance) -> Iterator[Words]:
    def rows_of(fault: int) -> Words:
        alone = {fault: subject.seeded[fault]}
        return subject.runner.matrix(alone, subject.graph_stream, range(subject.inputs))

    for rows in in_order(rows_of, subject.seeded, subject.setup.workers):
        advance(1)
        yield rows


def _by_input(subject: Subject, advance: Advance) -> Iterator[Words]:
    """Where the subject does not save its runs, its rows are saved here."""
    path = None if Ability.SAVED_RUNS in subject.abilities else subject.setup.cache
    key = fingerprint(repr((identity(subject.experiment), subject.describe(), subject.source())))
    with contextlib.closing(RunCache(path, subject.setup.progress)) as cache:
        # A batch's first word is the number of inputs that were done by then.
        saved = cache.saved(key)
        yield from (words[1:].reshape(-1, 3) for words in saved)
        first = max((int(words[0]) for words in saved), default=0)
        advance(first)

        def rows_of(part: range) -> tuple[int, Words]:
            inputs = range(first + part.start, first + part.stop)
            return inputs.stop, subject.runner.matrix(subject.seeded, subject.graph_stream, inputs)

        unsaved, saved_at = [], time.monotonic()
        for done, rows in in_chunks(
            rows_of, subject.inputs - first, subject.setup.workers, advance
        ):
            unsaved.append(rows.ravel())
            if path and time.monotonic() > saved_at + SAVE_SECONDS:
                cache.add([Batch(key, 0, np.concatenate([np.array([done], np.uint64), *unsaved]))])
                unsaved, saved_at = [], time.monotonic()
            yield rows


def _fault_table(subject: Subject, faults: Counts, statuses: Counts) -> pd.DataFrame:
    table = subject.describe_faults(len(subject.seeded)).reset_index(drop=True)
    numbers = table["fault"].tolist()
    errors = [subject.runner.build_error({fault: subject.seeded[fault]}) for fault in numbers]
    unbuilt = np.array([error is not None for error in errors], np.bool_)

    def count(chosen: Counts) -> "pd.Series[int]":
        counts = np.bincount(chosen, minlength=max(numbers, default=0) + 1)[numbers]
        return pd.Series(counts, dtype="Int64").mask(unbuilt)

    failed = count(faults)
    table = table.drop(columns="size_se", errors="ignore")  # It is of a size that this replaces.
    table = table.assign(failed=failed, size=failed.astype(float) / subject.inputs)
    if Ability.ALWAYS_ENDS not in subject.abilities:
        table["timeouts"] = count(faults[statuses == Status.TIMEOUT])
        table["build_error"] = pd.Series(errors, dtype="string")
    subject.warn_of_unbuilt(table["fault"][unbuilt].tolist())
    subject.warn_of_unexposed(table["fault"][failed.isin([0])].tolist())
    return table
