"""Seeds and measures the catalogue's programs, from a seed. `make catalogue` runs this.

Name some programs after the seed to rebuild only those.
"""

import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import faultbed
from faultbed.catalogue.download import lay_out
from faultbed.catalogue.entries import INPUTS, CatalogueEntry, entry_of, program_names
from faultbed.catalogue.measurements import DESCRIBED, FaultSets, MeasuredAs, Measurements
from faultbed.results.matrices import MatrixResult
from faultbed.support.progress import SILENT


def measure(entry: CatalogueEntry, source: Path, seed: int) -> MatrixResult:
    graph = {"inputs": INPUTS[entry.language]}
    subject = entry.as_a_project(source)
    return faultbed.measure_matrix({"seed": seed, "subject": subject, "graph": graph})


def rebuild(entry: CatalogueEntry, seed: int) -> MatrixResult:
    with tempfile.TemporaryDirectory() as folder:
        lay_out(entry, Path(folder), SILENT)
        lines = sum(Path(folder, name).read_bytes().count(b"\n") for name in entry.source.seeded)
        result = measure(entry, Path(folder), seed)
    record, pairs = result.record, result.matrix.to_numpy() - 1
    settings = MeasuredAs(seed=seed, inputs=record.tests, faults=record.faults, lines=lines)
    found = pd.DataFrame(record.program["search"]["kept"])[["has_switch", "leaks", "key"]]
    faults = result.faults[[*DESCRIBED, "failed", "witness"]].join(found)
    matrix = FaultSets.of(*pairs.T, settings)
    Measurements(entry.home).write(settings, faults, result.tables["changes"], matrix)
    return result


if __name__ == "__main__":
    for name in sys.argv[2:] or program_names():
        start = time.monotonic()
        result = rebuild(entry_of(name), int(sys.argv[1]))
        sizes, seconds = result.faults["size"], time.monotonic() - start
        print(
            f"{name}: {len(sizes)} faults, from {sizes.min():.1e} to {sizes.max():.1e}, "
            f"in {seconds:.0f} s",
            flush=True,
        )
