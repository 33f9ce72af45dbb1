"""Programs of every shape, through C with sanitizers and through Python.

`python -m tests.soak N` tries N of them. The quick tests try a few.
"""

import random
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.helpers import build, printed, program

INPUTS = 40


def tables_for(seed):
    draws = random.Random(seed)
    statements = draws.randint(20, 120)
    return {
        "program": {
            "statements": statements,
            "functions": draws.randint(1, 1 + statements // 20),
            "depth": draws.randint(1, 6),
            "loop_length": [draws.randint(0, 1), draws.randint(1, 3)],
        },
        "faults": {
            "count": draws.randint(1, statements // 4),
            "kind": draws.choice(["trap", "value", "mixed"]),
            "exposure": {"low": 1e-3, "high": draws.choice([0.02, 0.3, 1.0])},
        },
    }


def agreed_lines(seed):
    """What the plain program prints, in both languages. A sanitizer's report fails `printed`."""
    tables = tables_for(seed)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        expected = printed(build(program(seed, "python", **tables).source(), folder), INPUTS)
        flags = "-O0", "-fsanitize=address,undefined"
        found = printed(build(program(seed, **tables).source(), folder, *flags), INPUTS)
    assert found == expected, f"seed {seed}"
    return expected


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        lines = [line for part in pool.map(agreed_lines, range(int(sys.argv[1]))) for line in part]
    traps = sum("trap" in line for line in lines)
    print(
        f"{len(lines) // INPUTS:,} programs agree on {len(lines):,} runs, {traps:,} of them traps."
    )
