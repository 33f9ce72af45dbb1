"""Prints a document's conclusion on standard output."""

import rich.box
import rich.table
from rich.text import Text

from faultbed.cli import streams
from faultbed.report.document import Chart, Document
from faultbed.report.document.tables import TableBlock
from faultbed.support.text import printable

TEXT_WIDTH = 100


def show(document: Document) -> None:
    console = streams.console()
    width = min(console.width, TEXT_WIDTH)
    for warning in filter(streams.claim_for_stdout, document.warnings):
        # Unbroken, so that the flags in it can be copied.
        shown = Text.assemble(("Warning: ", "bold yellow"), printable(warning), "\n")
        console.print(shown, soft_wrap=True)
    console.print(Text(printable(document.title), style="bold"), soft_wrap=True)
    for block in document.lead:
        if isinstance(block, Chart):
            if block.sketch:
                console.print(f"\n{block.sketch()}", soft_wrap=True)
            continue
        console.print()
        if isinstance(block, TableBlock):
            console.print(_table(block), crop=False)
        if text := block if isinstance(block, str) else block.caption:
            console.print(printable(text), width=width)


def _table(table: TableBlock) -> rich.table.Table:
    shown = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=0)
    shown.padding = (0, 1, 0, 0)
    for place, column in enumerate(map(printable, table.columns)):
        # A number cut short would read as another number, so narrow columns fold instead.
        is_label = place < table.labels
        shown.add_column(column, justify="left" if is_label else "right", overflow="fold")
    for place, row in enumerate(table.cells):
        shown.add_row(*map(printable, row), style="bold" if place == table.strong else None)
    return shown
