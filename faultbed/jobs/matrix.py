"""The job behind `faultbed matrix`."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from faultbed.debugging_graph.coincidence import coincidence_of
from faultbed.debugging_graph.overlap import FailingRows, as_matrix, overlap_in_draws, overlap_of
from faultbed.experiment import Experiment
from faultbed.harness.runner import RunStatus
from faultbed.jobs.faults_alone import check_faults, failures_alone
from faultbed.results.matrices import MatrixResult, MatrixSummary
from faultbed.subjects.kinds import can, subject_of
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.context import Setup
from faultbed.subjects.protocol.subject import Subject
from faultbed.support.arrays import Counts
from faultbed.support.errors import InputError
from faultbed.support.notebook_progress import IN_NOTEBOOKS
from faultbed.support.parallel import worker_count
from faultbed.support.progress import Progress
from faultbed.support.settings import Described
from faultbed.support.shortages import explaining

MOST_TESTS = 10**7


def measure_matrix(
    experiment: Described = None,
    *,
    cache: str | Path | None = None,
    workers: int | None = None,
    progress: Progress = IN_NOTEBOOKS,
) -> MatrixResult:
    """Find out which tests each fault fails when it is the only one in the program.

    Your own program is run on its suite. For a function or a generated program, the tests are the
    first `graph.inputs` inputs. This is the job behind `faultbed matrix`.

    Parameters
    ----------
    experiment : str, Path, dict or Experiment, optional
        An experiment file, or a dictionary of its tables. Any key left out takes its default.
    cache : str or Path, optional
        A file in which the runs are kept, so that a second call resumes where the first stopped.
        An experiment's `subject.cache` takes its place. With neither, nothing is kept.
    workers : int, optional
        How many processes run at once, by default one for each core. Results do not depend on it.
    progress : Progress, optional
        Receives each stage and warning. By default, only a notebook shows anything: a bar.

    Returns
    -------
    MatrixResult
        A row for each test that each fault fails, with the tables of the tests and of the faults.

    Raises
    ------
    InputError
        If the experiment or another argument is wrong, or if the matrix would have more than ten
        million tests or fifty million failures.
    FaultbedError
        If the program cannot be built or run.

    Examples
    --------
    >>> import faultbed
    >>> experiment = {
    ...     "program": {"statements": 50},
    ...     "faults": {"exposure": [0.1, 0.3, 0.02]},
    ...     "graph": {"inputs": 1000},
    ... }
    >>> result = faultbed.measure_matrix(experiment)
    >>> result.faults["size"].tolist()  # The share of the tests that each fault fails.
    [0.027, 0.297, 0.014]
    >>> result.matrix.query("fault == 3")["test"].tolist()[:3]
    [82, 153, 174]
    """
    experiment = Experiment.load(experiment)
    setup = Setup(worker_count(workers), progress, cache, counts_statements=False)
    with explaining(), subject_of(experiment, setup) as subject:
        if subject.inputs.count > MOST_TESTS:
            raise InputError(f"graph.inputs: a matrix can have up to {MOST_TESTS:,} tests.")
        rows = subject.without_flaky_tests(
            lambda: failures_alone(subject, subject.inputs.graph_stream)
        )
        inputs, faults, statuses = rows.T
        table = _fault_table(subject, faults, statuses)
        shape = subject.inputs.count, max(subject.faults.seeded, default=0) + 1
        matrix = as_matrix(inputs, faults, shape)
        tests = _test_table(subject, matrix)
        more = subject.matrix_tables()
        sizes = table["size"][table["size"] > 0].to_numpy(float)
        summary = MatrixSummary(
            experiment=experiment.as_dict(),
            program=subject.describe().as_dict(),
            tests=subject.inputs.count,
            faults=len(table),
            exposed=len(sizes),
            failures=len(inputs),
            median_size=float(np.median(sizes)) if len(sizes) else math.nan,
            sd_log10_size=float(np.log10(sizes).std(ddof=1)) if len(sizes) > 1 else math.nan,
            overlap=overlap_of(matrix, experiment.seed),
            overlap_in_draws=overlap_in_draws(matrix, experiment.seed),
            coincident=coincidence_of(
                table["failed"].dropna().to_numpy(np.int64), matrix.rows.sum(axis=1), matrix.tests
            ),
            warnings=subject.log.warnings,
        )
        patches = subject.faults.patches(subject.faults.seeded)
    pairs = _by_test(pd.DataFrame({"input": inputs, "fault": faults}), tests)
    more = {name: _by_test(each, tests) if "input" in each else each for name, each in more.items()}
    result = MatrixResult.of(summary, {"matrix": pairs, "tests": tests, "faults": table, **more})
    return replace(result, patches=patches)


def _test_table(subject: Subject, matrix: FailingRows) -> pd.DataFrame:
    """Return the tests, with how many faults fail each. One that was left out has no count."""
    tests = subject.inputs.table(matrix.places)
    is_left_out, failed_by = (
        tests["input"].isna(),
        pd.Series(matrix.rows.sum(axis=1), matrix.places),
    )
    counts = failed_by.reindex(tests["input"].fillna(0).to_numpy(np.int64), fill_value=0)
    known = pd.Series(counts.to_numpy(), tests.index, dtype="Int64").mask(is_left_out)
    return tests.assign(failed_by=known, left_out=is_left_out)


def _by_test(pairs: pd.DataFrame, tests: pd.DataFrame) -> pd.DataFrame:
    """Replace the place of each `input` by the number of its `test`, and sort the pairs."""
    kept = tests[~tests["left_out"]]
    rows = kept["input"].to_numpy(np.int64).searchsorted(pairs["input"].to_numpy())
    numbers = kept["test"].to_numpy(np.int64)[rows]
    pairs = pairs.assign(input=numbers).rename(columns={"input": "test"})
    return pairs.sort_values(list(pairs.columns), ignore_index=True)


def _fault_table(subject: Subject, faults: Counts, statuses: Counts) -> pd.DataFrame:
    table = subject.faults.table().reset_index(drop=True)
    numbers = table["fault"].tolist()

    def count(chosen: Counts) -> "pd.Series[int]":
        return pd.Series(
            np.bincount(chosen, minlength=max(numbers, default=0) + 1)[numbers], dtype="Int64"
        )

    errors = pd.Series(check_faults(subject, count(faults).tolist()), dtype="string")
    failed = count(faults).mask(errors.notna())
    table = table.drop(columns="size_se", errors="ignore")  # It is of a size that this replaces.
    table = table.assign(failed=failed, size=failed.astype(float) / subject.inputs.count)
    if not can(subject.experiment, Ability.ALWAYS_ENDS):
        table["timeouts"] = count(faults[statuses == RunStatus.TIMEOUT]).mask(errors.notna())
        table["build_error"] = errors
    return table
