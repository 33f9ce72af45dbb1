import datetime as dt

import pytest

from faultbed import InputError
from tests.formats.failure_logs.helpers import (
    COUNTS,
    GAPS,
    MONDAYS,
    ROWS,
    SEVERITIES,
    TIMES,
    TOTALS,
    first_advice,
    outline,
    table,
)

KEYS = [101, 105, 107, 120, 121, 130, 150, 160]
FIXES = [3, 8, 9, 12, 8, 7, 6, 3]
SUNDAYS = [day + dt.timedelta(days=6) for day in MONDAYS]
SERIALS = range(45355, 45355 + 56, 7)
CLEAN = {
    "found beside fixed": (table("Week,Fixed,Found,Open", ROWS, FIXES, COUNTS, ROWS), 58, 8),
    "both as totals": (table("Week,Cum. detected,Cum. corrected", ROWS, TOTALS, ROWS), 58, 8),
    "a total across": (table("Week,High,Rest,Total", ROWS, [0] * 8, COUNTS, COUNTS), 58, 8),
    "totals borne out": (table("Week,Failures,New", ROWS, TOTALS, COUNTS), 58, 8),
    "derived columns": (table("Week,Failures,MTBF,Failure rate", ROWS, COUNTS, GAPS, GAPS), 58, 8),
    "equal lengths": (table("Hours,Failures", [40] * 8, COUNTS), 58, 320),
    "unequal lengths": (table("Test hours,Failures", [40, 30, 45, 45] * 2, COUNTS), 58, 320),
    "from and to": (table("From,To,Bugs", range(10, 90, 10), range(20, 99, 10), COUNTS), 58, 80),
    "times that start": (table("Time,Failures", range(0, 80, 10), COUNTS), 58, 80),
    "start and end dates": (table("Start,End,Failures", MONDAYS, SUNDAYS, COUNTS), 58, 56),
    "named phases": (table("Phase,T,FC", "abcdefgh", TIMES, COUNTS), 58, 194),
    "years": (table("Year,Failures", range(2015, 2023), COUNTS), 58, 8),
    "a year and a week": (table("Year,Week,Failures", [2024] * 8, range(11, 19), COUNTS), 58, 8),
    "labelled weeks": (table("Week,Hangs", [f"W{week}" for week in ROWS], COUNTS), 58, 8),
    "serial dates": (table("Date,Failures", SERIALS, COUNTS), 58, 56),
    "serial weeks": (table("Week,Failures", SERIALS, COUNTS), 58, 56),
    "compact dates, no header": (table("", [f"{d:%Y%m%d}" for d in MONDAYS], COUNTS), 58, 56),
    "newest count first": (table("Date,Cumulative", MONDAYS[::-1], TOTALS[::-1]), 58, 56),
    "a row for each severity": (table("Type,Week,Bugs", "aaaabbbb", ROWS[:4] * 2, COUNTS), 58, 4),
    "a day beside gaps": (table("Failure Interval Length,Day of Failure", GAPS, ROWS), 8, 194),
    "unnamed gaps and times": (table("a,b", [g / 2 for g in GAPS], [t / 2 for t in TIMES]), 8, 97),
    "keys beside times": (table("Bug,Time", KEYS, TIMES), 8, 194),
    "CASRE with spaces": (table("Seconds\n", ROWS, GAPS, SEVERITIES, separator="  "), 8, 194),
    "a severity by date": (table("Date,Severity", MONDAYS, SEVERITIES), 8, 50),
    "an outage's length": (table("Date,Duration", MONDAYS, COUNTS), 8, 50),
    "a tracker's numbers": (
        table("Ticket,Reported,Comments,Time Spent,Age", KEYS, MONDAYS, COUNTS, TIMES, GAPS), 8, 50,
    ),
    "the date of the fix": (table("Date fixed,Date", SUNDAYS[:1] * 8, MONDAYS), 8, 50),
}  # fmt: skip
DOUBTFUL = {
    "totals": (table("Week,Bugs found", ROWS, TOTALS), 58, 8),
    "totals under no known name": (table("Date,N(t)", MONDAYS, TOTALS), 58, 56),
    "totals by type": (table("Week,Type,Bugs", ROWS * 2, sorted("ab" * 8), TOTALS * 2), 116, 8),
    "totals with a slip": (table("Week,Failures", ROWS, [14, 25, 37, 36, 49, 55, 57, 58]), 331, 8),
    "ever more failures": (table("Week,Failures", ROWS, [1, 1, 2, 3, 6, 12, 26, 60]), 111, 8),
    "repairs alone": (table("Week,Corrected", ROWS, COUNTS), 58, 8),
    "failures that are numbered": (table("Failures,Time", ROWS, TIMES), 8, 194),
    "times that rise and fall": (table("Time", GAPS), 8, 194),
    "gaps that only rise": (table("TBF", range(1, 120, 10)), 12, 672),
    "counts at uneven times": (table("Time,Hangs", TIMES, COUNTS), 58, 194),
    "times with a label": (table("Time,Rig", TIMES, SEVERITIES), 8, 194),
    "days with failures": (table("Day,Failures", [3, 8, 11, 20], COUNTS[:4]), 44, 20),
    "working days": (table("Day,Failures", [4, 5, 8, 9], [3, 0, 2, 1]), 6, 6),
    "uneven dates": (table("Date,Bugs", [*MONDAYS[:2], "2024-03-13"], [4, 2, 1]), 7, 10),
    "a long first interval": (table("Time,Failures", range(900, 980, 10), COUNTS), 58, 970),
    "no header": (table("", ROWS, GAPS, [1] * 8), 8, 194),
    "no header over counts": (table("", ROWS, COUNTS, [40] * 8, SEVERITIES), 58, 320),
    "a negative last gap": (table("IF", [*GAPS, -306]), 8, 500),
    "numbers that start again": (table("FN,IF", ROWS[:4] * 2, GAPS), 8, 194),
    "a missing row": (table("FN,IF", [1, 2, 3, 4, 6, 7, 8, 9], GAPS), 8, 194),
    "an end in a footnote": (table("FT", TIMES) + "Testing ended at 500 hours\n", 8, 194),
    "an end in a title": ("Total test time: 500\n\n" + table("FN,FT", ROWS, TIMES), 8, 194),
}  # fmt: skip


def names(text):
    return pytest.mark.parametrize("name", text.split("|"))


def read_clean(read, *arguments):
    data = read(table(*arguments))
    assert data.warnings == ()
    return outline(data)


@names(
    "Hangs|Bugs found|# of faults|Number|N|No. of errors|Fehler|numFailures|nfailures|Defects/week"
    "|Total|Opened|Number of failures in the test interval|Critical bugs|Failed tests|Crash"
)
def test_counts_under_any_name(read, name):
    assert read_clean(read, f"Week,{name}", ROWS, COUNTS) == (58, 8)
    assert read_clean(read, f"Date,{name}", MONDAYS, COUNTS) == (58, 56)
    assert read_clean(read, f"{name},Time", COUNTS, range(10, 90, 10)) == (58, 80)


@names("Total defects|Failures to date|CumFailures|Running total|Failures (cum.)|cumulative_hangs")
def test_running_totals_that_say_so(read, name):
    assert read_clean(read, f"Week,{name}", ROWS, TOTALS) == (58, 8)
    assert read_clean(read, f"Week,Failures,{name}", ROWS, COUNTS, TOTALS) == (58, 8)


@names(
    "failure_time_s|Time of failure|Elapsed|CPU seconds|TTF|Zeit|Cumulative time between failures"
)
def test_times_under_any_name(read, name):
    assert read_clean(read, name, TIMES) == (8, 194)
    assert read_clean(read, f"No,{name},Severity", ROWS, TIMES, SEVERITIES) == (8, 194)


@names("interarrival|Time since last failure|Failure interval|TTF|Interval|Time to next failure")
def test_gaps_under_any_name(read, name):
    assert read_clean(read, name, GAPS) == (8, 194)
    assert read_clean(read, f"#,{name},Cumulative time", ROWS, GAPS, TIMES) == (8, 194)


@pytest.mark.parametrize(
    ("name", "first_day"),
    [("Calendar date", 4), ("Legend", 4), ("Attendance day", 4), ("weekending", -2), ("As of", -2)],
)
def test_names_are_matched_by_whole_words(read, name, first_day):
    origin = dt.date(2024, 3, 1) + dt.timedelta(days=first_day - 1)
    assert f"days from {origin}" in " ".join(read(table(f"{name},Bugs", MONDAYS, COUNTS)).notes)


@pytest.mark.parametrize("case", CLEAN)
def test_one_reading_fits(read, case):
    content, failures, end = CLEAN[case]
    data = read(content)
    assert (outline(data), data.warnings) == ((failures, end), ())


@pytest.mark.parametrize("case", DOUBTFUL)
def test_the_likely_reading_has_a_warning_that_its_flag_settles(read, case):
    content, failures, end = DOUBTFUL[case]
    data = read(content)
    (warning,) = data.warnings
    assert outline(data) == (failures, end)
    assert read(content, **first_advice(warning)).warnings == ()


def test_gaps_that_are_listed_newest_first(read):
    for header, clock in (("FN,IF", ROWS), ("Date,TBF", MONDAYS)):
        assert read(table(header, clock[::-1], GAPS[::-1])).times.tolist() == TIMES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("Week,Alpha,Beta", ROWS, FIXES, COUNTS), "--column Alpha or --column Beta"),
        (table("FT", GAPS), "line 4: .* runs backwards"),
        (table("Month,Failures", ["Jan", "Feb", "Mar"], COUNTS[:3]), "not clear whether"),
        (table("Key,Last modified", KEYS, MONDAYS), "not that on which a failure was reported"),
        (table("Release,Week,Bugs", "aaaabbbb", ROWS[:4] * 2, COUNTS), "--by Release"),
        (table("Serial No,Hours at failure", "aaaabbbb", TIMES[:4] * 2), "--by 'Serial No'"),
        (table("No,Project,Defects", ROWS, "abcdefgh", COUNTS), "this is no history"),
        (table("Module,Bugs", [f"M{row}" for row in ROWS], COUNTS), "this is no history"),
        (table("Date,Total bugs", [MONDAYS[7], *MONDAYS[:7]], TOTALS), "line 3: its date is"),
        (table("Site,FT", "aaaabbbb", TIMES[:4] * 2), "--by Site"),
    ],
)
def test_a_refusal_has_a_hint_that_works(read, content, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(content)
    advice = first_advice(str(refusal.value))
    if "by" in advice:
        advice = {"where": {advice["by"]: "a"}}
    assert read(content, **advice).failures


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("Time", [4, 13, 19, 4, 54, 92, 147, 194]), "line 5: .* runs backwards"),
        (table("Week,Cum. bugs", ROWS, [14, 25, 37, 4, 49, 55, 57, 58]), "line 5: .* less than 37"),
        (table("Date,Hangs", MONDAYS, [*COUNTS[:7], "1O"]), "line 9: column Hangs holds '1O'"),
        (table("TBF,Unit", GAPS, ["h", "min"] * 4), "line 3: column Unit gives the unit min"),
        ("Hours\n1 9 40 1\n1 5 30 2\n2 3 40 1\n", "line 3: .* the same period has 40"),
        (table("Week,Open bugs", ROWS, COUNTS), "no column is known"),
    ],
)
def test_a_slip_is_no_reason_to_take_another_reading(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("Time", [1709283600 + 3600 * time for time in TIMES]), "--as dates .* Unix seconds"),
        (table("Time", ["09:15", "10:40", "13:05", "16:30"]), "--start"),
        (table("Date", ["2014-03-01", *MONDAYS]), "line 2, 2014-03-01, is 3,656 days from"),
        (table("Created", ["2024-03-01 09:00 IST", "2024-03-02 09:00 PST"]), "India.*--zone IST"),
        ('{"total": 90, "issues": [{"created": "2024-03-01"}]}', "says that there are 90"),
        ("Week Found Fixed\n1 14 3\n2    8\n3 9 4\n4 2 5\n", "missing on line 3"),
    ],
)
def test_other_doubts(read, content, message):
    with pytest.warns(UserWarning, match=message):
        read(content)


def test_a_row_for_each_tester_may_be_no_history(read):
    content = table("Tester,Hours,Defects", "abcdefgh", GAPS, COUNTS)
    assert "may be no history" in read(content).warnings[0]
    assert read(content, time_column="Hours").warnings == ()


def test_one_column_that_rises_could_be_times_whatever_its_name(read):
    assert "--as times" in read(table("Errors", TIMES)).warnings[0]


def test_a_zone_can_be_given(read):
    content = table("Created", ["2024-03-01 09:00 IST", "2024-03-02 09:00 XYZ"])
    data = read(content, zones={"IST": "Europe/Dublin", "XYZ": "-03:00"})
    assert (data.times.tolist(), data.warnings) == ([9 / 24, 1.5], ())


def test_unused_columns_of_numbers_are_named(read):
    notes = read(table("Week,Detected,Corrected,Build", ROWS, COUNTS, FIXES, KEYS)).notes
    assert "Columns of numbers not used: Corrected, Build." in notes
