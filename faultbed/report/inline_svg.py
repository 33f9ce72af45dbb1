"""Draws a page's charts as SVG, on several cores if it may."""

import contextlib
import multiprocessing
import os
import re
import signal
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from multiprocessing.connection import Connection
from typing import IO

from faultbed.report.document import Chart
from faultbed.report.figures.rendering import export

MAX_WORKERS = 8
TICKET_BYTES = 4


def draw_all(charts: Sequence[Chart], workers: int = 1) -> dict[str, str]:
    """Return each chart's SVG, by its name.

    A new process would take longer to import matplotlib than to draw, so the other workers are
    forks. That is safe only on Linux, and only where the process is faultbed's own.
    """
    can_fork = sys.platform == "linux" and hasattr(os, "fork")
    workers = min(workers, len(charts), MAX_WORKERS) if can_fork else 1
    if workers <= 1:
        return _draw(charts)
    with contextlib.ExitStack() as stack:
        queue = _shared_queue(charts, stack.enter_context(tempfile.TemporaryFile(buffering=0)))
        pipes = [_fork(queue, stack) for _ in range(workers - 1)]
        drawn = _draw(queue)
        for pipe in pipes:
            with contextlib.suppress(EOFError, OSError):
                drawn |= pipe.recv()
    # A chart that failed in a fork is drawn again here, which raises its error if it recurs.
    return drawn | _draw(chart for chart in charts if chart.name not in drawn)


def _shared_queue(charts: Sequence[Chart], file: IO[bytes]) -> Iterator[Chart]:
    """Return a queue that forks share through their common position in an open file."""
    file.write(b"".join(place.to_bytes(TICKET_BYTES) for place in range(len(charts))))
    file.seek(0)
    tickets = iter(lambda: file.read(TICKET_BYTES), b"")
    return (charts[int.from_bytes(ticket)] for ticket in tickets)


def _fork(charts: Iterable[Chart], stack: contextlib.ExitStack) -> Connection:
    """Start a process that draws charts, and that ends with the `stack` at the latest."""
    context = multiprocessing.get_context("fork")
    receiving, sending = context.Pipe(duplex=False)
    stack.enter_context(receiving)
    process = context.Process(target=_draw_and_send, args=(charts, receiving, sending))
    with sending, contextlib.suppress(OSError):
        process.start()
        stack.callback(process.join)
        stack.callback(process.kill)
    return receiving


def _draw_and_send(charts: Iterable[Chart], receiving: Connection, sending: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    receiving.close()  # If the parent is killed, sending then fails instead of waiting for ever.
    with contextlib.suppress(Exception):
        sending.send(_draw(charts))


def _draw(charts: Iterable[Chart]) -> dict[str, str]:
    return {chart.name: _inline_svg(chart) for chart in charts}


def _inline_svg(chart: Chart) -> str:
    svg = export(chart, "svg").decode()
    svg = re.sub(r"<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    svg = re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg)
    # Ids must be unique in the page, and each figure numbers its own from 1.
    svg = re.sub(r'(<[^<>]*? (?:id="|xlink:href="#|clip-path="url\(#))', rf"\1{chart.name}-", svg)
    return re.sub(r"\s+", " ", svg, flags=re.ASCII)
