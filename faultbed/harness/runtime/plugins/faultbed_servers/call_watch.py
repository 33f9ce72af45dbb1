"""Notices the calls by which a project could tell a forked test from a whole process."""

from __future__ import annotations

import atexit
import functools
import os
import random
import sys
from typing import Any


class CallWatch:
    """Wraps a few functions of the standard library. `home` is the project's folder."""

    def __init__(self, home: str) -> None:
        self.is_seeded = False
        self._home = home
        self._called: set[str] = set()
        self._watch_seeding()
        self._watch(os, "getpid")
        self._watch(os, "register_at_fork")
        self._watch(atexit, "register")

    @property
    def can_tell_a_fork(self) -> bool:
        return bool(self._called & {"getpid", "register_at_fork"})

    @property
    def has_exit_handler(self) -> bool:
        return "register" in self._called

    def is_the_projects(self, file: str) -> bool:
        return file.startswith(self._home + os.sep)

    def _watch(self, module: object, name: str) -> None:
        usual = getattr(module, name)

        @functools.wraps(usual)
        def watched(*arguments: Any, **options: Any) -> Any:
            caller = sys._getframe().f_back
            if caller and self.is_the_projects(caller.f_code.co_filename):
                self._called.add(name)
            return usual(*arguments, **options)

        setattr(module, name, watched)

    def _watch_seeding(self) -> None:
        usual = random.seed

        def seed(a: Any = None, version: int = 2) -> None:
            self.is_seeded = a is not None
            usual(a, version)

        random.seed = seed
