"""What natural faults cost: their graph against one variant, and their search against a run.

The graph is measured as in `graph.py`, on one core, with ten faults.
"""

import statistics
import tempfile
from pathlib import Path

from graph import SEEDS, cost_in_variants
from measuring import target, timed

import faultbed
from faultbed.subjects.generated.natural_program import NaturalProgram

EXPOSURES = {
    "sizes about 1%": {"distribution": "lognormal", "median": 0.01, "sigma": 1.3},
    "sizes 0.5 to 1e-5": {"distribution": "geometric", "low": 1e-5, "high": 0.5},
}


def experiment(seed, **faults):
    tables = {"program": {"style": "decision"}, "faults": {"trigger": "natural", **faults}}
    return faultbed.Experiment.load({"seed": seed, **tables})


def ten_faults(seed, exposure):
    return NaturalProgram(experiment(seed, count=10, exposure=exposure), "c")


def seeding_over_the_rest(seed):
    """With 50 faults in 500 statements: against `faultbed.run` with its report, and without."""
    results = []
    seeding = timed(NaturalProgram, experiment(seed), "c")
    rest = timed(lambda: results.append(faultbed.run(experiment(seed)))) - seeding
    with tempfile.TemporaryDirectory() as folder:
        report = timed(faultbed.save, results[0], Path(folder, "results"))
    print(
        f"  seed {seed}: seeding {seeding:.1f} s, the rest {rest:.1f} s, the report {report:.1f} s"
    )
    return seeding / (rest + report), seeding / rest


if __name__ == "__main__":
    ratios = {
        sizes: [cost_in_variants(seed, ten_faults(seed, exposure)) for seed in SEEDS]
        for sizes, exposure in EXPOSURES.items()
    }
    whole, bare = zip(*map(seeding_over_the_rest, SEEDS), strict=True)
    for name, of in (("median", statistics.median), ("worst", max)):
        for sizes, each in ratios.items():
            target(f"graph / one variant, {sizes}, {name} program", of(each), at_most=3)
        target(f"seeding / the rest of the command, {name} program", of(whole), at_most=1)
        target(f"seeding / the rest without the report, {name} program", of(bare), at_most=1)
