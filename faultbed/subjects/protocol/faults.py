"""A subject's faults, as the jobs see them."""

from collections.abc import Mapping

EDIT_COLUMNS = {"fault": "int64", "line": "int64", "right": "str", "wrong": "str"}

Patches = Mapping[int, bytes]
"""A unified diff for each fault, by its number."""

NO_PATCHES: Patches = {}
