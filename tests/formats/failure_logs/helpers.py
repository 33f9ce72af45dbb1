"""One history as counts and another as times, and ways to write them down."""

import datetime as dt
import re
import shlex

COUNTS = [14, 11, 12, 7, 5, 6, 2, 1]
TOTALS = [14, 25, 37, 44, 49, 55, 57, 58]
GAPS = [4, 9, 6, 21, 14, 38, 55, 47]
TIMES = [4, 13, 19, 40, 54, 92, 147, 194]
ROWS = list(range(1, 9))
MONDAYS = [dt.date(2024, 3, 4) + dt.timedelta(weeks=week) for week in range(8)]
SEVERITIES = [1, 2, 1, 3, 2, 2, 1, 3]


def table(header, *columns, separator=","):
    rows = [separator.join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *rows] if header else rows) + "\n"


def outline(data):
    return data.failures, round(data.end, 3)


def first_advice(message):
    """The options for the first run of flags that follows "Pass" in a message."""
    advice = re.search(r"[Pp]ass ((--[\w-]+( (?!if |to |or |for )('[^']*'|[^\s']+))? ?)+)", message)
    options = {}
    for flag, *value in (shlex.split(part) for part in advice[1].split("--")[1:]):
        name = {"as": "form"}.get(flag, flag.replace("-", "_"))
        value = value[0].rstrip(".,") if value else True
        options[name] = [*options.get(name, ()), value] if name == "where" else value
    return options
