"""A least-recently-used cache, whose user disposes of the values that it evicts."""

import threading
from collections import OrderedDict
from typing import Generic, TypeVar

K = TypeVar("K")
V = TypeVar("V")


class LruCache(Generic[K, V]):
    """A thread-safe cache of limited capacity.

    >>> builds = LruCache(capacity=2)
    >>> [builds.use(name, name.upper()) for name in ("a", "b", "a", "c")]
    [None, None, None, 'B']
    >>> builds.get("b"), builds.values()
    (None, ['A', 'C'])
    """

    def __init__(self, capacity: int) -> None:
        self._capacity, self._lock = capacity, threading.Lock()
        self._by_last_use: OrderedDict[K, V] = OrderedDict()

    def get(self, key: K) -> V | None:
        """Return the entry without marking it as recently used."""
        with self._lock:
            return self._by_last_use.get(key)

    def use(self, key: K, value: V) -> V | None:
        """Store an entry as the most recently used, and return the value that this evicts."""
        with self._lock:
            self._by_last_use[key] = value
            self._by_last_use.move_to_end(key)
            if len(self._by_last_use) <= self._capacity:
                return None
            _, oldest = self._by_last_use.popitem(last=False)
            return oldest

    def values(self) -> list[V]:
        with self._lock:
            return list(self._by_last_use.values())
