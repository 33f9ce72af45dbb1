"""A whole experiment, with each of its sizes raised tenfold in turn."""

import json
import subprocess
import sys

from measuring import peak_megabytes, target, timed

import faultbed

SIZES = {
    "program.statements": (5_000, 50_000),
    "graph.inputs": (1_000_000, 10_000_000),
    "faults.count": (50, 500),
}
# Few runs, so that the size that is raised takes most of the time.
BASE = {"testing.runs": 10_000, "graph.inputs": 10_000, "truth.inputs": 2_000, "truth.trials": 200}


def cost(key, size):
    """Seconds and peak memory, in a process of its own. The compiler's memory counts too."""
    changes = json.dumps(BASE | {"program.statements": 1000, key: size})
    return map(float, subprocess.check_output([sys.executable, __file__, changes]).split())


if __name__ == "__main__":
    if sys.argv[1:]:
        experiment = faultbed.Experiment.load(None, json.loads(sys.argv[1]))
        print(timed(faultbed.run, experiment), peak_megabytes())
    else:
        for key, sizes in SIZES.items():
            (seconds, peak), (more_seconds, higher_peak) = (cost(key, size) for size in sizes)
            print(f"  {key} = {sizes[1]:,}: {more_seconds:.0f} s, {higher_peak:,.0f} MB")
            target(f"time at ten times the {key}", more_seconds / seconds, at_most=10)
            target(f"memory at ten times the {key}", higher_peak / peak, at_most=10)
