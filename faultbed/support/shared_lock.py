"""Lets work go on side by side, until some of it needs the machine to itself."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class SharedLock:
    """A thread must not ask for a turn while it has one."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._sharing = 0
        # Whoever wants to be alone holds this, so that no newcomer keeps them waiting.
        self._door = threading.Lock()

    @contextmanager
    def shared(self) -> Iterator[None]:
        with self._door, self._changed:
            self._sharing += 1
        try:
            yield
        finally:
            with self._changed:
                self._sharing -= 1
                self._changed.notify_all()

    @contextmanager
    def alone(self) -> Iterator[None]:
        with self._door:
            with self._changed:
                self._changed.wait_for(lambda: not self._sharing)
            yield
