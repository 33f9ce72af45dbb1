"""Programs of every shape, through C with sanitizers and through Python.

`python -m tests.soak N` tries N of them: half in the hash style, and a quarter in the decision
style with each trigger. The quick tests try a few.
"""

import random
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from faultbed import InputError
from tests.helpers import build, decisions, printed, program

INPUTS = 40
RANGES = ([0, 1000], [-50, 50], [0, 1], [1, 12], [-(10**9), 10**9], [-900, -100])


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


def decision_tables_for(seed):
    draws, tables = random.Random(f"decision {seed}"), tables_for(seed)
    tables["program"] |= {
        "inputs": draws.choice([1, 2, 3, 8, 20]),
        "input_range": draws.choice(RANGES),
        "special_cases": draws.random(),
        "operations": draws.randint(1, 2) if tables["program"]["functions"] > 3 else 1,
    }
    return tables


def drawn(seed, language):
    if seed % 2 == 0:
        return program(seed, language, **tables_for(seed))
    tables = decision_tables_for(seed)
    while True:
        try:
            return decisions(seed, language, "natural" if seed % 4 == 1 else "random", **tables)
        except InputError as error:  # A small program has room for only so many natural faults.
            if "could be placed" not in str(error):
                raise
            tables["faults"]["count"] //= 2


def agreed_lines(seed):
    """What the plain program prints, in both languages. A sanitizer's report fails `printed`."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        expected = printed(build(drawn(seed, "python").source(), folder), INPUTS)
        flags = "-O0", "-fsanitize=address,undefined"
        found = printed(build(drawn(seed, "c").source(), folder, *flags), INPUTS)
    assert found == expected, f"seed {seed}"
    return expected


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        lines = [line for part in pool.map(agreed_lines, range(int(sys.argv[1]))) for line in part]
    traps = sum("trap" in line for line in lines)
    print(
        f"{len(lines) // INPUTS:,} programs agree on {len(lines):,} runs, {traps:,} of them traps."
    )
