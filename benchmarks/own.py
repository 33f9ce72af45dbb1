"""The interceptor's graph by each method, beside a plain loop over every variant and test."""

import random
import shutil
import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from measuring import target, timed

import faultbed
from faultbed.examples import write_example

TESTS, SAMPLE = 1000, 12
# Every variant costs the same by patches, so the whole graph of fewer faults gives the rate.
PATCHED_FAULTS = 7


def plain_variant(home, patches):
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(home / "src", folder, dirs_exist_ok=True)
        for patch in patches:
            subprocess.run(["patch", "-s", "-F3", "-p1", "-i", patch], cwd=folder, check=True)
        subprocess.run(
            ["cc", "-O1", "-o", "interceptor", "interceptor.c", "-lm"], cwd=folder, check=True
        )
        for test in range(1, TESTS + 1):
            subprocess.run(
                ["./interceptor", str(test)], cwd=folder, capture_output=True, check=False
            )


def graph_seconds(home, name, **changes):
    changes = {"subject.generator": "seq {count}", "subject.count": TESTS, **changes}
    return timed(
        faultbed.measure_graph, faultbed.Experiment.load(home / f"{name}.toml", changes), workers=2
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        home = write_example("interceptor", Path(scratch))
        patches, draws = sorted((home / "faults").iterdir()), random.Random(1)
        chosen = [[patch for patch in patches if draws.random() < 0.5] for _ in range(SAMPLE)]
        each = sum(timed(plain_variant, home, some) for some in chosen) / SAMPLE
        print(f"  the plain loop: {each:.2f} s a variant, so {1024 * each:,.0f} s in all")
        with ProcessPoolExecutor(2) as pool:
            together = timed(list, pool.map(plain_variant, [home] * SAMPLE, chosen)) / SAMPLE
        print(f"  two plain loops at once go {each / together:.2f} times as fast as one")
        faultbed.measure_graph({"graph": {"inputs": 10}})  # Loads the libraries.
        by_patches = graph_seconds(
            home,
            "patches",
            **{"subject.faults": [str(patch) for patch in patches[:PATCHED_FAULTS]]},
        )
        target(
            "plain loop / patches, on two cores",
            2**PATCHED_FAULTS * each / by_patches,
            at_least=1.8,
        )
        target(
            "plain loop / the fork server",
            1024 * each / graph_seconds(home, "switches"),
            at_least=20,
        )
        target(
            "plain loop / in-process", 1024 * each / graph_seconds(home, "function"), at_least=1000
        )
