"""Holds 20 rows of every shipped matrix to the real program. Name some programs for only those.

Each row is compared whole with the live subject's. It is also compared with the patched program, in
a new process for its witness, for some inputs that it fails, and for some random ones.
"""

import sys
from pathlib import Path

from faultbed.catalogue.entries import program_names

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.catalogue.rows import differences

SAMPLED_INPUTS, SAMPLED_FAILURES = 500, 10

if __name__ == "__main__":
    is_wrong = False
    for name in sys.argv[1:] or program_names():
        by_brute_force, by_live = differences(name, SAMPLED_INPUTS, SAMPLED_FAILURES)
        print(f"{name}: unlike brute force {by_brute_force}, unlike live {by_live}", flush=True)
        is_wrong |= bool(by_brute_force or by_live)
    sys.exit(is_wrong)
