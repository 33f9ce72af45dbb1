"""The suite that a `[subject]` table asks for."""

from faultbed.harness.frameworks.junit_suite import CTestSuite, JUnitSuite
from faultbed.harness.frameworks.pytest_suite import PytestSuite
from faultbed.harness.frameworks.suite import Suite

BY_FRAMEWORK: dict[str | None, type[Suite]] = {
    None: Suite,
    "pytest": PytestSuite,
    "ctest": CTestSuite,
    "junit": JUnitSuite,
}
