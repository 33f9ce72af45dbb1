"""The suite that a `[subject]` table asks for."""

from faultbed.harness.suites.commands import Suite
from faultbed.harness.suites.junit import CTestSuite, JUnitSuite
from faultbed.harness.suites.pytest_suite import PytestSuite

BY_FRAMEWORK: dict[str | None, type[Suite]] = {
    None: Suite,
    "pytest": PytestSuite,
    "ctest": CTestSuite,
    "junit": JUnitSuite,
}
