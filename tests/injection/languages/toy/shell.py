"""A toy language: shell scripts, in which a comparison of numbers is the only site."""

import re
import shlex
import sys

from faultbed.harness.runtime.seeded import board as runtime
from faultbed.injection.protocol.language import Language, Switch
from faultbed.injection.protocol.syntax import (
    Expression,
    Kind,
    Replacement,
    Site,
    Span,
    StatementKind,
)

COMPARISON = re.compile(r"\[ \$\w+ (?P<symbol>-[lg][te]) \$\w+ \]")
ASK = (
    "import sys; exec(open(sys.argv[1]).read(), {'BOARD': sys.argv[2]}); "
    "sys.exit(not __faultbed__(int(sys.argv[3])))"
)


class Shell(Language):
    suffixes = (".sh",)
    opposites = {"-lt": "-le", "-le": "-lt", "-gt": "-ge", "-ge": "-gt"}  # noqa: RUF012

    def sites(self, file):
        sites = []
        for found in COMPARISON.finditer(file.text):
            span, symbol = Span(*found.span()), Span(*found.span("symbol"))
            test = Expression(Kind.COMPARISON, span, found, symbols=[symbol])
            sites.append(Site(file, span, span.start, StatementKind.IF, "branch", "", 0, [test]))
        return sites

    def switch(self, fault, number):
        span = fault.site.span
        return Switch(span, f"if ask {number}; then {fault.wrong_text(span)}; else ", "; fi")

    def preamble(self, file, board):
        command = shlex.join([sys.executable, "-ISc", ASK, runtime.__file__, str(board)])
        return Replacement(Span(0, 0), f"ask() {{ {command} $1; }}; ")


LANGUAGE = Shell
