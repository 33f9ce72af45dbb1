"""What the faults of a decision program are, and where they fail."""

import pandas as pd

from faultbed.report import figures
from faultbed.report.document import Block, Chart, Details, Diff, Section, number
from faultbed.results.programs import GraphResult
from faultbed.support.text import counted

MOST_PICTURED, MOST_DIFFS, CONTEXT_LINES = 6, 20, 2


def fault_sections(result: GraphResult) -> list[Section]:
    failing, edits = result.failing_inputs, result.edits
    if failing is None or edits is None or not result.order:
        return []
    faults = result.faults.set_index("fault")
    by_size = faults.loc[list(result.order)].sort_values("failed", ascending=False, kind="stable")
    largest = by_size.index.tolist()
    diffs = [_diff(result, edits, fault) for fault in largest[:MOST_DIFFS]]
    intro = "A fault's wrong statement runs only when a coin toss says so."
    if result.experiment.faults.trigger == "natural":
        intro = "A fault is a wrong statement that always runs. It fails only where that matters."
    blocks: list[Block] = [f"{intro} This is the largest of the graph's faults.", diffs[0]]
    if diffs[1:]:
        blocks.append(Details("The next largest", diffs[1:]))
    if pictured := [n for n in largest[:MOST_PICTURED] if failing["fault"].eq(n).any()]:
        titles = {fault: f"Fault {fault}: {faults['mutation'][fault]}" for fault in pictured}
        low, high = result.experiment.program.input_range
        caption = (
            "A blue point is an input on which that fault fails alone, placed by the two of its "
            "numbers that tell most. A tight cluster is a small region that testing must hit. The "
            "grey points are those of the other faults shown."
        )
        blocks.append(
            Chart(
                "regions",
                caption,
                lambda: figures.faults.failure_regions(failing, titles, low, high),
            )
        )
    return [Section("The faults, and where they fail", blocks)]


def _diff(result: GraphResult, edits: pd.DataFrame, fault: int) -> Diff:
    """From the correct program to this fault. The lines around it are the unrepaired program's."""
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
