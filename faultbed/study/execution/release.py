"""Which faultbed this is, exactly. Two copies may differ though their version is the same."""

import functools
import hashlib
from pathlib import Path

from faultbed.support import version

DIGEST_LENGTH = 8
NOT_CODE = ("__pycache__", "examples")
# Any name but that of a hidden file or an editor's backup.
ORDINARY_NAMES = "[!.]*[!~]"


def release() -> str:
    return f"faultbed {version.__version__} (code {_code_digest()})"


@functools.cache
def _code_digest() -> str:
    home, digest = Path(version.__file__).parent, hashlib.sha256()
    for path in sorted(home.rglob(ORDINARY_NAMES)):
        if path.is_file() and set(path.relative_to(home).parts).isdisjoint(NOT_CODE):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:DIGEST_LENGTH]
