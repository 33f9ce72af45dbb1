"""Counts what each fault does when it is the only one, and warns of faults that do nothing."""

import itertools
import re
from collections.abc import Collection, Sequence
from functools import partial

import numpy as np
import pandas as pd

from faultbed.harness.builds.command import BUILD_ADVICE
from faultbed.harness.runner import CENSUS_COLUMNS, Variant
from faultbed.subjects.kinds import can
from faultbed.subjects.protocol.abilities import Ability
from faultbed.subjects.protocol.subject import Subject
from faultbed.support.arrays import Counts, Words
from faultbed.support.parallel import in_chunks, in_order
from faultbed.support.text import some_of

# As compilers and linkers write one. make writes "Error 1", whatever has failed.
COMPILER_ERROR = re.compile(r"\berror( [A-Z]+\d+|\[\w+\])?:|SyntaxError")
SHOWN_ERROR = 300


def variant_of(subject: Subject, table: pd.DataFrame) -> Variant:
    """Return the variant that has every fault of a table."""
    return {fault: subject.faults.exposure(fault) for fault in table["fault"].tolist()}


def with_counts(subject: Subject, table: pd.DataFrame, census: Words | None = None) -> pd.DataFrame:
    """Add each fault's counts on the graph's inputs to a table. The graph may have taken them."""
    variant, inputs = variant_of(subject, table), subject.inputs.graph_count
    if not can(subject.experiment, Ability.CENSUS):
        with subject.stage("faults", "Measuring each fault", None):
            return table.assign(inputs=inputs, failed=_failures_alone(subject, variant))
    if census is None:
        with subject.stage("faults", "Measuring each fault", inputs) as advance:
            count = partial(subject.runner.census, variant, subject.inputs.graph_stream)
            census = np.asarray(sum(in_chunks(count, inputs, subject.setup.workers, advance)))
    columns = dict(zip(CENSUS_COLUMNS, census.astype(np.int64).T, strict=True))
    return table.assign(inputs=inputs, **columns)


def warn_of_unexposed(subject: Subject, faults: Collection[int]) -> None:
    """A generated fault may be meant to be that small. A user's own is more likely a slip."""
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


def _failures_alone(subject: Subject, variant: Variant) -> Counts | pd.arrays.IntegerArray:
    """A fault that does not build has no count."""

    def failures(fault: int) -> int | None:
        count = subject.failures_alone(fault, subject.inputs.graph_count)
        return None if subject.runner.build_error({fault: variant[fault]}) else count

    failed = pd.array(list(in_order(failures, variant, subject.setup.workers)), dtype="Int64")
    warn_of_unbuilt(subject, list(itertools.compress(variant, failed.isna())))
    return failed if failed.isna().any() else failed.to_numpy(np.int64)
