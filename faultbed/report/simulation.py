"""The report of a rate-based scenario."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from faultbed.report.document import (
    Block,
    Chart,
    Details,
    Document,
    Listing,
    Section,
    Table,
    counted,
    number,
    with_interval,
)
from faultbed.settings import to_toml
from faultbed.study.tabular import TabularResult

Lead = list[str | Table]
BANDS = (
    "Lines are means. A pale band holds 95% of replications, and a dark one is the 95% confidence "
    "interval of the mean."
)


def document(result: TabularResult) -> Document:
    scenario = result.summary["scenario"]
    title, lead, body = KINDS[scenario["kind"]]

    def sections() -> list[Section]:
        text = "\n".join(f"{key} = {to_toml(value)}" for key, value in scenario.items())
        return [*body(result), Section("Method", [Details("The scenario", [Listing(text)])])]

    return Document(scenario.get("title", title), lead(result), sections)


def _chart(name: str, caption: str, figure: str, *arguments: object) -> Chart:
    def draw() -> Any:
        from faultbed.report.figures import simulation

        return getattr(simulation, figure)(*arguments)

    return Chart(name, caption, draw)


def _profiles(
    result: TabularResult, name: str, label: str, quantities: Sequence[str] = ()
) -> Chart:
    unit, shown = result.summary["scenario"]["unit"], quantities or list(result.summary["at_end"])
    tables = result.tables
    return _chart(
        name, BANDS, "profiles", tables["profiles"], shown, unit, label, tables.get("reports")
    )


def _at_end(result: TabularResult) -> Table:
    scenario, found = result.summary["scenario"], result.summary["at_end"]
    exact = ["Exact mean"] * ("exact" in next(iter(found.values())))
    rows = [
        [
            name,
            with_interval(row, "mean"),
            row["sd"],
            f"{number(row['low'])} to {number(row['high'])}",
        ]
        + [row.get("exact")] * len(exact)
        for name, row in found.items()
    ]
    caption = f"{counted(scenario['replications'], 'replication')}, seed {scenario['seed']}."
    return Table(
        ["At the end", "Mean (95% interval)", "SD", "95% of replications", *exact], rows, caption
    )


def _columns(table: pd.DataFrame, headings: Mapping[str, str], caption: str) -> Table:
    rows = [[number(row[name], 4) for name in headings] for row in table.to_dict("records")]
    return Table(list(headings.values()), rows, caption)


def _means(result: TabularResult, *names: str) -> Iterator[str]:
    return (number(result.summary["at_end"][name]["mean"]) for name in names)


def _events_lead(result: TabularResult) -> Lead:
    scenario, (events,) = result.summary["scenario"], _means(result, "events")
    return [f"In {scenario['end']:,g} {scenario['unit']}, expect {events} events.", _at_end(result)]


def _events(result: TabularResult) -> Iterator[Section]:
    yield Section("Through time", [_profiles(result, "events", "Events so far")])
    times = result.tables["event_times"].head(100)
    headings = {
        "event": "Event",
        "reached": "Reached",
        "mean": "Mean time",
        "sd": "SD",
        "cv": "SD / mean",
    }
    caption = "Among the replications that reached each event before the end."
    table = _columns(times.assign(cv=times["sd"] / times["mean"]), headings, caption)
    yield Section("The time of each event", [Details("The first hundred at most", [table])])


def _life_cycle_lead(result: TabularResult) -> Lead:
    injected, left, known = _means(result, "faults injected", "faults remaining", "faults known")
    verdict = (
        f"Of {injected} faults put into the code, expect {left} to remain, {known} of them known."
    )
    return [verdict, _at_end(result)]


def _life_cycle(result: TabularResult) -> Iterator[Section]:
    faults = [
        "faults injected",
        "faults corrected",
        "failures",
        "faults repaired",
        "faults remaining",
    ]
    defects = ["defects injected", "defects recognised", "defects remaining"]
    yield Section("Faults in the code", [_profiles(result, "faults", "Faults", faults)])
    yield Section("Defects in the documents", [_profiles(result, "defects", "Defects", defects)])
    built = _profiles(result, "construction", "Units built", ["document units", "code units"])
    staff = _profiles(
        result, "staff", f"Staff × {result.summary['scenario']['unit']}", ["staff used"]
    )
    yield Section("Work", [built, staff])


def _debugging_lead(result: TabularResult) -> Lead:
    summary = result.summary
    lead: Lead = []
    if best := summary.get("best_release"):
        instant, explicit = (_release_time(best[name]) for name in ("instant", "explicit"))
        lead.append(
            f"It costs least to release at time {explicit}. If repairs took no time, it would be "
            f"{instant}."
        )
        if any(row["before_peak"] for row in best.values()):
            lead.append(
                "Do not rely on that: the failure rate is still to rise then, and the cost model "
                "takes it to stay as it is at release."
            )
    if seen := summary.get("observed"):
        fitted = ", ".join(
            f"{name} {number(value)}" for name, value in seen["fit"]["parameters"].items()
        )
        lead += [
            f"By time {seen['time']:g}, {seen['opened']:,} reports were opened and "
            f"{seen['closed']:,} "
            f"closed. {_roll_back(seen)}",
            f"Detection follows {seen['fit']['model']} ({fitted or seen['fit']['reason']}), and "
            "the "
            f"repair rate is {number(seen['repair_rate'])}. The bands take these as exact.",
            *seen["notes"],
        ]
    lead += [f"At time {summary['scenario']['end']:,g}: {_roll_back(summary)}", _at_end(result)]
    if best:
        rows = [[name, _release_time(row), row["cost"]] for name, row in best.items()]
        caption = "Equations 5 and 6 of Gokhale, Lyu and Trivedi (1998)."
        lead.append(Table(["With repair", "Best release time", "Expected cost"], rows, caption))
    return lead


def _release_time(best: Mapping[str, Any]) -> str:
    return number(best["time"], 4) + (" or later" if best["at_end"] else "")


def _roll_back(row: Mapping[str, Any]) -> str:
    return (
        f"The failure rate looks like {number(row['perceived_rate'])}. Counting the faults not yet "
        f"removed, it is {number(row['adjusted_rate'])}, as it looked at time "
        f"{number(row['rolled_back_time'], 4)}."
    )


def _debugging(result: TabularResult) -> Iterator[Section]:
    release, unit = result.tables["release"], result.summary["scenario"]["unit"]
    yield Section("Detection and repair", [_profiles(result, "faults", "Faults")])
    caption = "The perceived rate supposes that each fault is removed when it is detected."
    yield Section("The failure rate", [_chart("rates", caption, "failure_rates", release, unit)])
    if best := result.summary.get("best_release"):
        chart = _chart("costs", "The dots mark the least cost.", "costs", release, best, unit)
        yield Section("When to release", [chart])


def _testing_lead(result: TabularResult) -> Lead:
    summary, (detected, repaired) = result.summary, _means(result, "detected", "repaired")
    verdict = f"Expect {detected} faults detected and {repaired} repaired."
    if summary["scenario"]["repair"]["policy"] != "instant":
        verdict += f" A repairer is busy {summary['utilisation']:.0%} of the time."
    verdict += (
        f" At release, a run passes with the chance {number(summary['release_reliability'], 4)}."
    )
    return [verdict, _at_end(result)]


def _testing(result: TabularResult) -> Iterator[Section]:
    table, unit = result.tables["components"], result.summary["scenario"]["unit"]
    headings = {
        "component": "Component",
        "detected": "Detected",
        "repaired": "Repaired",
        "utilisation": "Utilisation",
        "execution_time": "Time run",
        "rolled_back_time": "Rolled back",
        "reliability": "Reliability",
    }
    times = {"execution_time": "with failures", "time_without_failures": "if nothing failed"}
    masking = "A failure ends the run, so the early components take testing from the later ones."
    blocks: list[Block] = [
        _columns(
            table, headings, "Means. The reliability is for one visit, at the rolled-back time."
        ),
        _chart("masking", masking, "component_bars", table, times, f"Time run ({unit})"),
    ]
    yield Section("Detection and repair", [_profiles(result, "faults", "Faults")])
    yield Section("Components", blocks)


def _operation_lead(result: TabularResult) -> Lead:
    summary = result.summary
    # Enough digits to show how far it is from 1.
    digits = 5 + next((n for n in range(9) if 1 - summary["exact_reliability"] > 0.1 ** (n + 2)), 0)
    exact, found, low, high = (
        number(float(summary[name]), digits)
        for name in ("exact_reliability", "reliability", "reliability_low", "reliability_high")
    )
    headings = {
        "component": "Component",
        "reliability": "Reliability",
        "visits": "Visits",
        "criticality": "Criticality",
        "exact_criticality": "… exact",
        "sensitivity": "Sensitivity",
    }
    caption = (
        "Criticality is the component's share of the failures. Sensitivity is the gain in the "
        "application's reliability for each unit of gain in the component's."
    )
    table = result.tables["components"]
    shown = table.assign(reliability=[number(value, digits + 1) for value in table["reliability"]])
    return [
        f"The exact reliability is {exact}. {counted(summary['runs'], 'simulated run')} gave "
        f"{found} "
        f"(95% interval {low} to {high}).",
        _columns(shown, headings, caption),
    ]


def _operation(result: TabularResult) -> Iterator[Section]:
    if result.summary["failures"]:
        columns = {"exact_criticality": "exact", "criticality": "simulated"}
        table, caption = result.tables["components"], "The most critical components come first."
        chart = _chart(
            "criticality", caption, "component_bars", table, columns, "Share of failures"
        )
        yield Section("Where runs fail", [chart])


def _comparison_lead(result: TabularResult) -> Lead:
    summary = result.summary
    verdicts = {
        name: "departs from" if test["p_value"] <= 0.05 else "is consistent with"
        for name, test in summary["tests"].items()
    }
    lead: Lead = [
        f"The program's history of {counted(summary['failures'], 'failure')} "
        f"{verdicts['measured sizes']} a simulation of independent faults of the measured sizes. "
        "It "
        f"{verdicts['equal sizes']} one of equal faults, as Jelinski and Moranda assume.",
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


def _comparison(result: TabularResult) -> Iterator[Section]:
    tables, tests = result.tables, result.summary["tests"]
    chart = _chart(
        "comparison", BANDS, "side_by_side", tables["profiles"], tables["campaign"], tests
    )
    yield Section("Side by side", [chart])


KINDS: dict[
    str, tuple[str, Callable[[TabularResult], Lead], Callable[[TabularResult], Iterator[Section]]]
] = {
    "events": ("An event process", _events_lead, _events),
    "life-cycle": ("A project's life cycle", _life_cycle_lead, _life_cycle),
    "debugging": ("Explicit debugging", _debugging_lead, _debugging),
    "testing": ("An application under test", _testing_lead, _testing),
    "operation": ("An application in operation", _operation_lead, _operation),
    "comparison": ("A program and its rate-based counterpart", _comparison_lead, _comparison),
}
