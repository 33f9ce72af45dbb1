"""The faults that were seeded into a user's program, each as its patch."""

from typing import Any

import pandas as pd

from faultbed.report.document import Block, Details, Diff, Section
from faultbed.subjects.terms import Patches
from faultbed.support.text import counted

MOST_UNFOLDED, MOST_DIFFS = 2, 50
HEADING_LINES = 3


def seeded_sections(faults: pd.DataFrame, patches: Patches) -> list[Section]:
    if not patches:
        return []
    by_size = faults[faults["fault"].isin(patches)].sort_values(["failed", "fault"])
    rows: list[Any] = by_size.to_dict("records")
    diffs = [_diff(row, patches[row["fault"]]) for row in rows[:MOST_DIFFS]]
    intro = (
        "Each fault is a patch in the folder patches. Lines with − are those of the correct "
        "program. Any faults that no test catches come first, and then the smallest."
    )
    blocks: list[Block] = [intro, *diffs[:MOST_UNFOLDED]]
    if others := diffs[MOST_UNFOLDED:]:
        blocks.append(Details(f"The next {counted(len(others), 'fault')}", others))
    return [Section("The seeded faults", blocks)]


def _diff(row: Any, patch: bytes) -> Diff:
    lines = patch.decode(errors="replace").split("\n")[HEADING_LINES:]
    caption = (
        f"Fault {row['fault']}, at line {row['line']} of {row['file']}, in {row['function']}: "
        f"{row['operator']}. Alone, it fails {counted(row['failed'], 'test')}."
    )
    return Diff([line.rstrip("\r") for line in lines if line.startswith(("-", "+", " "))], caption)
