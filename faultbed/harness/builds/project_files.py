"""Reads a user's source, changes and tests. Their own files are never written."""

from dataclasses import dataclass
from pathlib import Path

from faultbed.harness.builds.command import build_of
from faultbed.harness.builds.layout import CopyLayout
from faultbed.harness.builds.stale_products import clear_products
from faultbed.harness.inputs import suite_files as suite
from faultbed.harness.inputs.base import SuiteTest
from faultbed.harness.settings import ProjectSettings
from faultbed.patches.change import Change
from faultbed.patches.git import Repository
from faultbed.patches.reading import ChangeList, read_changes
from faultbed.support.disk import RUN_CACHE
from faultbed.support.errors import InputError
from faultbed.support.file_trees import Tree, files_of, snapshot
from faultbed.support.workspace import Workspace

# The first release lacked these, so a hash includes them only when they are set.
VERDICT_KEYS = {"verdict", "outputs", "framework", "report", "select", "python_path"}


@dataclass(frozen=True)
class ProjectFiles:
    """A project as it was read. Its sources are scratch copies, and `gold` runs in `home`.

    `written` has the files of the source that its authors wrote: none that a build makes, and none
    that `subject.files` brought.
    """

    name: str
    source: Tree
    gold_source: Tree | None
    layout: CopyLayout
    home: Path
    tests: list[SuiteTest]
    tests_digest: str
    changes: list[Change]
    cache: Path | None
    written: list[str]

    def verdict_keys(self, spec: ProjectSettings) -> str:
        """Return the keys that decide a test's verdict as text to hash, or "" if none is set."""
        given = spec.model_dump(include=VERDICT_KEYS, exclude_none=True)
        names = [test.name for test in self.tests] if spec.framework else []
        return repr((sorted(given.items()), names)) if given else ""


def read_project(spec: ProjectSettings, seed: int, workspace: Workspace) -> ProjectFiles:
    extras = [spec.path("files", name) for name in spec.files]
    source = snapshot(_original(spec, workspace), extras, workspace.new_folder())
    build, layout = build_of(spec, workspace), CopyLayout.of(spec.source_folder, extras)
    products = clear_products(source.folder, layout, build, workspace)
    extra_names = {path.name for path in extras}
    names = files_of(source.folder)
    brought = {name for name in names if name.split("/")[0] in extra_names}
    others = products | brought
    changes = []
    if names_of_changes := spec.faults or spec.repairs:
        listed = ChangeList(
            key="faults" if spec.faults else "repairs",
            names=names_of_changes,
            folder=Path(spec.folder),
            source_folder=spec.source_folder,
            copies=spec.copies,
            has_build=bool(spec.build),
        )
        changes = read_changes(listed, source.folder, others, workspace)
    gold_source = None
    if spec.gold_source:
        gold_source = snapshot(spec.path("gold_source"), extras, workspace.new_folder())
        clear_products(gold_source.folder, layout, build, workspace)
    tests = suite.load_tests(spec, seed, workspace) if spec.tests or spec.generator else []
    return ProjectFiles(
        name=spec.name_of("source"),
        source=source,
        gold_source=gold_source,
        layout=layout,
        home=Path(spec.folder),
        tests=tests,
        tests_digest=suite.fingerprint(tests),
        changes=changes,
        cache=Path(spec.folder, spec.cache, RUN_CACHE) if spec.cache else None,
        written=[name for name in names if name not in others],
    )


def _original(spec: ProjectSettings, workspace: Workspace) -> Path:
    """Return the source, or a checkout of it at `revision`."""
    source = spec.path("source")
    if not spec.revision:
        return source
    repository = Repository(spec.source_folder, workspace)
    commits = repository.commits(spec.revision)
    if len(commits) != 1:
        raise InputError(
            f"subject.revision: {spec.revision} is no commit in a repository that holds {source}."
        )
    folder = repository.check_out(commits[0], workspace.new_folder())
    earlier = folder if source.is_dir() else folder / source.name
    if not earlier.exists():
        raise InputError(f"subject.revision: {source} is not in {spec.revision}.")
    return earlier
