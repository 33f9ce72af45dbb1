"""C source. Its modules load tree-sitter, so they are imported only when a C file is read."""

from functools import cached_property
from pathlib import Path

from faultbed.injection.protocol.faults import Probe, SeededFault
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

    def sparing_switch(self, fault: SeededFault, number: int) -> Switch | None:
        from faultbed.injection.languages.c.switches import is_exact, triggered_switch
        from faultbed.injection.languages.c.triggers import has_no_effect, pure_macros, trigger_of

        switch = self.switch(fault, number)
        if not switch or is_exact(switch, number) or not (trigger := trigger_of(fault)):
            return switch
        pure = pure_macros(fault.file, self._macros)
        is_pure = has_no_effect(fault.file[trigger[0].span], self._macros, pure)
        return triggered_switch(fault, number, trigger) if is_pure else switch

    def probe(self, probe: Probe, number: int) -> Switch | None:
        from faultbed.injection.languages.c.switches import probe_for

        return probe_for(probe, number)

    def preamble(self, file: SourceFile, board: Path) -> Replacement:
        from faultbed.injection.languages.c.switches import preamble_for

        return preamble_for(file, board)

    @cached_property
    def _macros(self) -> frozenset[str]:
        from faultbed.injection.languages.c.switches import impure_macros

        names = [name for name in self.names if name.endswith(MAY_DEFINE_MACROS)]
        return impure_macros(self.read(name, read_bytes(self.folder / name)) for name in names)


LANGUAGE = C
