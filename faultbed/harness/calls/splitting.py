"""Splits inputs on demand, with one batch for each variant, since a process serves only one.

An input's first run has every known fault repaired. For each switch that a run asks about, the
input is run again with that switch on, and with the lower ones that it asked about held off.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from faultbed.harness.calls.batches import Calls
from faultbed.harness.runner import Leaves, RunStatus, Verdict
from faultbed.support.arrays import Counts, Flags

RunVariant = Callable[[int, Counts], tuple[Calls, Counts]]
"""Runs the variant with some bits set, at some places. Returns the bits that each call asked of."""


class _Nodes(NamedTuple):
    """Runs, each with the bits that it `asked` about, and those that were `held` before it."""

    place: Counts
    present: Counts
    held: Counts
    asked: Counts
    status: Counts
    output: Counts

    def at(self, rows: Counts | Flags) -> "_Nodes":
        return _Nodes(*(column[rows] for column in self))

    def differ(self, other: "_Nodes") -> Flags:
        differs: Flags = (self.status != other.status) | (self.output != other.output)
        return differs


def split_inputs(run: RunVariant, known: Sequence[int], gold: Calls, first_input: int) -> Leaves:
    """Return the failing leaves of the inputs on which the gold version gave those calls."""
    nodes = _explore(run, len(known), len(gold.status))
    status, output = (each.view(np.int64)[nodes.place] for each in (gold.status, gold.output))
    by_gold = nodes.differ(nodes._replace(status=status, output=output))
    by_surrogate = nodes.differ(nodes.at(nodes.place))  # The first nodes are the surrogate's.
    blame = _blame(nodes, by_gold, by_surrogate, len(known))
    verdicts = np.array(list(Verdict)) @ [by_gold, by_surrogate, nodes.status == RunStatus.TIMEOUT]
    faults = np.array([0, *known])[np.bitwise_count(2 * blame - 1) * (blame > 0)]
    columns = first_input + nodes.place, nodes.held | nodes.asked, nodes.present, verdicts, faults
    failing = np.flatnonzero(by_gold | by_surrogate)
    in_order = failing[nodes.place[failing].argsort(kind="stable")]
    return Leaves(*(column[in_order].astype(np.uint64) for column in columns))


def _explore(run: RunVariant, bits: int, count: int) -> _Nodes:
    level = {0: [(np.arange(count), np.zeros(count, np.int64))]}
    found = []
    while level:
        deeper = defaultdict[int, list[tuple[Counts, Counts]]](list)
        for present, parts in level.items():
            places, held = map(np.concatenate, zip(*parts, strict=True))
            calls, asked = run(present, places)
            results = calls.status.view(np.int64), calls.output.view(np.int64)
            found.append(_Nodes(places, np.full_like(places, present), held, asked, *results))
            fresh = asked & ~held
            for bit in (1 << place for place in range(bits)):
                if len(rows := np.flatnonzero(fresh & bit)):
                    now_held = held[rows] | fresh[rows] & (2 * bit - 1)
                    deeper[present | bit].append((places[rows], now_held))
        level = deeper
    return _Nodes(*map(np.concatenate, zip(*found, strict=True)))


def _blame(nodes: _Nodes, by_gold: Flags, by_surrogate: Flags, bits: int) -> Counts:
    """Return the bit of the lowest fault that fired and fails alone, or else that matters."""
    fails_alone = np.zeros(len(nodes.place), np.int64)
    single = nodes.at(by_gold & by_surrogate & (np.bitwise_count(nodes.present) == 1))
    np.bitwise_or.at(fails_alone, single.place, single.present)
    fired = nodes.present & nodes.asked * by_gold
    blame = _lowest(fired & fails_alone[nodes.place])
    unsettled = np.flatnonzero((blame == 0) & (fired > 0))
    theirs = nodes.at(np.isin(nodes.place, nodes.place[unsettled]))
    theirs = theirs.at((theirs.place << bits | theirs.present).argsort())
    for bit in (1 << place for place in reversed(range(bits))):
        rows = unsettled[fired[unsettled] & bit > 0]
        failed = nodes.at(rows)
        repaired = _settling(theirs, failed.place, failed.present & ~bit, bits)
        blame[rows[failed.differ(repaired)]] = bit
    return blame


def _settling(nodes: _Nodes, places: Counts, variants: Counts, bits: int) -> _Nodes:
    """Return the runs that settle some variants on some inputs. The nodes must be sorted."""
    keys, present = nodes.place << bits | nodes.present, np.zeros_like(variants)
    while True:
        reached = nodes.at(keys.searchsorted(places << bits | present))
        if not (step := _lowest(reached.asked & ~reached.held & variants)).any():
            return reached
        present |= step


def _lowest(bits: Counts) -> Counts:
    return bits & -bits
