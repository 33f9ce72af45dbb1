"""Tables that were kept by hand, and what else in a file may tell against its plain reading."""

import json

import pytest

from faultbed import InputError
from tests.formats.failure_logs.helpers import (
    COUNTS,
    GAPS,
    MONDAYS,
    ROWS,
    TIMES,
    TOTALS,
    first_advice,
    outline,
    table,
)

RELEASES = ["R1"] * 4 + ["R2"] * 4
HALVES = [count // 2 for count in COUNTS]
RESTS = [count - count // 2 for count in COUNTS]
FAILED = ["yes", "no", "yes", "yes", "no", "yes", "yes", "no"]


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (table("Week,Critical bugs,Minor", ROWS, HALVES, RESTS), {}, (58, 8)),
        (table("Week,Planned defects,Actual defects", ROWS, TOTALS, COUNTS), {}, (58, 8)),
        (table("Hours,Failures", ["0-40", "40-60", "60-130"], COUNTS[:3]), {}, (37, 130)),
        (table("Days,Failures", ["1-10", "11-15", "16-20"], COUNTS[:3]), {}, (37, 20)),
        ("Year,Week,Bugs\n2023,51,14\n2023,52,11\n2024,1,12\n", {}, (37, 21)),
        ("Year,Month,Day,Bugs\n2024,2,26,14\n2024,3,4,11\n2024,3,11,12\n", {}, (37, 21)),
        (json.dumps(dict(zip(map(str, MONDAYS), COUNTS, strict=True))), {}, (58, 56)),
        (", ".join(map(str, TIMES)), {}, (8, 194)),
        ("Days\n1 14 40\n2 11 35\n3 12 45\n", {"form": "counts"}, (37, 120)),
        (table("Session,Hours,Crashed", ROWS, GAPS, FAILED), {"form": "gaps"}, (5, 194)),
        (
            table("Release,Week,Failures", ["R1", "", "", "", "R2", "", "", ""], ROWS, COUNTS),
            {"where": "Release=R1"},
            (44, 4),
        ),
    ],
)
def test_it_is_read_with_no_warning(read, content, options, expected):
    data = read(content, **options)
    assert (outline(data), data.warnings) == (expected, ())


@pytest.mark.parametrize(
    ("content", "options", "expected", "doubt"),
    [
        (table("Week,Failures", ROWS, COUNTS) + "9,\n10,\n", {}, (58, 8), "last 2 rows"),
        (
            "Gaps, read across the page\n4 9 6 21\n14 38 55 47\n",
            {"form": "gaps"},
            (8, 194),
            "one list",
        ),
        (table("Created,Level", MONDAYS, ["ERROR", "INFO"] * 4), {}, (4, 43), "Level=ERROR"),
        (table("Created,conclusion", MONDAYS, ["skipped", "failure"] * 4), {}, (4, 43), "--where"),
        (table("Created,Duplicate of", MONDAYS, ["", "K-1", *[""] * 6]), {}, (7, 50), "Duplicate"),
        (table("Week,UI bugs,Core bugs", ROWS, COUNTS, ["?", *RESTS[1:]]), {}, (58, 8), "Core"),
        (
            table("Release,Week,Cumulative failures", RELEASES, ROWS, TOTALS),
            {"where": "Release=R2"},
            (14, 4),
            "go on from the 44",
        ),
    ],
)
def test_it_is_read_with_a_warning(read, content, options, expected, doubt):
    data = read(content, **options)
    assert outline(data) == expected
    assert doubt in data.warnings[0]


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (table("Failure time,End of test", TIMES, [600] * 8), {}, (8, 600)),
        (json.dumps({"failure_times": TIMES, "end_time": 600}), {}, (8, 600)),
        ("Testing began: 2024-03-01\n\n" + table("Created", MONDAYS), {}, (8, 53)),
        (table("Run,Duration,Failed", ROWS, GAPS, FAILED), {}, (5, 194)),
        (table("Failure time,Occurrences", TIMES, COUNTS), {}, (58, 194)),
        (table("Release,Failure time", RELEASES, TIMES), {"where": "Release=R2"}, (4, 154)),
    ],
)
def test_the_flag_in_a_warning_gives_the_other_reading(read, content, options, expected):
    (warning,) = read(content, **options).warnings
    settled = read(content, **options, **first_advice(warning))
    assert (outline(settled), settled.warnings) == (expected, ())


def test_a_total_below_a_blank_line_is_no_count(read):
    with pytest.raises(InputError, match="line 11: it looks like the total"):
        read(table("Failures", COUNTS) + "\n58\n")


def test_on_a_shared_clock_the_other_rows_dates_count(read):
    content = table("Created,Severity", MONDAYS, ["minor", *["major"] * 6, "minor"])
    assert outline(read(content, where="Severity=major")) == (6, 36)
    assert outline(read(content, where="Severity=major", clock="shared")) == (6, 50)


def test_a_part_that_fell_silent_while_the_others_went_on_is_doubted(read):
    dates = [f"2024-{month:02}-{day:02}" for month in range(1, 7) for day in range(1, 21)]
    parts = ["ui", "api"] * 10 + ["api"] * 100
    content = table("Created,Component", dates, parts)
    (warning,) = read(content, where="Component=ui").warnings
    assert "end on 2024-01-19, and the others go on for 153 more days" in warning
    for settled in ({"clock": "shared"}, {"clock": "separate"}, {"end": "2024-02-01"}):
        assert read(content, where="Component=ui", **settled).warnings == ()
    assert read(content, where="Component=api").warnings == ()
    in_turn = table("Created,Release", dates, ["R1"] * 20 + ["R2"] * 100)
    assert read(in_turn, where="Release=R1").warnings == ()


def test_running_totals_on_a_shared_clock(read):
    content = table("Release,Week,Cumulative failures", RELEASES, ROWS, TOTALS)
    data = read(content, where="Release=R2", clock="shared")
    assert data.intervals.counts.tolist() == [0, 0, 0, 0, *COUNTS[4:]]


def test_the_silence_of_a_rare_severity_is_doubted_too(read):
    days = [f"2024-03-{day:02}" for day in range(1, 31)]
    for last_critical, is_doubted in ((20, True), (26, False)):
        critical = days[:last_critical:2]
        kinds = ["Critical"] * len(critical) + ["Minor"] * len(days)
        data = read(table("Created,Severity", critical + days, kinds), where="Severity=Critical")
        assert any("--clock shared" in warning for warning in data.warnings) == is_doubted
