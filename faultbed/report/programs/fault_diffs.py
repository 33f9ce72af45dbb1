"""Shows faults as diffs: those of a generated program, and those seeded into a user's."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from faultbed.report import figures
from faultbed.report.document import Block, Chart, Details, Diff
from faultbed.report.document.tables import TableBlock
from faultbed.report.document.wording import number, whole_percent
from faultbed.results.programs import GraphResult
from faultbed.subjects.protocol.description import Description
from faultbed.subjects.protocol.faults import Patches
from faultbed.support.text import counted

MAX_PICTURED, MAX_DIFFS, CONTEXT_LINES = 6, 20, 2
MAX_OPEN_PATCHES, MAX_PATCHES = 2, 50
PATCH_HEADER_LINES = 3


def generated_faults(result: GraphResult) -> Iterator[Block]:
    failing, edits = result.failing_inputs, result.edits
    if failing is None or edits is None or not result.order:
        return
    faults = result.faults.set_index("fault")
    by_size = faults.loc[list(result.order)].sort_values("failed", ascending=False, kind="stable")
    largest = by_size.index.tolist()
    diffs = [_diff(result, edits, fault) for fault in largest[:MAX_DIFFS]]
    intro = "A fault's wrong statement runs only when a coin toss says so."
    if result.experiment.faults.trigger == "natural":
        intro = "A fault is a wrong statement that always runs. It fails only where that matters."
    yield f"{intro} This is the largest of the graph's faults."
    yield diffs[0]
    if diffs[1:]:
        yield Details("The next largest", diffs[1:])
    if pictured := [n for n in largest[:MAX_PICTURED] if failing["fault"].eq(n).any()]:
        titles = {fault: f"Fault {fault}: {faults['mutation'][fault]}" for fault in pictured}
        low, high = result.experiment.program.input_range
        caption = (
            "A blue point is an input on which that fault fails alone, placed by the two of its "
            "numbers that tell most. A tight cluster is a small region that testing must hit. The "
            "grey points are those of the other faults shown."
        )
        draw = figures.faults.failure_regions
        yield Chart("regions", caption, panels=lambda f: draw(f, failing, titles, low, high))


def _diff(result: GraphResult, edits: pd.DataFrame, fault: int) -> Diff:
    """Return the diff from the correct program to a fault, amid the unrepaired program's lines."""
    changed, source = edits[edits["fault"] == fault], result.source.splitlines()
    first, last = changed["line"].min(), changed["line"].max()

    def context(lines: range) -> list[str]:
        return [f" {line:5}  {source[line - 1]}" for line in lines]

    def marked(sign: str, column: str) -> list[str]:
        texts = zip(changed["line"], changed[column], strict=True)
        return [f"{sign}{line:5}  {text}" for line, text in texts if text.strip()]

    lines = [
        *context(range(first - CONTEXT_LINES, first)),
        *marked("-", "right"),
        *marked("+", "wrong"),
        *context(range(last + 1, last + 1 + CONTEXT_LINES)),
    ]
    (row,) = result.faults[result.faults["fault"] == fault].to_dict("records")
    caption = (
        f"Fault {fault}, in {row['function']}: {row['mutation']}. Alone, it fails "
        f"{number(row['failed'])} of {counted(row['inputs'], 'input')}. Lines with − are "
        "those of the correct program."
    )
    return Diff(lines, caption)


def seeded_faults(faults: pd.DataFrame, patches: Patches) -> Iterator[Block]:
    if not patches:
        return
    by_size = faults[faults["fault"].isin(patches)].sort_values(["failed", "fault"])
    rows: list[Any] = by_size.to_dict("records")
    diffs = [_patch_diff(row, patches[row["fault"]]) for row in rows[:MAX_PATCHES]]
    yield (
        "Each fault is a patch in the folder patches. Lines with − are those of the correct "
        "program. Any faults that no test catches come first, and then the smallest."
    )
    yield from diffs[:MAX_OPEN_PATCHES]
    if others := diffs[MAX_OPEN_PATCHES:]:
        yield Details(f"The next {counted(len(others), 'fault')}", others)


def changes_tried(program: Description) -> Iterator[Block]:
    if not (decades := program.sizes_tried()):
        return
    total = sum(count for _, count in decades)
    rows = [(label, count, whole_percent(count / total)) for label, count in decades]
    caption = (
        "Each change that was run is counted by the share of its inputs that it failed. One that "
        "was not kept was run only until that was clear, so its size is rough, and one that failed "
        "none may fail later inputs. The matrix command lists them all in changes.csv."
    )
    yield TableBlock(["Inputs that it failed", "Changes", "Share"], rows, caption)


def _patch_diff(row: Any, patch: bytes) -> Diff:
    lines = patch.decode(errors="replace").split("\n")[PATCH_HEADER_LINES:]
    caption = (
        f"Fault {row['fault']}, at line {row['line']} of {row['file']}, in {row['function']}: "
        f"{row['operator']}. Alone, it fails {counted(row['failed'], 'test')}."
    )
    if isinstance(witness := row.get("witness"), str):
        caption += f" Its witness is {witness}."
    return Diff([line.rstrip("\r") for line in lines if line.startswith(("-", "+", " "))], caption)
