"""Which statements and branches of a real program each input reaches.

A statement is a site, and a branch is an outcome of the condition of an `if` or a loop.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from faultbed.harness.runner import Stream
from faultbed.harness.runners.coverage import Coverage, Criterion
from faultbed.injection.protocol.faults import Probe, probes_at
from faultbed.injection.sources import Sources
from faultbed.support.arrays import Counts, Flags
from faultbed.support.data_frames import frame_of
from faultbed.support.progress import Advance

CHUNK = 8_192
SITE_COLUMNS = ["site", "file", "line", "function", "statement_type"]

Reaches = Callable[[Stream, range, bool], Flags]
"""Returns whether each of some inputs meets a probe, in a row for each probe.

Unless the flag says to isolate them, a driver's inputs share a process. Code that a process runs
only once then counts for just the input that ran it.
"""


def probes_in(sources: Sources) -> list[Probe]:
    probes = (probe for site in sources.sites for probe in probes_at(site))
    return [probe for probe in probes if sources.can_switch(probe)]


class SiteCoverage(Coverage):
    """Its totals count the inputs that meet each of the `probes`. `sites` are numbered from 1."""

    def __init__(self, probes: Sequence[Probe], reaches: Reaches) -> None:
        self.sites = [probe.site for probe in probes if not probe.expression]
        self._reaches = reaches
        self._is_a_statement = np.array([not probe.expression for probe in probes], np.bool_)

    def totals_in_chunks(self, stream: Stream, inputs: range, advance: Advance) -> Counts:
        totals = np.zeros(len(self._is_a_statement), np.int64)
        for chunk in (inputs[start : start + CHUNK] for start in range(0, len(inputs), CHUNK)):
            totals += np.count_nonzero(self._reaches(stream, chunk, False), axis=1)
            advance(len(chunk))
        return totals

    def elements(self, stream: Stream, inputs: range) -> Flags:
        return self._reaches(stream, inputs, False).T

    def share(self, totals: Counts, criterion: Criterion) -> float:
        chosen = totals[self._is_a_statement == (criterion == "statement")]
        return float(np.mean(chosen > 0)) if len(chosen) else 1.0

    def reached(self, stream: Stream, inputs: range, isolated: bool = False) -> Flags:
        """Return whether each of those inputs reaches a site, in a row for each site."""
        return self._reaches(stream, inputs, isolated)[self._is_a_statement]

    def site_table(self) -> pd.DataFrame:
        rows = [
            (number, site.file.name, site.line, site.function_name, site.type)
            for number, site in enumerate(self.sites, start=1)
        ]
        return frame_of(rows, SITE_COLUMNS)
