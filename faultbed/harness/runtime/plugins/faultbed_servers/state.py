"""Tells whether a test has left its process as it found it, so that another may run there.

A fork costs many times what a quick test does. It is needless after a test that changed nothing
that the project's modules lead to, and none of the settings of the process. It is needless too
if the changes can be undone.
"""

from __future__ import annotations

import gc
import locale
import logging
import os
import signal
import struct
import sys
import threading
from collections.abc import Iterable
from types import FunctionType, ModuleType

from .undoing import Undo, are_same

# With more than this to compare, a fork is quicker.
MOST_REFERENCES = 100_000
SIGNALS = (signal.SIGALRM, signal.SIGINT, signal.SIGTERM, signal.SIGCHLD)
# From CPython's object.h: the flags of a class that was made by `class`, and not in C.
HEAP_TYPE, IMMUTABLE_TYPE = 1 << 9, 1 << 8
POINTER_BYTES = struct.calcsize("P")
# The types written in C that never change, or that only remember what can be worked out again.
UNCHANGING = {
    "NoneType", "NotImplementedType", "ellipsis", "bool", "int", "float", "complex", "str", "bytes",
    "range", "code", "Pattern", "Struct", "Decimal", "date", "time", "datetime", "timedelta",
    "tzinfo", "timezone", "ZoneInfo", "GenericAlias", "UnionType", "TypeVar", "TypeAliasType",
    "ParamSpec", "Generic", "NoDefaultType", "Union", "_abc_data", "getset_descriptor",
    "member_descriptor", "method_descriptor", "wrapper_descriptor", "classmethod_descriptor",
    "_tuplegetter", "ReferenceType", "weakref", "ufunc", "_ArrayFunctionDispatcher",
}  # fmt: skip
# Those whose whole state is the objects that they refer to.
TRANSPARENT = {
    "object", "type", "tuple", "list", "dict", "set", "frozenset", "slice", "deque", "OrderedDict",
    "defaultdict", "mappingproxy", "dict_keys", "dict_values", "dict_items", "SimpleNamespace",
    "function", "method", "cell", "builtin_function_or_method", "method-wrapper", "property",
    "staticmethod", "classmethod", "partial", "_lru_cache_wrapper", "itemgetter", "attrgetter",
    "methodcaller",
}  # fmt: skip
# Those whose state shows when they are printed.
PRINTABLE = {"lock", "RLock", "count", "bytearray", "array", "Context"}
# Of pytest's own objects only these are followed, since they hold the tests' parameters.
MARKS = {"Mark", "MarkDecorator", "ParameterSet"}


class HiddenError(Exception):
    """Some of the state cannot be seen, as in an iterator or an array of NumPy's."""


class State:
    """Of the modules under `home`, and of some `others`. It raises HiddenError if it cannot be."""

    def __init__(self, home: str, others: Iterable[object]) -> None:
        self._home = os.path.join(os.path.realpath(home), "")
        self._modules = set(sys.modules)
        own = {name: module for name, module in list(sys.modules.items()) if self._is_own(module)}
        self._own_names = set(own)
        self._watched: list[object] = [sys.path, sys.argv, sys.meta_path, vars(os.environ)["_data"]]
        self._printable: list[object] = []
        self._inner: list[object] = []
        self._find([*own.values(), *others])
        self._watched += self._inner
        self._undo = Undo(self._inner, self._own_names)
        self._references = gc.get_referents(*self._watched)
        self._settings: object = None

    def begin(self) -> None:
        """In the process that is to run the tests."""
        self._settings = self._settings_now()

    def is_restored(self) -> bool:
        """Undo what can be undone, and say whether all is then as it was."""
        self._undo.usual_changes()
        if not are_same(gc.get_referents(*self._watched), self._references):
            self._undo.other_changes()
            if not are_same(gc.get_referents(*self._watched), self._references):
                return False
        if len(sys.modules) != len(self._modules):
            if any(self._is_own(sys.modules[name]) for name in sys.modules.keys() - self._modules):
                return False
            self._modules = set(sys.modules)
        return self._settings == self._settings_now() and not has_children()

    def _settings_now(self) -> object:
        decimal = sys.modules.get("decimal")
        arithmetic = decimal and decimal.getcontext()
        return (
            os.getpid(), os.stat(".").st_ino, os.listdir("/dev/fd"), threading.active_count(),
            sys.getrecursionlimit(), sys.gettrace(), gc.isenabled(),
            locale.setlocale(locale.LC_ALL),
            [signal.getsignal(each) for each in SIGNALS], signal.getitimer(signal.ITIMER_REAL),
            logging.root.level, logging.root.manager.disable, len(logging.root.handlers),
            arithmetic and (arithmetic.prec, arithmetic.rounding), repr(self._printable),
        )  # fmt: skip

    def _is_own(self, module: object) -> bool:
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        return isinstance(file, str) and file.startswith(self._home)

    def _find(self, waiting: list[object]) -> None:
        # A library's globals are only ever watched from outside. Its caches change all the time.
        modules = [each for each in sys.modules.values() if isinstance(each, ModuleType)]
        seen: dict[int, object] = {id(vars(m)): m for m in modules if not self._is_own(m)}
        seen[id(sys.modules)] = sys.modules
        references = 0
        while waiting:
            if id(each := waiting.pop()) not in seen:
                seen[id(each)] = each
                inside = self._watch(each)
                waiting += inside
                references += len(inside)
            if references > MOST_REFERENCES:
                raise HiddenError

    def _watch(self, thing: object) -> list[object]:
        """Returns what must be watched in its turn."""
        kind = type(thing)
        if issubclass(kind, ModuleType):
            if thing is not sys and not self._is_own(thing):
                self._watched.append(vars(thing))
            return [vars(thing)] if self._is_own(thing) else []
        if issubclass(kind, logging.Logger):
            self._watched.append(vars(thing))
            return [vars(thing)["handlers"], vars(thing)["filters"]]
        if self._is_foreign(thing):
            return []
        base = _written_in_c(kind)
        if base.__name__ in PRINTABLE:
            self._printable.append(thing)
        elif base.__name__ not in TRANSPARENT | UNCHANGING and not issubclass(base, BaseException):
            raise HiddenError(base.__name__)
        if kind is base and base.__name__ in UNCHANGING:
            return []
        if kind not in (tuple, frozenset):
            self._inner.append(thing)
        return gc.get_referents(thing)

    def _is_foreign(self, thing: object) -> bool:
        """A library's function is followed if it has a closure, as a decorator's does."""
        kind = type(thing)
        if issubclass(kind, type):
            return getattr(thing, "__module__", None) not in self._own_names
        if isinstance(thing, FunctionType):
            return (
                not thing.__closure__ and thing.__globals__.get("__name__") not in self._own_names
            )
        is_pytests = str(kind.__module__).startswith(("_pytest", "pluggy"))
        return is_pytests and kind.__name__ not in MARKS


def has_children() -> bool:
    try:
        os.waitpid(-1, os.WNOHANG)
    except ChildProcessError:
        return False
    return True


def _written_in_c(kind: type) -> type:
    """The nearest such class that it comes from. Only that can keep state out of sight."""
    while _is_written_in_python(kind) and kind.__base__:
        kind = kind.__base__
    return kind


def _is_written_in_python(kind: type) -> bool:
    if not kind.__flags__ & HEAP_TYPE or kind.__flags__ & IMMUTABLE_TYPE or not kind.__base__:
        return False
    # Beyond its slots, such a class adds at most a dictionary and a list of weak references.
    pointers = len(vars(kind).get("__slots__", ())) + 2
    return kind.__basicsize__ <= kind.__base__.__basicsize__ + pointers * POINTER_BYTES
