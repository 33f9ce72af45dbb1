"""Runs git, to read commits, check out a revision and apply binary patches."""

import functools
import os
from pathlib import Path

from faultbed.support.errors import InputError
from faultbed.support.workspace import CommandError, Workspace

SHORT_HASH_LENGTH = 12


class Repository:
    """The repository that holds `folder`, seen from there. Nothing in it is ever written."""

    def __init__(self, folder: Path, workspace: Workspace) -> None:
        self._folder, self._workspace = folder, workspace

    @functools.cached_property
    def prefix(self) -> str:
        """The folder's path from the top of the repository. It is empty if there is none."""
        try:
            return os.fsdecode(self._git("rev-parse", "--show-prefix")).rstrip("\n")
        except CommandError:
            return ""

    def commits(self, name: str) -> list[str]:
        """Return the hash of a commit, or those of a range such as v1..v2, the oldest first.

        There are none if git does not know the name, or if there is no repository.
        """
        which = ["--first-parent", "--reverse"] if ".." in name else ["--max-count=1"]
        try:
            return self._git("rev-list", *which, "--end-of-options", name, "--").decode().split()
        except CommandError:
            return []

    def diff(self, commit: str) -> bytes:
        """Return what a commit changes in the folder, compared with its first parent."""
        parents = self._git("rev-parse", f"{commit}^@").decode().split()
        options = "--patch", "--binary", "--find-renames", "--relative", "--root", "--no-commit-id"
        return self._git("diff-tree", *options, *parents[:1], commit)

    def check_out(self, commit: str, into: Path) -> Path:
        """Write a commit's files into another folder, and return this folder's place there."""
        index = str(self._workspace.new_folder() / "index")
        self._git("read-tree", commit, GIT_INDEX_FILE=index)
        self._git("checkout-index", "--all", f"--prefix={into}/", GIT_INDEX_FILE=index)
        return into / self.prefix

    def _git(self, *words: str, **variables: str) -> bytes:
        return self._workspace.output_of(
            ["git", *words], f"git {words[0]}", folder=self._folder, variables=variables
        )


def apply_binary(
    data: bytes, blobs: tuple[str, ...], old: bytes, place: str, workspace: Workspace
) -> bytes:
    folder = workspace.new_folder()
    # git gives a file that is not there a hash of zeros.
    is_new = not blobs or not blobs[0].strip("0")
    if not is_new:
        (folder / "file").write_bytes(old)
    created = "new file mode 100644\n" if is_new else ""
    header = f"diff --git a/file b/file\n{created}index {'..'.join(blobs)}\nGIT binary patch\n"
    patch, no_repository = header.encode() + data, {"GIT_CEILING_DIRECTORIES": str(folder.parent)}
    try:
        workspace.output_of(
            ["git", "apply"], "git apply", patch, folder=folder, variables=no_repository
        )
    except CommandError as error:
        raise InputError(f"{place}: this binary patch does not apply. {error}") from None
    return (folder / "file").read_bytes()
