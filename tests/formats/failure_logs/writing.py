"""Writes a history in each layout that can be read, and in each way of saving a table."""

import csv
import datetime as dt
import io
import json
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import openpyxl
import pandas as pd

from faultbed import FailureData
from tests.formats.failure_logs.languages import LANGUAGES, export

MONDAY = dt.datetime(2023, 12, 4)
SERIAL_ZERO = dt.datetime(1899, 12, 30)
ZONES = {"UTC": 0, "PST": -8, "CET": 1, "JST": 9, "EDT": -4}
WEEK_DAYS = 7


class History(NamedTuple):
    """Testing in whole hours. It is told either by its gaps or by its counts for each week."""

    gaps: list[int]
    quiet_end: int
    counts: list[int]
    hours: list[int]

    @property
    def times(self):
        return list(accumulate(self.gaps))

    @property
    def moments(self):
        """Half past the hour, so that none is a bare date. The first is on the Monday."""
        return [MONDAY + dt.timedelta(hours=time - self.gaps[0] + 0.5) for time in self.times]

    @property
    def mondays(self):
        return [MONDAY.date() + dt.timedelta(weeks=week) for week in range(len(self.counts))]


class Written(NamedTuple):
    columns: dict[str, list]
    meant: FailureData
    unit_line: str = ""
    """CASRE's files have this in place of a header."""
    code_page: str = "cp1252"


def numbered(values):
    return list(range(1, len(values) + 1))


def severities(values):
    return [1 + (3 * value + row) % 4 for row, value in enumerate(values)]


def timed(history, columns, scale=1, unit_line=""):
    return Written(columns, FailureData.from_times([t * scale for t in history.times]), unit_line)


def ended(history, name, failed, stopped):
    end = history.times[-1] + history.quiet_end
    columns = {"Time": [*history.times, end], name: [failed] * len(history.gaps) + [stopped]}
    return Written(columns, FailureData.from_times(history.times, end=end))


def weekly(history, columns, length=1):
    return Written(
        columns,
        FailureData.from_counts(history.counts, [length * w for w in numbered(history.counts)]),
    )


def hourly(history, columns, unit_line=""):
    ends = list(accumulate(history.hours))
    return Written(columns, FailureData.from_counts(history.counts, ends), unit_line)


def dated(history, spell):
    mondays = [spell(monday) for monday in history.mondays]
    return weekly(history, {"Date": mondays, "Failures": history.counts}, WEEK_DAYS)


def tracker(history, spell):
    moments = history.moments
    columns = {
        "Key": [f"APP-{100 + 3 * row}" for row in numbered(moments)],
        "Summary": [f'It says "no", on page {row}' for row in numbered(moments)],
        "Created": [spell(row, moment) for row, moment in enumerate(moments)],
        "Updated": ["2031-05-06 07:08"] * len(moments),
    }
    days = [(moment - MONDAY) / dt.timedelta(days=1) for moment in moments]
    return Written(columns, FailureData.from_times(days))


def foreign_tracker(history, language):
    moments = history.moments
    columns = export(language, moments, [language.bug] * len(moments), dt.timedelta(days=40))
    return tracker(history, lambda *_: "")._replace(columns=columns, code_page=language.code_page)


def in_a_named_zone(row, moment):
    name, offset = list(ZONES.items())[row % len(ZONES)]
    return f"{moment + dt.timedelta(hours=offset):%Y-%m-%d %H:%M} {name}"


def serial(moment):
    return (moment - SERIAL_ZERO) / dt.timedelta(days=1)


def casre_counts(history):
    counts, hours = history.counts, history.hours
    columns = {"a": numbered(counts), "b": counts, "c": hours, "d": [1] * len(counts)}
    return hourly(history, columns, "Hours")


def casre_severities(history):
    rows = [
        (week, count, hours, severity)
        for week, (total, hours) in enumerate(zip(history.counts, history.hours, strict=True), 1)
        for severity, count in ((1, total // 3), (2, total - total // 3))
    ]
    return hourly(history, dict(zip("abcd", zip(*rows, strict=True), strict=True)), "Hours")


LAYOUTS = {
    "times": lambda h: timed(h, {"Failure time": h.times}),
    "gaps": lambda h: timed(h, {"Time between failures": h.gaps}),
    "fractions": lambda h: timed(h, {"No": numbered(h.gaps), "TBF": [g / 4 for g in h.gaps]}, 0.25),
    "SFRAT times": lambda h: timed(h, {"FN": numbered(h.gaps), "IF": h.gaps, "FT": h.times}),
    "CASRE gaps": lambda h: timed(
        h, {"a": numbered(h.gaps), "b": h.gaps, "c": severities(h.gaps)}, unit_line="Hours"
    ),
    "stopwatch": lambda h: timed(h, {"Failure time": [f"{t}:00:00" for t in h.times]}, 3600),
    "durations": lambda h: timed(h, {"Gap": [f"{g // 24}d {g % 24}h" for g in h.gaps]}, 3600),
    "end row": lambda h: ended(h, "Event", "failure", "end of test"),
    "censored": lambda h: ended(h, "Censored", 0, 1),
    "counts": lambda h: weekly(h, {"Week": numbered(h.counts), "Failures": h.counts}),
    "detected": lambda h: weekly(
        h, {"Week": numbered(h.counts), "Detected": h.counts, "Corrected": [0, *h.counts[:-1]]}
    ),
    "totals": lambda h: weekly(
        h, {"Week": numbered(h.counts), "Cumulative failures": list(accumulate(h.counts))}
    ),
    "totals named as counts": lambda h: weekly(
        h, {"Week": numbered(h.counts), "Failures": list(accumulate(h.counts))}
    ),
    "SFRAT counts": lambda h: hourly(
        h, {"T": list(accumulate(h.hours)), "FC": h.counts, "CFC": list(accumulate(h.counts))}
    ),
    "lengths": lambda h: hourly(h, {"Interval length": h.hours, "Failures": h.counts}),
    "pysrat": lambda h: hourly(
        h, {"time": h.hours, "fault": h.counts, "indicator": [0] * len(h.counts)}
    ),
    "CASRE counts": casre_counts,
    "CASRE severities": casre_severities,
    "dated counts": lambda h: dated(h, str),
    "compact dates": lambda h: dated(h, lambda day: int(f"{day:%Y%m%d}")),
    "worded dates": lambda h: dated(h, lambda day: f"{day:%d %b %Y}"),
    "European dates": lambda h: dated(h, lambda day: f"{day:%d.%m.%Y}"),
    "American dates": lambda h: dated(h, lambda day: f"{day:%m/%d/%Y}"),
    "serial dates": lambda h: dated(h, lambda day: (day - SERIAL_ZERO.date()).days),
    "tracker": lambda h: tracker(h, lambda _, moment: f"{moment:%Y-%m-%dT%H:%M:%SZ}"),
    "Jira's dates": lambda h: tracker(h, lambda _, moment: f"{moment:%d/%b/%y %I:%M %p}"),
    "named zones": lambda h: tracker(h, in_a_named_zone),
    "serial times": lambda h: tracker(h, lambda _, moment: serial(moment)),
    **{name: partial(foreign_tracker, language=each) for name, each in LANGUAGES.items()},
}

NAMINGS = {
    "as it is": str,
    "upper case": str.upper,
    "snake case": lambda name: name.lower().replace(" ", "_"),
    "run together": lambda name: name.title().replace(" ", "") if " " in name else name,
}
PROSE = ["Data set 3: a switching system", "It was tested for 12 weeks in 1994.", ""]


class Spelling(NamedTuple):
    naming: str = "as it is"
    mirrored: bool = False
    prose: bool = False
    encoding: str = "utf-8"
    newline: str = "\n"


def named_columns(written, spelling):
    columns = [
        (NAMINGS[spelling.naming](name), list(values)) for name, values in written.columns.items()
    ]
    return dict(reversed(columns) if spelling.mirrored and not written.unit_line else columns)


def rows_of(written, spelling):
    columns = named_columns(written, spelling)
    body = [list(row) for row in zip(*columns.values(), strict=True)]
    if written.unit_line:
        return [[written.unit_line], *body]
    return [*([line] for line in PROSE if spelling.prose), list(columns), *body]


def saved_text(lines, spelling):
    return "".join(line + spelling.newline for line in lines).encode(spelling.encoding)


def separated(separator, decimal="."):
    def write(written, spelling):
        rows = [
            [str(cell).replace(".", decimal) if isinstance(cell, float) else cell for cell in row]
            for row in rows_of(written, spelling)
        ]
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows(
            row if any(map(str, row)) else [] for row in rows
        )
        return saved_text(text.getvalue().splitlines(), spelling)

    return write


def aligned(written, spelling):
    rows = rows_of(written, spelling)
    width = 2 + max(len(str(cell)) for row in rows if row[0] not in PROSE for cell in row)
    return saved_text(["".join(str(cell).ljust(width) for cell in row) for row in rows], spelling)


def workbook(written, spelling):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows_of(written, spelling):
        book.active.append(row)
    book.save(content)
    return content.getvalue()


def parquet(written, spelling):
    return pd.DataFrame(named_columns(written, spelling)).to_parquet()


def records(written, spelling):
    columns = named_columns(written, spelling)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def json_list(written, spelling):
    return saved_text(json.dumps(records(written, spelling), indent=1).splitlines(), spelling)


def json_lines(written, spelling):
    return saved_text(map(json.dumps, records(written, spelling)), spelling)


FILES = {
    "commas.csv": separated(","),
    "semicolons.csv": separated(";", decimal=","),
    "tabs.tsv": separated("\t"),
    "aligned.dat": aligned,
    "book.xlsx": workbook,
    "table.parquet": parquet,
    "list.json": json_list,
    "lines.jsonl": json_lines,
}
ALWAYS_NAME_COLUMNS = ("table.parquet", "list.json", "lines.jsonl")


def files_for(layout):
    has_header = not layout.startswith("CASRE")
    return [name for name in FILES if has_header or name not in ALWAYS_NAME_COLUMNS]
