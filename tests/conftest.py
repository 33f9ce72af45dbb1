import pytest

import faultbed
from tests.helpers import SMALL


@pytest.fixture(scope="session")
def small_run():
    return faultbed.run(SMALL)


def pytest_collection_modifyitems(items):
    """The files in `release` are never edited, so their slow test is marked here."""
    for item in items:
        if item.name.startswith("test_a_pages_examples_run"):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def read(tmp_path):
    """Reads failure data from a file with the given text or bytes."""

    def read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return faultbed.read_failures(path, **options)

    return read
