"""What a column holds, going by its name."""

import enum
import re

from faultbed.tables.table import Table, plain


class Role(enum.StrEnum):
    INDEX = "index"
    GAPS = "gaps"
    TIMES = "times"
    PERIOD = "period"
    LENGTHS = "lengths"
    COUNTS = "counts"
    CUMULATIVE = "cumulative"
    INDICATOR = "indicator"
    DATES = "dates"


_THING = "(failure|fault|defect|bug|error)"
_THINGS = f"{_THING}(s|s?counts?)"
_UNIT = "(in)?(ms|s|secs?|seconds|mins?|minutes|h|hrs?|hours|days|runs)?"
_PATTERNS = {
    Role.INDEX: f"fn|i|no|id|index|number|failure|{_THING}(no|nr|num|number|id)",
    Role.GAPS: (
        f"(if|ift|tbf|gaps?|inter(failure|arrival)(times?)?|times?between{_THING}s?"
        f"|timesince(last|previous){_THING}?){_UNIT}"
    ),
    Role.TIMES: (
        f"(ft|t|run|end|(cum|cumulative|elapsed|execution|cpu|test|end)?{_THING}?times?"
        f"|timeof{_THING}|(cum|cumulative|elapsed)(test|cpu)?(hours|days|weeks)){_UNIT}"
    ),
    Role.LENGTHS: f"(interval)?(duration|length){_UNIT}",
    Role.PERIOD: "(test)?(interval|period|hour|day|week|month|sprint)s?(no|number|end)?",
    Role.COUNTS: f"fc|counts?|fault|(new|n|num|numberof|noof)?{_THINGS}(found|detected)?",
    Role.CUMULATIVE: f"cfc|cumulative|(cum|cumulative|total)(numberof)?({_THINGS}|counts?)",
    Role.INDICATOR: "indicator|event|censored",
    Role.DATES: (
        f"{_THING}?(date|datetime|timestamp)"
        "|(date)?(creat|open|report|logg|found|detect|submitt?|fil|rais)(ed|ion)?(at|on|date|time|ts)?"
    ),
}
_COMPILED = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}


def role_of(name: object) -> Role | None:
    text, aside = plain(name), " ".join(re.findall(r"[(\[].*", str(name).lower()))
    role = next((role for role, pattern in _COMPILED.items() if pattern.fullmatch(text)), None)
    # What is in brackets is mostly a unit, but may change the meaning.
    if role is Role.COUNTS and re.search("cum|total|running|to date|so far", aside):
        return Role.CUMULATIVE
    if role is Role.TIMES and re.search("since (the )?(last|prev)|between|inter|gap", aside):
        return Role.GAPS
    return role


def named_roles(table: Table) -> dict[Role, list[int]]:
    """The columns of each role. One named without a unit, as FT is, displaces FT (ms)."""
    roles: dict[Role, list[int]] = {}
    for column, name in enumerate(table.names):
        if role := role_of(name):
            roles.setdefault(role, []).append(column)
    for role, columns in roles.items():
        roles[role] = [c for c in columns if not re.search(r"[(\[]", table.names[c])] or columns
    return roles
