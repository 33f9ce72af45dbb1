"""Reads the `fault-matrix` of the Software-artifact Infrastructure Repository (SIR).

It has the numbers of versions and of tests, a line for each test, and then a block for each test.
A block begins `unitestN:`, with N from 0, and has each version's name followed by 1 or 0.
"""

import re

from faultbed.formats.matrices.fault_matrix import FaultMatrix, numbered
from faultbed.support.errors import InputError
from faultbed.support.text import naturally

HEADER = re.compile(rb"\s*(\d+)\s+listversions\s+(\d+)\s+listtests[ \t]*\r?\n")
BLOCK = re.compile(rb"^[ \t]*unitest(\d+):", re.MULTILINE)
VERDICTS = re.compile(rb"(?:\s*[^\s:]+:\s*[01](?!\S))*\s*")
VERDICT = re.compile(rb"([^\s:]+):\s*([01])")


def read_sir(content: bytes, place: str) -> FaultMatrix:
    def error(offset: int, cause: str) -> InputError:
        line = content.count(b"\n", 0, offset) + 1
        return InputError(f"{place}, line {line}: {cause}.")

    if not (header := HEADER.match(content)):
        raise error(0, "expected the numbers of listversions and listtests")
    versions, tests = int(header[1]), int(header[2])
    blocks = list(BLOCK.finditer(content, header.end()))
    numbers = sorted(int(block[1]) for block in blocks)
    if len(blocks) != tests or numbers != list(range(tests)):
        cause = f"there should be a unitest block for each of {tests:,} tests, numbered from 0"
        raise error(len(content.rstrip()), f"{cause}, and there are {len(blocks):,} blocks")
    failing: dict[bytes, set[int]] = {}
    for block, end in zip(blocks, [*(b.start() for b in blocks[1:]), len(content)], strict=False):
        understood = VERDICTS.match(content, block.end(), end)
        if understood and understood.end() < end:
            raise error(understood.end(), "expected a version's name and a colon, and then 0 or 1")
        verdicts = VERDICT.findall(content, block.end(), end)
        for name, verdict in verdicts:
            failed_tests = failing.setdefault(name, set())
            if verdict == b"1":
                failed_tests.add(int(block[1]))
        if not len(verdicts) == len(dict(verdicts)) == len(failing) == versions:
            raise error(
                block.start(), f"this test should have one verdict of each of {versions} versions"
            )
    lines = content[header.end() : blocks[0].start() if blocks else None].split(b"\n")[:-1]
    names = [line.decode(errors="backslashreplace").strip() for line in lines]
    if len(names) != tests:
        names = [f"unitest{test}" for test in range(tests)]
    named = {name.decode(errors="backslashreplace"): failing[name] for name in failing}
    in_order = {name: named[name] for name in sorted(named, key=naturally)}
    return FaultMatrix("a fault matrix of SIR", names, numbered(in_order))
