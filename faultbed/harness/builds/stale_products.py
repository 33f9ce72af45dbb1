"""Finds what an earlier build left in the source, so that it cannot hide a change.

A makefile seldom lists every header. If yesterday's program lies beside the source, a change to
such a header builds nothing. No name marks a file as a build's product, so a trial build finds
them. Products are newer than what they were made from, and the trial turns the files' ages round.
"""

import itertools
import os
from collections.abc import Collection
from pathlib import Path

from faultbed.harness.builds.command import BuildCommand
from faultbed.harness.builds.layout import CopyLayout
from faultbed.support.file_trees import files_of, is_compiled
from faultbed.support.workspace import CommandError, Workspace, remove_tree

DAY_NS = 86_400 * 10**9


def clear_products(
    tree: Path, layout: CopyLayout, build: BuildCommand, workspace: Workspace
) -> set[str]:
    """Delete the products that the build remakes, backdate the others, and return them all."""
    times = {name: (tree / name).stat().st_mtime_ns for name in files_of(tree)}
    if not build.command or len(times) < 2:
        return set()
    compiled = [name for name in times if is_compiled(tree / name)]
    oldest, newest = min(times.values()), max(times.values())
    long_ago = max(oldest - DAY_NS, 0)
    turned = {name: oldest + newest - time for name, time in times.items()}
    # A build may need a compiled file that it cannot make, or a tool that only the turned ages
    # call for. So each step is also tried without the other.
    trials = itertools.product((turned, times), (compiled, [])) if compiled else [(turned, [])]
    for ages, deleted in trials:
        ages = ages | dict.fromkeys(compiled, long_ago)
        products = _written_by_trial(tree, layout, ages, deleted, build, workspace)
        if products is not None:
            _set_times(tree, dict.fromkeys(products, long_ago))
            for name in products.intersection(deleted):
                (tree / name).unlink()
            return products
    return set()


def _written_by_trial(
    tree: Path,
    layout: CopyLayout,
    times: dict[str, int],
    deleted: Collection[str],
    build: BuildCommand,
    workspace: Workspace,
) -> set[str] | None:
    """Return the files that a trial build rewrites, or None if it fails."""
    area = workspace.new_folder()
    trial = layout.copy(tree, area)
    try:
        _set_times(trial, times)
        before = {name: (trial / name).stat().st_mtime_ns for name in times}
        for name in deleted:
            (trial / name).unlink()
        build.run(trial, workspace)
        there = [name for name in times if (trial / name).is_file()]
        return {name for name in there if (trial / name).stat().st_mtime_ns != before[name]}
    except (CommandError, PermissionError):
        return None
    finally:
        remove_tree(area)


def _set_times(tree: Path, times: dict[str, int]) -> None:
    for name, time in times.items():
        os.utime(tree / name, ns=(time, time))
