"""Converts a date to another calendar and back, or finds the date of a holiday."""

from random import Random
from typing import Any

from convertdate import (
    armenian,
    coptic,
    gregorian,
    hebrew,
    holidays,
    indian_civil,
    islamic,
    iso,
    julian,
    mayan,
    ordinal,
    positivist,
)

WITH_MONTHS = [julian, julian, hebrew, islamic, islamic, coptic, indian_civil, armenian]
OTHERS = [iso, iso, ordinal, mayan, positivist]
OBSERVED = ["new_years", "independence_day", "christmas", "veterans_day", "dia_constitucion"]
WITH_AN_EVE = ["hanukkah", "purim", "passover", "tisha_bav", "ramadan", "eid_aladha"]
PLAIN = ["memorial_day", "labor_day", "election_day", "thanksgiving", "mothers_day"]


def holiday(draw: Random, year: int) -> object:
    share = draw.random()
    if share < 0.3:
        return holidays.easter(year, draw.choice([None, "western", "orthodox", "eastern"]))
    if share < 0.75:
        name = draw.choice(OBSERVED if share < 0.6 else WITH_AN_EVE)
        return getattr(holidays, name)(year, draw.random() < 0.5)
    return getattr(holidays, draw.choice(PLAIN))(year)


def mayan_cycles(draw: Random, day: float) -> object:
    haab, tzolkin = mayan.to_haab(day), mayan.to_tzolkin(day)
    later = day + draw.randrange(400)
    return haab, tzolkin, mayan.next_haab(haab[1], later), mayan.next_tzolkin(tzolkin, later)


def there_and_back(draw: Random, calendar: Any, date: tuple[int, int, int]) -> object:
    method = ["sarkawag"] if calendar is armenian and draw.random() < 0.4 else []
    converted = list(calendar.from_gregorian(*date, *method))
    if draw.random() < 0.05:
        converted[-1] += draw.choice([-30, 1, 30])
    results = [converted, calendar.to_gregorian(*converted, *method)]
    if calendar in WITH_MONTHS and draw.random() < 0.1:
        results.append(calendar.monthcalendar(*converted[:2]))
    if calendar is positivist and draw.random() < 0.3:
        results.append(positivist.dayname(*converted))
    return results


def run(number: int) -> object:
    draw = Random(number)
    year = draw.randint(-500, 4000) if draw.random() < 0.15 else draw.randint(1890, 2110)
    month = draw.randint(1, 12)
    day = draw.randint(0, 32) if draw.random() < 0.05 else draw.randint(1, 28 + 2 * (month != 2))
    if draw.random() < 0.05:
        month, day = draw.choice([(12, 31), (1, 1), (2, 29), (3, 1)])
    share = draw.random()
    if share < 0.15:
        return holiday(draw, year)
    if share < 0.19:
        return mayan_cycles(draw, gregorian.to_jd(year, month, day))
    if share < 0.22:
        return gregorian.to_jd2(year, month, day)
    return there_and_back(draw, draw.choice(WITH_MONTHS + OTHERS), (year, month, day))
