"""Splits lines as git does: only a line feed ends one, and a carriage return is part of it."""

import io
from collections.abc import Iterable


def split_lines(content: bytes) -> list[bytes]:
    return io.BytesIO(content).readlines()


def strip_ending(line: bytes) -> bytes:
    return line.rstrip(b"\r\n")


def with_ending(line: bytes, ending: bytes) -> bytes:
    """Give a line that ending, unless it is a last line that has none."""
    return strip_ending(line) + ending if line.endswith(b"\n") else line


def endings(lines: Iterable[bytes]) -> set[bytes]:
    return {line[len(strip_ending(line)) :] for line in lines if line.endswith(b"\n")}
