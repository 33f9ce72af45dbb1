"""Measures the coverage of a usage driver, in a build with a probe at each site."""

import numpy as np

from faultbed.harness.calls.baseline import numbers_at
from faultbed.harness.calls.batches import CallBatch
from faultbed.harness.runner import Stream
from faultbed.injection.coverage import SiteCoverage, probes_in
from faultbed.injection.search.changes import SearchSetup, SwitchedBuild
from faultbed.support.arrays import Flags


def coverage_of_calls(setup: SearchSetup) -> SiteCoverage | None:
    executor, build = setup.executor, SwitchedBuild(setup, probes := probes_in(setup.sources))
    if not (probes := [probe for probe in probes if probe in build.switched]):
        return None
    switches = [build.switched[probe] for probe in probes]
    # What runs as the program starts is run for every input, in a new process.
    at_the_start = np.isin(switches, list(build.asked_outside_calls()))

    def reaches(stream: Stream, inputs: range, isolated: bool) -> Flags:
        batch = CallBatch(numbers_at(stream, inputs), executor.pool.gold_limit, traced=switches)
        calls = build.program.call(batch.alone() if isolated or executor.is_isolated else batch)
        return calls.flags() | at_the_start[:, None]

    return SiteCoverage(probes, reaches)
