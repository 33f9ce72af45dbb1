"""A campaign on a project's calendar, day by day."""

from functools import partial

from faultbed.analysis.statistics import burstiness
from faultbed.report import figures
from faultbed.report.document import Block, Chart
from faultbed.report.document.tables import TableBlock
from faultbed.report.document.wording import number
from faultbed.results.programs import RunResult, description_of


def day_by_day(result: RunResult) -> list[Block]:
    if (days := result.days) is None:
        return []
    seeded = result.faults.head(description_of(result).faults)
    deliveries = sorted(set(seeded["introduced_run"].dropna()))
    caption = (
        "The upper bars are each working day's failures, and the lower bars its testing. Read the "
        "two together, since a day with little testing shows few failures. `faultbed fit days.csv "
        "--effort effort` reads this log."
    )
    draw = partial(figures.campaign.days_of_testing, days=days, deliveries=deliveries)
    short_gaps = number(burstiness.short_gap_share(result.data.times), 2)
    dispersed = number(burstiness.dispersion(days["failures"].to_numpy(float)), 2)
    real_gaps = burstiness.REAL_SHORT_GAPS
    real_range = "{}–{}".format(*burstiness.REAL_DISPERSION)
    rows = [
        ("Share of gaps under 5% of the local mean gap", short_gaps, 0.05, real_gaps),
        ("Variance ÷ mean of the daily counts about their trend", dispersed, 1, real_range),
    ]
    columns = ["Burstiness", "This log", "With no bursts", "Public data sets, median"]
    return [Chart("days", caption, panels=draw), TableBlock(columns, rows)]
