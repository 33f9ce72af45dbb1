import datetime as dt
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from faultbed import FailureData, InputError, read_failures
from faultbed.formats.tables.sheet import MAX_ROWS

TIMES = [2.5, 2.5, 40, 1250.25]
CLEAN = "FN,IF,FT\n1,2.5,2.5\n2,0,2.5\n3,37.5,40\n4,1210.25,1250.25\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        ("\ufeff" + CLEAN).encode("utf-16-be"),
        ("\ufeff" + CLEAN).encode("utf-32-be"),
        CLEAN.replace("\n", "\r"),
        ("Défaillances à l'essai\n\n" + CLEAN.lower()).encode("cp1252"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", ",,\n,,,,\n"),
        "Exported,2024-03-01,by QA\n" + CLEAN,
        CLEAN + "Total,1250.25,\n",
        CLEAN.split("\n", 1)[1],
        "# seconds\n2.5\n2.5\n40\n1250.25\n",
        "Failure Time (s)\n2,5\n2,5\n40\n1250,25\n",
        'time\n2.5\n2.5\n40\n"1,250.25"\n',
        "Zeit\n2,5\n2,5\n40\n1.250,25\n",
        "Time between failures,note\n2.5,first\n0,\n37.5,x\n1210.25,\n",
    ],
)
def test_files_as_people_save_them(read, content):
    data = read(content)
    assert (data.times.tolist(), data.end) == (TIMES, 1250.25)
    assert data.notes


@pytest.mark.parametrize(
    ("content", "options", "ends"),
    [
        ("T,FC,CFC\n1,6,6\n2,0,6\n4,2,8\n", {}, [1, 2, 4]),
        ("CFC,T\n6,1\n6,2\n8,4\n", {}, [1, 2, 4]),
        ("T,FC,E,F,C\n1,6,0.1,4,1\n2,0,0.2,5,1\n4,2,0,0,0\n", {}, [1, 2, 4]),
        ('"time","fault"\n1,6\n1,0\n2,2\n', {}, [1, 2, 4]),
        ("1,6,6\n2,0,6\n4,2,8\n", {}, [1, 2, 4]),
        ("Week,Failures\n14,6\n15,0\n16,2\n", {}, [1, 2, 3]),
        ("6\n6\n8\n", {"form": "cumulative"}, [1, 2, 3]),
        (
            "a,b\n6,10\n0,20\n2,30\n",
            {"form": "counts", "column": "a", "time_column": 2},
            [10, 20, 30],
        ),
        ("week,failures\nW1,6\nW2,0\nW3,2\nTotal failures,8\nAverage,2.7\n", {}, [1, 2, 3]),
        ("Cumulative hours,Failures (cumulative)\n8,6\n16,6\n40,8\n", {}, [8, 16, 40]),
        ("Duration,failures\n8,6\n8,0\n24,2\n", {}, [8, 16, 40]),
        ("month,bugs\nMar 2024,2\nFeb 2024,0\nJan 2024,6\n", {}, [31, 60, 91]),
        ("week,bugs\n2024-W03,2\n2024-W01,6\n", {}, [7, 14, 21]),
        (
            "date,cumulative\n2024-01-01,0\n2024-01-08,6\n2024-01-10,6\n2024-01-31,8\n",
            {},
            [7, 9, 30],
        ),
        (
            "week ending,bugs\n2024-01-07,6\n2024-01-14,0\n2024-01-21,2\n",
            {"end": "2024-01-21"},
            [7, 14, 21],
        ),
        ("created\n" + "2024-01\n" * 6 + "2024-03\n" * 2, {}, [31, 60, 91]),
        ("month,bugs\n2024-01,6\n2024-03,2\n", {}, [31, 60, 91]),
        ("date,count\n2024-01-15,2\n2024-01-01,6\n2024-01-08,0\n", {}, [7, 14, 21]),
    ],
)
def test_counts(read, content, options, ends):
    intervals = read(content, **options).intervals
    assert (intervals.ends.tolist(), intervals.counts.tolist()) == (ends, [6, 0, 2])


def test_a_final_stretch_without_failure(read):
    for data in (
        read("time,fault,indicator\n3,0,1\n4,0,1\n5,0,0\n"),
        read("gap\n3\n4\n", end=12),
        read("time,censored\n3,0\n7,0\n12,1\n"),
    ):
        assert (data.times.tolist(), data.end, data.grouped) == ([3, 7], 12, False)
    assert read("T,FC\n1,3\n2,1\n", end=5).intervals.counts.tolist() == [3, 1, 0]


def test_pysrats_mixture_of_counts_and_times(read):
    data = read("time,fault,indicator\n3,2,1\n4,0,0\n")
    assert (data.failures, data.times.tolist(), data.intervals.counts.tolist()) == (3, [3], [2, 0])


@pytest.mark.parametrize(
    "dates",
    [
        ["2024-03-14 12:00", "2024-03-02 06:00"],
        ["2024-03-14T13:00:00+01:00", "2024-03-02T06:00:00Z"],
        ["14/03/2024 12:00", "02/03/2024 06:00"],
        ["3/14/24 12:00 PM", "3/2/24 6:00 AM"],
        ["14/Mar/24 12:00 PM", "02/Mar/24 6:00 AM"],
        ["Thu Mar 14 2024 14:00:00 GMT+0200", "Sat Mar 2 2024 06:00:00 GMT+0000"],
        ["1710417600", "1709359200"],
    ],
)
def test_a_trackers_export(read, dates):
    rows = [f'#{n},"Crash, again\nand again",{date},2025-01-01' for n, date in enumerate(dates)]
    data = read("\n".join(["Key,Summary,Created,Resolved", *rows]), end="2024-03-20")
    assert (data.times.tolist(), data.end) == ([0.25, 12.5], 19)


@pytest.mark.parametrize("separator", ",;|\t")
@pytest.mark.parametrize("day", ["2024-01-{}", "{}/01/2024", "{} Jan 2024"])
def test_rows_that_begin_with_a_date_and_go_on_in_words(read, separator, day):
    def counts(text):
        text = text.format(day.format(14), day.format(15)).replace(",", separator)
        return read(text).intervals.counts.tolist()

    assert counts("created,title\n{0},crash\n{1},hang\n{1},it is slow\n") == [1, 2]
    assert counts("{0},crash\n{1},hang\n{1},it is slow\n") == [1, 2]
    assert counts("date,bugs,team\n{0},6,QA\n{1},2,QA\n") == [6, 2]


@pytest.mark.parametrize("title", ["# Exported: 2024-02-01", "Release 4"])
@pytest.mark.parametrize("separator", ",;|\t")
@pytest.mark.parametrize("dates", ["2024-01-0{} 06:00", '"Jan {}, 2024 6:00 AM"'])
def test_a_title_does_not_decide_the_separator(read, title, separator, dates):
    rows = [f'{dates.format(day)}{separator}"slow, then hangs"' for day in (1, 2, 4)]
    text = "\n".join([title, f"created{separator}title", *rows])
    assert read(text).times.tolist() == [0.25, 1.25, 3.25]


def test_no_failure_is_skipped_as_a_title_or_a_comment(read):
    rows = [
        "Title,When,State",
        "a,2024-01-01,",
        "# of users,2024-01-02,",
        *["c,2024-01-03,done"] * 3,
    ]
    assert read("\n".join(rows)).failures == 5


def test_an_error_in_a_workbook_is_not_a_blank(tmp_path):
    book = openpyxl.Workbook()
    for cell in ("TBF", 1, 5, "#DIV/0!"):
        book.active.append([cell])
    book.save(tmp_path / "e.xlsx")
    with pytest.raises(InputError, match="row 4: column TBF holds '#DIV/0!'"):
        read_failures(tmp_path / "e.xlsx")


def test_dates_alone_are_counted_by_day(read):
    data = read("03/02/2024\n01/02/2024\n03/02/2024\n", date_order="dmy", start="2024-01-31")
    assert data.intervals.counts.tolist() == [0, 1, 0, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("350\n312\n", "line 2: the failure time 312 is earlier than 350 on line 1.*\n.*--as gaps"),
        ("IF\n3\n-2\n", "line 3: the gap -2 is negative"),
        ("time\nn/a\n2\n3\n", "line 2: column time holds 'n/a'"),
        ("time\n1\nnan\n3\n", "line 3: column time holds 'nan'"),
        ("FN,FT\n1,5\n2,\n3,9\n", "line 3: column FT is empty"),
        (
            "FN,IF,FT\n1,3,3\n2,4,8\n",
            "line 3: column IF adds up to 7 .*\n.*--column IF or --column FT",
        ),
        ("IF,FT\n3000,3\n4000,7\n", "differ in unit by a factor of 1000"),
        ("T,FC,CFC\n1,3,3\n2,4,6\n", "line 3: column FC adds up to 7"),
        ("T,CFC\n1,3\n2,2\n", "line 3: the cumulative count 2 is less than 3"),
        ("T,FC\n2,3\n1,2\n", "line 3: the time 1 is earlier"),
        ("T,FC\n1,2.5\n", "not a whole number"),
        ("FN,FT\n1,2,5\n2,3,5\n", "line 2: it has 3 cells"),
        ("1,3,3\n2,4,7\n", "could be failure times or counts.*\n.*--as"),
        ("time,fault\n1,4\n2,2\n3,1\n4,0\n", "--as counts"),
        ("created\n01/02/2024\n03/04/2024\n", "line 2: .*day or the month first.*\n.*--date-order"),
        ("created\n13/02/2024\n02/14/2024\n", "line 3: 02/14/2024 cannot have the day first"),
        ("created\n2024-02-30\n2024-02-01\n", "line 2: column created holds"),
        (f"created\n2024-01-01 {10**30}h\n", "line 2: column created holds"),
        ("a,b\n2024-01-01,2024-01-02\n2024-01-09,2024-01-03\n", "--column"),
        ('time\n"1,234"\n"2,345"\n', "--decimal"),
        ('time,note\n1,"open\n2,x\n3,y\n', "quotation mark on line 2"),
        ("week,failures\n1,\n2,\n", "line 2: column failures is empty"),
        ("week,staff\n1,4\n2,3\n", "no column is known"),
        ("FN\n1\n2\n3\n4\n", "column FN .* may only number the rows"),
        ("time\n#N/A\n2\n", "line 2"),
        ("week,failures\nW1,6\nW2,3\n,9\n", "line"),
        ("rig,failures\n8,6\n30,0\n", "--time-column"),
        ("id,created,time\n1,2024-01-01,2\n2,2024-01-09,3\n", "--as dates"),
        ("created\n24-01-05\n24-03-02\n", "day or the year first"),
        ("month,bugs\n202311,4\n202312,2\n202401,1\n", "a year and a period"),
        ("date,bugs\n2024-01-01 09:00,4\n2024-01-08,2\n2024-01-10,1\n", "unevenly spaced"),
        ("", "no rows"),
        (b"\x89PNG\0\0\0", "neither text"),
        (b"PK\x03\x04 cut", "not a workbook"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, content, message):
    with pytest.raises(InputError, match=message) as error:
        read(content)
    assert "data.csv" in str(error.value)


@pytest.mark.parametrize(
    ("content", "form", "message"),
    [
        ("FN,IF\n1,\n2,\n", "gaps", "line 2: column IF is empty"),
        ("FN,IF\n1,3\n2,4h\n3,9h\n", "gaps", "line 2: column IF holds '3', where a duration"),
        ("FN,lasted\n1,3x\n2,4x\n3,9x\n4,9x\n", "gaps", "no column is known|may only number"),
        ("T,FC\n5,6 bugs\n10,2 bugs\n", "counts", "line 2: column FC holds '6 bugs'"),
        ("date,bugs\n2024-01-01,six\n2024-01-08,two\n", "counts", "column bugs holds 'six'"),
    ],
)
def test_an_unreadable_column_is_not_replaced_by_its_neighbour(read, content, form, message):
    for options in ({}, {"form": form}):
        with pytest.raises(InputError, match=message):
            read(content, **options)


def test_a_spare_column_need_not_be_readable(read):
    for data in (
        read("FN,IF,FT\n1,,3\n2,,7\n"),
        read("time,fault\n3,crash\n7,hang\n", form="times"),
        read("time,fault\n3,crash\n7,hang\n", column="time"),
    ):
        assert data.times.tolist() == [3, 7]
    assert read("T,FC,CFC\n1,,3\n2,,7\n").intervals.counts.tolist() == [3, 4]


def test_arrays_frames_and_parquet(tmp_path):
    frame = pd.DataFrame({"FT": TIMES})
    frame.to_parquet(tmp_path / "data.parquet")
    for source in (TIMES, np.array(TIMES), frame, frame["FT"], tmp_path / "data.parquet"):
        assert read_failures(source).times.tolist() == TIMES
    assert read_failures(pd.Series(pd.to_timedelta(TIMES, unit="s"))).times.tolist() == TIMES
    assert read_failures(pd.Series([5, 3], pd.date_range("2024-01-01", periods=2))).failures == 8
    with pytest.raises(InputError, match=r"row 2: .* is empty"):
        read_failures([1, np.nan, 3])
    assert read_failures(
        pd.DataFrame({"opened": pd.to_datetime(["2024-01-01 06:00"])})
    ).times.tolist() == [0.25]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Bugs"], [], [None, "Date"], [None, dt.datetime(2024, 1, 1, 12)]):
        book.active.append(row)
    book.create_sheet("notes").append(["nothing here"])
    book.save(tmp_path / "one.xlsx")
    assert read_failures(tmp_path / "one.xlsx").times.tolist() == [0.5]
    book.create_sheet("more").append([7])
    book.save(tmp_path / "two.xlsx")
    assert read_failures(tmp_path / "two.xlsx", sheet="MORE").times.tolist() == [7]
    with pytest.raises(InputError, match=re.escape("--sheet: Sheet, more")):
        read_failures(tmp_path / "two.xlsx")


def test_a_file_past_the_limit_is_refused(read):
    with pytest.raises(InputError, match="past the limit"):
        read("1\n" * (MAX_ROWS + 1))


@pytest.mark.parametrize(
    "values",
    [
        pd.to_datetime(["2024-01-01", "2024-01-03"]),
        pd.Series(pd.to_datetime(["2024-01-01", "2024-01-03"], utc=True)),
        pd.to_timedelta([1, 3], "h"),
        [np.timedelta64(1, "h")],
    ],
)
def test_dates_are_not_taken_for_numbers(values):
    with pytest.raises(InputError, match="dates or durations"):
        FailureData.from_times(values)


def test_a_time_column_is_not_ignored(read):
    with pytest.raises(InputError, match="goes with counts"):
        read(CLEAN, time_column="FN")
