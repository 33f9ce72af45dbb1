"""Finds Python code that the tests import from outside the copy, where no fault can reach it."""

import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from faultbed.harness.frameworks.suite import Run
from faultbed.harness.oracle.reference import Reference
from faultbed.harness.runtime.probe.sitecustomize import VARIABLE
from faultbed.harness.runtime_paths import RUNTIME

PROBED_TESTS = 6


def imports_from_outside(faulty: Iterable[str], reference: Reference) -> Iterator[str]:
    """Warn if the tests import any of the `faulty` files from outside the copy."""
    copy = reference.slot.folder
    changed = {copy / name for name in faulty}
    modules = sorted(path for path in changed if path.suffix == ".py" and path.exists())
    if not modules or reference.slot.command:
        return
    loaded = _loaded(reference)
    outside = sorted(path for path in loaded if not path.is_relative_to(reference.slot.root))
    original = reference.oracle.suite.spec.source_folder
    for top in dict.fromkeys(map(_top_level, modules)):
        same = original / top.relative_to(copy)
        twins = [path for path in outside if path.is_relative_to(same)]
        if not any(path.is_relative_to(top) for path in loaded):
            twins += [path for path in outside if _top_level(path).name == top.name]
        if twins:
            entry = json.dumps([os.path.relpath(top.parent, copy)])
            yield (
                f"The tests import {top.stem} from {_top_level(twins[0]).parent}, as an installed "
                "or editable package, and not from the copy that has the faults. So no fault in it "
                f"can have any effect. Set subject.python_path = {entry}."
            )


def _top_level(module: Path) -> Path:
    """Return the outermost package that holds a module, or else the module."""
    while (module.parent / "__init__.py").exists() and module.parent != module:
        module = module.parent
    return module


def _loaded(reference: Reference) -> set[Path]:
    suite, slot, tests = reference.oracle.suite, reference.slot, reference.kept
    command, log = suite.command_in(slot), slot.root / "loaded"
    command = command._replace(
        variables=(*command.variables, (VARIABLE, str(log))),
        python_path=(*command.python_path, str(RUNTIME / "probe")),
    )
    step = max(len(tests) // PROBED_TESTS, 1)
    sample = tests[:1] if suite.runs_whole else tests[::step]
    for test in sample:
        suite.launchers.run(slot, command, [suite.launch(slot, Run(test), suite.reference_limits)])
    names = log.read_bytes().split(b"\0")[:-1] if log.exists() else []
    return {Path(os.fsdecode(name)) for name in names}
