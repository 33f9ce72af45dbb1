"""The options that settle how a table is read."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict, get_args

from faultbed.formats.tables.cells import Decimal
from faultbed.formats.tables.dates import DateOrder
from faultbed.formats.tables.zones import find_zone
from faultbed.support.errors import InputError, suggest

Form = Literal["times", "gaps", "counts", "cumulative", "intervals", "dates"]
Marks = Literal["end", "start", "unit"]
"""What the time beside a count marks: its interval's end or start, or one day or week alone."""
Clock = Literal["shared", "separate"]
Moment = float | str | dt.date

NONE = "none"
"""In place of a column's name, it says that there is no such column."""


class Options(TypedDict, total=False):
    """The flags of the same names, except for `form` (`--as`), `zones` and `covariates`."""

    form: Form | None
    column: str | int | None
    time_column: str | int | None
    marks: Marks | None
    indicator: str | int | None
    start: Moment | None
    end: Moment | None
    until: Moment | None
    decimal: Decimal | None
    date_order: DateOrder | None
    zones: Mapping[str, str] | None
    where: Mapping[str, object] | Sequence[str] | str | None
    clock: Clock | None
    all_rows: bool
    effort: str | int | None
    covariates: Sequence[str | int] | str | None


_CHOICES = {
    "form": Form,
    "marks": Marks,
    "clock": Clock,
    "decimal": Decimal,
    "date_order": DateOrder,
}


def check_options(options: Options) -> None:
    for name, value in options.items():
        if name not in Options.__annotations__:
            raise InputError(f"{name}: unknown option. {suggest(name, Options.__annotations__)}")
        if value is not None and name in _CHOICES and value not in get_args(_CHOICES[name]):
            flag = "as" if name == "form" else name.replace("_", "-")
            raise InputError(f"--{flag} {value}: {suggest(str(value), get_args(_CHOICES[name]))}")
    for name, meaning in (options.get("zones") or {}).items():
        if not find_zone(meaning, {}):
            raise InputError(
                f"--zone {name}={meaning}: expected an offset or a region, as in {name}=+08:00 or "
                f"{name}=Asia/Shanghai."
            )


def effort_option(options: Options) -> str | int | None:
    return None if options.get("effort") == NONE else options.get("effort")
