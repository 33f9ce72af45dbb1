"""Runs each variant of a graph by itself, for when the runner cannot split on demand."""

from functools import partial

import numpy as np

from faultbed.debugging_graph.variants import Variants
from faultbed.harness.runner import GOLD, Leaves, Runs, RunStatus, Verdict


def run_every_variant(variants: Variants, inputs: range) -> Leaves:
    """A leaf for each failure of each variant. Nothing is assumed about what fired."""
    known, top = variants.known, (1 << len(variants.known)) - 1
    run = partial(variants.runner.run, stream=variants.stream, inputs=inputs)
    # A variant's row has a bit set for each fault that is present, so row 0 is the surrogate.
    each = [run(variants.at(top ^ present)) for present in range(top + 1)]
    runs = Runs(*(np.stack(column) for column in zip(*each, strict=True)))
    by_surrogate = runs.disagree(each[0])
    by_gold = runs.disagree(run(GOLD)) if variants.has_gold else by_surrogate
    present, places = failing = np.nonzero(by_gold | by_surrogate)
    failed = Runs(*(column[failing] for column in runs))

    # The debugger's rule, by number since the order of firing is unknown: the first fault that
    # fails alone, or else the first without which the run would end differently.
    blame = np.zeros(len(present), np.uint64)
    bits = [(fault, 1 << place) for place, fault in enumerate(known)]
    for fault, bit in reversed(bits):
        without_it = Runs(*(column[present & ~bit, places] for column in runs))
        blame[failed.disagree(without_it)] = fault
    for fault, bit in reversed(bits):
        fails_alone = by_surrogate[bit, places] & by_gold[bit, places]
        blame[fails_alone & (present & bit > 0)] = fault
    trapped = (failed.status == RunStatus.TRAP) & np.isin(failed.output, list(variants.seeded))
    blame[trapped] = failed.output[trapped]
    blame[~by_gold[failing]] = 0
    found = by_gold[failing], by_surrogate[failing], failed.status == RunStatus.TIMEOUT
    verdicts = np.array(list(Verdict)) @ found
    columns = inputs.start + places, np.full(len(present), top), present, verdicts, blame
    return Leaves(*(column.astype(np.uint64) for column in columns))
