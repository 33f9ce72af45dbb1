"""Puts back the dictionaries, lists and sets that a test has changed, such as caches."""

from __future__ import annotations

import gc
import operator
import sys
from collections import defaultdict
from collections.abc import Iterable
from types import ModuleType
from typing import Any

PLAIN = (dict, defaultdict, list, set)


class Undo:
    """Of those among some `things` that it knows how to put back. `own` names some modules."""

    def __init__(self, things: Iterable[Any], own: set[str]) -> None:
        self._own = own
        self._copies: list[tuple[Any, Any, list[object]]] = []
        self._empty_caches = []
        of_classes: set[int] = set()
        for thing in things:
            kind = type(thing)
            if kind in PLAIN:
                self._copies.append((thing, thing.copy(), gc.get_referents(thing)))
            elif issubclass(kind, type):
                # Python would not notice a change that is made straight to a class's dictionary.
                of_classes.update(map(id, gc.get_referents(thing)))
            elif kind.__name__ == "_lru_cache_wrapper" and not thing.cache_info().currsize:
                self._empty_caches.append(thing)
        self._copies = [each for each in self._copies if id(each[0]) not in of_classes]
        self._of_libraries: set[int] | None = None
        self._changed_before: list[tuple[Any, Any, list[object]]] = []

    def usual_changes(self) -> None:
        """A test most likely changes what earlier tests did, and that is quick to look at."""
        for cache in self._empty_caches:
            cache.cache_clear()
        for thing, copy, references in self._changed_before:
            if not are_same(gc.get_referents(thing), references):
                _put_back(thing, copy)

    def other_changes(self) -> None:
        for thing, copy, references in self._copies:
            if not are_same(gc.get_referents(thing), references) and not self._is_shared(thing):
                _put_back(thing, copy)
                self._changed_before.append((thing, copy, references))

    def _is_shared(self, thing: object) -> bool:
        """A library may remember elsewhere that it has filled one of its own globals."""
        if self._of_libraries is None:
            others = [each for name, each in list(sys.modules.items()) if name not in self._own]
            spaces = [vars(each) for each in others if isinstance(each, ModuleType)]
            self._of_libraries = set(map(id, gc.get_referents(*spaces)))
        return id(thing) in self._of_libraries


def are_same(these: list[object], those: list[object]) -> bool:
    return len(these) == len(those) and all(map(operator.is_, these, those))


def _put_back(thing: Any, copy: Any) -> None:
    if isinstance(thing, list):
        thing[:] = copy
    else:
        thing.clear()
        thing.update(copy)
