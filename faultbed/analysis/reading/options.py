"""What the user can say to settle how a table is read."""

import datetime as dt
from typing import Literal, TypedDict, get_args

from faultbed.errors import InputError, suggest
from faultbed.tables.cells import Decimal
from faultbed.tables.dates import DateOrder

Form = Literal["times", "gaps", "counts", "cumulative", "intervals", "dates"]


class Options(TypedDict, total=False):
    """Each is the flag of the same name, but for `form`, which is `--as`."""

    form: Form | None
    column: str | int | None
    time_column: str | int | None
    start: float | str | dt.date | None
    end: float | str | dt.date | None
    decimal: Decimal | None
    date_order: DateOrder | None


def check_options(options: Options) -> None:
    choices = {"form": Form, "decimal": Decimal, "date_order": DateOrder}
    for name, value in options.items():
        if name not in Options.__annotations__:
            raise InputError(f"{name}: unknown option. {suggest(name, Options.__annotations__)}")
        if value is not None and name in choices and value not in get_args(choices[name]):
            flag = "as" if name == "form" else name.replace("_", "-")
            raise InputError(f"--{flag} {value}: {suggest(str(value), get_args(choices[name]))}")


def number_option(options: Options, name: Literal["start", "end"]) -> float | None:
    value = options.get(name)
    try:
        return None if value is None else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError(
            f"--{name} {value}: expected a number, in the data's unit of time."
        ) from None
