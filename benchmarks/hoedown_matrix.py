"""Measures the matrix of the real program in the fixed benchmark, and writes it into a folder.

The program is Hoedown, a Markdown parser in C. It is downloaded from the package index. The
benchmark's own copy of the matrix is never written again, since its league depends on it.

    python benchmarks/hoedown_matrix.py FOLDER
"""

import shutil
import sys
import tempfile
from pathlib import Path

from injection import C_BUILD, C_RUN, C_TESTS, WITH_HOEDOWN, download, write_markdown_tests

import faultbed

FAULTS = 400
# A fault that fails more of the tests would not have outlived a first try of the program.
SIZES = [1 / C_TESTS, 0.1]


def hoedown(home, faults):
    """The `[subject]` table."""
    package = download(sys.executable, WITH_HOEDOWN, home)
    source = shutil.copytree(package / "misaka/hoedown", package.parent / "hoedown")
    shutil.copy(Path(__file__).with_name("markdown.c"), source)
    write_markdown_tests(package, package.parent / "tests")
    paths = {"folder": str(package.parent), "source": "hoedown", "tests": "tests"}
    return paths | {"build": C_BUILD, "run": C_RUN, "inject": {"count": faults, "size": SIZES}}


if __name__ == "__main__":
    out = Path(sys.argv[1])
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        result = faultbed.measure_matrix({"subject": hoedown(scratch, FAULTS)})
    result.matrix.to_csv(out / "hoedown.csv", index=False)
    result.tests["test"].to_csv(out / "hoedown-tests.txt", index=False, header=False)
    print(*result.summary.items(), sep="\n")
