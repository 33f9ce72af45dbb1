import os
import stat

from faultbed.support.file_trees import files_of, snapshot
from tests.projects import write_files


def test_links_empty_folders_and_modes_survive_the_copy(tmp_path):
    write_files(tmp_path, {"src/lib/a": "a", "src/locked": "", "shared/b": "b"})
    source, copy = tmp_path / "src", tmp_path / "copy"
    links = {"near": "lib/a", "folder": "lib", "dangling": "later", "up": "..", "null": os.devnull}
    for name, target in (links | {"full": source / "lib/a", "out": "../shared"}).items():
        (source / name).symlink_to(target)
    (source / "empty").mkdir(0o750)
    (source / "locked").chmod(0o444)
    copy.mkdir()
    snapshot(source, [], copy)
    assert {name: str((copy / name).readlink()) for name in links} == links
    assert (copy / "full").resolve() == (copy / "lib/a").resolve()
    modes = [stat.S_IMODE((copy / name).stat().st_mode) for name in ("empty", "locked")]
    assert modes == [0o750, 0o444]
    (copy / "out/b").write_text("changed")
    assert (tmp_path / "shared/b").read_text() == "b"


def test_a_configured_build_folder_is_not_copied(tmp_path):
    names = ["CMakeLists.txt", "CMakeCache.txt", "CMakeFiles/x", "b/CMakeCache.txt", "b/p"]
    write_files(tmp_path, dict.fromkeys(names, ""))
    assert files_of(tmp_path) == ["CMakeLists.txt"]
