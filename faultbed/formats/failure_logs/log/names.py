"""Works out a column's role from its name alone."""

import enum
import re
from dataclasses import dataclass
from functools import cached_property

from faultbed.formats.failure_logs.log import keywords

_BRACKETS = re.compile(r"[(\[].*")
# A longer name is a sentence, whose words may be there for any reason.
_MOST_UNKNOWN_WORDS = 3
_TIME_WORDS = keywords.TIME | keywords.UNIT | keywords.PERIOD | keywords.LENGTH
_SINCE_THE_LAST = (
    "since last", "since the last", "since previous", "since the previous", "since prev",
    "to next", "to the next", "delta t", "delta time", "time delta",
)  # fmt: skip


class Role(enum.StrEnum):
    INDEX = "index"
    GAPS = "gaps"
    TIMES = "times"
    PERIOD = "period"
    """A week's or a day's name."""
    AMOUNT = "amount"
    """So many hours or days, which may be a running total or each row's own."""
    LENGTHS = "lengths"
    COUNTS = "counts"
    CUMULATIVE = "cumulative"
    REPAIRS = "repairs"
    INDICATOR = "indicator"
    DATES = "dates"
    EFFORT = "effort"
    SYSTEM = "system"
    """Rows that differ in it have their own histories, as two releases do."""
    KIND = "kind"
    """Rows that differ in it share a history, as two severities do."""
    ASIDE = "aside"


@dataclass(frozen=True)
class Name:
    """
    >>> [str(Name(text).role) for text in ("Failure no.", "No. of failures", "Failures (to date)")]
    ['index', 'counts', 'cumulative']
    """

    text: str

    @cached_property
    def words(self) -> list[str]:
        """Return its words, without those in brackets, which are mostly a unit."""
        return keywords.words_of(_BRACKETS.sub("", self.text) or self.text)

    @cached_property
    def _phrase(self) -> str:
        return f" {' '.join(keywords.words_of(self.text))} "

    @property
    def has_brackets(self) -> bool:
        return bool(_BRACKETS.search(self.text))

    def has(self, *kinds: frozenset[str]) -> bool:
        return any(not kind.isdisjoint(self.words) for kind in kinds)

    def says(self, *phrases: str) -> bool:
        """Return whether it holds any of the phrases, even in brackets."""
        return any(f" {phrase} " in self._phrase for phrase in phrases)

    @cached_property
    def unknown_words(self) -> int:
        return sum(word not in keywords.KNOWN for word in self.words)

    @property
    def is_cumulative(self) -> bool:
        return self.says(*keywords.CUMULATIVE, "to date", "so far", "elapsed")

    @property
    def names_failures(self) -> bool:
        return self.has(keywords.FAILURE, keywords.FAILURES) or self.says("ft", "fn")

    @property
    def is_key(self) -> bool:
        """Whether, as a numbering, it may skip numbers or come in any order."""
        return self.says("id", "key")

    @property
    def names_a_report(self) -> bool:
        """Whether it is such as "Bug", "Defect ID" or a bare "Key", and not "User ID"."""
        is_bare = bool(self.words) and set(self.words) <= keywords.NUMBERING | keywords.REPORTS
        return is_bare or (self.has(keywords.REPORTS) and self.is_key)

    @property
    def is_opening(self) -> bool:
        """Whether, as a date, it is that of a report."""
        return (self.has(keywords.FOUND) or self.says("open")) and not self.is_later

    @property
    def is_later(self) -> bool:
        """Whether, as a date, it is that of a later change to a report."""
        return self.has(keywords.FIXED, keywords.CHANGED)

    @cached_property
    def role(self) -> Role | None:
        if not self.words or self.unknown_words > _MOST_UNKNOWN_WORDS:
            return None
        return self._other_role() or self._failures_role() or self._clock_role() or self._label()

    def _other_role(self) -> Role | None:
        """Return a role that rules out failure data, whatever else the name says."""
        if self.has(keywords.DERIVED, keywords.ASIDE):
            return Role.ASIDE
        if self.has(keywords.KIND):
            return Role.KIND
        is_backlog = "open" in self.words and not self.has(keywords.DATE, keywords.TIME)
        if self.has(keywords.FIXED) or is_backlog:
            if self.words == ["resolution"]:
                return Role.KIND
            timed = self.has(keywords.TIME, keywords.UNIT, keywords.LENGTH, keywords.DATE)
            return Role.ASIDE if timed and not self.has(keywords.FAILURES) else Role.REPAIRS
        is_amount = self.has(keywords.TIME, keywords.DATE, keywords.COUNT)
        if self.has(keywords.INDICATOR) and not is_amount:
            return Role.INDEX if self.has(keywords.NUMBERING) else Role.INDICATOR
        return None

    def _failures_role(self) -> Role | None:
        if self.says(*keywords.BETWEEN, *_SINCE_THE_LAST):
            return Role.TIMES if self.is_cumulative else Role.GAPS
        if self.has(keywords.DATE) and not self.says("to date"):
            return Role.DATES
        one, many = self.has(keywords.FAILURE), self.has(keywords.FAILURES)
        if (one or many) and self.says("interval", "length") and not self._counts_them:
            return Role.GAPS
        if self._counts_them:
            is_total = self.is_cumulative or self.says(*keywords.TOTAL)
            return Role.CUMULATIVE if is_total else Role.COUNTS
        return None

    @cached_property
    def _counts_them(self) -> bool:
        timed = [word in _TIME_WORDS for word in self.words]
        if self.has(keywords.FAILURES):
            # "Failures in the week" counts them, and "Time of failures" does not.
            first = min(place for place, word in enumerate(self.words) if word in keywords.FAILURES)
            return not (any(timed[:first]) and self.says("of", "to")) or self.has(keywords.COUNT)
        if any(timed) and not (self.has(keywords.EACH) or self.says("count", "counts")):
            return False
        if self.has(keywords.FAILURE):
            numbers_them = self.words[-1] in keywords.NUMBERING and not self.is_cumulative
            return not (numbers_them or self.is_key) and self.words != ["failure"]
        if self.unknown_words or self.has(keywords.EFFORT):
            return False
        counting = keywords.FOUND | keywords.CUMULATIVE | keywords.TOTAL
        counting |= keywords.COUNT - keywords.NUMBERING
        return self.has(counting) or self.says("number of", "to date")

    def _clock_role(self) -> Role | None:
        if self.has(keywords.EFFORT):
            return Role.EFFORT
        if self.has(keywords.LENGTH):
            return Role.LENGTHS
        if self.has(keywords.PERIOD) and not self.has(keywords.TIME - keywords.END):
            return Role.AMOUNT if self.names_failures or self.has(keywords.EACH) else Role.PERIOD
        if self.has(keywords.TIME) or self.says("ttf") or self.words == ["to"]:
            return Role.TIMES
        if self.has(keywords.UNIT):
            return Role.TIMES if self.is_cumulative or self.names_failures else Role.AMOUNT
        return None

    def _label(self) -> Role | None:
        if self.has(keywords.SYSTEM):
            return Role.SYSTEM
        if self.words[-1] in keywords.NUMBERING or self.is_key or self.words == ["failure"]:
            return Role.INDEX
        return None
