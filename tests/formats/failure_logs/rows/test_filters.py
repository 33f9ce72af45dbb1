import json

import pandas as pd
import pytest

from faultbed import InputError, read_groups
from tests.formats.failure_logs.helpers import (
    COUNTS,
    GAPS,
    MONDAYS,
    ROWS,
    SEVERITIES,
    TIMES,
    outline,
    table,
)

TYPES = ["Bug", "Story", "Bug", "bug", "Task", "Bug", "Bug", "Defect"]
RESOLUTIONS = ["Fixed", "Done", "Duplicate", "Fixed", "Done", "Fixed", "", "Fixed"]
EXPORT = table("Key,Issue Type,Resolution,Created", ROWS, TYPES, RESOLUTIONS, MONDAYS)


@pytest.mark.parametrize(
    ("where", "failures"),
    [
        ("issue type=BUG", 5),
        (["Issue Type=Bug", "Issue Type=Defect"], 6),
        ({"Issue Type": ["Bug", "Defect"], "Resolution": "Fixed"}, 4),
        (["Issue Type!=Story", "Issue Type!=Task", "Resolution != Duplicate"], 5),
        ("Resolution=", 1),
        ({2: "Story"}, 1),
    ],
)
def test_where_keeps_just_the_rows_that_it_names(read, where, failures):
    assert read(EXPORT, where=where).failures == failures


def test_rows_that_are_no_failures_are_left_out_unless_the_user_chose(read):
    assert (read(EXPORT).failures, read(EXPORT, all_rows=True).failures) == (5, 8)
    (warning,) = read(EXPORT, where="Issue Type=Bug").warnings
    assert "'Resolution!=Duplicate'" in warning


def test_labels_and_pull_requests(read):
    labels = [["bug"], ["bug", "documentation"], ["enhancement"], [], ["kind/bug"]]
    issues = [
        {"created_at": str(day), "labels": [{"name": name} for name in names]}
        for day, names in zip(MONDAYS, labels, strict=False)
    ]
    issues[3]["pull_request"] = {"url": "x"}
    assert read(json.dumps(issues)).failures == 3
    assert read(json.dumps(issues), where="labels=bug").failures == 2


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("Issue Type=Bgu", "no row where column Issue Type is Bgu.*\n.*Did you mean Bug"),
        ("Isue Type=Bug", "Did you mean Issue Type"),
        ("Bug", "expected COLUMN=VALUE"),
    ],
)
def test_a_slip_in_where_is_named(read, where, message):
    with pytest.raises(InputError, match=message):
        read(EXPORT, where=where)


def test_a_misspelt_value_among_others_is_a_warning(read):
    assert "No row has Storey" in read(EXPORT, where="Issue Type!=Storey").warnings[0]


def test_versions_are_text(read):
    content = table("Release,TBF", ["1.1", "1.10"] * 4, GAPS)
    assert outline(read(content, where="Release=1.10")) == (4, sum(GAPS[1::2]))


@pytest.mark.parametrize(
    "content",
    [
        table("Hours", ROWS, GAPS, SEVERITIES, separator="\t"),
        table("TBF,Severity", GAPS, SEVERITIES),
        table("FN,IF,FT,Severity", ROWS, GAPS, TIMES, SEVERITIES),
    ],
)
def test_time_passes_between_failures_of_one_severity(read, content):
    data = read(content, where={"severity": 1})
    assert (data.times.tolist(), data.end, data.warnings) == ([4, 19, 147], 194, ())


def test_an_interval_with_none_of_a_severity_is_kept(read):
    data = read("Hours\n1 9 40 1\n1 5 40 2\n2 11 30 1\n3 4 20 2\n", where="Severity=2")
    assert (data.intervals.ends.tolist(), data.intervals.counts.tolist()) == (
        [40, 70, 90],
        [5, 0, 4],
    )


@pytest.mark.parametrize(
    ("teams", "times", "other"),
    [("abababab", [4, 19, 54, 147], [4, 10, 24, 79]), ("bbbbaaaa", [14, 52, 107, 154], TIMES[4:])],
)
def test_where_the_clock_is_in_doubt_a_flag_settles_it(read, teams, times, other):
    content = table("Team,TBF", teams, GAPS)
    data = read(content, where="Team=a")
    assert data.times.tolist() == times
    rival = data.warnings[0].rpartition("--clock ")[2].rstrip(".")
    settled = read(content, where="Team=a", clock=rival)
    assert (settled.times.tolist(), settled.warnings) == (other, ())


def test_each_group_is_read_as_its_own_file_would_be(read):
    frame = pd.DataFrame(
        {"release": list("aaaaabbb"), "week": [*ROWS[:5], 14, 15, 16], "bugs": COUNTS}
    )
    for name, data in read_groups(frame, "release").items():
        alone = read(frame[frame["release"] == name].drop(columns="release").to_csv(index=False))
        assert [column.tolist() for column in data.intervals] == [
            c.tolist() for c in alone.intervals
        ]


def test_an_end_row_of_no_group_ends_them_all():
    frame = pd.DataFrame({"system": [*"abababab", "End"], "time": [*TIMES, 500]})
    groups = read_groups(frame, "system")
    assert {name: outline(data) for name, data in groups.items()} == {"a": (4, 500), "b": (4, 500)}


def test_the_order_of_day_and_month_is_told_from_all_the_rows(read):
    content = table("System,Created", "aab", ["01/02/2024", "03/02/2024", "25/02/2024"])
    assert outline(read(content, where="System=a")) == (2, 3)
