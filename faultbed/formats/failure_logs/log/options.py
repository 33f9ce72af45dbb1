"""The options that settle how a table is read. Times among them are on the table's own clock."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, TypedDict, get_args, get_origin

from faultbed.analysis.data import ROUNDING, FailureData
from faultbed.formats.tables import dates
from faultbed.formats.tables.cells import Decimal, parse_number
from faultbed.formats.tables.dates import DAY, DateOrder, date_orders, parse_date
from faultbed.formats.tables.table import Table
from faultbed.formats.tables.zones import find_zone
from faultbed.support.errors import InputError, suggest

Form = Literal["times", "gaps", "counts", "cumulative", "intervals", "dates"]
Marks = Literal["end", "start", "unit"]
"""What the time beside a count marks: its interval's end or start, or one day or week alone."""
Clock = Literal["shared", "separate"]
Moment = float | str | dt.date

NONE = "none"
"""In place of a column's name, it says that there is no such column."""
Bound = Literal["start", "end", "until"]
LONGEST_DAYS = 40_000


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
    key: str | int | None
    all_rows: bool
    effort: str | int | None
    covariates: Sequence[str | int] | str | None


_FLAGS = {"form": "as", "zones": "zone", "covariates": "covariate"}


def check_options(options: Options) -> None:
    for name, value in options.items():
        if name not in Options.__annotations__:
            raise InputError(f"{name}: unknown option. {suggest(name, Options.__annotations__)}")
        kind = next(iter(get_args(Options.__annotations__[name])), None)
        if get_origin(kind) is Literal and value not in (None, *get_args(kind)):
            raise InputError(f"{flag_of(name)} {value}: {suggest(str(value), get_args(kind))}")
    for name, meaning in (options.get("zones") or {}).items():
        if not find_zone(meaning, {}):
            expected = f"an offset or a region, as in {name}=+08:00 or {name}=Asia/Shanghai"
            raise InputError(f"--zone {name}={meaning}: expected {expected}.")


def flag_of(option: str) -> str:
    return "--" + _FLAGS.get(option, option.replace("_", "-"))


def effort_option(options: Options) -> str | int | None:
    return None if options.get("effort") == NONE else options.get("effort")


def number_option(options: Options, name: Bound) -> float | None:
    value = options.get(name)
    try:
        return None if value is None else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError(f"--{name} {value}: expected a number in the data's unit.") from None


def date_option(
    table: Table, options: Options, name: Bound, origin: dt.datetime | None
) -> dt.datetime | None:
    """Return a bound as a date. A bare date as an end takes in its day. A number counts days."""
    value = options.get(name)
    if value is None:
        return None
    number = parse_number(value, "point")
    if origin and number is not None and abs(number) < LONGEST_DAYS:
        return origin + number * DAY
    orders = date_orders(value)
    moment = parse_date(value, min(orders) if orders and len(orders) == 1 else table.date_order)
    moment = moment or dates.compact_date(number or 0)
    if not moment or (orders and len(orders) > 1 and not table.date_order):
        raise InputError(f"--{name} {value}: expected a date such as 2024-03-01.")
    is_whole_day = name != "start" and ":" not in str(value) and moment.time() == dt.time()
    return dates.in_utc(moment) + (DAY if is_whole_day else dt.timedelta())


def apply_until(table: Table, data: FailureData, options: Options) -> FailureData:
    """Hold out what follows `--until`, which may also be a share of the length, such as 70%."""
    until = options.get("until")
    if until is None:
        return data
    share = parse_number(until.removesuffix("%"), "point") if isinstance(until, str) else None
    if share is not None and str(until).endswith("%"):
        time = share / 100 * data.end
    elif isinstance(data.origin, dt.datetime):
        moment = date_option(table, options, "until", data.origin) or data.origin
        time = (moment - data.origin) / DAY
    else:
        time = (number_option(options, "until") or 0) - data.origin
    try:
        return data.hold_out(time)
    except InputError:
        raise InputError(
            f"--until {until}: it must leave some data on each side. Time runs for {data.end:.10g} "
            f"from {data.origin}."
        ) from None


def apply_end(data: FailureData, origin: float, options: Options) -> FailureData:
    """Extend the data to `--end`, on a clock of numbers that starts at `origin`."""
    end = number_option(options, "end")
    if end is not None and not (end - origin) * (1 + ROUNDING) >= data.end:
        raise InputError(
            f"--end {end:.10g} is before the end of the data, {data.end + origin:.10g}. "
            "To fit only the early part, pass --until."
        )
    return replace(data.until(None if end is None else end - origin), origin=origin)
