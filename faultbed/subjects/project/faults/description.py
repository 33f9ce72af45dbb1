"""A user's project in brief, as a result stores it."""

from pydantic import Field

from faultbed.subjects.protocol.description import Description
from faultbed.support.text import counted


class ProjectDescription(Description):
    """`left_out` has the tests that did not repeat, numbered from 1. `tests` counts the others."""

    name: str
    method: str
    tests: int
    fingerprint: str
    left_out: list[int] = Field([])

    def title(self, seed: int) -> str:
        return self.name

    def size(self) -> str:
        return f"Its faults come from {self.method}, and it has {counted(self.tests, 'test')}."
