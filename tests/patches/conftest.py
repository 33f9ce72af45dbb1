import pytest

from faultbed.harness.builds.project_files import read_project
from faultbed.patches.change import write_files
from faultbed.patches.draft import Draft
from faultbed.subjects.protocol.specs import SubjectSpec
from faultbed.support.file_trees import copy_tree
from faultbed.support.workspace import Workspace
from tests.projects import state_of


@pytest.fixture
def changes(tmp_path):
    """Reads changes to the folder a. It gives them, and a function from some to the files."""
    workspace = Workspace()
    (tmp_path / "tests").write_text("1\n")

    def changes(*names, source="a", **keys):
        keys |= {"folder": str(tmp_path), "run": "x", "tests": "tests"}
        project = read_project(SubjectSpec(source=source, faults=list(names), **keys), 1, workspace)

        def variant(*numbers):
            draft = Draft(project.source.folder).changed_by(project.changes[n - 1] for n in numbers)
            folder = copy_tree(project.source.folder, workspace.new_folder())
            write_files(draft.files(), folder)
            return state_of(folder)

        return project.changes, variant

    yield changes
    workspace.close()
