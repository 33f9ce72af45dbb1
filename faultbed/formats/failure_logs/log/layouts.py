"""A layout, which is one way to read a table, and the errors of a table that fits none."""

from dataclasses import dataclass

from faultbed.formats.failure_logs.log.columns import Column
from faultbed.formats.failure_logs.log.options import Form, Marks
from faultbed.support.errors import InputError

COUNTED: tuple[Form, ...] = ("counts", "cumulative", "intervals")
FORM_ADVICE = (
    "Pass --as times, gaps, counts, cumulative or dates, and --column if there are several."
)
# The support of a layout with a row for each failure, which is the one to beat.
ROW_PER_FAILURE = 6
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
    support: int = ROW_PER_FAILURE
    """How strongly the table's names and values speak for it."""
    because: str = ""
    """The evidence for it, as a clause."""
    warning: str = ""
    """The user gets this whenever it is chosen, even if it has no rival."""

    @property
    def guessed(self) -> bool:
        """Whether the table might hold something other than failures."""
        if self.column.table.width == 1 or self.form == "dates":
            return False
        return self.column.name.unknown_words > 0 if self.column.role else self.form in COUNTED

    @property
    def meaning(self) -> str:
        return f"{self.column.label} holds {_MEANINGS[self.form]}"


def flags_for(layouts: list[LogLayout]) -> str:
    """Return the flags that ask for each of several layouts, with only what tells them apart."""
    if len({layout.column for layout in layouts}) == 1:
        return " or ".join(f"--as {layout.form}" for layout in layouts)
    if len({layout.form for layout in layouts}) == 1:
        return " or ".join(layout.column.flag("--column") for layout in layouts)
    return " or ".join(f"--as {each.form} {each.column.flag('--column')}" for each in layouts)
