"""A whole experiment, with each of its sizes raised tenfold in turn."""

import json
import subprocess
import sys

import numpy as np
from measuring import peak_megabytes, target, timed

import faultbed

SIZES = {
    "program.statements": (5_000, 50_000),
    "graph.inputs": (1_000_000, 10_000_000),
    "faults.count": (50, 500),
}
# Few runs, so that the size that is raised takes most of the time.
BASE = {"testing.runs": 10_000, "graph.inputs": 10_000, "truth.inputs": 2_000, "truth.trials": 200}
# On a shared machine, one timing of a short job can be out by half.
PAIRS = 5


def cost(key, size):
    """Seconds and peak memory, in a process of its own. The compiler's memory counts too."""
    changes = json.dumps(BASE | {"program.statements": 1000, key: size})
    return json.loads(subprocess.check_output([sys.executable, __file__, changes]))


if __name__ == "__main__":
    if sys.argv[1:]:
        experiment = faultbed.Experiment.load(None, json.loads(sys.argv[1]))
        print(json.dumps([timed(faultbed.run, experiment), peak_megabytes()]))
    else:
        for key, sizes in SIZES.items():
            costs = np.array([[cost(key, size) for size in sizes] for _ in range(PAIRS)])
            usual, raised = costs[:, 0], costs[:, 1]
            (seconds, peak), (times, memories) = np.median(raised, axis=0), (raised / usual).T
            print(
                f"  {key} = {sizes[1]:,}: {seconds:.0f} s, {peak:,.0f} MB; "
                f"time ratios from {times.min():.1f} to {times.max():.1f}"
            )
            target(f"time at ten times the {key}", np.median(times), at_most=10)
            target(f"memory at ten times the {key}", np.median(memories), at_most=10)
