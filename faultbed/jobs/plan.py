"""The job behind `faultbed plan`."""

from collections.abc import Mapping

from faultbed.analysis.planning import Plan
from faultbed.results.simulations import PlanResult
from faultbed.settings import Described


def plan(plan: Described, *, overrides: Mapping[str, object] | None = None) -> PlanResult:
    """Estimate the defects and the testing needed, before there is much failure data.

    >>> plan({"density": {"baseline": 10, "phase": "unit"}}).summary["density"]
    [40.0, 40.0]
    """
    settings = Plan.load(plan, overrides)
    return PlanResult.of(*settings.work_out(), plan=settings.as_dict())
