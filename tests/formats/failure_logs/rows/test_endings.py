import pytest

from tests.formats.failure_logs.helpers import (
    GAPS,
    MONDAYS,
    ROWS,
    TIMES,
    first_advice,
    outline,
    table,
)


def both_forms(name, usual, last):
    marks = [usual] * 8 + [last]
    return table(f"Time,{name}", [*TIMES, 500], marks), table(f"TBF,{name}", [*GAPS, 306], marks)


@pytest.mark.parametrize(
    "column",
    [
        ("Event", "Failure", "End of test"),
        ("Status", 1, 0),
        ("Censored", "no", "yes"),
        ("Right censored", "", "x"),
        ("State", "F", "S"),
        ("failed", "TRUE", "FALSE"),
        ("failure", 1, 0),
        ("observed", 1, 0),
        ("End", 0, 1),
        ("Type", "crash", "END"),
        ("Note", "", "end of testing"),
        ("Result", "fail", "pass"),
    ],
    ids=str,
)
def test_a_last_row_that_says_it_is_the_end(read, column):
    for data in map(read, both_forms(*column)):
        assert (data.times.tolist(), data.end, data.warnings) == (TIMES, 500, ())


@pytest.mark.parametrize(
    "column",
    [
        ("delta", 1, 0),
        ("Event", "F", "T"),
        ("status", 2, 1),
        ("censored", 1, 0),
        ("Note", "crash", "we went home with no failure"),
    ],
    ids=str,
)
def test_a_last_row_that_only_looks_like_the_end(read, column):
    for content in both_forms(*column):
        data = read(content)
        assert (data.times.tolist(), data.end) == (TIMES, 500)
        assert "--indicator" in data.warnings[0]
        assert read(content, indicator="none").failures == 9


@pytest.mark.parametrize(
    "content",
    [
        table("FN,FT", [*ROWS, "End"], [*TIMES, 500]),
        table("FN,IF,FT", [*ROWS, "End of test"], [*GAPS, 306], [*TIMES, 500]),
        table("FT", [*TIMES, "500+"]),
        table("", [*TIMES, "500 (end)"]),
        table("Time,Event", [10 + time for time in (0, *TIMES, 500)], ["Start", *"F" * 8, "End"]),
    ],
)
def test_other_marks(read, content):
    data = read(content)
    assert (data.times.tolist(), data.end, data.warnings) == (TIMES, 500, ())


def test_an_end_among_dates(read):
    data = read(table("Date,Event", [*MONDAYS, "2024-05-31"], ["crash"] * 8 + ["End of testing"]))
    assert outline(data) == (8, 89)


@pytest.mark.parametrize(
    "content",
    [
        table("Time,Where", TIMES, ["kernel"] * 7 + ["front end"]),
        table("Time,Severity", TIMES, [2] * 7 + [1]),
        table("Created,Status", MONDAYS, ["Open"] * 7 + ["Completed"]),
        table("Created,Status", MONDAYS, [1] * 7 + [0]),
    ],
)
def test_a_last_failure_that_differs_is_still_a_failure(read, content):
    data = read(content)
    assert (data.failures, data.warnings) == (8, ())


@pytest.mark.parametrize(("end", "days"), [("2024-03-10 00:00:00", 9), ("2024-03-10", 10)])
def test_an_end_at_midnight_does_not_take_in_that_day(read, end, days):
    rows = f"2024-03-01 09:00,Failure\n2024-03-02 15:00,Failure\n{end},End of test\n"
    assert read("Date,Event\n" + rows).end == days


def test_a_stated_end_is_compared_on_the_tables_own_clock(read):
    content = table("Failure time", [100 + time for time in TIMES])
    assert read("Testing ended at 294\n" + content, start=100).warnings == ()
    (warning,) = read("Testing ended at 500\n" + content, start=100).warnings
    assert "taken to stop at 294" in warning
    assert "--end 500 if it stopped then, or else --end 294" in warning


def test_the_end_that_is_advised_for_a_negative_last_gap_allows_for_the_start(read):
    content = table("TBF", [*GAPS, -306])
    data = read(content, start=100)
    advised = read(content, start=100, **first_advice(data.warnings[0]))
    assert (outline(advised), advised.warnings) == ((8, 500), ())
