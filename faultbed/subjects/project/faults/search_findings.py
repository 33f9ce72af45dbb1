"""What a search on a usage driver found, as a result stores it and as a report words it."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import pandas as pd

from faultbed.injection.drawing import Fate
from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.search.search import FoundFault, TriedChange
from faultbed.injection.search.sizes import Band
from faultbed.injection.sources import Sources
from faultbed.subjects.project.faults.seeded_wording import SeededDescription
from faultbed.support.data_frames import frame_of
from faultbed.support.errors import FaultbedError
from faultbed.support.records import Record
from faultbed.support.text import counted, some_of

CHANGE_COLUMNS = ["file", "line", "function", "operator", "fate", "fault", "inputs", "failed"]
SHOWN_SIZES = 5


class StoredFault(Record):
    """A `FoundFault`, given by its site's `place` among those of the source, and by its `key`.

    The `witness` is text, since few readers of JSON keep all of a 64-bit number.
    """

    place: int
    key: str
    has_switch: bool
    leaks: bool
    failed: int
    witness: str | None


class SearchFindings(Record):
    """The faults that were `kept`, so that no later job or worker need search again.

    Of the changes that were run, `decades[k]` failed more than one input in 10^(k + 1), and at most
    one in 10^k. The `harmless` ones failed none of those that they ran.
    """

    kept: list[StoredFault]
    dropped: dict[str, int]
    decades: list[int]
    harmless: int

    @classmethod
    def of(cls, kept: Sequence[FoundFault], tried: Sequence[TriedChange], sources: Sources) -> Self:
        places = {site: place for place, site in enumerate(sources.sites)}
        stored = [
            StoredFault(
                place=places[each.fault.site],
                key=each.fault.key,
                has_switch=each.has_switch,
                leaks=each.leaks,
                failed=each.failed,
                witness=None if each.witness is None else str(each.witness),
            )
            for each in kept
        ]
        fates = Counter[Fate](change.fate for change in tried if change.fate is not Fate.KEPT)
        decades = Counter(int(math.log10(c.inputs / c.failed)) for c in tried if c.failed)
        return cls(
            kept=stored,
            dropped={str(fate): fates[fate] for fate in Fate if fates[fate]},
            decades=[decades[k] for k in range(max(decades, default=-1) + 1)],
            harmless=sum(bool(change.inputs) and not change.failed for change in tried),
        )

    def faults_in(self, sources: Sources) -> dict[int, FoundFault]:
        faults = {}
        for number, each in enumerate(self.kept, start=1):
            sites = sources.sites[each.place : each.place + 1]
            same = [f for site in sites for f in sources.faults_at(site) if f.key == each.key]
            if not same:
                raise FaultbedError("The program has changed since its faults were seeded.")
            witness = None if each.witness is None else int(each.witness)
            faults[number] = FoundFault(same[0], each.has_switch, each.leaks, each.failed, witness)
        return faults


class SearchDescription(SeededDescription):
    search: SearchFindings

    def size(self) -> str:
        return f"Its faults were seeded, and tried on {counted(self.tests, 'input')} of its driver."

    def bias(self) -> str | None:
        return None

    def sizes_tried(self) -> list[tuple[str, int]]:
        rows = [
            (f"1 in {10**k:,} to 1 in {10 ** (k + 1):,}" if k else "More than 1 in 10", count)
            for k, count in enumerate(self.search.decades)
        ]
        return [*rows, ("None", self.search.harmless)]


def change_table(tried: Sequence[TriedChange], numbers: Mapping[SeededFault, int]) -> pd.DataFrame:
    """Return a row for each change that was drawn. One that was not run has no size."""
    rows = []
    for fault, fate, inputs, failed in tried:
        place = fault.file.name, fault.lines[0], fault.site.function_name, fault.operator
        rows.append((*place, str(fate), numbers.get(fault), inputs, failed))
    table = frame_of(rows, CHANGE_COLUMNS).astype({"fault": "Int64"})
    return table.assign(size=table["failed"] / table["inputs"])


def advice(findings: SearchFindings, unmet: Sequence[Band], inputs: int) -> str:
    """Return advice on getting more faults, by the likeliest reason for the shortage."""
    if not findings.decades:
        return (
            "No change made a difference to the driver. It must use the code in the source, and "
            "not an installed copy, and return what that code works out."
        )
    if any(band.high * inputs < 1 for band in unmet):
        return f"One input is {1 / inputs:.2g} of them all, so raise graph.inputs or size."
    sizes = [f"{band.low:.2g} to {band.high:.2g}" for band in dict.fromkeys(unmet)]
    return (
        f"No further statement has a change with a size of {some_of(sizes, SHOWN_SIZES)}. Widen "
        "size, name more files, or have the driver make more kinds of rare input."
    )


def search_warnings(findings: SearchFindings) -> Iterator[str]:
    leaking = [number for number, each in enumerate(findings.kept, start=1) if each.leaks]
    if leaking:
        yield (
            f"A call can leave state behind for the next with {counted(len(leaking), 'fault')} "
            f"({some_of(leaking)}). With those, each input gets a process to itself, which is "
            "right but slow."
        )
