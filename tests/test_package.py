"""The package as a whole: what `import faultbed` offers and loads, and its names."""

import ast
import pickle
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

import faultbed

PACKAGE = Path(faultbed.__file__).parent


def output_of(code, stdin=b""):
    return subprocess.check_output([sys.executable, "-c", code], input=stdin).decode()


def test_a_program_under_test_loads_no_library():
    loaded = output_of("import sys; from faultbed import fault; print(*sys.modules)").split()
    assert {"ast", "difflib", "numpy", "faultbed.report"}.isdisjoint(loaded)


@pytest.mark.parametrize(
    "code",
    [
        "import faultbed; error = faultbed.errors.InputError",
        "import faultbed.errors; error = faultbed.errors.InputError",
        "import faultbed; from faultbed.errors import InputError as error",
    ],
)
def test_the_errors_keep_their_released_module_name(code):
    assert output_of(f"{code}; print(error is faultbed.InputError)").strip() == "True"


@pytest.mark.slow
def test_an_unpickled_result_shows_itself():
    data = faultbed.FailureData.from_gaps([3, 8, 20])
    code = """if True:
    import pickle, sys
    from matplotlib.figure import Figure
    data = pickle.load(sys.stdin.buffer)
    print(data.plot(Figure().subplots()).get_ylabel(), data._repr_html_())
    """
    shown = output_of(code, pickle.dumps(data))
    assert shown.startswith("Failures so far")
    assert "3 failures came" in shown


def test_a_class_name_means_one_thing():
    homes = defaultdict(list)
    for file in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(file)
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}


def test_the_architecture_page_gives_each_folder_its_job():
    page = (Path(__file__).parents[1] / "docs/architecture.md").read_text()
    rows = page[: page.index("## One failure")]
    listed = set(re.findall(r"^\| `([\w/]+)` \|", rows, re.MULTILINE))
    folders = {file.parent.relative_to(PACKAGE).as_posix() for file in PACKAGE.rglob("*.py")}
    # One row stands for all that these hold.
    described_whole = "examples/", "injection/languages/", "harness/runtime/plugins/"
    described_whole += ("catalogue/programs/",)
    assert {name for name in folders - listed if not name.startswith(described_whole)} == {"."}
    assert all((PACKAGE / name).is_dir() for name in listed)
