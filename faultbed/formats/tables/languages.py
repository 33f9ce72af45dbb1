"""Translates dates into English, with the names of months and days that Babel knows."""

import functools
import re
from collections.abc import Callable, Sequence
from unicodedata import normalize

from dateutil.parser import parserinfo

# Where two languages know all of a column's words, the earlier one is taken.
LANGUAGES = "de fr es pt it nl sv da nb fi pl cs sk hr hu ro tr ru uk bg id ja zh ko"
_SHORTEST, _WIDTHS = 3, ("short", "abbreviated", "wide")
_WORD = re.compile(r"(\d\d?[月월]|[^\W\d_]+)\.?")
_YEAR_FIRST = re.compile(r"^(\d{4}) ?(?:[年년]|\. ) ?(\d\d?) ?[月월.](?: ?(\d\d?) ?[日일.]?)?")
_PERIOD = re.compile(r"\b([ap])\.\s?m\.", re.IGNORECASE)
# In French, Spanish and Italian, Tuesday is shortened as March is. Uhr follows a German time.
_UNSAID = re.compile(r"^mar\.?,? (?=\d\d? [^\W\d])| Uhr$", re.IGNORECASE)
_CLOCK = re.compile(r"(?<![\d./-])(\d\d?)[h時时시] ?(\d\d)(?:[分분] ?(?:(\d\d)[秒초])?)?$")
_PERIOD_FIRST = re.compile(r"([AP]M) ?(\d\d?:[\d:]+)")


def in_english(texts: Sequence[str]) -> list[str]:
    """Translate from the language that knows the most of their words. Time zones are not words.

    >>> in_english(["lunes, 5 de agosto de 2024"]), in_english(["2024年3月5日 午後2:05"])
    (['5 Aug 2024'], ['2024-03-05 2:05 PM'])
    """
    texts = [_YEAR_FIRST.sub(_joined("-"), normalize("NFKC", text)) for text in texts]
    texts = [_CLOCK.sub(_joined(":"), _UNSAID.sub("", _PERIOD.sub(r"\1m", t))) for t in texts]
    foreign = {word.lower() for text in texts for word in _WORD.findall(text)} - _english()
    vocabularies = map(_vocabulary, LANGUAGES.split() if foreign else ())
    known = max(vocabularies, key=lambda words: len(foreign & words.keys()), default={})
    if foreign & known.keys():
        texts = [_WORD.sub(lambda word: known.get(word[1].lower(), word[0]), t) for t in texts]
        texts = [_PERIOD_FIRST.sub(r" \2 \1", text).replace("()", " ") for text in texts]
    return [" ".join(text.split()).strip(" ,") for text in texts]


def _joined(mark: str) -> Callable[[re.Match[str]], str]:
    return lambda parts: mark.join(part.zfill(2) for part in parts.groups() if part) + " "


@functools.cache
def _english() -> frozenset[str]:
    groups = [*parserinfo.MONTHS, *parserinfo.WEEKDAYS, *parserinfo.AMPM, *parserinfo.HMS]
    others = [*parserinfo.UTCZONE, "W"]
    return frozenset(word.lower() for group in (*groups, parserinfo.JUMP, others) for word in group)


@functools.cache
def _vocabulary(language: str) -> dict[str, str]:
    """Return the English for each word of a date, which is empty for a weekday or a link word."""
    from babel import Locale

    locale = Locale.parse(language)
    patterns = [*locale.date_formats.values(), *locale.datetime_formats.values()]
    links = re.findall(r"'([^']+)'", " ".join(map(str, patterns)))
    days = [day for width in _WIDTHS for day in locale.days["format"][width].values()]
    words = dict.fromkeys(_WORD.findall(" ".join([*links, *days]).lower()), "")
    for names in (locale.day_periods["format"][width] for width in _WIDTHS[1:]):
        words |= {names[key].lower().rstrip("."): key.upper() for key in {"am", "pm"} & set(names)}
    months = {
        max(_WORD.findall(name.lower()), key=len): parserinfo.MONTHS[number - 1][0]
        for context in locale.months.values()
        for width in _WIDTHS[1:]
        for number, name in context[width].items()
    }
    # Programs cut a month's name at different lengths.
    for cut in {name[:length] for name in months for length in range(_SHORTEST, len(name))}:
        meanings = {month for name, month in months.items() if name.startswith(cut)}
        if len(meanings) == 1:
            words.setdefault(cut, meanings.pop())
    return words | months | {"mrz": "Mar"}  # Excel writes that, and Babel does not list it.
