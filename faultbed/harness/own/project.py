"""All that is read from a user's folder. Their own files are only ever read."""

from dataclasses import dataclass
from pathlib import Path

from faultbed.harness.changes.edits import Edit, read_change, require_compatible
from faultbed.harness.own import suite
from faultbed.harness.own.building import build_of
from faultbed.harness.own.products import clear_products
from faultbed.harness.own.spec import SubjectSpec
from faultbed.harness.own.trees import RUN_CACHE, Tree, snapshot
from faultbed.harness.workspace import Workspace


@dataclass(frozen=True)
class Project:
    """`source` and `gold_source` are scratch copies, and the command `gold` runs in `home`.

    `changes` has the edits of each patch, and `origins` the file that they came from.
    """

    name: str
    source: Tree
    gold_source: Tree | None
    home: Path
    tests: list[suite.Case]
    tests_digest: str
    origins: list[Path]
    changes: list[list[Edit]]
    cache: Path | None


def read_project(spec: SubjectSpec, seed: int, workspace: Workspace) -> Project:
    """Read and check everything."""
    extras = [spec.path("files", name) for name in spec.files]
    source, gold_source = snapshot(spec.path("source"), extras, workspace.new_folder()), None
    build = build_of(spec, workspace)
    clear_products(source.folder, build, workspace)
    origins = spec.changes()
    changes = [read_change(path, source.folder) for path in origins]
    require_compatible(changes, [f"{path} (fault {n})" for n, path in enumerate(origins, start=1)])
    if spec.gold_source:
        gold_source = snapshot(spec.path("gold_source"), extras, workspace.new_folder())
        clear_products(gold_source.folder, build, workspace)
    tests = suite.load_tests(spec, seed, workspace) if spec.tests or spec.generator else []
    return Project(
        name=spec.path("source").resolve().name,
        source=source,
        gold_source=gold_source,
        home=Path(spec.folder),
        tests=tests,
        tests_digest=suite.fingerprint(tests),
        origins=origins,
        changes=changes,
        cache=Path(spec.folder, spec.cache, RUN_CACHE) if spec.cache else None,
    )
