"""Looks up time zones that are given by name."""

import datetime as dt
import re
from collections.abc import Collection, Mapping

from dateutil import tz

# Hours ahead of UTC. Where a name has several meanings, this is the commonest.
_OFFSETS = {
    "UTC": 0, "GMT": 0, "UT": 0, "Z": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2,
    "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "TRT": 3, "WAT": 1, "CAT": 2, "SAST": 2,
    "EAT": 3, "IDT": 3, "GST": 4, "PKT": 5, "IST": 5.5, "NPT": 5.75, "ICT": 7, "WIB": 7, "SGT": 8,
    "HKT": 8, "MYT": 8, "PHT": 8, "AWST": 8, "JST": 9, "KST": 9, "ACST": 9.5, "ACDT": 10.5,
    "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "HST": -10, "AKST": -9, "AKDT": -8, "PST": -8,
    "PDT": -7, "MST": -7, "MDT": -6, "CST": -6, "CDT": -5, "EST": -5, "EDT": -4, "AST": -4,
    "ADT": -3, "NST": -3.5, "NDT": -2.5, "BRT": -3, "ART": -3,
}  # fmt: skip
_US_CITIES = {"PT": "Los_Angeles", "MT": "Denver", "CT": "Chicago", "ET": "New_York"}
# The meaning that is taken, another, and the names beside which the first is certain.
_AMBIGUOUS = {
    "CST": ("North America", "China", {"CDT", "EST", "EDT", "MST", "MDT", "PST", "PDT"}),
    "AST": ("Atlantic Canada", "Arabia", {"ADT"}),
    "IST": ("India", "Ireland or Israel", set()),
    "BST": ("Britain", "Bangladesh", {"GMT", "CET", "CEST"}),
}
_NAME = r"[A-Z][A-Za-z]+(?:/[A-Za-z_-]+){1,2}|(?![AP]M\b)[A-Z]{2,5}"
# A zone follows the time of day. Unix's `date` puts the year after it.
_AFTER_THE_TIME = re.compile(
    rf"(?P<before>.*\d:\d\d(?:[.,]\d+)?(?: ?[AaPp][Mm])?) ?[(\[]?(?P<zone>{_NAME})[)\]]?"
    r"(?P<year> \d{4})?"
)
_NAME_AFTER_OFFSET = re.compile(
    r"(?<=[-+:]\d\d)(\d\d)? ?([(\[][A-Za-z][^()\[\]]*[)\]]|[A-Z]{3,5})$"
)
_OFFSET = re.compile(r"(?:UTC|GMT)?([-+])(\d\d?):?(\d\d)?")
_HAS_OFFSET = re.compile(r"\d:\d\d.*[-+]\d\d")


def split_zone(text: str) -> tuple[str, str | None]:
    """Split a zone's name off a date. An offset stays in the date, and overrides a name.

    >>> split_zone("Fri Mar 1 09:00:00 PST 2024"), split_zone("2024-03-01T09:00+01:00[CET]")
    (('Fri Mar 1 09:00:00 2024', 'PST'), ('2024-03-01T09:00+01:00', None))
    """
    text = " ".join(text.split())  # Browsers put spaces of other kinds around AM and PM.
    if _HAS_OFFSET.search(text):
        return _NAME_AFTER_OFFSET.sub(r"\1", text), None
    if match := _AFTER_THE_TIME.fullmatch(text):
        return match["before"] + (match["year"] or ""), match["zone"]
    return text, None


def find_zone(name: str, given: Mapping[str, str]) -> dt.tzinfo | None:
    """Look up an abbreviation, an offset or a region. `given` has the user's own meanings."""
    name = given.get(name, name)
    if offset := _OFFSET.fullmatch(name):
        ahead = dt.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        valid = ahead < dt.timedelta(days=1)
        return dt.timezone(ahead if offset[1] == "+" else -ahead) if valid else None
    if name in _OFFSETS:
        return dt.timezone(dt.timedelta(hours=_OFFSETS[name]))
    region = f"America/{_US_CITIES[name]}" if name in _US_CITIES else name
    return tz.gettz(region) if "/" in region and re.fullmatch(_NAME, region) else None


def zone_warnings(names: Collection[str], given: Mapping[str, str]) -> list[str]:
    return [
        f"{name} was taken as the time zone of {taken}, but is also that of {other}. "
        f"Settle it with --zone, as in --zone {name}=+08:00."
        for name, (taken, other, neighbours) in _AMBIGUOUS.items()
        if name in names and name not in given and neighbours.isdisjoint(names)
    ]
