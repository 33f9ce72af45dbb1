"""C source. Its modules load tree-sitter, so they are imported only when a C file is read."""

from functools import cached_property
from pathlib import Path

from faultbed.injection.protocol.faults import SeededFault
from faultbed.injection.protocol.language import COMMON_OPPOSITES, Language, Switch
from faultbed.injection.protocol.syntax import Replacement, Site, SourceFile
from faultbed.support.text import read_bytes

MAY_DEFINE_MACROS = (".c", ".h", ".inc", ".def")


class C(Language):
    suffixes = ".c", ".h"
    opposites = COMMON_OPPOSITES | {
        "+=": "-=", "-=": "+=", "*=": "+=", "|=": "&=", "&=": "|=", "&&": "||", "||": "&&",
        "true": "false", "false": "true", "TRUE": "FALSE", "FALSE": "TRUE",
    }  # fmt: skip
    ignores_line_ends = True

    def sites(self, file: SourceFile) -> list[Site]:
        from faultbed.injection.languages.c.sites import sites_in

        return sites_in(file)

    def switch(self, fault: SeededFault, number: int) -> Switch | None:
        from faultbed.injection.languages.c.switches import switch_for

        return switch_for(fault, number, self._macros)

    def preamble(self, file: SourceFile, board: Path) -> Replacement:
        from faultbed.injection.languages.c.switches import preamble_for

        return preamble_for(file, board)

    @cached_property
    def _macros(self) -> set[str]:
        from faultbed.injection.languages.c.switches import impure_macros

        names = [name for name in self.names if name.endswith(MAY_DEFINE_MACROS)]
        return impure_macros(self.read(name, read_bytes(self.folder / name)) for name in names)


LANGUAGE = C
