"""All that seeding needs to know about one programming language."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import ClassVar, NamedTuple

from faultbed.harness.settings import ProjectSettings
from faultbed.injection.protocol.faults import Probe, SeededFault
from faultbed.injection.protocol.syntax import Expression, Replacement, Site, SourceFile, Span
from faultbed.support.workspace import Workspace

COMMON_OPPOSITES = {
    "<": "<=", "<=": "<", ">": ">=", ">=": ">", "==": "!=", "!=": "==",
    "+": "-", "-": "+", "*": "/", "/": "*", "%": "/", "++": "--", "--": "++",
    "<<": ">>", ">>": "<<", "&": "|", "|": "&",
}  # fmt: skip


class Switch(NamedTuple):
    """The text that goes around a span of correct code. It has no line end, so no line moves."""

    span: Span
    before: str
    after: str = ""


class Language(ABC):
    """A language as one project uses it. `names` are all the files in the project's `folder`.

    A language needs only `suffixes` and `sites`. With no switches, every fault runs as a patch.
    """

    suffixes: ClassVar[tuple[str, ...]]
    opposites: ClassVar[Mapping[str, str]] = COMMON_OPPOSITES
    """What each operator and truth value may be mistaken for."""
    ignores_line_ends: ClassVar[bool] = False
    """Whether an expression may run over several lines with no brackets around it."""
    has_undefined_behaviour: ClassVar[bool] = True
    """If so, a fault is confirmed in new processes, and not in forks of one."""
    is_watched_in_pytest: ClassVar[bool] = False
    """Whether its switches notice a pytest test that reads the source or starts a program."""

    def __init__(self, folder: Path, names: Sequence[str]) -> None:
        self.folder, self.names = folder, names

    def read(self, name: str, content: bytes) -> SourceFile:
        """Decode a file. A byte that is not UTF-8 is kept, and is written back as it was."""
        return SourceFile(name, content.decode(errors="surrogateescape"))

    @abstractmethod
    def sites(self, file: SourceFile) -> list[Site]:
        """Return the statements that can hold a fault, or raise SyntaxError or ValueError."""

    def wrong_bounds(self, file: SourceFile, items: Expression) -> Iterable[Replacement]:
        """Return the edits that make a for-each loop over these items one turn out."""
        return ()

    def switch(self, fault: SeededFault, number: int) -> Switch | None:
        """Return code that has the fault only when switch `number` is on, if any can be written."""
        return None

    def sparing_switch(self, fault: SeededFault, number: int) -> Switch | None:
        """Return a switch for a usage driver, which may be asked about on fewer inputs.

        A suite cannot use it, since the faults of a released seed depend on which tests ask.
        """
        return self.switch(fault, number)

    def probe(self, probe: Probe, number: int) -> Switch | None:
        """Return code that asks about switch `number`, which is off, when the probe is met."""
        return None

    def preamble(self, file: SourceFile, board: Path) -> Replacement:
        """Return the insertion that lets a file read its switches from the board."""
        raise NotImplementedError

    def syntax_advice(self, settings: ProjectSettings, workspace: Workspace) -> str:
        """Return what to do about a syntax error in a file that the project itself can run."""
        return ""
