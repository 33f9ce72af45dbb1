"""Keeps only the things that were used most recently, such as the builds of a few variants."""

import threading
from collections import OrderedDict
from typing import Generic, TypeVar

K = TypeVar("K")
V = TypeVar("V")


class Recent(Generic[K, V]):
    """It holds at `most` so many values, and any thread may use it.

    >>> builds = Recent(most=2)
    >>> [builds.use(name, name.upper()) for name in ("a", "b", "a", "c")]
    [None, None, None, 'B']
    >>> builds.get("b"), builds.values()
    (None, ['A', 'C'])
    """

    def __init__(self, most: int) -> None:
        self._most, self._lock = most, threading.Lock()
        self._by_last_use: OrderedDict[K, V] = OrderedDict()

    def get(self, key: K) -> V | None:
        """To look is not to use."""
        with self._lock:
            return self._by_last_use.get(key)

    def use(self, key: K, value: V) -> V | None:
        """Returns the value that has had to make room, if any, for the caller to dispose of."""
        with self._lock:
            self._by_last_use[key] = value
            self._by_last_use.move_to_end(key)
            if len(self._by_last_use) <= self._most:
                return None
            _, oldest = self._by_last_use.popitem(last=False)
            return oldest

    def values(self) -> list[V]:
        with self._lock:
            return list(self._by_last_use.values())
