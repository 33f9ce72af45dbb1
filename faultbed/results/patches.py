"""Names and reads the patch files of seeded faults in a result's folder."""

import re
from collections.abc import Iterable
from pathlib import Path

from faultbed.subjects.protocol.faults import Patches
from faultbed.support.text import read_bytes

FOLDER = "patches"
FIRST_PATCH = f"{FOLDER}/1.patch"
NAME = re.compile(rf"{FOLDER}/(\d+)\.patch")


def patch_files(patches: Patches, folder: str = FOLDER) -> dict[str, bytes]:
    return {f"{folder}/{number}.patch": patch for number, patch in patches.items()}


def read_patches(folder: Path, names: Iterable[str]) -> Patches:
    """Read the patches among a result's files. A missing one is skipped, as nothing needs it."""
    found = [match for name in names if (match := NAME.fullmatch(name))]
    paths = {int(match[1]): folder / match[0] for match in found}
    return {number: read_bytes(path) for number, path in sorted(paths.items()) if path.exists()}
