import csv
import datetime as dt
import io

import pytest

from faultbed import InputError

ROWS = "1{0}14\n2{0}11\n3{0}12\n4{0}7\n"
PROSE = """Kiln
----

1. Counts kept by the test team, on release 3 of the
"kiln" controller, which has about
9000 lines of code; see report 12, page 4

"""


def export(count, description, separator=","):
    writer = csv.writer(file := io.StringIO(), delimiter=separator)
    writer.writerow(["Key", "Summary", "Created", "Description"])
    for n in range(1, count + 1):
        when = dt.datetime(2024, 3, 1, 9) + dt.timedelta(minutes=n * n)
        writer.writerow([f"K-{n}", "It stops", when.strftime("%d/%b/%y %I:%M %p"), description(n)])
    return file.getvalue()


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    ("count", "description"),
    [
        (400, lambda n: "Steps:" + "\nwait 30 seconds, then press start" * 16),
        (8, lambda n: "retry failed\n" * (11_000 if n == 5 else 1)),
        (8, lambda n: "2024-01-01 12:00 retry\t3;4\n" * 500),
        (8, lambda n: 'a 5" disk\n\n"quoted"'),
        (8, lambda n: "x" * 300_000),
    ],
)
def test_long_cells_and_cells_of_many_lines(read, separator, count, description):
    data = read(export(count, description, separator))
    assert (data.failures, data.end) == (count, pytest.approx((540 + count**2) / 1440))


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "UTF-32", "WINDOWS-1252"])
@pytest.mark.parametrize("name", ["Durée", "a µs ±°", "in €", "€", "Export€d", "GrößÜ"])
def test_a_short_table_in_each_encoding(read, name, encoding):
    data = read(f"{name}\n3\n30\n".encode(encoding), column=name, form="times")
    assert data.times.tolist() == [3, 30]
    assert f"Read {encoding} text" in data.notes[0]


@pytest.mark.parametrize("encoding", ["mac-roman", "cp1251", "shift-jis"])
def test_the_numbers_are_read_whatever_the_code_page(read, encoding):
    word = {"mac-roman": "février €", "cp1251": "март №", "shift-jis": "ソフト表示 3月"}[encoding]
    data = read(f"{word},Failure time\n{word},3\n{word},30\n".encode(encoding))
    assert data.times.tolist() == [3, 30]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("header", ["", "time\r\n", "Durée in €\r\n"])
def test_utf_16_needs_no_byte_order_mark(read, header, encoding):
    data = read(f"{header}3\r\n30\r\n113\r\n".encode(encoding), form="times")
    assert data.times.tolist() == [3, 30, 113]
    assert f"Read {encoding.upper()} text" in data.notes[0]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_that_was_appended_to_a_plain_header_is_refused(read, encoding):
    with pytest.raises(InputError, match="it has NUL bytes"):
        read(b"time\r\n" + "3\r\n30\r\n113\r\n".encode(encoding))


def test_it_is_rows_that_are_limited_and_not_lines(read):
    assert read(export(3, lambda n: "x\n" * 400_000)).failures == 3


def test_a_quotation_mark_that_a_later_one_closes_swallows_no_row(read):
    with pytest.raises(InputError, match="quotation mark on line 2"):
        read('time,note\n1,"open\n2,x\n3,"other\n4,y\n')
    assert read('time,note\n1,"two\nlines"\n2,a 5" disk\n').failures == 2


@pytest.mark.parametrize("prose", ["", PROSE, PROSE * 9], ids=["none", "short", "long"])
@pytest.mark.parametrize(
    "table",
    [
        "-------\nTime\tNo. of Failures\n-------\n\n" + ROWS.format("\t"),
        "Time    No. of Failures\n====    ===============\n" + ROWS.format("        "),
        "Test   Failures\nweek   found\n" + ROWS.format("      "),
        "Time (weeks) Failures\n" + ROWS.format(" "),
        "# week failures\n" + ROWS.format(" "),
        "Week,Failures\n" + ROWS.format(",") + "\nSource: report 12 of the test team\n",
        "| Week | Failures |\n|---|--:|\n| 1 | 14 |\n| 2 | 11 |\n| 3 | 12 |\n| 4 | 7 |\n",
        " week | failures\n------+------\n" + ROWS.format(" | ") + "(4 rows)\n",
        "Test,Cumulative\nweek,failures\n1,14\n2,25\n3,37\n4,44\n",
        "Week,1,2,3,4\nFailures,14,11,12,7\n",
    ],
    ids=range(10),
)
def test_a_table_among_prose_and_rules(read, prose, table):
    intervals = read(prose + table).intervals
    assert (intervals.ends.tolist(), intervals.counts.tolist()) == ([1, 2, 3, 4], [14, 11, 12, 7])


@pytest.mark.parametrize("header", ["", "TBF\n", "Time between failures in seconds\n---\n"])
def test_one_column_under_prose(read, header):
    assert read(PROSE + header + "3\n30\n7\n", form="gaps").times.tolist() == [3, 33, 40]


def test_dashes_for_a_missing_value_are_no_rule(read):
    with pytest.raises(InputError, match="line 3: column TBF holds '---'"):
        read("TBF\n3\n---\n7\n")


def test_an_empty_first_cell_does_not_turn_the_commas_into_decimal_marks(read):
    with pytest.raises(InputError, match="line 2: column Week is empty"):
        read("Week,Failures\n,14\n2,11\n3,12\n4,7\n")


def test_a_table_in_a_markdown_fence(read):
    assert read("```csv\nWeek,Failures\n" + ROWS.format(",") + "```\n").failures == 44


def test_zones_after_spaces_that_do_not_break(read):
    data = read("Created\n2024-03-01 9:00\u202fAM\xa0PST\n2024-03-01 7:00\u202fPM\xa0CET\n")
    assert (24 * data.times).tolist() == pytest.approx([17, 18])


def test_a_bad_cell_beside_dates_is_named_and_does_not_hide_the_separator(read):
    days = "".join(f"2025-01-{day:02},{day % 3},{100 + day}\n" for day in range(7, 20))
    with pytest.raises(InputError, match=r"line 2: column failures holds 'n/a'"):
        read(f"date,failures,effort\n2025-01-06,n/a,847\n{days}")


def test_an_impossible_offset_is_no_date(read):
    with pytest.raises(InputError, match=r"line 3: .* where a date should be"):
        read("Created\n2024-03-01 09:00 +01:00\n2024-03-02 09:00 -25:00\n")
