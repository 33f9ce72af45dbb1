"""How much of the surrogate oracle's optimism each correction removes, by the gold oracle."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from measuring import target

import faultbed
from faultbed.debugging_graph.undiscovered_faults import corrected

PROGRAMS, INPUTS, LATE = 100, 50_000, 3
CASES = {"10 known of 50": (10, 50), "10 known of 15": (10, 15), "40 known of 50": (40, 50)}


def errors(seed, known, seeded):
    """Mean |log10(estimated / gold failure rate)| at the late stages, and at the last."""
    result = faultbed.run(
        {
            "seed": seed,
            "program": {"statements": 200},
            "faults": {"count": seeded},
            "testing": {"runs": 20_000},
            "debugger": {"removed": 1},
            "graph": {"faults": known, "inputs": INPUTS, "partial": True, "paths": ["found"]},
            "truth": {"inputs": 100, "trials": 10},
        },
        workers=1,
    )
    nodes = result.graph.path(result.order)[-LATE - 1 :]
    gold, surrogate = (
        result.graph.counts_at(nodes, oracle) / INPUTS for oracle in result.graph.oracles
    )
    rows = []
    for unseen in (0, *result.undiscovered):
        # A rate of 0 stands for one below 1 / inputs.
        off = abs(
            np.log10(
                np.maximum(corrected(surrogate, unseen), 1 / INPUTS) / np.maximum(gold, 1 / INPUTS)
            )
        )
        rows.append((off[:-1].mean(), off[-1]))
    return rows


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for name, (known, seeded) in CASES.items():
            means = np.mean(
                list(pool.map(errors, range(PROGRAMS), [known] * PROGRAMS, [seeded] * PROGRAMS)),
                axis=0,
            )
            for method, (late, last) in zip(
                ("none", "Good-Turing", "Chao", "discovery"), means, strict=True
            ):
                print(
                    f"  {name}, correction {method:<12} late stages {late:.3f}, last stage "
                    f"{last:.3f}"
                )
            target(
                f"late-stage error, corrected / not, {name}", means[3, 0] / means[0, 0], at_most=0.5
            )
