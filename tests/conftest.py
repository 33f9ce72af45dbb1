import pytest

import faultbed
from tests.helpers import SMALL


@pytest.fixture(scope="session")
def small_run():
    return faultbed.run(SMALL)
