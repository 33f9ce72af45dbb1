"""A failure log's columns, and what each holds, going by its name and its values together."""

import contextlib
import enum
import itertools
import re
import shlex
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from faultbed.formats.failure_logs.log import keywords
from faultbed.formats.failure_logs.log.names import Name, Role
from faultbed.formats.failure_logs.log.options import Options
from faultbed.formats.tables.cells import is_amount, is_number, parse_number, text_of
from faultbed.formats.tables.date_columns import is_compact_date, read_dates, time_of_day_column
from faultbed.formats.tables.dates import is_date, serial_kind
from faultbed.formats.tables.table import Table
from faultbed.support.arrays import Flags, Floats
from faultbed.support.errors import InputError

# Fewer rows than this show a pattern by chance too often for it to be evidence.
PATTERN_ROWS = 4
# Gaps and counts fall at about every other step, and a running total with a typo far less often.
OFTEN, OFTEN_AT_LEAST = 0.2, 2
FEW_VALUES = 16
_YES_NO_NAMES = ("failed", "crashed", "observed", "end")


class Holds(enum.Enum):
    AMOUNTS = enum.auto()
    DATES = enum.auto()
    TEXT = enum.auto()
    NOTHING = enum.auto()


@dataclass(frozen=True, eq=False)
class Column:
    """A column of a table. Its tests of the values are all false if some cell is no number."""

    table: Table
    place: int

    @cached_property
    def name(self) -> Name:
        return Name(self.table.names[self.place] if self.table.names else "")

    @property
    def label(self) -> str:
        return self.table.label(self.place)

    def flag(self, option: str, value: str = "") -> str:
        """Return the option that names this column, as it would be typed in a shell."""
        names = self.table.names
        # It goes by its number where an earlier column has the same name.
        is_first = bool(names) and names.index(names[self.place]) == self.place
        text = self.table.name(self.place) if is_first else str(self.place + 1)
        return f"{option} {shlex.quote(text + value)}"

    @cached_property
    def texts(self) -> list[str]:
        return self.table.texts(self.place)

    @cached_property
    def holds(self) -> Holds:
        table = self.table
        if not table.sample(self.place):
            return Holds.NOTHING
        if table.mostly(self.place, is_date) or self._numbers_are_dates():
            return Holds.DATES
        return Holds.AMOUNTS if table.mostly(self.place, is_amount) else Holds.TEXT

    def _numbers_are_dates(self) -> bool:
        """Accept 20231204 as a date under most names, but 45264 only under a date's name."""
        name, cells = self.name, self.table.sample(self.place)
        dated = name.role is Role.DATES or (
            name.has(keywords.FOUND, keywords.CHANGED, keywords.FIXED) and not name.names_failures
        )
        if not self.table.mostly(self.place, is_number):
            return False
        if dated or name.role is Role.PERIOD:
            parsed = (parse_number(cell, "point") or parse_number(cell, "comma") for cell in cells)
            numbers = [number for number in parsed if number]
            if numbers and serial_kind(min(numbers), max(numbers)):
                return dated or not name.says("hour", "interval", "period", "iteration")
            return self.table.mostly(self.place, is_compact_date)
        may_be_dates = name.role in (None, Role.TIMES, Role.AMOUNT) and len(cells) > 1
        return may_be_dates and all(map(is_compact_date, cells))

    @cached_property
    def role(self) -> Role | None:
        """The role that its name gives, unless its values show another meaning of that name."""
        name, role = self.name, self.name.role
        if self._flags_failures():
            return Role.INDICATOR
        if role is Role.INDICATOR and self.numbers_rows:
            return Role.INDEX
        if role is Role.INDEX and set(name.words) <= keywords.COUNT and self.values is not None:
            # A bare "Number" may be each row's number, or its number of failures.
            return role if np.all(abs(self.steps) == 1) else None
        if role is Role.COUNTS and len(name.words) == 1 and name.has(keywords.FAILURE - {"fault"}):
            # "Bug" may head the bug's number, its description, or a count.
            return Role.INDEX if self.always_rises or self.holds is Holds.TEXT else None
        if role is Role.COUNTS and name.has(keywords.DISTINCT) and self.never_falls:
            return Role.CUMULATIVE  # As a fuzzer's unique crashes are.
        return role

    def _flags_failures(self) -> bool:
        """Return whether it says yes or no, under a name such as "Failed" or "End"."""
        name = self.name
        asks = name.has(keywords.FAILURE, keywords.INDICATOR) or name.says(*_YES_NO_NAMES)
        if not asks or name.has(keywords.COUNT, keywords.FAILURES - set(_YES_NO_NAMES)):
            return False
        sample = {text_of(cell).lower() for cell in self.table.sample(self.place)}
        if not sample or not sample <= keywords.YES | keywords.NO:
            return False
        if not sample <= {"0", "1"} or name.words in (["failure"], ["end"]):
            return True
        # Counts can be 0 or 1 too, but are seldom 1 every time. pysrat's are called "fault".
        is_pysrat = [other.lower() for other in self.table.names[:2]] == ["time", "fault"]
        return len(self.texts) >= PATTERN_ROWS and set(self.texts[:-1]) == {"1"} and not is_pysrat

    @cached_property
    def values(self) -> Floats | None:
        try:
            return self.table.draft().numbers(self.place) if self.holds is Holds.AMOUNTS else None
        except InputError:
            return None

    @cached_property
    def could_count(self) -> bool:
        return self.values is not None and bool(np.all((self.values >= 0) & (self.values % 1 == 0)))

    @property
    def is_binary(self) -> bool:
        return self.values is not None and bool(np.isin(self.values, (0, 1)).all())

    @cached_property
    def numbers_rows(self) -> bool:
        """Whether it reads 1, 2, 3 ..."""
        enough = len(self.table.rows) >= PATTERN_ROWS or not self.table.names
        if not enough or self.values is None:
            return False
        return np.array_equal(self.values, np.arange(1, len(self.values) + 1))

    @property
    def never_falls(self) -> bool:
        return self.values is not None and bool(np.all(self.steps >= 0))

    @property
    def always_rises(self) -> bool:
        return self.values is not None and bool(np.all(self.steps > 0))

    @property
    def falls_often(self) -> bool:
        falls = 0 if self.values is None else int(np.sum(self.steps < 0))
        return falls >= max(OFTEN_AT_LEAST, OFTEN * (len(self.table.rows) - 1))

    @cached_property
    def distinct(self) -> list[str]:
        """Its texts, in the order in which they first come, without the blank."""
        return [text for text in dict.fromkeys(self.texts) if text]

    @property
    def has_few_values(self) -> bool:
        """Whether it holds a few words that come again and again, as a type or a status does."""
        most = min(FEW_VALUES, len(self.table.rows) - 2)
        return self.holds is Holds.TEXT and len(self.distinct) <= most

    @cached_property
    def labels(self) -> dict[str, str]:
        """The labels in its cells, each with its bare words, such as "bug" for "kind/Bug"."""
        labels = (label for text in self.distinct for label in _labels_in(text))
        return {label: keywords.phrase_of(re.split(r"[:/]", label)[-1]) for label in labels}

    def rows_with(self, labels: Collection[str]) -> Flags:
        texts = {text for text in self.distinct if not set(_labels_in(text)).isdisjoint(labels)}
        return np.array([text in texts for text in self.texts])

    @property
    def is_mixed(self) -> bool:
        """Whether some value comes back after another."""
        return len(list(itertools.groupby(self.texts))) > len(set(self.texts))

    @property
    def carried_over(self) -> float:
        """The value just before these rows, if they are a block of a column that never falls."""
        whole, rows = self.table.whole, self.table.rows
        if not whole or not rows:
            return 0
        every, first = Column(whole, self.place), whole.rows.index(rows[0])
        is_block = whole.rows[first : first + len(rows)] == rows
        if every.values is None or not (first and is_block and every.never_falls):
            return 0
        return float(every.values[first - 1])

    @cached_property
    def moments(self) -> NDArray[np.datetime64]:
        """Its dates, with NaT for an empty cell. They are all NaT if any is invalid."""
        filled = [row for row, text in enumerate(self.texts) if text]
        moments = np.full(len(self.texts), "NaT", "datetime64[s]")
        with contextlib.suppress(InputError):
            moments[filled] = read_dates(self.table.part(filled), self.place)
        return moments

    @cached_property
    def has_times_of_day(self) -> bool:
        return self.holds is Holds.DATES and any(self.moments > self.moments.astype("M8[D]"))

    @cached_property
    def steps(self) -> Floats:
        """The change from each row to the next, in days for dates. Empty if a cell is invalid."""
        if self.holds is not Holds.DATES:
            return np.diff([] if self.values is None else self.values)
        days = np.diff(self.moments) / np.timedelta64(1, "D")
        return days[:0] if np.isnan(days).any() else days

    def adds_up_to(self, totals: "Column") -> bool:
        if self.values is None or totals.values is None or len(self.values) < 2:
            return False
        return self is not totals and not mismatches(self.values, totals.values).size


def _labels_in(text: str) -> list[str]:
    return [part.strip() for part in re.split(r"[,;|]", text) if part.strip()]


def mismatches(steps: Floats, totals: Floats) -> NDArray[np.intp]:
    """Return the rows where the totals are not the steps' running sum, allowing for rounding."""
    digits = [_decimals(steps), _decimals(totals)]
    slack = 1.5 * 10.0 ** -min(digits) if max(digits) else 0
    return np.flatnonzero(abs(np.diff(totals, prepend=0) - steps) > slack + 1e-9 * abs(totals))


def _decimals(values: Floats, most: int = 9) -> int:
    exact = (n for n in range(most) if np.allclose(values, values.round(n), 0, 10.0 ** -(most + 1)))
    return next(exact, most)


@dataclass(frozen=True, eq=False)
class FailureLog:
    """A table with its columns, and the user's options for reading it."""

    table: Table
    options: Options
    columns: list[Column]
    chosen: Flags
    """The rows whose failures count. The others only mark the passing of time."""
    set_aside: frozenset[int] = frozenset()
    """The places of the columns that flags gave another use, such as to choose rows by."""

    @classmethod
    def of(cls, table: Table, options: Options) -> Self:
        columns = [Column(table, place) for place in range(table.width)]
        return cls(table, options, columns, np.ones(len(table.rows), np.bool_))

    def draft(self) -> Self:
        return replace(self, table=self.table.draft())

    def part(self, rows: list[int]) -> Self:
        part = self.of(self.table.part(rows), self.options)
        return replace(part, chosen=self.chosen[rows], set_aside=self.set_aside)

    def find(self, name: str | int, flag: str) -> Column:
        return self.columns[self.table.find(name, flag)]

    def only(self, columns: list[Column], could: str, option: str, other_way: str = "") -> Column:
        """Return the one column, or else ask the user to choose among them with the option."""
        if len(columns) > 1:
            labels = " and ".join(column.label for column in columns)
            flags = " or ".join(column.flag(option) for column in columns)
            raise InputError(f"{labels} could each {could}.\nPass {flags}{other_way}.")
        return columns[0]

    @cached_property
    def dates(self) -> list[Column]:
        return [column for column in self.columns if column.holds is Holds.DATES]

    @cached_property
    def amounts(self) -> list[Column]:
        """The columns of numbers, but for a time of day beside a date."""
        aside = {time_of_day_column(self.table, c.place) for c in self.dates} | self.set_aside
        return [c for c in self.columns if c.holds is Holds.AMOUNTS and c.place not in aside]

    @property
    def has_indicator(self) -> bool:
        """Beside counts, that is the mark of pysrat's layout."""
        return any(column.role is Role.INDICATOR for column in self.columns)

    def named(self, *roles: Role | None) -> list[Column]:
        """Return the columns of numbers with these roles, but only those with the plainest names.

        So FT displaces both FT (ms) and Response time.
        """
        found = [column for column in self.amounts if column.role in roles]

        def name_noise(column: Column) -> tuple[bool, ...]:
            name = column.name
            return name.unknown_words > 0, name.has_brackets, not name.has(keywords.DISTINCT)

        plainest = min(map(name_noise, found), default=None)
        return [column for column in found if name_noise(column) == plainest]
