"""The result of `matrix`."""

from typing import Any

from faultbed.debugging_graph.coincidence import Coincidence
from faultbed.debugging_graph.overlap import Overlap
from faultbed.results.reported import NamedTable, TypedResult
from faultbed.support.records import Number, Record
from faultbed.support.text import counted


class MatrixSummary(Record):
    """A matrix in figures. `tests` omits those left out, and sizes are of the `exposed` faults."""

    experiment: dict[str, Any]
    program: dict[str, Any]
    tests: int
    faults: int
    exposed: int
    failures: int
    median_size: Number
    sd_log10_size: Number
    overlap: Overlap
    overlap_in_draws: Overlap | None
    coincident: Coincidence | None = None
    warnings: list[str]


class MatrixResult(TypedResult[MatrixSummary]):
    """Which tests each fault fails when it is alone, as `measure_matrix` returns it.

    It is a `TabularResult` whose three main tables are also attributes. Seeded faults add the
    tables `sites` and `reach`, and on a usage driver `changes` too.

    Attributes
    ----------
    matrix : pandas.DataFrame
        A row of `test` and `fault` wherever that fault alone fails that test.
    tests : pandas.DataFrame
        A row for each test. Of a usage driver's inputs past 100,000, it may have only those that
        fail.
    faults : pandas.DataFrame
        A row for each fault. `failed` counts the tests that it fails, and `size` is their share.

    Examples
    --------
    >>> import faultbed
    >>> small = {"program": {"statements": 60}, "faults": {"count": 4, "exposure": 0.05}}
    >>> small["graph"] = {"inputs": 1000}
    >>> result = faultbed.measure_matrix(small)
    >>> len(result.faults), len(result.tests)
    (4, 1000)
    >>> len(result.matrix) == int(result.faults["failed"].sum())
    True
    """

    KIND, RECORD = "matrix", MatrixSummary
    matrix, tests, faults = NamedTable(), NamedTable(), NamedTable()

    def _in_brief(self) -> str:
        return f"{counted(self.record.faults, 'fault')} on {counted(self.record.tests, 'test')}"
