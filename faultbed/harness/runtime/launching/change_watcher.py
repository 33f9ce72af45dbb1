"""Asks Linux whether anything has changed in some folders, at the cost of one system call."""

import ctypes
import os
import select

# From <sys/inotify.h>.
MODIFY, ATTRIB, CLOSE_WRITE, MOVED, CREATE, DELETE = 0x2, 0x4, 0x8, 0xC0, 0x100, 0x200
DELETE_SELF, MOVE_SELF, ONLY_WHILE_LINKED = 0x400, 0x800, 0x4000000
CHANGES = MODIFY | ATTRIB | CLOSE_WRITE | MOVED | CREATE | DELETE | DELETE_SELF | MOVE_SELF
BLOCK = 2**16


class ChangeWatcher:
    """Watches folders with inotify. Where it cannot, it always reports a possible change."""

    def __init__(self) -> None:
        self._library = ctypes.CDLL(None)
        start = getattr(self._library, "inotify_init1", None)
        self._events: int = start(os.O_CLOEXEC) if start else -1
        self._watched: set[int] = set()
        self._is_blind = self._events < 0

    def add(self, folder: str) -> None:
        if not self._is_blind:
            wanted = CHANGES | ONLY_WHILE_LINKED
            number = self._library.inotify_add_watch(self._events, os.fsencode(folder), wanted)
            self._watched.add(number)
            self._is_blind = number < 0

    def clear(self) -> None:
        while self._watched:
            self._library.inotify_rm_watch(self._events, self._watched.pop())
        self._is_blind = self._events < 0
        self.saw_change()

    def saw_change(self) -> bool:
        """Return whether anything may have changed since the last call."""
        seen = self._is_blind
        while self._events >= 0 and select.select([self._events], [], [], 0)[0]:
            os.read(self._events, BLOCK)
            seen = True
        return seen
