"""Which tests reach which sites of a project whose faults were seeded."""

import numpy as np
import pandas as pd

from faultbed.harness.inputs.base import Inputs
from faultbed.harness.inputs.kinds.number_stream import FIRST_LISTED
from faultbed.harness.runner import input_rows, listed, tests_at
from faultbed.injection.coverage import SiteCoverage

# A driver's inputs are too many to list. These are counted, and the first of them are listed.
COUNTED_CALLS = 10_000


class SiteReach:
    """The sites that each test of a suite reaches, or each of a driver's first inputs.

    A site that other inputs reach when their order changes, as in a cache, is counted on only the
    listed inputs, each in a new process.
    """

    def __init__(self, coverage: SiteCoverage, inputs: Inputs, is_a_driver: bool) -> None:
        stream, self._coverage = inputs.graph_stream, coverage
        counted = range(min(inputs.count, COUNTED_CALLS) if is_a_driver else inputs.count)
        first = counted[:FIRST_LISTED] if is_a_driver else counted
        flags = coverage.reached(stream, counted)
        backwards = listed(0, input_rows(tests_at(stream, counted[::-1])))
        varies = np.any(flags != coverage.reached(backwards, counted)[:, ::-1], axis=1)
        self._listed = flags[:, : len(first)]
        if varies.any():
            self._listed = coverage.reached(stream, first, isolated=True)
        self._inputs = np.where(varies, len(first), len(counted))
        self._reached = np.where(varies, self._listed.sum(axis=1), flags.sum(axis=1))

    def share(self, site: int | None) -> float:
        """Return the share of the tests that reach a site, or NaN if it has no probe."""
        return float(self._reached[site - 1] / self._inputs[site - 1]) if site else np.nan

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the `sites`, and each pair of an `input` and a site that is in its `reach`."""
        sites = self._coverage.site_table()
        places, rows = np.nonzero(self._listed.T)
        return {
            "sites": sites.assign(inputs=self._inputs, inputs_reached=self._reached),
            "reach": pd.DataFrame({"input": places, "site": rows + 1}),
        }
