"""Runs a test that needs no setting up by pytest's call phase alone.

The other phases and their reports take pytest several times as long as a quick test does.
"""

from __future__ import annotations

import os
import re
import unittest
from typing import Any

import pytest

try:
    from _pytest.logging import caplog_records_key
    from _pytest.warnings import catch_warnings_for_item

    IS_POSSIBLE = True
except ImportError:
    IS_POSSIBLE = False

SKIPPED_HOOKS = ("protocol", "setup", "teardown", "makereport")
# Their hooks do nothing for a test that has no mark and no fixture.
IDLE_PLUGINS = {"_pytest", "_hypothesis_pytestplugin", "anyio", "pytest_cov", "xdist"}
NO_FAILURE = (pytest.skip.Exception, pytest.xfail.Exception, unittest.SkipTest)


def bare_ones(items: list[pytest.Item]) -> set[pytest.Item]:
    if not (IS_POSSIBLE and items):
        return set()
    hooks = [getattr(items[0].ihook, f"pytest_runtest_{name}") for name in SKIPPED_HOOKS]
    modules = {each.function.__module__ for hook in hooks for each in hook.get_hookimpls()}
    if not {module.partition(".")[0] for module in modules} <= IDLE_PLUGINS:
        return set()
    return set() if any(map(_is_set_up, items[0].listchain())) else set(filter(_is_bare, items))


def failure_of(item: Any) -> str | None:
    """None if it passes."""
    item.funcargs, item.stash[caplog_records_key] = dict(_parameters(item)), {}
    hooks = item.ihook
    try:
        with catch_warnings_for_item(config=item.config, ihook=hooks, when="runtest", item=item):
            hooks.pytest_runtest_call(item=item)
    except NO_FAILURE:
        return None
    except BaseException as error:
        return type(error).__name__
    finally:
        os.environ.pop("PYTEST_CURRENT_TEST", None)
    return None


def _parameters(item: Any) -> dict[str, object]:
    return item.callspec.params if hasattr(item, "callspec") else {}


def _is_bare(item: Any) -> bool:
    if type(item) is not pytest.Function:
        return False
    marks = list(item.iter_markers())
    if any(mark.name != "parametrize" or _is_indirect(mark) for mark in marks):
        return False
    named = {name for mark in marks for name in _names_in(mark)}
    # Before version 8, pytest also calls a plain `setup`.
    holders = [vars(node).get("_obj") for node in item.listchain()]
    has_setup = any(hasattr(each, name) for each in holders for name in ("setup", "teardown"))
    return set(item.fixturenames) <= named and not has_setup


def _is_indirect(mark: pytest.Mark) -> bool:
    return bool(mark.kwargs.get("indirect") or mark.args[2:] or not mark.args)


def _names_in(mark: pytest.Mark) -> list[str]:
    names = mark.args[0]
    return names.replace(",", " ").split() if isinstance(names, str) else list(names)


def _is_set_up(node: Any) -> bool:
    """A package's __init__.py may have a `setup_module`, which is no fixture."""
    if not isinstance(node, pytest.Package):
        return False
    path = node.path if node.path.is_file() else node.path / "__init__.py"
    return bool(re.search(rb"(setup|teardown)_?module", path.read_bytes(), re.IGNORECASE))
