"""Packs a project for a study's workers, which may share no files with this machine."""

import hashlib
import os
import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from faultbed.harness.builds.archive import Archive
from faultbed.harness.executors.processes import ProcessExecutor
from faultbed.harness.settings import ProjectSettings
from faultbed.subjects.project.faults.description import ProjectDescription
from faultbed.subjects.project.project import Project
from faultbed.subjects.protocol.context import Package
from faultbed.support.file_trees import snapshot
from faultbed.support.text import fingerprint, read_bytes


class PackedProject(NamedTuple):
    """A project's files, with what was found when it was tried where the study began.

    `verdicts` are None unless the tests are deterministic. `test_names` are in the order of their
    numbers, which a worker's own listing might not give.
    """

    archive: Archive
    description: ProjectDescription | None = None
    warnings: Sequence[str] = ()
    verdicts: list[bool] | None = None
    findings: Any = None
    test_names: Sequence[str] = ()


def try_and_pack(project: Project, archive: Archive, cluster: bool) -> Package:
    """Do what every campaign will, so that a mistake is found once and at once."""
    executor, faults, inputs = project.executor, project.faults, project.inputs
    spec = executor.setup.settings
    if isinstance(executor, ProcessExecutor):
        project.without_flaky_tests(
            lambda: project.runner.run(faults.seeded, inputs.graph_stream, range(inputs.count))
        )
    archive = replace(archive, project=replace(archive.project, changes=faults.files.changes))
    if cluster:
        folder = executor.setup.workspace.new_folder()
        home = snapshot(Path(spec.folder), [], folder) if spec.gold else None
        archive = archive.for_a_cluster(home)
    if cluster and spec.cache:
        note = "subject.cache is not used on a cluster, whose workers share no files."
        project.log.progress.note(note)
    description = project.describe()
    packed = PackedProject(
        archive=archive,
        description=description,
        verdicts=sample_verdicts(project) if executor.is_deterministic else None,
        warnings=project.log.warnings,
        findings=faults.findings,
        test_names=executor.test_names,
    )
    left_out = "".join(f" {test}" for test in description.left_out)
    digest = fingerprint(description.fingerprint + _gold_digest(spec) + left_out)
    return Package(digest, description, faults.table(), packed, faults.patches(faults.seeded))


def sample_verdicts(project: Project) -> list[bool]:
    """Return whether each test of a sample passes with every fault, and then with none."""
    stream = project.inputs.graph_stream
    return [
        project.runner.seek(variant, stream, range(test, test + 1)).failure is None
        for variant in (project.faults.seeded, {})
        for test in project.inputs.sample
    ]


def _gold_digest(spec: ProjectSettings) -> str:
    """Hash the files that the gold command names. What else it reads cannot be known."""
    named = [Path(spec.folder, word) for word in shlex.split(spec.gold or "")]
    files = [path for path in named if os.path.isfile(path)]  # noqa: PTH113
    return "".join(hashlib.sha256(read_bytes(path)).hexdigest() for path in files)
