"""The calendar's part of a report."""

from faultbed.analysis.burstiness import (
    REAL_DISPERSION,
    REAL_SHORT_GAPS,
    dispersion,
    short_gap_share,
)
from faultbed.report import figures
from faultbed.report.document import Chart, Section, TableBlock, number
from faultbed.results.programs import RunResult, description_of


def calendar_sections(result: RunResult) -> list[Section]:
    if (days := result.days) is None:
        return []
    seeded = result.faults.head(description_of(result).faults)
    deliveries = sorted(set(seeded["introduced_run"].dropna()))
    caption = (
        "The upper bars are each working day's failures, and the lower bars its testing. Read the "
        "two together, since a day with little testing shows few failures. `faultbed fit days.csv "
        "--effort effort` reads this log."
    )
    chart = Chart("days", caption, lambda: figures.campaign.days_of_testing(days, deliveries))
    rows = [
        (
            "Share of gaps under 5% of the local mean gap",
            number(short_gap_share(result.data.times), 2),
            0.05,
            REAL_SHORT_GAPS,
        ),
        (
            "Variance ÷ mean of the daily counts about their trend",
            number(dispersion(days["failures"].to_numpy(float)), 2),
            1,
            "{}–{}".format(*REAL_DISPERSION),
        ),
    ]
    columns = ["Burstiness", "This log", "With no bursts", "Public data sets, median"]
    return [Section("Day by day", [chart, TableBlock(columns, rows)])]
