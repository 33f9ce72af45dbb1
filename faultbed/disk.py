"""What it takes to keep a file through a power cut, and on a file system with no locks."""

import errno
import os
from pathlib import Path

# The errors by which a file system says that it has no way to sync this kind of file.
CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP)


def sync(path: Path) -> None:
    """Wait until a file's content, or the names in a folder, are on the disk."""
    is_folder = path.is_dir()
    if is_folder and not (os.name == "posix" and os.access(path, os.R_OK)):
        return  # It cannot be opened.
    descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in CANNOT_SYNC:
            raise
    finally:
        os.close(descriptor)


def make_folder(folder: Path) -> None:
    """With any missing parents. A synced file is still lost if its folder is."""
    missing = [path for path in (folder, *folder.absolute().parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for path in missing:
        sync(path.parent)
