"""Fixes the seeds of Hypothesis and pytest-randomly, so that a test draws the same in every run.

A seed that the user has chosen is kept. This plugin may be loaded by Python 3.8 or later.
"""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import pytest

from . import serving

SEED = 0
# These only make a failure easier to read, and take so long that the test would seem to hang.
SLOW_PHASES = ("shrink", "explain")
IS_LISTING = bool(os.environ.pop(serving.SERIAL_VARIABLE, None))


@pytest.hookimpl(hookwrapper=True)
def pytest_cmdline_main(config: pytest.Config) -> Iterator[None]:
    options = vars(config.option)
    if options.get("randomly_seed") in ("default", "last"):
        options.update(randomly_seed=SEED, randomly_reorganize=False)
    if str(options.get("random_order_seed")).startswith("default:"):
        options.update(random_order_seed=f"default:{SEED}")
    # Otherwise a fault that breaks one file would keep the tests of every other from running.
    options.update(continue_on_collection_errors=True)
    if IS_LISTING:
        # xdist reports tests in the order in which they finish.
        options.update(numprocesses=0, dist="no", distload=False, tx=[])
    yield


@pytest.hookimpl(tryfirst=True)
def pytest_collection() -> None:
    """Keep this plugin from any pytest that a test starts. xdist's workers have it by now."""
    others = [name for name in os.getenv("PYTEST_PLUGINS", "").split(",") if name != __name__]
    os.environ["PYTEST_PLUGINS"] = ",".join(others)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_call(item: pytest.Item) -> None:
    """Do what --hypothesis-seed does, which would make every suite import Hypothesis.

    With a seed, Hypothesis neither reads nor writes its database of examples.
    """
    core: Any = sys.modules.get("hypothesis.core")
    if not core:
        return
    if core.global_force_seed is None:
        core.global_force_seed = SEED
    # A derandomized test warns of the seed, and the project may make warnings errors.
    warnings.filterwarnings("ignore", f"The --hypothesis-seed={SEED} option has no effect")
    _leave_out_slow_phases(item)


def pytest_terminal_summary(terminalreporter: Any) -> None:
    if IS_LISTING and "hypothesis.core" in sys.modules:
        terminalreporter.write_line(serving.USES_HYPOTHESIS)


def _leave_out_slow_phases(item: pytest.Item) -> None:
    test = getattr(item, "function", None)
    if test and (usual := getattr(test, "_hypothesis_internal_use_settings", None)):
        phases = [phase for phase in usual.phases if phase.name not in SLOW_PHASES]
        test._hypothesis_internal_use_settings = type(usual)(usual, phases=phases)
