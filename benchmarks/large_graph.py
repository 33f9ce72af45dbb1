"""A million variants on a million inputs, and what makes a graph dear."""

import statistics
import subprocess
import sys

from graph import INPUTS, graph_of, hoppa_sized
from measuring import peak_megabytes, target, timed

import faultbed
from faultbed.subjects.generated.program import GeneratedProgram

SEEDS = range(1, 6)


def seconds(program, inputs=INPUTS):
    with program.switched(form="uncounted") as subject:
        subject.build()
        return timed(graph_of, program, subject, inputs)


def crowding():
    """Twelve faults of one exposure: the more fire on an input, the more runs it takes."""
    costs = []
    for exposure in (1e-6, 0.03, 0.1, 0.2, 0.4, 0.7):
        tables = {"faults": {"count": 12, "kind": "value", "exposure": exposure}}
        program = GeneratedProgram(faultbed.Experiment.load(tables), "c")
        with program.switched(form="uncounted") as subject:
            firing = subject.census(program.seeded, 1, range(10_000))[:, 4].sum() / 10_000
        inputs = int(INPUTS / 4 / 2**firing)
        costs.append(seconds(program, inputs) / inputs)
        print(
            f"  {firing:4.1f} faults fire on an input: {costs[-1] / costs[0]:6.1f} times the cost "
            "of none"
        )


if __name__ == "__main__":
    if sys.argv[1:]:
        seconds(hoppa_sized(1, 20))
        print(peak_megabytes())
    else:
        ratios = [seconds(hoppa_sized(seed, 20)) / seconds(hoppa_sized(seed, 10)) for seed in SEEDS]
        target("20 faults / 10 faults, median program", statistics.median(ratios), at_most=5)
        target("20 faults / 10 faults, worst program", max(ratios), at_most=5)
        peak = float(subprocess.check_output([sys.executable, __file__, "memory"]))
        target("peak memory for 20 faults (MB)", peak, at_most=1000)
        crowding()
