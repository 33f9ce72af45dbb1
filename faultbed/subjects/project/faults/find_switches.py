"""Finds the switches in a user's source."""

import re
from pathlib import Path
from typing import NamedTuple

from faultbed.support.errors import InputError
from faultbed.support.file_trees import files_of

MAX_FAULTS = 5_000
SHOWN_NUMBERS = 20
SUFFIXES = {"c": (".c", ".h", ".cc", ".cpp", ".hpp"), "python": (".py",)}
SWITCHES = {
    "c": re.compile(r"\bFAULT(?:_PICK)?\s*\(\s*(\d+)"),
    "python": re.compile(r"\b(?:fault|pick)\s*\(\s*(\d+)"),
}
# No comment starts inside a string or a character.
C_LITERAL = r""""(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'"""
# A switch in a comment, or in the header's own examples, is not a fault.
COMMENTS = {
    "c": re.compile(rf"(?s){C_LITERAL}|(?P<comment>/\*.*?\*/|//[^\n]*)"),
    "python": re.compile(r"(?m)(?P<comment>^\s*#.*)"),
}


class SwitchLocation(NamedTuple):
    """Where a fault's switch first stands."""

    file: str
    line: int
    text: str


def find_switches(tree: Path, language: str) -> dict[int, SwitchLocation]:
    switches: dict[int, SwitchLocation] = {}
    for file in (file for file in files_of(tree) if file.endswith(SUFFIXES[language])):
        text = (tree / file).read_text(encoding="utf-8", errors="replace")
        code = COMMENTS[language].sub(_without_comment, text)
        for match in SWITCHES[language].finditer(code):
            line = code.count("\n", 0, match.start())
            switch = SwitchLocation(file, line + 1, text.split("\n")[line].strip())
            switches.setdefault(int(match[1]), switch)
    numbers = sorted(switches)
    if not 0 < len(numbers) <= MAX_FAULTS or numbers != list(range(1, len(numbers) + 1)):
        raise InputError(
            f"subject.source: faults must be marked 1, 2, 3 and so on, up to {MAX_FAULTS:,}, "
            f"but the marks are: {', '.join(map(str, numbers[:SHOWN_NUMBERS])) or 'none'}."
        )
    return {number: switches[number] for number in numbers}


def _without_comment(found: re.Match[str]) -> str:
    """Remove a comment but keep its line ends, so that no line moves."""
    return "\n" * found[0].count("\n") if found["comment"] else found[0]
