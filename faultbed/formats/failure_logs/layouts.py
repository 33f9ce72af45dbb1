"""One way to read a table."""

import shlex
from dataclasses import dataclass

from faultbed.formats.failure_logs.options import Form, Marks
from faultbed.formats.failure_logs.survey import Column
from faultbed.support.errors import InputError

COUNTED: tuple[Form, ...] = ("counts", "cumulative", "intervals")
WAYS = "Pass --as times, gaps, counts, cumulative or dates, and --column if there are several."
_MEANINGS = {
    "times": "failure times",
    "gaps": "times between failures",
    "counts": "each interval's own count",
    "intervals": "each interval's own count",
    "cumulative": "running totals",
    "dates": "the date of each failure",
}


class NotFailureDataError(InputError):
    """Nothing in the table looks like failure data, as opposed to failure data with a mistake."""


class OutOfOrderError(InputError):
    """The rows do not follow on from each other, as when a table holds several histories."""


@dataclass(frozen=True)
class LogLayout:
    """The `column` that holds the failures, and their `form`."""

    form: Form
    column: Column
    twin: Column | None = None
    """It holds the same failures in another form, and must agree."""
    clock: Column | None = None
    """For counts: when each was taken or, with the form "intervals", how long it took."""
    marks: Marks | None = None

    @property
    def meaning(self) -> str:
        return f"{self.column.label} holds {_MEANINGS[self.form]}"

    def flags(self, beside: "LogLayout | None" = None) -> str:
        """What asks for this layout, and not for the one `beside` it."""
        same_column = beside is None or beside.column is self.column
        if same_column:
            return f"--as {self.form}"
        named = flag("--column", self.column)
        return named if beside and beside.form == self.form else f"--as {self.form} {named}"


def flag(name: str, column: Column, value: str = "") -> str:
    """As it would be typed in a shell.

    A column goes by its number where an earlier one has the same name.
    """
    names = column.table.names
    is_first = bool(names) and names.index(names[column.place]) == column.place
    text = column.table.name(column.place) if is_first else str(column.place + 1)
    return f"{name} {shlex.quote(text + value)}"
