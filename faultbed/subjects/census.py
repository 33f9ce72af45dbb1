"""The table of faults of a subject that runs by switches."""

import numpy as np
import pandas as pd

from faultbed.harness.parallel import in_chunks
from faultbed.harness.runner import Words
from faultbed.harness.switched import CENSUS_COLUMNS, SwitchedRunner
from faultbed.subjects.subject import Subject


def with_census(faults: pd.DataFrame, subject: Subject, runner: SwitchedRunner) -> pd.DataFrame:
    """Add how often each fault is reached, fires and fails, all counted in one pass."""
    variant = {fault: subject.exposure(fault) for fault in faults["fault"].tolist()}
    stream, inputs = subject.graph_stream, subject.graph_inputs

    def census(part: range) -> Words:
        return runner.census(variant, stream, part)

    with subject.stage("faults", "Measuring each fault", inputs) as advance:
        totals = np.asarray(
            sum(in_chunks(census, inputs, subject.setup.workers, advance)), np.int64
        )
    return faults.assign(inputs=inputs, **dict(zip(CENSUS_COLUMNS, totals.T, strict=True)))
