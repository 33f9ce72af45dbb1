"""Python source, read with `ast`."""

import ast
import io
import tokenize
from collections.abc import Iterator
from functools import cached_property

from faultbed.injection.languages.python.pytest_settings import PytestSettings, read_pytest_settings
from faultbed.injection.languages.python.sites import sites_in
from faultbed.injection.languages.python.switches import preamble_for, probe_for, switch_for
from faultbed.injection.languages.python.version import version_advice
from faultbed.injection.protocol.language import COMMON_OPPOSITES, Language
from faultbed.injection.protocol.syntax import Expression, Replacement, Site, SourceFile


class Python(Language):
    suffixes = (".py",)
    opposites = COMMON_OPPOSITES | {
        "is": "is not", "is not": "is", "in": "not in", "not in": "in", "//": "/",
        "and": "or", "or": "and", "True": "False", "False": "True",
    }  # fmt: skip
    has_undefined_behaviour = False
    is_watched_in_pytest = True

    switch = staticmethod(switch_for)
    probe = staticmethod(probe_for)
    preamble = staticmethod(preamble_for)
    syntax_advice = staticmethod(version_advice)

    def read(self, name: str, content: bytes) -> SourceFile:
        encoding, _ = tokenize.detect_encoding(io.BytesIO(content).readline)
        text = content.decode(encoding)
        if text.encode(encoding) != content:
            raise ValueError(f"its encoding, {encoding}, does not give the same bytes back")
        return SourceFile(name, text, encoding)

    def sites(self, file: SourceFile) -> list[Site]:
        return sites_in(file, self._pytest_settings)

    def wrong_bounds(self, file: SourceFile, items: Expression) -> Iterator[Replacement]:
        match items.original:
            case ast.Call(ast.Name("range"), [_] | [_, _] | [_, _, _] as arguments):
                stop = items.parts[min(len(arguments), 2) - 1]
                if not isinstance(stop.original, ast.Starred):
                    for shift in (" - 1", " + 1"):
                        yield Replacement(stop.span, file[stop.span] + shift)
            case ast.Name() | ast.Attribute() | ast.Call() | ast.Subscript():
                for part in ("[1:]", "[:-1]"):
                    yield Replacement(items.span, f"[*{file[items.span]}]{part}")

    @cached_property
    def _pytest_settings(self) -> PytestSettings:
        return read_pytest_settings(self.folder)


LANGUAGE = Python
