"""The report of a scenario of the kind `comparison`."""

from collections.abc import Iterator
from functools import partial

from faultbed.report.document import Chart, Section, Table
from faultbed.report.figures import simulation as figures
from faultbed.report.scenarios.blocks import BANDS, Lead
from faultbed.results.reported import TabularResult
from faultbed.text import counted

TITLE = "A program and its rate-based counterpart"


def conclusion(result: TabularResult) -> Lead:
    summary = result.summary
    verdicts = {
        name: "departs from" if test["p_value"] <= 0.05 else "is consistent with"
        for name, test in summary["tests"].items()
    }
    lead: Lead = [
        f"The program's history of {counted(summary['failures'], 'failure')} "
        f"{verdicts['measured sizes']} a simulation of independent faults of the measured sizes. "
        f"It {verdicts['equal sizes']} one of equal faults, as Jelinski and Moranda assume.",
        Table(
            ["Counterpart", "Greatest gap (SD)", "At run", "p"],
            [
                [name, test["statistic"], test["run"], test["p_value"]]
                for name, test in summary["tests"].items()
            ],
            f"The campaign is ranked among {summary['scenario']['replications']:,} simulated ones. "
            "One campaign can show a large departure, but cannot rule out a small one.",
        ),
    ]
    if summary["unmatched"]:
        lead.append(
            f"The counterparts leave out {', '.join(summary['unmatched'])}, which may explain a "
            "gap."
        )
    return lead


def sections(result: TabularResult) -> Iterator[Section]:
    tables, tests = result.tables, result.summary["tests"]
    chart = Chart(
        "comparison",
        BANDS,
        partial(figures.side_by_side, tables["profiles"], tables["campaign"], tests),
    )
    yield Section("Side by side", [chart])
