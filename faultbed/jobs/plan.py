"""The job behind `faultbed plan`."""

from collections.abc import Mapping

from faultbed.analysis.planning import Plan
from faultbed.results.simulations import PlanResult
from faultbed.support.settings import Described


def plan(plan: Described, *, overrides: Mapping[str, object] | None = None) -> PlanResult:
    """Estimate the defects in a program, and the testing that it needs, before there is much data.

    The estimate follows Malaiya's model. It starts from the density of defects in your past
    projects, and adjusts that for the phase, the team and the process. Given the program's size and
    speed, it also says how long testing must go on to reach a target. `faultbed init plan` writes
    an example that explains each key.

    Parameters
    ----------
    plan : str, Path or dict
        The path of a plan's TOML file, or a dictionary of its tables. It needs the table `density`,
        or early counts of failures in `observed`. It may also have `program` and `target`.
    overrides : dict, optional
        Values that replace those of the plan. Write each key as `"table.key"`.

    Returns
    -------
    TabularResult
        `summary["density"]` has the lowest and the highest estimate, in defects for each thousand
        lines. With `program` or `observed`, `summary["cases"]` has an exponential model for each
        estimate, with the seconds of testing that each target needs. The table `curves` then shows
        how the defects and the failure intensity fall.

    Raises
    ------
    InputError
        If the file cannot be read, a setting is wrong or missing, or the observed counts are too
        few, include a 0 or do not fall.

    Examples
    --------
    Past projects had 10 to 15 defects in a thousand lines at system test. At unit test, there are
    four times as many.

    >>> import faultbed
    >>> faultbed.plan({"density": {"baseline": [10, 15], "phase": "unit"}}).summary["density"]
    [40.0, 60.0]
    """
    settings = Plan.load(plan, overrides)
    return PlanResult.of(*settings.work_out(), plan=settings.as_dict())
