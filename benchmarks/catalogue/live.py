"""How far each shipped matrix strays from its live program, when several faults are present."""

from dataclasses import replace

import numpy as np
import pandas as pd
from shared import show

from faultbed.catalogue.entries import program_names
from faultbed.debugging_graph.measure import measure_graph
from faultbed.debugging_graph.variants import Variants
from faultbed.experiment import Experiment
from faultbed.harness.runner import GOLD
from faultbed.subjects.kinds import subject_of
from faultbed.subjects.protocol.context import Setup

INPUTS, SAMPLE, IN_THE_GRAPH, KNOWN = 100_000, 40, 13, 10


def measure(name, is_live):
    """Return the inputs that fail with ever fewer faults, and a graph like Hoppa's."""
    subject = {"catalogue": name, "sample": SAMPLE, "live": is_live}
    experiment = Experiment(subject=subject, graph={"inputs": INPUTS})
    with subject_of(experiment, Setup(workers=2)) as opened:
        faults, variants = list(opened.faults.seeded), Variants.of(opened, [])
        failing = {
            count: variants.failing(dict.fromkeys(faults[:count], 1.0), GOLD)
            for count in (SAMPLE, SAMPLE // 2, SAMPLE // 4)
        }
        few = dict.fromkeys(faults[:IN_THE_GRAPH], 1.0)
        return failing, measure_graph(replace(variants, seeded=few, known=tuple(faults[:KNOWN])))


def compare(name):
    (live, in_life), (shipped, in_theory) = measure(name, True), measure(name, False)
    row = {}
    for count, failing in live.items():
        row[f"% off with {count}"] = 100 * (len(shipped[count]) / len(failing) - 1)
    row["hidden"] = len(np.setdiff1d(shipped[SAMPLE], live[SAMPLE]))
    row["new"] = len(np.setdiff1d(live[SAMPLE], shipped[SAMPLE]))
    row["failing"] = len(live[SAMPLE])
    for oracle in ("gold", "surrogate"):
        true, assumed = (each.graph.counts(oracle) for each in (in_life, in_theory))
        errors = 100 * abs(assumed - true) / np.maximum(true, 1)
        row |= {
            f"{oracle}: % exact": 100 * np.mean(errors == 0),
            f"{oracle}: worst %": errors.max(),
        }
        row[f"{oracle}: mean %"] = errors.mean()
    return row


if __name__ == "__main__":
    table = pd.DataFrame({name: compare(name) for name in program_names()}).T
    show(table, "The matrix against the live program")
    show(abs(table).agg(["median", "max", "sum"]), "Without their signs")
