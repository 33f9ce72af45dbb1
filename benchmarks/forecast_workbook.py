"""The forecast beside every model, on real histories. Give the path of SFRAT's model_data.xlsx.

Each history is cut at three places, and the failures from there to its end are forecast.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from measuring import target

import faultbed
from faultbed.formats.failure_logs.data_sets import read_data_sets

CUTS, FEWEST_FAILURES = (0.3, 0.5, 0.7), 10
LEVELS = (0.5, 0.9, 0.95)
OURS = "forecast"


def cases(workbook):
    for _, data, _ in read_data_sets(workbook, None, None, {}):
        if isinstance(data, faultbed.FailureData):
            early = (data.hold_out(share * data.end) for share in CUTS)
            yield from (each for each in early if each.failures >= FEWEST_FAILURES)


def medians(early):
    """A model that has no estimate is left out, as is `combined` with too few intervals."""
    try:
        assessment = faultbed.assess(early, backtest=True)
    except faultbed.InputError:
        assessment = faultbed.assess(early)
    recent_rate = assessment.as_dict()["holdout"]["recent_rate_failures"]
    ours = assessment.forecast.further_failures.median
    return {OURS: ours, "recent rate": recent_rate, **assessment.table["holdout_failures"]}


def typical(ratios):
    return np.exp(np.abs(np.log(ratios)).mean())


def compare(histories, came):
    with ProcessPoolExecutor() as pool:
        table = pd.DataFrame(pool.map(medians, histories), dtype=float).replace(np.inf, np.nan)
    ratios = (table + 1).div(came + 1, axis=0)
    print(f"  {'':<24}{'cases':>6}{'factor':>9}{'ours on those':>16}{'ours is closer':>17}")
    margins = []
    for name in typical(ratios).sort_values().index:
        known = ratios[ratios[name].notna()]
        its, ours = typical(known[name]), typical(known[OURS])
        closer = np.mean(abs(np.log(known[OURS])) < abs(np.log(known[name])))
        print(f"  {name:<24}{len(known):>6}{its:>9.3f}{ours:>16.3f}{closer:>17.0%}")
        margins += [its / ours] if name != OURS else []
    print(f"  Ours is high by a factor of {np.exp(np.log(ratios[OURS]).mean()):.2f} on average.")
    target("typical factor: the closest rival's ÷ ours", min(margins), at_least=1)


def check_intervals(histories, came):
    forecasts = [faultbed.forecast(early, period=early.later.end) for early in histories]
    held = {}
    for level in LEVELS:
        _, low, high = np.transpose([f.over(f.period, level).further_failures for f in forecasts])
        held[level] = np.mean((low <= came) & (came <= high))
        print(
            f"  {level:.0%} intervals: {held[level]:.1%} held, {np.mean(came < low):.1%} were too "
            f"high; (high + 1) ÷ (low + 1) has a median of {np.median((high + 1) / (low + 1)):.1f}"
        )
    print(f"  {sum(bool(each.warnings) for each in forecasts)} forecasts had a warning.")
    target("percentage that the 90% intervals held", 100 * held[0.9], at_least=83, at_most=97)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", faultbed.FaultbedWarning)
    histories = list(cases(sys.argv[1]))
    came = np.array([early.later.failures for early in histories])
    compare(histories, came)
    check_intervals(histories, came)
