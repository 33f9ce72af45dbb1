"""The suite that a `[subject]` table asks for."""

from faultbed.harness.frameworks.commands import Suite
from faultbed.harness.frameworks.junit import CTestSuite, JUnitSuite
from faultbed.harness.frameworks.pytest_suite import PytestSuite

BY_FRAMEWORK: dict[str | None, type[Suite]] = {
    None: Suite,
    "pytest": PytestSuite,
    "ctest": CTestSuite,
    "junit": JUnitSuite,
}
