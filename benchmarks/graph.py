"""Splitting on demand against running the variants one by one, on one core.

500 statements, ten value faults with exposures from 0.5 down to 1e-6, 1,000,000 inputs. The cost
depends on how often the large faults are reached, so several programs are measured. As in the
`graph` command, the graph's pass also counts what each fault does alone.
"""

import statistics
import subprocess
import sys

import numpy as np
from measuring import peak_megabytes, target, timed

from faultbed.debugging_graph.measure import measure_graph
from faultbed.debugging_graph.variants import Variants
from faultbed.experiment import Experiment
from faultbed.harness.runner import without
from faultbed.subjects.generated.program import GeneratedProgram
from faultbed.support.parallel import in_chunks

INPUTS = 1_000_000
SAMPLE = 4
SEEDS = range(1, 10)


def hoppa_sized(seed, faults=10):
    exposures = np.geomspace(0.5, 1e-6, faults).tolist()
    tables = {"seed": seed, "faults": {"kind": "value", "exposure": exposures}}
    return GeneratedProgram(Experiment.load(tables), "c")


def graph_of(program, subject, inputs=INPUTS):
    variants = Variants(
        subject, program.seeded, tuple(program.seeded), program.graph_stream, inputs
    )
    return measure_graph(variants, counted=program.seeded)


def run_variant(program, subject, node):
    """The bare runs, with no oracle to compare against."""
    variant = without(program.seeded, [n for n in program.seeded if node >> (n - 1) & 1])
    for _ in in_chunks(
        lambda inputs: subject.run(variant, program.graph_stream, inputs), INPUTS, 1
    ):
        pass


def cost_in_variants(seed, program):
    nodes = np.random.default_rng(seed).integers(1024, size=SAMPLE).tolist()
    with program.switched(form="uncounted") as subject:
        graph_of(program, subject, 100)
        one = statistics.mean(timed(run_variant, program, subject, node) for node in nodes)
        whole = timed(graph_of, program, subject)
    print(
        f"  seed {seed}: one variant {one:.2f} s, the graph {whole:.2f} s, ratio {whole / one:.2f}"
    )
    return whole / one


def memory(inputs):
    return float(subprocess.check_output([sys.executable, __file__, str(inputs)]))


if __name__ == "__main__":
    if sys.argv[1:]:
        program = hoppa_sized(1)
        with program.switched(form="uncounted") as subject:
            graph_of(program, subject, int(sys.argv[1]))
        print(peak_megabytes())
    else:
        ratios = [cost_in_variants(seed, hoppa_sized(seed)) for seed in SEEDS]
        for name, ratio in (("median", statistics.median(ratios)), ("worst", max(ratios))):
            target(f"graph / one variant, {name} program", ratio, at_most=3)
            target(f"1,024 variants / graph, {name} program", 1024 / ratio, at_least=200)
        target(
            "peak memory, 10,000,000 / 1,000,000 inputs",
            memory(10 * INPUTS) / memory(INPUTS),
            at_most=1.1,
        )
