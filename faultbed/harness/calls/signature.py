"""Refuses a C driver whose result a call server cannot read, since the linker would not say so."""

import re
from pathlib import Path

from faultbed.support.errors import InputError
from faultbed.support.file_trees import files_of
from faultbed.support.text import read_bytes

WRONG_TYPE = r"void|float|double|_?[Bb]ool|char|short|u?int(8|16|32)_t"
WRONG_WORD = re.compile(rf"\b(static|{WRONG_TYPE})\b|^(unsigned|(unsigned )?int)$")


def check_signature(folder: Path, function: str) -> None:
    heading = re.compile(
        rf"^([\w \t]+)\s{re.escape(function)}\s*\([^;{{}}()]*\)\s*{{", re.MULTILINE
    )
    found = [
        (name, " ".join(words.split()))
        for name in files_of(folder)
        if name.endswith(".c")
        for words in heading.findall(read_bytes(folder / name).decode(errors="replace"))
    ]
    # Another file may have a function of its own by that name.
    if found and all(WRONG_WORD.search(words) for _, words in found):
        raise InputError(
            f"subject.function: {found[0][0]} has `{found[0][1]} {function}`. The driver must be "
            f"`uint64_t {function}(uint64_t)`, and not static. Return a hash of any other result."
        )
